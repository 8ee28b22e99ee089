"""A repeated recording must be as good a test as a long one."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.analysis.tuning.loss import ErrorJudge
from dcd_rtls.analysis.tuning.memory import clear_stride, long_enough_shift
from dcd_rtls.analysis.tuning.recording import Recording, aligned
from dcd_rtls.model import Config, scenario_for

RLS = Config(algorithm="rls", block=700, updates=32)


def excerpt(config, samples, noise):
    """It starts far from rest, as a capture does."""
    scenario = scenario_for(config, samples + 100, noise=noise)
    return Recording(config, *aligned(config, 0.1 * scenario.x[100:], 0.1 * scenario.y[100:]))


@pytest.mark.parametrize(
    "options", [{}, {"stride": 5}, {"feedback": 2}, {"delay": 40}, {"delay": -40, "inputs": 2}]
)
def test_the_seams_of_a_repeated_recording_cost_nothing(options):
    config = replace(RLS, **options)
    played = excerpt(config, 1000, noise=1e-5).lasting(60_000, config.stride)
    error = ErrorJudge(config, played, 15_000).output_error(config)
    # One wrong sample in each play would leave about -30 dB.
    assert error.core_db < -47
    assert error.core_db == pytest.approx(error.least_squares_db, abs=0.2)


@pytest.mark.parametrize(("samples", "stride"), [(10_000, 100), (997, 997), (1000, 1994)])
def test_a_stride_meets_every_sample_of_a_repeated_recording(samples, stride):
    recording = Recording(Config(taps=1), np.arange(1.0, samples + 1), np.ones(samples))
    rows = recording.lasting(samples * stride, stride).rows(np.arange(samples) * stride)
    assert len(np.unique(rows[:, 0])) > 0.99 * samples


def test_a_stride_that_meets_a_period_of_the_signal_gives_way():
    config, rng = replace(RLS, stride=11), np.random.default_rng(0)
    for period, stride in ((33, 13), (64, 11)):
        x = 0.1 * np.resize(rng.standard_normal(period), 10_000)
        y = np.convolve(x, rng.standard_normal(8) / 3)[: len(x)] + 1e-3 * rng.normal(size=len(x))
        assert clear_stride(config, Recording(config, x, y)) == stride


def test_the_memory_grows_where_rare_peaks_carry_the_fit():
    config, rng = replace(RLS, basis=("x", "x3", "x5", "x7")), np.random.default_rng(0)
    even, peaky = rng.uniform(-1, 1, 40_000), np.clip(0.22 * rng.standard_normal(40_000), -1, 1)
    shifts = [
        long_enough_shift(config, Recording(config, x, np.tanh(3 * x) / 2), 0.1)
        for x in (even, peaky)
    ]
    assert shifts[0] == config.forget_shift < shifts[1]
