"""Follow the resistances of a battery's cells in firmware, from noisy sensors.

python examples/battery.py                                    # a simulated pack of 96 cells
python examples/battery.py cell.csv --current 2 --voltage 3 \\
    --current-noise 0.5 --voltage-noise 0.003 --sample-rate 1

The filter is the C model inside battery_pack.c, which this script builds and feeds. Its gains and
offsets are constants of the product, so it needs nothing but the sample at hand.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from dcd_rtls.firmware import c_model_files
from dcd_rtls.firmware.compiler import build_program
from dcd_rtls.model import Config, ConfigError, InputError, Status, ToolError
from dcd_rtls.rtl import Hardware
from dcd_rtls.signals import read_signals

CELLS, DRIVE_SECONDS, REST_SECONDS, LEAST_ROWS = 96, 600, 3600, 500

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="one cell's amperes and volts, evenly sampled")
parser.add_argument("--current", help="its column: a name, or a number from 1")
parser.add_argument("--voltage", help="likewise")
parser.add_argument("--current-noise", type=float, help="the sensor's RMS noise, in amperes")
parser.add_argument("--voltage-noise", type=float, help="the sensor's RMS noise, in volts")
parser.add_argument("--add-noise", action="store_true", help="add that noise to a clean file")
parser.add_argument("--start", type=int, default=0, help="the rows to skip")
parser.add_argument("--rows", type=int, default=2000, help="the model holds over a short stretch")
parser.add_argument("--sample-rate", type=float, help="in Hz; by default the file's, or else 10")
parser.add_argument("--full-current", type=float, default=64, help="the sensor's range, in amperes")
parser.add_argument("--capacity", type=float, default=16, help="the cell's, in ampere hours")
parser.add_argument("--middle-voltage", type=float, default=3.7, help="of the sensor's range")
parser.add_argument("--full-voltage", type=float, default=1, help="that range, to either side")
parser.add_argument("--weight-range", type=float, help="by default, enough for the resistance")
options = parser.parse_args()
rng = np.random.default_rng(0)


def check_sensors(amperes, volts, rate):
    if abs(amperes).max() > options.full_current:
        parser.error(f"the current reaches {abs(amperes).max():.3g} A; raise --full-current")
    if (moved := abs(np.cumsum(amperes)).max() / rate / 3600) > options.capacity:
        parser.error(f"the charge moves by {moved:.3g} Ah; raise --capacity")
    if abs(volts - options.middle_voltage).max() > options.full_voltage:
        low, high = volts.min(), volts.max()
        parser.error(
            f"the voltage runs from {low:.4g} to {high:.4g} V, outside the sensor's range; give "
            f"--middle-voltage {(low + high) / 2:.4g} --full-voltage {high - low:.2g}"
        )


def weight_range(amperes, volts):
    """The first weight is R0 in units of full voltage over full current, and must have room."""
    steps = np.diff(amperes)
    ohms = abs(steps @ np.diff(volts, axis=0)).max() / (steps @ steps)
    unit = options.full_voltage / options.full_current
    # The current's noise makes that estimate low, and a range to spare costs precision.
    enough = max(2, 2 ** np.ceil(np.log2(1.25 * ohms / unit)))
    if options.weight_range is not None and options.weight_range * unit < ohms:
        parser.error(
            f"R0 is about {1e3 * ohms:.3g} mOhm, and at {options.full_current:g} A the weights "
            f"reach only {1e3 * options.weight_range * unit:.3g}; give --weight-range {enough:g}"
        )
    if enough > 2:
        print("Warning: so large an R0 leaves the weights few bits for R1 and the pole.")
    return options.weight_range or enough


def build_firmware(folder, amperes, volts, rate):
    check_sensors(amperes, volts, rate)
    # γ compares the two noises after the gains. The constant and the charge are clean columns.
    gamma = (noises[1] / options.full_voltage / (noises[0] / options.full_current)) ** 2
    config = Config(
        taps=5,
        input="vector",
        feedback=1,
        tap_noise=(1, 1, 0, 0),
        gamma=float(f"{np.clip(gamma, 1 / 250, 250):.3g}"),
        forget_shift=12,
        updates=16,
        width=18,
        weight_range=weight_range(amperes, volts),
    )
    print(
        "The C model: dcd-rtls generate --name battery --taps 5 --input vector --feedback 1 "
        f"--tap-noise 1,1,0,0 --gamma {config.gamma:g} --forget-shift 12 --updates 16 --width 18 "
        f"--weight-range {config.weight_range:g}\n"
    )
    constants = {
        "CELLS": volts.shape[1],
        "FULL_MILLIAMPS": 1e3 * options.full_current,
        "FULL_MICROVOLTS": 1e6 * options.full_voltage,
        "MIDDLE_MICROVOLTS": 1e6 * options.middle_voltage,
        "FULL_CHARGE": 1e3 * options.capacity * 3600 * rate,
        "STEADY_MILLIAMPS": 1e3 * 5 * noises[0],
        "REST_SAMPLES": 100,
    }
    files = c_model_files(config, Hardware(name="battery"))
    del files["battery_model_check.c"]
    files["battery_pack.c"] = Path(__file__).with_name("battery_pack.c").read_text()
    defines = [f"-D{name}={max(round(value), 1)}" for name, value in constants.items()]
    return build_program(folder, files, ["-O2", *defines])


def sensed(amperes, volts, adds_noise=True):
    """What the ADCs give: milliamps, and then each cell's microvolts."""
    amperes = amperes + adds_noise * noises[0] * rng.standard_normal(amperes.shape)
    volts = volts + adds_noise * noises[1] * rng.standard_normal(volts.shape)
    return np.rint(np.column_stack((1e3 * amperes, 1e6 * volts))).astype(np.int32)


def power_on(program, flash, readings, *variant):
    """Run from the state in `flash`, and save it there. A row a cell: R0, R1, pole and status."""
    command = [program, program.with_name(flash), *variant]
    printed = subprocess.run(command, input=readings.tobytes(), capture_output=True, check=True)
    return np.array(printed.stdout.split(), float).reshape(-1, 4) / [1000, 1000, 1000, 1]


def show(name, cells, true=None):
    r0, r1, pole = np.median(cells[:, :3], axis=0)
    worst = "" if true is None else f"; worst R0 off by {abs(cells[:, 0] / true - 1).max():.1%}"
    print(f"{name:26} R0 {r0:.2f} mOhm, R1 {r1:.2f} mOhm, pole {pole:.3f}{worst}")


def simulate_pack(folder):
    rate = options.sample_rate or 10
    drive, rest = round(DRIVE_SECONDS * rate), round(REST_SECONDS * rate)
    amperes = -3 + 6 * lfilter([0.6], [1, -0.8], rng.standard_normal(2 * drive + rest))
    amperes[drive:-drive] = 0
    r0, r1, pole = rng.uniform(5, 7, CELLS), np.full(CELLS, 4.0), 0.95
    open_circuit = 3.9 + np.cumsum(amperes) / (rate * 3600 * options.capacity)
    relaxing = lfilter([0, 1 - pole], [1, -pole], amperes)
    volts = open_circuit[:, None] + (np.outer(amperes, r0) + np.outer(relaxing, r1)) / 1000
    readings = sensed(amperes, volts)
    first, resting, second = np.split(readings, [drive, drive + rest])

    program = build_firmware(folder, amperes, volts, rate)
    print(f"The medians of {CELLS} cells. The power is cut between one line and the next.")
    show("true", np.column_stack((r0, r1, np.full(CELLS, pole))))
    show("total least squares", power_on(program, "flash", first), r0)
    show("after an hour's rest", power_on(program, "flash", resting), r0)
    show("after another drive", power_on(program, "flash", second), r0)

    print("\nFor comparison:")
    show("least squares", power_on(program, "other", first, "least-squares"), r0)
    show("after a rest without hold", power_on(program, "other", resting, "no-hold"), r0)

    power_on(program, "uncut", readings)
    state = (folder / "flash").read_bytes()
    if state != (folder / "uncut").read_bytes():
        raise SystemExit("The power cycles changed the state.")
    print(f"\nThe pack's state is {len(state):,} bytes, and is the same without the power cycles.")


def measure_cell(folder):
    gains = {"x_gain": "auto", "y_gain": "auto", "remove_mean": True, "values": "real", "width": 18}
    columns = {"x_column": options.current, "y_column": options.voltage}
    signals = read_signals(options.file, **columns, **gains)
    for warning in signals.warnings:
        print(f"Warning: {warning.explanation}")
    # The reader gives codes at its own gains; the firmware wants amperes and volts.
    pairs = (signals.x, signals.scaling.x[0]), (signals.y, signals.scaling.y)
    record = [signals.config.sample_format.to_real(codes) / s.gain + s.mean for codes, s in pairs]
    amperes, volts = np.array(record)[:, options.start : options.start + options.rows]
    rate = options.sample_rate or signals.sample_rate or 10
    if len(volts) < LEAST_ROWS or not (np.ptp(amperes) and np.ptp(volts)):
        parser.error(f"the current and the voltage must vary, over at least {LEAST_ROWS} rows")

    readings = sensed(amperes, volts, options.add_noise)
    program = build_firmware(folder, amperes, volts[:, None], rate)
    for name, variant in (("least squares", ["least-squares"]), ("total least squares", [])):
        cells = power_on(program, name, readings, *variant)
        status = int(cells[0, 3])
        if status & (Status.STEP_REFUSED if variant else Status.WEIGHT_SATURATED):
            raise SystemExit(f"{name} has a weight at the end of its range: raise --weight-range")
        if status & Status.FALLBACK and not variant:
            raise SystemExit(f"{name} has no answer here: check the noise, or try another stretch")
        show(name, cells)


if options.start < 0 or options.rows < LEAST_ROWS:
    parser.error(f"--start must be 0 or more, and --rows {LEAST_ROWS} or more")
if not min(options.full_current, options.capacity, options.sample_rate or 1) > 0:
    parser.error("--full-current, --capacity and --sample-rate must be above 0")
if not all(0 < volts < 1000 for volts in (options.middle_voltage, options.full_voltage)):
    parser.error("--middle-voltage and --full-voltage must lie between 0 and 1000")
noises = [options.current_noise, options.voltage_noise]
if options.file is None:
    noises = [noises[0] or 0.6, noises[1] or 0.003]
if None in noises or not min(noises) > 0:
    parser.error("give --current-noise and --voltage-noise, both above 0")
try:
    with tempfile.TemporaryDirectory() as name:
        (measure_cell if options.file else simulate_pack)(Path(name))
except (InputError, ConfigError, ToolError) as error:
    parser.error(str(error))
