"""Each warning of `run`: raised on its fault, and cured by the options that it names."""

import re

import numpy as np
import padasip
import pytest
from scipy.signal import lfilter

from dcd_rtls.model import Config
from dcd_rtls.model.regressor import delay_line
from dcd_rtls.model.scenario import default_system
from recordings import amplified, echo, equalised, gaussian, jammed, paused
from running import advised, before_and_after, invoke, report, said, shortfall
from support import shared_data

RLS = "--algorithm rls"
ANTENNAS = f"{RLS} --complex --input vector --taps 4"
BASIS = f"{RLS} --complex --basis x,x3,x5 --taps 6 --updates 16"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_baselines_are_those_of_other_implementations():
    config = Config()
    x, y = (config.sample_format.to_codes(each) / 2**15 for each in echo(3000, pole=0.9))
    rows, half = delay_line(x, 8), slice(1500, None)

    def over_y(error):
        return 10 * np.log10(np.sum(error[half] ** 2) / np.sum(y[half] ** 2))

    printed = report((x, y), RLS)
    weights = np.linalg.lstsq(rows[half], y[half])[0]
    floor = 0.08 * np.mean(x**2)
    nlms = {
        step: over_y(padasip.filters.FilterNLMS(8, mu=step, eps=floor, w="zeros").run(y, rows)[1])
        for step in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
    }
    expected = {"least_squares": over_y(y - rows @ weights), "nlms": min(nlms.values())}
    assert printed["baselines"] == pytest.approx(expected, abs=0.01)
    assert printed["nlms_step"] == min(nlms, key=nlms.get)
    assert f"the best NLMS {expected['nlms']:+.1f} dB" in invoke((x, y), RLS).stdout


@pytest.mark.parametrize(("delay", "pole"), [(7, 0), (300, 0.9), (-40, 0)])
def test_delay(delay, pole):
    signals, options = echo(delay=delay, pole=pole), f"{RLS} --taps 13"
    before, after = before_and_after(signals, options, "delay")
    assert after["error_db"] < min(before["error_db"] - 20, -33)
    assert shortfall(after) < 0.5
    assert report(signals, f"{options} --delay auto") == after


def test_a_delay_is_named_even_while_a_pause_hides_its_gain():
    x, y = paused(3e-4, pause=40_000, after=500)
    options = f"{RLS} --block auto --updates 16"
    for name in ("delay", "silence"):
        options += " " + advised(said(report((x, np.roll(y, 100)), options))[name])
    after = report((x, np.roll(y, 100)), options)
    assert after["warnings"] == []
    assert shortfall(after) < 0.5


def test_a_missed_delay_is_not_blamed_on_the_band():
    causes = said(report(echo(delay=20, pole=0.99), "--taps 13"), "fallback_causes")
    assert "delay" in causes
    assert "narrow_band" not in causes


@pytest.mark.parametrize("core", ["", "--block auto --updates 16"])
def test_silence(core):
    signals, errors = paused(3e-4), []
    options = f"{RLS} {core} --save-error error.npy"
    advice = advised(said(report(signals, options))["silence"])
    errors.append(np.load("error.npy")[-2000:-1000].std())
    assert report(signals, f"{options} {advice}")["warnings"] == []
    errors.append(np.load("error.npy")[-2000:-1000].std())
    assert errors[0] > 5 * errors[1]
    assert errors[1] < 1.26 * np.hypot(1e-3, 3e-4)


def test_a_recording_that_ends_in_its_pause():
    reports = before_and_after(paused(3e-4, after=0), RLS, "silence")
    before, after = (np.linalg.norm(each["weights"] - default_system(8)) for each in reports)
    assert after < 0.01 < 0.5 < before
    assert "x pauses there" in invoke(paused(3e-4, after=0), f"{RLS} --gate -50dB").stdout


@pytest.mark.parametrize("signals", [paused(0), paused(3e-4, pause=1000)])
def test_a_pause_that_does_no_harm_is_not_warned_of(signals):
    assert report(signals, RLS)["warnings"] == []


def test_a_gate_that_is_too_high():
    before, after = before_and_after(echo(), f"{RLS} --gate -3dB", "gate")
    assert shortfall(before) > 30 > 0.5 > shortfall(after)


def test_stride():
    x = np.tile(0.1 * gaussian(np.random.default_rng(0), 60), 500)
    y = lfilter(default_system(8), 1, x) + echo(len(x), system=np.zeros(1))[1]
    options = f"{RLS} --block auto --updates 32 --forget-shift 8 --stride 12"
    before, after = before_and_after((x, y), options, "stride")
    assert shortfall(before) > 10 > 0.5 > shortfall(after)
    assert after["memory_samples"] == 13 * 256
    assert 2 * after["config"]["block"] <= after["settling_samples"] < 10 * after["config"]["block"]


def test_precision_names_the_width_that_cures_a_jammer():
    before, after = before_and_after(jammed(50), f"{ANTENNAS} --updates 16", "precision")
    assert shortfall(before) > 5
    assert shortfall(after) < 1.2


def test_precision_says_when_no_width_does():
    assert "No width cures" in said(report(jammed(65), f"{ANTENNAS} --updates 16"))["precision"]


def test_a_weaker_jammer_costs_nothing():
    printed = report(jammed(30), f"{ANTENNAS} --updates 16")
    assert printed["warnings"] == []
    assert shortfall(printed) < 0.2


@pytest.mark.parametrize("coarse", ["--step-bits 6", "--width 9"])
def test_precision_names_coarse_steps_and_weights(coarse):
    signals = tuple(8 * each / 3.6 for each in echo(pole=0.9, noise=3e-4))
    before, after = before_and_after(signals, f"{RLS} --clip {coarse}", "precision")
    assert after["error_db"] < before["error_db"] - 6


def test_a_wider_word_for_integer_codes_comes_with_the_gain_that_keeps_their_level():
    signals = tuple(Config(width=9).sample_format.to_codes(each / 2) for each in echo(pole=0.9))
    before, after = before_and_after(signals, f"{RLS} --width 9 --weight-range 32", "precision")
    assert "--gain 128" in said(before)["precision"]
    assert after["error_db"] < before["error_db"] - 3


def test_accumulators_that_are_too_wide():
    cell = [shared_data("../captures/cell_10hz.npz")]
    options = "--taps 5 --input vector --feedback 1 --tap-noise 1,1,0,0 --forget-shift 14"
    options += " --updates 16 --accumulator-width 52"
    before, after = before_and_after(cell, options, "precision")
    assert list(said(before, "fallback_causes")) == ["precision"]
    assert abs(after["weights"][0] - 0.64) < 0.02 < 0.2 < abs(before["weights"][0] - 0.64)


def test_weight_range():
    signals = tuple(0.3 * each for each in echo(system=5 * default_system(8)))
    before, after = before_and_after(signals, RLS, "weight_range")
    assert shortfall(before) > 10 > 0.5 > shortfall(after)


def test_updates():
    signals = echo(6000, pole=0.995, system=default_system(64), noise=1e-4)
    before, after = before_and_after(signals, f"{RLS} --taps 64", "updates")
    assert after["error_db"] < before["error_db"] - 5


def test_an_error_larger_than_y():
    x, y = echo(noise=0.3, system=0.5 * default_system(8))
    before = report(
        (x, y / 2), "--algorithm bcrls --input-noise 0.008 --weight-range 8 --input shift"
    )
    advice = advised(said(before)["overcorrected"])
    after = report((x, y / 2), f"--algorithm bcrls --input-noise 0.008 --weight-range 8 {advice}")
    assert before["error_db"] > 1 > 0 > after["error_db"]


def test_a_basis_is_reported_term_by_term(tmp_path):
    printed = report(amplified(), f"{BASIS} --plot plot.svg")
    assert printed["warnings"] == []
    lines = {name: np.array(taps) @ [1, 1j] for name, taps in printed["lines"].items()}
    for name, gain in {"x": 1, "x3": -0.5 / 0.95**2, "x5": 0.3 / 0.95**4}.items():
        np.testing.assert_allclose(lines[name], gain * np.array([0.9, 0.1j]), atol=0.01)
    bands = 10 ** (np.array(printed["spectra"]["error_dbfs"]) / 10)
    assert 10 * np.log10(bands.sum()) == pytest.approx(printed["error_dbfs"], abs=0.2)
    assert all(word in (tmp_path / "plot.svg").read_text() for word in ("x5", "spectrum"))
    assert re.search(r"^x3 +2 +-0\.(49|50)", invoke(amplified(), BASIS).stdout, re.MULTILINE)


@pytest.mark.parametrize(
    ("peak", "options", "words"), [(0.4, "", "outgrow"), (0.01, "", "is starved")]
)
def test_a_basis_at_too_low_a_level(peak, options, words):
    before, after = before_and_after(amplified(peak=peak), f"{BASIS} {options}", "basis")
    assert words in said(before)["basis"]
    assert after["error_db"] < min(before["error_db"] - 5, -48)


def test_a_short_recording_is_repeated():
    options = f"{RLS} --block auto --updates 16 --stride 7"
    x, y = echo(2000, noise=0.02)
    before, after = before_and_after((x, y), options, "short")
    assert shortfall(before) > 3 > 0.5 > shortfall(after)


def test_an_equaliser_learns_from_its_preambles_alone():
    x, symbols = equalised()
    options = f"{RLS} --complex --taps 11 --updates 4 --delay -6 --learn 80/1000"
    printed = report((x, symbols), options)
    assert printed["warnings"] == []
    assert printed["payload_error_db"] < printed["baselines"]["least_squares"] + 0.5 < -20
    preambles = symbols * (np.arange(len(x)) % 1000 < 80)
    blind = report((x, preambles), options)
    assert (blind["weights"], blind["warnings"]) == (printed["weights"], [])
    assert blind["preamble_error_db"] == printed["preamble_error_db"]


def test_poles():
    x, noise = 0.02 * gaussian(np.random.default_rng(0), 2, 6000)
    options = f"{RLS} --taps 3 --feedback 2 --updates 8"
    printed = report((x, lfilter([1], [1, -1.2, 0.72], x + 0.01 * noise)), options)
    np.testing.assert_allclose(printed["poles"], [[0.6, 0.6], [0.6, -0.6]], atol=0.005)
    assert printed["warnings"] == []
    # An unstable plant, which a controller holds still.
    y = np.append(0, lfilter([1], [1, -0.5], x))
    held = (x - 0.6 * y[:-1], y[1:] + 0.01 * noise)
    printed = report(held, f"{RLS} --taps 2 --feedback 1 --updates 8")
    assert printed["poles"] == [[pytest.approx(1.1, abs=0.005), 0]]
    assert "unstable" in said(printed)


def test_distortion_is_refused_and_no_gamma_is_advised():
    clean, on_x, on_y = 0.1 * gaussian(np.random.default_rng(0), 3, 20_000)
    y = lfilter([0.8, -0.4, 0.3, 0.1], 1, np.clip(clean, -0.15, 0.15)) + 0.1 * on_y
    signals = (clean + 0.03 * on_x, y)
    assert "distortion" in invoke(signals, "--taps 4 --gamma auto", status=2).stderr
    output = invoke(signals, "--taps 4 --gamma 11").output
    assert "Warning: The error follows a curve of x" in output
    assert "--gamma" not in output
    assert not re.search(r"--gamma \d", invoke([], "--gamma auto --samples 1000", 2).stderr)


def test_the_remedy_for_a_fallback_is_named_once_it_is_seen_to_help():
    x, y = echo(noise=0.05)
    signals = (0.4 + 0.3 * x, 0.3 + 0.3 * y)
    before = report(signals, "")
    after = report(signals, advised(said(before, "fallback_causes")["offset"]))
    assert after["status_counts"]["fallback"] < before["status_counts"]["fallback"] / 2


def test_no_advice_names_an_option_that_was_given():
    x, y = echo(noise=0.05)
    # The mean of the whole is 0, and each half is mostly an offset.
    step = np.sign(np.arange(len(x)) - len(x) / 2 + 0.5)
    signals = (0.4 * step + 0.1 * x, 0.3 * step + 0.5 * y)
    options = "--remove-mean --gain auto --least-squares"
    assert "offset" in said(report(signals, options), "fallback_causes")
    output = invoke(signals, options).output
    assert not any(word in output for word in options.split() if word.startswith("--"))
    output = invoke(echo(), "--x-noise 0.01 --y-noise 0.01").stderr
    assert "The data contradict" in output
    assert "Use --" not in output


@pytest.mark.parametrize(
    ("on_x", "options", "name"),
    [
        (0.02, "", "gamma"),
        (0, "", "gamma"),
        (0.02, "--algorithm bcrls --input-noise 0.002", "input_noise"),
    ],
)
def test_the_advice_on_noise_brings_the_weights_nearer_the_truth(on_x, options, name):
    x, y = echo(60_000, noise=0.04)
    signals = (x + on_x * gaussian(np.random.default_rng(1), len(x)), y)
    reports = before_and_after(signals, f"--forget-shift 13 {options}", name)
    before, after = (np.linalg.norm(each["weights"] - default_system(8)) for each in reports)
    assert after < before / 3
