"""The bulk delay: found where there is one, with taps on both sides of the peak."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from dcd_rtls.analysis.delay import find_delay
from dcd_rtls.model import Config, InputError
from dcd_rtls.model.regressor import at_the_taps, regressors
from recordings import echo, gaussian
from support import shared_data

PEAKED = np.array([0.1, -0.3, 0.9, 0.2, -0.1, 0.05])


def fit(config, x, y):
    """The least-squares weights, and their error over y in dB."""
    start = abs(config.delay) + config.taps
    config, x, y = at_the_taps(config, x, y, codes=False)
    rows, y = regressors(config, x, y)[start:], y[start:]
    weights = np.linalg.lstsq(rows, y)[0]
    return weights, 20 * np.log10(np.linalg.norm(y - rows @ weights) / np.linalg.norm(y))


@settings(max_examples=25)
@given(
    delay=st.integers(-2000, 2000),
    taps=st.integers(6, 40),
    pole=st.sampled_from([0, 0.9, -0.9]),
    turn=st.sampled_from([1, 1j]),
)
def test_the_whole_response_is_inside_the_taps(delay, taps, pole, turn):
    x, y = echo(6000, delay, pole, turn * PEAKED)
    config = Config(taps=taps, complex=turn != 1)
    found = find_delay(config, x, y)
    assert delay + len(PEAKED) - taps <= found <= delay


@pytest.mark.parametrize("delay", [65_536, -65_536])
def test_the_longest_delay(delay):
    assert find_delay(Config(taps=6), *echo(70_000, delay, system=PEAKED)) == delay


def test_no_delay_is_added_where_none_is_needed():
    assert find_delay(Config(taps=32), *echo(system=PEAKED)) == 0


def test_a_peak_at_the_first_tap_gets_a_tap_ahead_of_it():
    assert -6 <= find_delay(Config(), *echo(system=np.array([0.9]))) <= -1


def test_the_delay_is_a_whole_number_of_beats():
    assert find_delay(Config(taps=12), *echo(delay=103, system=PEAKED), multiple=4) == 100


def test_several_inputs_and_feedback():
    (x1, y1), (x2, y2) = (echo(delay=50, system=PEAKED, seed=seed) for seed in (0, 1))
    config, x, y = Config(taps=13, inputs=2, feedback=1), np.c_[x1, x2], y1 + y2
    assert find_delay(config, x, y) == 50


@pytest.mark.parametrize("cycles", [1e-3, -0.01])
def test_a_carrier_offset_does_not_hide_the_delay(cycles):
    x, y = echo(4000, 300, system=1j * PEAKED)
    y *= np.exp(2j * np.pi * cycles * np.arange(len(y)))
    assert find_delay(Config(taps=6, complex=True), x, y) == 300


def test_listed_terms_place_their_linear_taps():
    x, y = echo(4000, 300, system=PEAKED)
    assert find_delay(Config(algorithm="rls", terms="1,x:2-7,x3:30"), x, y) == 298


def test_speech_through_a_line_echo():
    speech = soundfile.read(shared_data("speech_xmas.wav"))[0][::5]
    with shared_data("g168_echo_paths.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == "D2"]
    path = np.append(np.zeros(700), [int(row["coeff_int"]) * float(row["gain"]) for row in rows])
    y = np.convolve(speech, path)[: len(speech)]
    y += 0.003 * y.std() * gaussian(np.random.default_rng(0), len(y))
    config = Config(taps=96)
    assert fit(replace(config, delay=find_delay(config, speech, y)), speech, y)[1] < -50


@pytest.mark.parametrize("y", [np.zeros(5000), echo(5000, seed=1)[1]])
def test_unrelated_signals_are_refused(y):
    with pytest.raises(InputError, match="no clear trace"):
        find_delay(Config(), echo(5000)[0], y)
