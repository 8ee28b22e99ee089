"""Model a power amplifier, learn its inverse, and predistort it with a second core.

python examples/amplifier.py                              # a simulated amplifier
python examples/amplifier.py input.csv output.csv --bandwidth 0.25

A core that is given the amplifier's output as x and its input as y learns the inverse. A second
core, which has those weights and no solver, then goes ahead of the amplifier. Your own amplifier is
not here to be driven, so with your files the first core's model of it stands in.
"""

import argparse
from dataclasses import replace

import numpy as np
from radio_steps import band_limited, build_and_check, dcd_rtls, parse_options, record, show, white
from scipy.signal import lfilter, welch

from dcd_rtls.analysis.plotting import BLUE, GREY, VERMILION, legend_below, new_figure
from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.regressor import at_the_taps, regressors
from dcd_rtls.rtl import Hardware
from dcd_rtls.signals import read_signals, read_weights
from dcd_rtls.sim import cosimulate

PROBLEM = "--complex --algorithm rls --gain auto"
FORWARD_TERMS = "--terms auto --taps 12"
# Given long lags, the inverse would filter distortion away, which cannot work ahead of its source.
INVERSE_TERMS = "--terms x:0-2,x3:0-2,x5:0-2"
BUDGET = "--sample-rate 20M --clock-mhz 100 --dsps 20"
# The inverse is known only up to the recording's peak.
BACK_OFF = 0.95

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--bandwidth", type=float, default=0.25, help="a channel, over the sample rate")
parser.add_argument("--repeat", type=int, default=20, help="how often to play the recording")
parser.add_argument("--delay", default="auto", help="of the output behind the input, in samples")
options = parse_options(parser, "amplifier")
if not 0.01 <= options.bandwidth <= 1 / 3:
    parser.error("--bandwidth must be from 0.01 to 1/3, so that both adjacent channels fit")
folder = options.output


def simulated_amplifier(drive):
    """A matching network, a transistor that compresses and turns the phase, and another network."""
    inner = lfilter([1, 0.08j], [1], drive)
    power = abs(inner) ** 2
    compressed = inner / (1 + power**2) ** 0.25 * np.exp(0.25j * power)
    return lfilter([0, 0, 0, 0.8, -0.06], [1], compressed)


def modelled_amplifier(drive):
    """The first core's weights. A polynomial means nothing beyond the recording's peak."""
    drive = drive / np.maximum(abs(drive) / abs(sent).max(), 1)
    rows = regressors(*at_the_taps(Config(**forward["config"]), drive, drive, codes=False))
    return rows @ (np.array(forward["file_units"]["weights"]) @ [1, 1j])


def spectrum(signal):
    """Frequencies over the sample rate, and the power at each over the channel's mean."""
    frequency, power = welch(signal[100:], window="blackmanharris", nperseg=1024, detrend=False)
    return frequency, power / power[abs(frequency) < options.bandwidth / 2].mean()


def adjacent_power_db(signal):
    """The power in the worse of the two adjacent channels, over that in the channel itself."""
    frequency, power = spectrum(signal)
    channel = np.rint(frequency / options.bandwidth)
    return 10 * np.log10(max(power[channel == side].mean() for side in (-1, 1)))


files = options.files
if not files:
    rng = np.random.default_rng(0)
    drive = 0.95 * band_limited(rng, 30_000, occupied=0.9 * options.bandwidth)
    measured = simulated_amplifier(drive) + 3e-4 * white(rng, len(drive))
    files = record(folder, input=drive, output=measured)


def learn(name, files, terms, delay, *saving):
    """Choose a core, and run it."""
    core_file = folder / f"{name}.toml"
    tuned = dcd_rtls("tune", *files, PROBLEM, terms, "--delay", delay, BUDGET, "-o", core_file)
    playing = "--gain auto --repeat", options.repeat
    return tuned, dcd_rtls("run", *files, *playing, "--config", core_file, *saving)


tuned, forward = learn("forward", files, FORWARD_TERMS, options.delay)
show("the amplifier", forward)
if not options.model_only:
    build_and_check(files, tuned, folder / "forward.toml", "learner")

weights_file = folder / "inverse.csv"
_, inverse = learn("inverse", files[::-1], INVERSE_TERMS, "auto", "--save-weights", weights_file)
show("its inverse", inverse)

# What should come out is the signal itself, at the scale at which the inverse saw the output.
config = Config(**inverse["config"])
signals = read_signals(*files, config=config, gain="auto")
sent = signals.x / forward["file_units"]["x"][0]["codes_per_unit"]
wanted = np.rint(BACK_OFF * signals.x)
unused_y = np.zeros_like(wanted)

config = replace(config, delay=0, updates=0, start_weights=read_weights(weights_file, config))
if not options.model_only:
    playing = "--delay 0 --updates 0 --start-weights", weights_file
    made = dcd_rtls(
        "generate --config", folder / "inverse.toml", *playing, "--name predistorter -o", folder
    )
    config = Config(**made["config"])
    verilog = (folder / "predistorter.v").read_text()
    hardware = Hardware(name="predistorter")
    checked = cosimulate(config, hardware, wanted[:2000], unused_y[:2000], verilog=verilog)
    print(f"{checked}\n")
    if not checked.passed:
        raise SystemExit(1)
predistorted = FixedPointFilter(config).run(wanted, unused_y).estimate

amplifier = modelled_amplifier if options.files else simulated_amplifier
after = amplifier(predistorted / inverse["file_units"]["y"]["codes_per_unit"])
# Less drive alone would also be cleaner, so the two are compared at the same output power.
drive = sent
for _ in range(5):
    drive = drive * after.std() / amplifier(drive).std()

figure, [panel] = new_figure(panel_size=(7.5, 3.8))
for name, colour, signal in (
    ("the signal", GREY, sent),
    ("without predistortion", VERMILION, amplifier(drive)),
    ("with predistortion", BLUE, after),
):
    label = f"{name}: {adjacent_power_db(signal):.1f} dB"
    print(f"Adjacent-channel power, {label}")
    frequency, power = np.fft.fftshift(spectrum(signal), axes=1)
    panel.plot(frequency, 10 * np.log10(power), color=colour, linewidth=1, label=label)
panel.set(xlabel="frequency over the sample rate", ylabel="power density (dB)", ylim=(-80, 5))
panel.set_title("The amplifier's output, and its adjacent-channel power")
legend_below(figure)
figure.savefig(folder / "predistortion.png")
print(f"The spectra are in {folder / 'predistortion.png'}.")
