"""`run` says why a result is poor where the world moves or the recording is at fault."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from dcd_rtls.analysis.recording.trace import Trace
from dcd_rtls.model.scenario import default_system
from recordings import amplified, echo, gaussian
from running import advised, before_and_after, invoke, report, said, shortfall

RLS = "--algorithm rls"
COUNT = 6000
TIME = np.arange(COUNT)
SYSTEM = default_system(8)
X, Y = echo(COUNT)
IQ_X, IQ_Y = echo(COUNT, system=np.exp(1j) * SYSTEM)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(level, count=COUNT, seed=9):
    return level * gaussian(np.random.default_rng(seed), count)


def sample_named(explanation):
    return int(re.search(r"sample ([\d,]*\d)", explanation)[1].replace(",", ""))


def speech(count, radius=0.9):
    """Syllables of unequal loudness and colour, with a pause after every third."""
    rng, syllables = np.random.default_rng(3), []
    for number in range(count // 1000):
        poles = [1, -2 * radius * np.cos(rng.uniform(0.2, 1.2)), radius**2]
        sound = lfilter([1], poles, gaussian(rng, 1000)) * np.hanning(1000)
        syllables.append(sound / sound.std() * rng.uniform(0.02, 0.1) * (number % 4 < 3))
    return np.concatenate(syllables)


@pytest.mark.parametrize(
    ("signals", "options"),
    [
        ((X, Y), RLS),
        ((X + noise(0.03), Y + noise(0.03, seed=8)), ""),
        ((IQ_X, IQ_Y), f"{RLS} --complex --block least --updates 32 --stride 2 --lanes 8"),
        ((speech(16_000), lfilter(SYSTEM, 1, speech(16_000)) + noise(5e-4, 16_000)), RLS),
    ],
)
def test_a_sound_recording_is_filtered_once_and_draws_no_warning(signals, options, monkeypatch):
    runs, trace = [], Trace.of
    monkeypatch.setattr(Trace, "of", lambda *a, **k: runs.append(a) or trace(*a, **k))
    assert report(signals, options)["warnings"] == []
    assert len(runs) == 1


@pytest.mark.parametrize(
    ("signals", "options"),
    [((X, Y + 0.03), RLS), ((IQ_X + 0.01, IQ_Y + 0.02 - 0.01j), f"{RLS} --complex")],
)
def test_an_offset_is_cured_by_its_removal_or_by_a_constant_term(signals, options):
    before, after = before_and_after(signals, options, "offset")
    constant = re.search(r"but (--terms .*) gains", said(before)["offset"])[1]
    with_constant = report(signals, f"{options} {constant}")
    assert with_constant["warnings"] == []
    assert max(after["error_db"], with_constant["error_db"]) < -38 < -20 < before["error_db"]


def test_offsets_on_both_signals_ruin_the_weights_and_the_baselines():
    signals = X + 0.05 + noise(0.03), Y - 0.08 + noise(0.03, seed=8)
    reports = before_and_after(signals, "", "offset")
    before, after = (np.linalg.norm(each["weights"] - SYSTEM) for each in reports)
    assert after < 0.05 < 0.2 < before
    assert shortfall(reports[0]) < 1


@pytest.mark.parametrize("delay", [0, 40])
def test_exchanged_i_and_q(delay):
    signals = IQ_X, np.roll(1j * IQ_Y.conj(), delay)
    before, after = before_and_after(signals, f"{RLS} --complex --delay auto", "conjugate")
    assert "conj(x)" in said(before)["conjugate"]
    assert after["error_db"] < -38


def drifted(ppm):
    """y of a narrow-band x, sampled by a clock that is off."""
    x = lfilter(np.hanning(12) / 3, 1, X)
    y = lfilter(SYSTEM, 1, x)
    return x, y + np.gradient(y) * ppm * 1e-6 * TIME + noise(3e-4)


@pytest.mark.parametrize(
    ("signals", "options"),
    [
        ((IQ_X, IQ_Y * np.exp(2j * np.pi * 5e-5 * TIME)), "--complex"),
        ((X, Y * (1 + 0.3 * np.sin(TIME / 1000))), ""),
        (drifted(100), "--updates 8"),
    ],
    ids=["carrier", "gain", "clock"],
)
def test_a_response_that_moves(signals, options):
    before, after = before_and_after(signals, f"{RLS} {options}", "moving")
    assert after["error_db"] < before["error_db"] - 10


def test_a_carrier_that_no_memory_can_follow():
    signals = IQ_X, np.roll(IQ_Y, 50) * np.exp(2j * np.pi * TIME / 3000)
    options = f"{RLS} --complex --delay auto"
    after = report(signals, f"{options} {advised(said(report(signals, options))['moving'])}")
    assert (after["config"]["delay"], after["error_db"] < -25) == (50, True)
    assert "behind NLMS. The response moves" in said(after)["behind"]


def test_a_step_is_placed_and_followed_sooner():
    signals, options = (X, Y * np.where(TIME < 2500, 1, -1)), f"{RLS} --save-error error.npy"
    warning = said(report(signals, options))["moving"]
    before = np.load("error.npy")[2500:].std()
    report(signals, f"{options} {advised(warning)}")
    assert np.load("error.npy")[2500:].std() < before / 2
    assert sample_named(warning) == pytest.approx(2500, abs=3)


def test_too_few_taps_are_not_taken_for_a_response_that_moves():
    x = speech(16_000, radius=0.998)
    y = lfilter(np.append(SYSTEM, 0.2 * SYSTEM), 1, x) + noise(1e-4, len(x))
    before = report((x, y), f"{RLS} --updates 8")
    after = report((x, y), f"{RLS} --updates 8 {advised(said(before)['regressor'])}")
    assert list(said(before)) == ["regressor"]
    assert after["error_db"] < before["error_db"] - 15


def test_too_few_taps_for_a_white_x():
    system = gaussian(np.random.default_rng(2), 24) * 0.3 * 0.9 ** np.arange(24)
    before, after = before_and_after(echo(COUNT, system=system), RLS, "regressor")
    assert after["error_db"] < -35 < -15 < before["error_db"] < -3


def test_noise_on_y_is_not_taken_for_too_few_taps():
    assert report((X, Y + noise(0.05)), RLS)["warnings"] == []


def test_an_x_that_is_silent_where_the_error_is_scored():
    x = X * (TIME < 2500)
    _, after = before_and_after((x, lfilter(SYSTEM, 1, x) + noise(1e-3)), RLS, "unscored")
    assert (after["samples"], after["error_db"] < -35) == (pytest.approx(2500, abs=5), True)
    assert list(said(report((X, 0 * Y), RLS))) == ["unscored"]
    assert "unscored" in said(report((x, noise(1e-3)), f"{RLS} --block 1024 --updates 16"))


@pytest.mark.parametrize("core", ["", "--block auto --updates 16"])
def test_noiseless_data_draws_no_warning(core):
    printed = report((2.4 * X, lfilter(SYSTEM, 1, 2.4 * X)), core)
    assert (printed["warnings"], shortfall(printed) > 3) == ([], True)


def test_a_block_that_is_too_long_for_a_drift():
    signals = X, Y * (1 + 0.3 * np.sin(TIME / 1000))
    options = f"{RLS} --block 1024 --updates 16 --forget-shift 6"
    before = report(signals, options)
    after = report(signals, f"{options} {advised(said(before)['block'])}")
    assert after["error_db"] < before["error_db"] - 6


def test_a_dropped_frame():
    signals = X, np.where(TIME < 3600, Y, np.roll(Y, 160))
    before, after = before_and_after(signals, RLS, "slip")
    assert sample_named(said(before)["slip"]) == pytest.approx(3600, abs=3)
    assert "by +160 samples" in said(before)["slip"]
    assert after["error_db"] < -38


@pytest.mark.parametrize("core", ["", "--block 256 --updates 16"])
def test_a_second_talker(core):
    signals = X, Y + noise(0.1) * (TIME >= 5100)
    before = report(signals, f"{RLS} {core}")
    (warning,) = said(before).values()
    after = report(signals, f"{RLS} {core} {advised(warning)}")
    assert "spoils the final weights" in warning
    assert sample_named(warning) == pytest.approx(5100, abs=10)
    assert "no harm" in said(after)["disturbed"]
    assert (
        np.linalg.norm(after["weights"] - SYSTEM) < np.linalg.norm(before["weights"] - SYSTEM) / 5
    )


def test_a_talker_who_stops_has_spoilt_the_weights_meanwhile():
    x, y = echo(12_000)
    y[5000:6000] += noise(0.1, 1000)
    warning = said(report((x, y), RLS))["disturbed"]
    assert re.search(r"to (5,99|6,00)\d, .* spoils the weights meanwhile.* --two-path", warning)


@pytest.mark.parametrize(("level", "names"), [(0.011, []), (0.05, ["disturbed"])])
def test_a_brief_rise_is_named_unless_it_is_slight(level, names):
    click = level * (-1) ** TIME * (abs(TIME - 4000) < 13)
    assert list(said(report((X, Y + click), RLS))) == names


def test_a_looped_transmitter_leaves_the_delay_in_doubt():
    x = np.resize(IQ_X[:256], 3000)
    y = np.roll(lfilter(SYSTEM, 1, np.tile(x[:256], 13)), 150)[256:][:3000] + noise(1e-3, 3000)
    printed = report((x, y), f"{RLS} --complex --delay auto")
    assert printed["config"]["delay"] % 256 == 150
    assert "period of 256 samples" in said(printed)["period"]


def test_tones_let_the_weights_wander():
    tones = 0.2 * np.sin(0.55 * np.arange(30_000))
    x = np.concatenate((X[:4000], tones, X[4000:]))
    signals = x, lfilter(SYSTEM, 1, x) + noise(5e-4, len(x))
    options = f"{RLS} --block 256 --updates 32 --forget-shift 8"
    before, after = before_and_after(signals, options, "loading")
    assert "--loading" in said(before)["loading"]
    assert after["error_db"] < before["error_db"] - 6


def test_weights_that_have_wandered_are_pointed_out_while_the_error_is_still_small():
    x = np.concatenate((X, 0.2 * np.sin(0.55 * np.arange(8000))))
    signals = x, lfilter(SYSTEM, 1, x) + noise(5e-4, len(x))
    reports = before_and_after(
        signals, f"{RLS} --block 256 --updates 32 --forget-shift 8", "loading"
    )
    before, after = (np.linalg.norm(each["weights"] - SYSTEM) for each in reports)
    assert shortfall(reports[0]) < 1
    assert after < before / 5


def test_a_weight_that_sticks_short_of_its_range():
    signals = echo(3000, system=np.array([1.8, 0.2]))
    before, after = before_and_after(signals, f"{RLS} --taps 2", "weight_range")
    assert (before["weights"][0], after["weights"][0]) == (1.5, pytest.approx(1.8, abs=0.01))


def test_a_rise_of_40_db_wants_wider_accumulators():
    x = echo(20_000)[0] * np.where(np.arange(20_000) < 12_000, 0.015, 1.5)
    signals = x, lfilter(SYSTEM, 1, x) + noise(3e-5, len(x))
    before = report(signals, f"{RLS} --block auto --updates 32")
    advice = advised(said(before)["precision"])
    assert "--accumulator-width" in advice
    after = report(signals, f"{RLS} --block auto --updates 32 {advice}")
    assert after["error_db"] < before["error_db"] - 12


def test_a_range_that_is_too_wide_is_not_blamed_on_a_term():
    options = f"{RLS} --complex --basis x,x3,x5 --taps 6 --updates 16 --weight-range 256"
    before, after = before_and_after(amplified(6000, peak=0.98), options, "precision")
    assert "too wide" in said(before)["precision"]
    assert shortfall(before) > 10 > 1 > shortfall(after)


def test_what_nothing_cures_is_still_said():
    assert list(said(report((X, noise(0.1)), RLS))) == ["little"]
    assert list(said(report((X, Y), "--updates 0 --start-weights 0.1"))) == ["behind"]


def test_a_stride_is_not_blamed_for_the_period_of_a_repeat():
    printed = report(echo(470), f"{RLS} --block auto --updates 16 --stride 47 --repeat 400")
    assert (printed["samples"], printed["warnings"]) == (188_000, [])
    assert shortfall(printed) < 0.3


def test_the_formula_in_the_files_units_has_the_delay_that_was_found():
    text = invoke(echo(3000, delay=40), f"{RLS} --delay auto --x-gain 2").stdout
    assert re.findall(r"x\[n-(\d+)\]", text) == [str(40 + lag) for lag in range(8)]


def test_a_drift_under_a_long_block_is_not_taken_for_a_short_signal():
    signals = X, Y * (1 + 0.3 * np.sin(TIME / 1000))
    assert "short" not in said(report(signals, f"{RLS} --block least --updates 64"))
