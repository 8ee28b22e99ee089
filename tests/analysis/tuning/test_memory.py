"""The stride and the memory that a signal calls for."""

from dataclasses import replace

import numpy as np

from dcd_rtls.analysis.recording.recording import Recording
from dcd_rtls.analysis.tuning.memory import clear_stride, long_enough_shift
from dcd_rtls.model import Config

RLS = Config(algorithm="rls", block=700, updates=32)


def test_a_stride_that_meets_a_period_of_the_signal_gives_way():
    config, rng = RLS, np.random.default_rng(0)
    for period, stride in ((33, 13), (64, 11)):
        x = 0.1 * np.resize(rng.standard_normal(period), 10_000)
        y = np.convolve(x, rng.standard_normal(8) / 3)[: len(x)] + 1e-3 * rng.normal(size=len(x))
        assert clear_stride(11, Recording(config, x, y)) == stride


def test_the_memory_grows_where_rare_peaks_carry_the_fit():
    config, rng = replace(RLS, basis=("x", "x3", "x5", "x7")), np.random.default_rng(0)
    even, peaky = rng.uniform(-1, 1, 40_000), np.clip(0.22 * rng.standard_normal(40_000), -1, 1)
    shifts = [
        long_enough_shift(config, Recording(config, x, np.tanh(3 * x) / 2), 0.1)
        for x in (even, peaky)
    ]
    assert shifts[0] == config.forget_shift < shifts[1]
