"""Find a battery's resistances from a noisy current and a noisy voltage.

python examples/battery.py                                    # a simulated cell
python examples/battery.py cell.csv --current 2 --voltage 3 \\
    --current-noise 0.5 --voltage-noise 0.003

The cell is a voltage that follows its charge q, a series resistance R0, and R1 in parallel with a
capacitor. So V[n] = b0·I[n] + b1·I[n−1] + c + d·q[n] + a·V[n−1], where I charges the cell.
"""

import argparse

import numpy as np
from scipy.signal import lfilter

from dcd_rtls.model import Config, FixedPointFilter, InputError, Status
from dcd_rtls.signals import read_signals

RMS, LEAST_ROWS = 0.15, 500

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="evenly sampled amperes and volts")
parser.add_argument("--current", help="its column: a name, or a number from 1")
parser.add_argument("--voltage", help="likewise")
parser.add_argument("--current-noise", type=float, help="the sensor's RMS noise, in amperes")
parser.add_argument("--voltage-noise", type=float, help="the sensor's RMS noise, in volts")
parser.add_argument("--add-noise", action="store_true", help="add that noise to a clean file")
parser.add_argument("--start", type=int, default=0, help="the rows to skip")
parser.add_argument("--rows", type=int, default=2000, help="the model holds over a short stretch")
options = parser.parse_args()
rng = np.random.default_rng(0)


def simulated_cell(rows):
    current = -3 + 6 * lfilter([0.6], [1, -0.8], rng.standard_normal(rows))
    relaxing = lfilter([0, 0.004 * 0.05], [1, -0.95], current)
    print(f"{'true':20} R0 6.00 mOhm, R1 4.00 mOhm, pole 0.950")
    return current, 3.9 + 2e-5 * np.cumsum(current) + 0.006 * current + relaxing


def measured_cell(path):
    gains = {"x_gain": "auto", "y_gain": "auto", "remove_mean": True, "values": "real", "width": 18}
    try:
        signals = read_signals(path, x_column=options.current, y_column=options.voltage, **gains)
    except InputError as error:
        parser.error(str(error))
    for warning in signals.warnings:
        print(f"Warning: {warning.explanation}")
    pairs = (signals.x, signals.scaling.x[0]), (signals.y, signals.scaling.y)
    to_real = signals.config.sample_format.to_real
    return [to_real(codes) / scale.gain + scale.mean for codes, scale in pairs]


if options.start < 0 or options.rows < LEAST_ROWS:
    parser.error(f"--start must be 0 or more, and --rows {LEAST_ROWS} or more")
noises = [options.current_noise, options.voltage_noise]
if options.file is None:
    noises = [noises[0] or 0.6, noises[1] or 0.003]
if None in noises or not min(noises) > 0:
    parser.error("give --current-noise and --voltage-noise, both above 0")
end = options.start + options.rows
record = np.array(measured_cell(options.file) if options.file else simulated_cell(end))
record = record[:, options.start : end]
if record.shape[1] < LEAST_ROWS or not np.ptp(record, axis=1).all():
    parser.error(f"the current and the voltage must vary, over at least {LEAST_ROWS} rows")
if options.add_noise or options.file is None:
    record += np.c_[noises] * rng.standard_normal(record.shape)

# Each signal gets a gain of its own, and γ compares the noises after those gains.
signals = np.vstack((record, np.cumsum(record[0])))
signals -= signals.mean(axis=1, keepdims=True)
gains = np.minimum(RMS / signals.std(axis=1), 0.99 / np.abs(signals).max(axis=1))
current, voltage, charge = signals * np.c_[gains]
gamma = np.clip((noises[1] * gains[1] / (noises[0] * gains[0])) ** 2, 2**-8, 2**8)

# The constant and the charge are clean. The core keeps V[n−1] itself.
config = Config(
    taps=5,
    input="vector",
    feedback=1,
    tap_noise=(1, 1, 0, 0),
    gamma=gamma,
    forget_shift=12,
    updates=16,
)
columns = current[1:], current[:-1], np.full(len(current) - 1, RMS), charge[1:]
x, y = map(config.sample_format.to_codes, (np.column_stack(columns), voltage[1:]))

for name, least_squares in (("least squares", True), ("total least squares", False)):
    result = FixedPointFilter(config).run(x, y, least_squares=least_squares)
    if result.status[-1] & (Status.STEP_REFUSED if least_squares else Status.FALLBACK):
        raise SystemExit(f"{name} has no answer here: check the noise, or try another stretch")
    b0, b1, _, _, pole = config.weight_format.to_real(result.weights)
    milliohms = 1000 * gains[0] / gains[1]
    r0, r1 = b0 * milliohms, (b1 + pole * b0) / (1 - pole) * milliohms
    print(f"{name:20} R0 {r0:.2f} mOhm, R1 {r1:.2f} mOhm, pole {pole:.3f}")

print(
    "\nThe core: dcd-rtls generate --taps 5 --input vector --feedback 1 --tap-noise 1,1,0,0 "
    f"--gamma {gamma:.3g} --forget-shift 12 --updates 16\n"
    f"Its full scale is {1 / gains[0]:.3g} A and {1 / gains[1]:.3g} V, about each signal's mean."
)
