"""The noise powers from a recording: right where the data can tell, and silent where not."""

import csv

import numpy as np
import pytest
from scipy.signal import lfilter

from dcd_rtls.analysis.noise import DISTORTED, MOST_SAMPLES, NoiseEstimate, estimate_noise
from dcd_rtls.analysis.noise.advice import doubts
from dcd_rtls.model import Config, InputError, make_scenario
from dcd_rtls.model.scenario import default_system
from recordings import gaussian
from support import shared_data

PAPER = default_system(8)


def record(system, gamma, samples=80_000, seed=0, pole=0, noise_poles=(0, 0), noise=0.1):
    """It starts far from rest."""
    rng = np.random.default_rng(seed)

    def gaussian(pole):
        white = rng.standard_normal(samples + 200)
        if np.iscomplexobj(system):
            white = (white + 1j * rng.standard_normal(len(white))) / np.sqrt(2)
        return lfilter([np.sqrt(1 - abs(pole) ** 2)], [1, -pole], white)

    clean = gaussian(pole)
    x = clean + np.sqrt(noise) * gaussian(noise_poles[0])
    y = lfilter(system, [1], clean) + np.sqrt(gamma * noise) * gaussian(noise_poles[1])
    return x[200:], y[200:]


def estimate(system, *arguments, **options):
    config = Config(taps=len(system), complex=np.iscomplexobj(system))
    return estimate_noise(config, *record(system, *arguments, **options))


def names(config, found):
    return [doubt.name for doubt in doubts(config, found)]


def db(ratio):
    return abs(10 * np.log10(ratio))


@pytest.mark.parametrize("gamma", [0.3, 1, 6])
@pytest.mark.parametrize("pole", [0, 0.9])
@pytest.mark.parametrize("kind", ["paper", "random", "complex", "g168"])
def test_both_powers_are_within_a_db(kind, pole, gamma):
    system = default_system(24) if kind == "random" else PAPER
    if kind == "complex":
        system, pole = PAPER * np.exp(1j * np.arange(8)), 1j * pole
    if kind == "g168":
        with shared_data("g168_echo_paths.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if row["model"] == "D2"]
        system = [int(row["coeff_int"]) * float(row["gain"]) for row in rows]
    found = estimate(system, gamma, pole=pole)
    assert db(found.gamma / gamma) < 1
    assert db(found.input_noise / 0.1) < 1
    assert db(found.output_noise / (0.1 * gamma)) < 1


def test_the_interval_covers_the_truth_and_the_right_gamma_raises_no_alarm():
    found = [estimate(PAPER, 2, 8000, seed, pole=0.7) for seed in range(200)]
    covered = sum(low <= 2 <= high for low, high in (each.likely.gamma for each in found))
    assert 180 <= covered <= 199
    assert sum(names(Config(gamma=2), each) != [] for each in found) <= 2
    assert all(names(Config(gamma=0.5), each) == ["gamma"] for each in found)


def changing():
    (x1, y1), (x2, y2) = record(PAPER, 1, 40_000), record(0.6 * PAPER, 1, 40_000, seed=1)
    return np.append(x1, x2), np.append(y1, y2)


@pytest.mark.parametrize(
    ("taps", "signals", "reason"),
    [
        (8, lambda: record([0, 0, 0.8], 3), "too flat"),
        (8, lambda: record([0, 0, 0.8], 3, pole=0.9), "too flat"),
        (128, lambda: record([0, 0, 0.8], 3), "too flat"),
        (1, lambda: record([0.8], 3), "one tap"),
        (8, lambda: record(PAPER, 3, 300), "too short"),
        (8, lambda: record(PAPER, 1, 1000), "too short"),
        (8, lambda: record(PAPER, 1, noise_poles=(0, 0.2)), "not white"),
        (8, lambda: record(PAPER, 1, noise_poles=(0.5, 0)), "not white"),
        (4, lambda: record(PAPER, 1), "not white"),
        (8, lambda: np.array(record(PAPER, 1)) + np.c_[[0, 0.2]], "not white"),
        (8, changing, "changes"),
        (8, lambda: record(0 * PAPER, 3), "unrelated"),
        (8, lambda: record(PAPER, 1, noise=0), "no noise"),
        (8, lambda: np.zeros((2, 5000)), "silent"),
    ],
)
def test_where_the_data_cannot_tell_there_is_a_reason_and_no_guess(taps, signals, reason):
    found = estimate_noise(Config(taps=taps), *signals())
    assert found.gamma is None
    assert reason in found.reason
    assert names(Config(taps=taps, forget_shift=12), found) == []


def test_a_clean_input_gives_a_lower_limit_that_contradicts_the_default():
    scenario = make_scenario(40_000, tap_noise=(0,))
    found = estimate_noise(Config(), scenario.x, scenario.y)
    assert found.gamma is None
    assert found.likely.gamma.low > 20
    assert names(Config(), found) == ["gamma"]
    assert names(Config(algorithm="rls"), found) == []


def test_a_wrong_input_noise_is_doubted():
    found = estimate_noise(Config(), *record(PAPER, 3), unit=0.1)
    assert names(Config(algorithm="bcrls", input_noise=1e-3), found) == []
    assert names(Config(algorithm="bcrls", input_noise=2e-3), found) == ["input_noise"]


def test_gamma_allows_for_the_taps_share_of_the_noise():
    found = estimate_noise(Config(tap_noise=0.25), *record(PAPER, 4))
    assert db(found.gamma) < 0.5


def test_a_long_recording_is_judged_where_it_is_active():
    x, y = (np.pad(signal, (2 * MOST_SAMPLES, 0)) for signal in record(PAPER, 3, 200_000))
    assert db(estimate_noise(Config(), x, y).gamma / 3) < 1


def test_the_memory_must_be_long_beside_the_taps():
    assert names(Config(taps=256), NoiseEstimate()) == ["memory"]
    assert names(Config(taps=256, forget_shift=13), NoiseEstimate()) == []


def test_the_rounding_of_noiseless_signals_contradicts_nothing():
    config = Config(gamma=10)
    codes = make_scenario(20_000, noise=0).codes(config)
    found = estimate_noise(config, *codes, unit=config.sample_format.lsb)
    assert db(found.gamma) < 1
    assert names(config, found) == []


@pytest.mark.parametrize(
    ("curve", "is_complex"),
    [
        (lambda s: np.clip(s, -1.5, 1.5), False),
        (lambda s: np.clip(s, -2.5, 2.5), False),
        (lambda s: s + 0.1 * s**2, False),
        (lambda s: s - 0.05 * s * np.abs(s) ** 2, True),
        (lambda s: s + 0.1 * s.conj(), True),
    ],
)
def test_distortion_ahead_of_the_system_is_not_taken_for_noise(curve, is_complex):
    clean, on_x, on_y = gaussian(np.random.default_rng(0), 3, 20_000, is_complex=is_complex)
    y = lfilter([0.8, -0.4, 0.3, 0.1], 1, curve(clean)) + 0.1 * on_y
    config = Config(taps=4, gamma=11, complex=is_complex)
    found = estimate_noise(config, clean + 0.03 * on_x, y)
    assert (found.gamma, found.reason) == (None, DISTORTED)
    assert names(config, found) == ["distortion"]


@pytest.mark.parametrize(
    "shape", [np.sign, np.exp, lambda s: s**3 / 4, lambda s: s * (np.arange(len(s)) // 500 % 2)]
)
def test_noise_on_a_signal_that_is_not_gaussian_is_not_taken_for_distortion(shape):
    signal, on_x, on_y = gaussian(np.random.default_rng(0), 3, 40_000)
    clean = shape(signal)
    found = estimate_noise(Config(), clean + 0.3 * on_x, lfilter(PAPER, 1, clean) + 0.3 * on_y)
    assert db(found.gamma) < 1


def test_noise_that_varies_with_the_level_is_not_taken_for_distortion():
    x, y = record(PAPER, 1, 20_000, noise=0.3)
    level = 0.55 + 0.45 * np.sin(np.arange(len(x)) / 200)
    assert estimate_noise(Config(), level * x, level * y).reason != DISTORTED


@pytest.mark.parametrize("delay", [300, -300])
def test_the_estimate_follows_the_delay_and_ignores_the_stride(delay):
    x, y = record(PAPER, 3)
    config = Config(delay=delay, block=1000, stride=7)
    assert db(estimate_noise(config, x, np.roll(y, delay)).gamma / 3) < 1


def test_no_gamma_is_advised_where_the_data_cannot_tell_it():
    found = estimate(PAPER, 1, 1000)
    (doubt,) = doubts(Config(gamma=100), found)
    assert (found.gamma, doubt.name) == (None, "gamma")
    assert "--gamma" not in doubt.explanation


def test_bad_signals_are_refused():
    with pytest.raises(InputError, match="finite"):
        estimate_noise(Config(), np.full(1000, np.nan), np.ones(1000))
