"""Millions of samples through each core. `make soak` runs this and prints the figures."""

import os

import numpy as np
import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.vectors import exercising
from stress import STRESSES, ordinary, stress_signal

LINE_RATE = Config(block=1024, updates=16, forget_shift=12)
SOAKS = {
    "line-rate": (LINE_RATE, Hardware(), 10**7),
    "folded": (Config(), Hardware(), 10**6),
    "lanes-axi-lite": (Config(), Hardware(lanes=4, bus="axi-lite"), 10**6),
    "direct": (Config(), Hardware(arch="direct"), 10**6),
}


def ordinary_with_every_stress(config, samples):
    """Half of the time is an ordinary signal, in which the filter recovers from each stress."""
    length = -(-samples // (2 * len(STRESSES)))
    pieces = []
    for seed, stress in enumerate(STRESSES):
        pieces += [stress_signal(stress, config, length, seed), ordinary(config, length, seed)]
    return (np.concatenate(column)[:samples] for column in zip(*pieces, strict=True))


@pytest.mark.long
@pytest.mark.parametrize("name", SOAKS)
def test_millions_of_samples_equal_the_model(name, tmp_path):
    config, hardware, samples = SOAKS[name]
    bench = Bench(tmp_path, config, hardware, simulator="verilator")
    vectors = exercising(config, *ordinary_with_every_stress(config, samples))
    before = os.times().children_user
    verdict = bench.run(vectors)
    print(f"{verdict.message}, in {os.times().children_user - before:.0f} CPU seconds")
    assert verdict.message.startswith(f"PASS: {samples} samples")
    assert verdict.passed
