"""Cancel a full-duplex radio's own transmitter, from two recordings to a co-simulated core.

python examples/full_duplex.py                            # a simulated radio
python examples/full_duplex.py sent.cf32 received.cf32

A transmitter is not linear: its mixer adds an image of x, and its amplifier compresses. The
receiver adds an offset, and a reflection moves. `tune` chooses terms and a core for all that.
"""

import argparse

import numpy as np
from radio_steps import band_limited, build_and_check, dcd_rtls, parse_options, record, show, white
from scipy.signal import lfilter

SAMPLE_RATE = 20e6
PROBLEM = "--complex --algorithm rls --delay auto"
BUDGET = "--sample-rate 20M --clock-mhz 100 --dsps 24"


def simulated_radio(folder, samples=100_000):
    rng = np.random.default_rng(0)
    sent = 0.9 * band_limited(rng, samples, occupied=0.5)
    mixed = sent + 0.015j * sent.conj()
    radiated = mixed * (1 - 0.08 * abs(mixed) ** 2)
    # The converters and cables take 37 samples; the antenna's surroundings add three echoes.
    path = [0] * 37 + [0.5 + 0.3j, -0.15j, 0, 0.04 - 0.02j, 0, 0.01j]
    leaked = lfilter(path, [1], radiated)
    turning = 0.05 * np.exp(2j * np.pi * 5 / SAMPLE_RATE * np.arange(samples))
    leaked += turning * np.roll(radiated, 41)
    received = leaked + (0.01 - 0.02j) + leaked.std() * 10 ** (-50 / 20) * white(rng, samples)
    print("The simulated receiver's own noise is at -50.0 dB.\n")
    return record(folder, sent=sent, received=received)


options = parse_options(argparse.ArgumentParser(description=__doc__.splitlines()[0]), "full_duplex")
files = options.files or simulated_radio(options.output)

core_file, plot = options.output / "core.toml", options.output / "terms.png"

show("linear", dcd_rtls("run", *files, "--gain auto", PROBLEM, "--taps 13 --updates 4"))

terms = "--terms auto --taps 14 --terms-plot", plot
tuned = dcd_rtls("tune", *files, "--gain auto", PROBLEM, *terms, BUDGET, "-o", core_file)
print(f"{tuned['dsps']} DSPs, for the terms {','.join(tuned['config']['terms'])}\n")
repeat = -(-tuned["trial_samples"] // tuned["samples"])
show("tuned", dcd_rtls("run", *files, "--gain auto --config", core_file, "--repeat", repeat))

if not options.model_only:
    build_and_check(files, tuned, core_file, "canceller")
