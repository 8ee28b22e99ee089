"""Loading and two paths, on speech through G.168 paths and on a transmitter that has idled."""

import csv
from functools import cache

import numpy as np
import pytest
import soundfile
from scipy.signal import firwin, lfilter, resample_poly

from dcd_rtls.model import Config, ConfigError, FixedPointFilter
from support import shared_data

RATE = 8000
ECHO = {"taps": 64, "algorithm": "rls", "block": 256, "updates": 256}
TWO_PATHS = Config(**ECHO, loading=6e-5, two_path=1024)
MIXES = [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 16))]
TONES = [(697, 1209), (2100,), (440, 480), (1004,), (941, 1477), (350, 440)]


def decibels(left, whole):
    return 10 * np.log10(np.sum(abs(left) ** 2) / np.sum(abs(whole) ** 2))


@cache
def echo_path(index):
    with shared_data("g168_echo_paths.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == f"D{2 + index % 4}"]
    return 0.5 * np.array([float(row["coeff_int"]) * float(row["gain"]) for row in rows])[:64]


def voice(rng, seconds):
    """The one recorded voice at another pitch, forwards or backwards, at −22 dBFS."""
    sound, _ = soundfile.read(shared_data("speech_xmas.wav"))
    sound = resample_poly(sound, rng.choice([60, 64, 72, 80, 88, 100]), 441)[:: rng.choice([1, -1])]
    return np.resize(np.roll(sound, rng.integers(20_000)), seconds * RATE) / sound.std() * 0.0775


def play(config, rng, x, y):
    y = y + 10 ** (-66 / 20) * rng.standard_normal(len(y))
    codes = (config.sample_format.to_codes(each, clip=True) for each in (x, y))
    result = FixedPointFilter(config).run(*codes)
    return result.estimate / 2**15, config.weight_format.to_real(result.weights)


@pytest.mark.parametrize("level", [-30, -10, 6])
@pytest.mark.parametrize("mix", MIXES)
def test_double_talk_leaves_the_echo_below_40_db(mix, level):
    rng = np.random.default_rng(mix)
    x, near = voice(rng, 12), voice(rng, 12) * 10 ** (level / 20)
    near[: 6 * RATE + rng.integers(1000)] = 0
    echo = lfilter(echo_path(mix), 1, x)
    estimate, _ = play(TWO_PATHS, rng, x, echo + near)
    assert decibels((echo - estimate)[6 * RATE :], echo[6 * RATE :]) < -40


@pytest.mark.parametrize("mix", MIXES)
def test_two_seconds_after_a_new_path_the_echo_is_below_35_db(mix):
    rng = np.random.default_rng(mix)
    x, change = voice(rng, 10), 6 * RATE + rng.integers(4000)
    echo = lfilter(echo_path(mix), 1, x)
    echo[change:] = lfilter(echo_path(mix + 1), 1, x)[change:]
    estimate, _ = play(TWO_PATHS, rng, x, echo)
    after = slice(change + 2 * RATE, change + 3 * RATE)
    assert decibels((echo - estimate)[after], echo[after]) < -35


@pytest.mark.parametrize("mix", MIXES)
def test_tones_leave_the_path_and_loading_alone_keeps_off_the_rails(mix):
    rng, time = np.random.default_rng(mix), np.arange(3 * RATE) / RATE
    speech, path = voice(rng, 6), echo_path(mix)
    pairs = [TONES[(mix + index) % len(TONES)] for index in range(5)]
    tones = [sum(0.11 * np.sin(2 * np.pi * hertz * time) for hertz in pair) for pair in pairs]
    x = np.concatenate([speech, *tones])
    _, weights = play(TWO_PATHS, rng, x, lfilter(path, 1, x))
    assert decibels(lfilter(weights - path, 1, speech), lfilter(path, 1, speech)) < -30
    _, weights = play(Config(**ECHO, loading=0), rng, x, lfilter(path, 1, x))
    assert np.abs(weights).max() < 0.4


@pytest.mark.parametrize("options", [{"loading": 0}, {"loading": 1e-5, "two_path": 512}])
@pytest.mark.parametrize("seed", range(2))
def test_a_canceller_that_has_idled_is_ready_for_full_power(seed, options):
    rng, count = np.random.default_rng(seed), 60_000
    white = rng.standard_normal((2, 3 * count)) + 1j * rng.standard_normal((2, 3 * count))
    x = lfilter(firwin(31, 0.7), 1, white[0])
    x *= 0.97 / np.abs(x).max()
    x[count : -count // 20] /= 10
    sent = x - 0.06 * x * abs(x) ** 2 + 0.02 * x.conj()
    y = lfilter([0.05, 0.1j, 0.6, 0.2 - 0.1j], 1, sent) + 3e-4 * white[1]
    common = {"complex": True, "algorithm": "rls", "block": 1024, "stride": 7, "updates": 64}
    config = Config(taps=16, basis=("x", "conj", "x3", "x5"), **common, **options)
    x, y = map(config.sample_format.to_codes, (x, y))
    error, back = FixedPointFilter(config).run(x, y).error, slice(-count // 20, None)
    assert decibels(error[back], y[back]) < -35


def test_loading_solves_its_equation():
    rng, delta = np.random.default_rng(0), 0.004
    x = 0.1 * rng.standard_normal(30_000)
    config = Config(taps=2, algorithm="rls", block=200, updates=16, forget_shift=12, loading=delta)
    _, weights = play(config, rng, x, lfilter([0.7, -0.35], 1, x))
    assert weights == pytest.approx(np.array([0.7, -0.35]) * 0.01 / (0.01 + delta), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loading": 0, "block": 99}, "would take for noise"),
        ({"two_path": 512, "block": 99}, "the biased ones"),
        ({"loading": 0, "algorithm": "rls"}, "give a block"),
        ({"two_path": 256}, "power of two from 512"),
        ({"loading": -1e-6}, "from 0 to below 1"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, message):
    with pytest.raises(ConfigError, match=message):
        Config(**options)
