"""Cancel a full-duplex radio's self-interference, learning its path from a noisy reference.

python examples/full_duplex.py

A second receiver samples what the transmitter sends, and adds its own noise. The line-rate core
learns the path from there to the main receiver, whose "noise" includes the distant station. Its
weights then set the taps of a canceller that is fed by the transmitter itself.
"""

import numpy as np
from scipy.signal import lfilter

from dcd_rtls.analysis.noise import estimate_noise
from dcd_rtls.model import Config, FixedPointFilter

SAMPLES, SENT_DBFS, REFERENCE_SNR_DB, STATION_DB = 100_000, -15, 15, -20
PATH = np.array([0.2 - 0.1j, 0.5 + 0.6j, -0.3 + 0.35j, 0.1j])

rng = np.random.default_rng(0)


def qpsk(level_dbfs):
    return 10 ** (level_dbfs / 20) * np.exp(0.5j * np.pi * (rng.integers(4, size=SAMPLES) + 0.5))


def noise(level_dbfs):
    return 10 ** (level_dbfs / 20) * (rng.standard_normal((SAMPLES, 2)) @ [1, 1j]) / np.sqrt(2)


def power_db(signal):
    return 10 * np.log10(np.mean(np.abs(signal[SAMPLES // 2 :]) ** 2))


sent = lfilter([0.9, 0.436j], [1], qpsk(SENT_DBFS))
interference = lfilter(PATH, [1], sent)
reference = sent + noise(SENT_DBFS - REFERENCE_SNR_DB)
received = interference + qpsk(SENT_DBFS + STATION_DB) + noise(SENT_DBFS + STATION_DB - 15)

estimate = estimate_noise(Config(taps=len(PATH), complex=True), reference, received)
gamma = round(estimate.gamma, 2)
config = Config(taps=len(PATH), complex=True, gamma=gamma, forget_shift=14, block=1024, updates=16)
x, y = (config.sample_format.to_codes(signal, clip=True) for signal in (reference, received))
print(f"The data give gamma {gamma}. The distant station is at {STATION_DB} dB.")

for name, least_squares in (("total least squares", False), ("least squares", True)):
    result = FixedPointFilter(config).run(x, y, least_squares=least_squares)
    cancelled = lfilter(config.weight_format.to_real(result.weights), [1], sent)
    left = power_db(interference - cancelled) - power_db(interference)
    error = power_db(config.sample_format.to_real(result.error)) - power_db(interference)
    print(f"{name}: {left:.1f} dB of the interference is left; the core's error is {error:.1f} dB")

print(
    "The core's own error holds the reference's noise, whatever the weights.\n\n"
    f"The core: dcd-rtls generate --taps {config.taps} --complex --gamma {gamma} "
    "--forget-shift 14 --block 1024 --updates 16"
)
