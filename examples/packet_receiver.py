"""Receive packets with eight antennas beside a jammer, and co-simulate the beamformer.

python examples/packet_receiver.py

Each packet comes from a new direction, as does the jammer. The core learns its weights from the
packet's own preamble, and then filters that same packet with them.
"""

import argparse

import numpy as np
from radio_steps import dcd_rtls, parse_options, white

ANTENNAS, PREAMBLE, LENGTH = 8, 64, 2048
SIGNAL_DB, JAMMER_DB = 10, 30
# 20 M samples a second at a clock of 100 MHz.
CORE = (
    f"--complex --algorithm rls --input vector --taps {ANTENNAS} --packets --bursts "
    f"--block {LENGTH} --updates 512 --lanes 4 --clocks-per-sample 5 --weight-range 8"
)


def simulated_packets(packets=20):
    rng = np.random.default_rng(0)
    symbols = rng.choice([-1, 1], (packets, LENGTH, 2)) @ [1, 1j] / np.sqrt(2)
    received = white(rng, packets * LENGTH * ANTENNAS).reshape(packets, LENGTH, ANTENNAS)
    jammer = white(rng, packets * LENGTH).reshape(packets, LENGTH)
    for signal, above_noise_db in ((symbols, SIGNAL_DB), (jammer, JAMMER_DB)):
        phases = np.exp(2j * np.pi * rng.random((packets, 1, ANTENNAS)))
        received += 10 ** (above_noise_db / 20) * signal[..., np.newaxis] * phases
    place = np.tile(np.arange(LENGTH), packets)
    return {
        "x": 0.2 * received.reshape(-1, ANTENNAS) / received.std(),
        "y": 0.1 * symbols.ravel(),
        "learn": (place < PREAMBLE).astype(int),
        "last": (place == LENGTH - 1).astype(int),
    }


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
options = parse_options(parser, "packet_receiver")
if options.files:
    parser.error("this example makes its own packets; docs/receivers.md shows how to give yours")
recording = options.output / "packets.npz"
np.savez(recording, **simulated_packets())

report = dcd_rtls("run", recording, CORE, "--plot", options.output / "constellation.png")
print(
    f"payloads: the core {report['error_db']:.1f} dB, "
    f"least squares {report['baselines']['least_squares']:.1f} dB, "
    f"NLMS {report['baselines']['nlms']:.1f} dB\n"
    f"{report['symbol_errors']:,} of {report['symbols']:,} symbols are wrong.\n"
)

if not options.model_only:
    signals = (recording, "--samples", 2 * LENGTH)
    dcd_rtls("generate", *signals, CORE, "--name beamformer -o", options.output)
    checked = dcd_rtls("cosim", *signals, "--verilog", options.output / "beamformer.v")
    print(f"The Verilog equals the model on {checked['samples']:,} samples.")
