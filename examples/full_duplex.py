"""Cancel a full-duplex radio's own transmitter, from two recordings to a co-simulated core.

python examples/full_duplex.py                            # a simulated radio
python examples/full_duplex.py sent.cf32 received.cf32

A transmitter is not linear: its mixer adds an image of x, and its amplifier compresses. A linear
filter leaves both in the receiver, so the second core here also has the terms x* and x·|x|².
"""

import argparse
import math

import numpy as np
from radio_steps import band_limited, build_and_check, dcd_rtls, parse_options, record, show, white
from scipy.signal import lfilter

# 20 M samples a second at a clock of 100 MHz.
COMMON = "--complex --algorithm rls --clocks-per-sample 5 --block auto"
LINEAR = f"{COMMON} --taps 13 --updates 64 --forget-shift 12"
NONLINEAR = f"{COMMON} --basis x,conj,x3 --taps 39 --updates 512 --forget-shift 10 --stride auto"
SAMPLES_TO_SETTLE = 600_000


def simulated_radio(folder, samples=40_000):
    rng = np.random.default_rng(0)
    sent = 0.9 * band_limited(rng, samples, occupied=0.5)
    mixed = sent + 0.015j * sent.conj()
    radiated = mixed * (1 - 0.08 * abs(mixed) ** 2)
    # The converters and cables take 37 samples; the antenna's surroundings add three echoes.
    path = [0] * 37 + [0.5 + 0.3j, -0.15j, 0, 0.04 - 0.02j, 0, 0.01j]
    leaked = lfilter(path, [1], radiated)
    received = leaked + leaked.std() * 10 ** (-50 / 20) * white(rng, samples)
    print("The simulated receiver's own noise is at -50.0 dB.\n")
    return record(folder, sent=sent, received=received)


options = parse_options(argparse.ArgumentParser(description=__doc__.splitlines()[0]), "full_duplex")
files = options.files or simulated_radio(options.output)

linear = dcd_rtls("run", *files, "--gain auto --delay auto", LINEAR)
show("linear", linear)

# With a stride the statistics see few of the samples, so a short recording is played again.
repeat = math.ceil(SAMPLES_TO_SETTLE / linear["samples"])
plot = options.output / "canceller.png"
nonlinear = dcd_rtls(
    "run", *files, "--gain auto --delay auto", NONLINEAR, "--repeat", repeat, "--plot", plot
)
show("nonlinear", nonlinear)

if not options.model_only:
    build_and_check(files, NONLINEAR, nonlinear, options.output, "canceller")
