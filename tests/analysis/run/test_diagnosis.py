"""Signals built to make the filter fall back get the cause they were built with."""

import numpy as np
import pytest

from dcd_rtls.analysis.recording.playback import Playback
from dcd_rtls.analysis.recording.trace import Trace
from dcd_rtls.analysis.run.diagnosis import diagnose_fallback
from dcd_rtls.model import Config, Status
from dcd_rtls.model.scenario import default_system

COUNT = 6001
WHITE, NOISE, OTHER = np.random.default_rng(0).normal(0, 0.1, (3, COUNT))
TONE = 0.1 * np.sin(0.3 * np.arange(COUNT))
BURST = WHITE * np.where(np.arange(COUNT) < 500, 1, 0.002)


def through(x, gain=1.0):
    return np.convolve(x, gain * default_system(8))[:COUNT]


CASES = {
    "silence": (BURST, through(BURST), Config(forget_shift=7)),
    "unrelated": (WHITE, NOISE, Config()),
    "weight_range": (0.3 * WHITE, through(0.3 * WHITE, 5) + 0.02 * NOISE, Config()),
    "narrow_band": (TONE + 0.01 * OTHER, through(TONE) + 0.1 * NOISE, Config()),
    "offset": (0.4 + 0.1 * WHITE, 0.3 + through(0.1 * WHITE) + 0.5 * NOISE, Config()),
    "gamma": (WHITE, through(WHITE) + 1.5 * NOISE, Config(gamma=1 / 16)),
    "input_noise": (WHITE, through(WHITE), Config(algorithm="bcrls", input_noise=0.0105)),
    "settling": (WHITE, through(WHITE) + 0.3 * NOISE, Config(taps=32, forget_shift=4)),
}


def causes_of(x, y, config):
    recording = Playback().recording(config, x, y)
    flagged = np.flatnonzero(Trace.of(recording).raised(Status.FALLBACK))
    return diagnose_fallback(recording, flagged[flagged > 400])


@pytest.mark.parametrize("name", CASES)
def test_the_cause_is_found(name):
    assert [cause.name for cause in causes_of(*CASES[name])] == [name]


def test_following_the_advice_ends_the_fallback():
    x, y, config = CASES["weight_range"]
    assert "--weight-range 4" in causes_of(x, y, config)[0].explanation
    assert causes_of(x, y, Config(weight_range=4)) == []
    assert causes_of(*CASES["gamma"][:2], Config(gamma=64)) == []


def test_alike_columns_of_vector_input():
    x = np.column_stack((WHITE, WHITE + 0.01 * OTHER))
    (cause,) = causes_of(x, WHITE + 0.3 * NOISE, Config(taps=2, input="vector"))
    assert "columns are too much alike" in cause.explanation


def test_complex_signals_and_feedback_get_their_causes():
    x = 0.3 * (WHITE + 1j * OTHER)
    (cause,) = causes_of(x, 5j * through(x) + 0.02 * NOISE, Config(complex=True))
    assert "--weight-range 4" in cause.explanation
    (cause,) = causes_of(WHITE, NOISE, Config(feedback=2, tap_noise=0))
    assert cause.name == "unrelated"
