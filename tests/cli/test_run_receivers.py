"""`run` on packets, several outputs and decisions."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.scenario import default_system
from recordings import echo, gaussian
from running import advised, before_and_after, invoke, report, said, shortfall

IQ = "--complex --algorithm rls"
ARRAY = f"{IQ} --input vector --taps 4 --updates 16 --weight-range 4"
DFE = f"{IQ} --taps 12 --feedback 4 --delay -5 --updates 8 --forget-shift 6 --weight-range 4"
PACKETS, LENGTH, PREAMBLE = 12, 200, 40
PLACE = np.arange(PACKETS * LENGTH) % LENGTH


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def qam(levels, count, seed=0):
    parts = np.random.default_rng(seed).integers(levels, size=(count, 2))
    return (parts - (levels - 1) / 2) / levels @ [1, 1j]


def bursts(noise=0.01):
    """Four antennas, with a jammer and a new channel in each burst."""
    rng, symbols = np.random.default_rng(1), qam(2, len(PLACE))
    x = noise * gaussian(rng, len(PLACE), 4, is_complex=True)
    for signal in (0.3 * symbols, 0.15 * gaussian(rng, len(PLACE), is_complex=True)):
        x += signal[:, np.newaxis] * np.exp(2j * np.pi * rng.random((PACKETS, 4))).repeat(LENGTH, 0)
    return x, symbols


def equalised(count=3000):
    """16-QAM through a deep null, with a carrier offset."""
    symbols = qam(4, count)
    x = lfilter([0.407, 0.815, 0.407], 1, symbols) * np.exp(2j * np.pi * 5e-5 * np.arange(count))
    return x / 2 + 0.004 * gaussian(np.random.default_rng(1), count, is_complex=True), symbols


def test_the_payloads_are_scored_beside_least_squares_on_each_preamble():
    x, y = bursts(noise=0.09)
    options = f"{ARRAY} --learn {PREAMBLE}/{LENGTH} --packets --save-estimate estimate.npy"
    printed = report((x, y), f"{options} --plot plot.svg")
    packets = zip(x.reshape(PACKETS, LENGTH, 4), y.reshape(PACKETS, LENGTH), strict=True)
    exact = np.concatenate([a @ np.linalg.lstsq(a[:PREAMBLE], b[:PREAMBLE])[0] for a, b in packets])
    estimate, is_payload = np.load("estimate.npy"), PLACE >= PREAMBLE

    def level(estimates):
        return 20 * np.log10(
            np.linalg.norm((y - estimates)[is_payload]) / np.linalg.norm(y[is_payload])
        )

    assert printed["error_db"] == printed["payload_error_db"] == pytest.approx(level(estimate))
    assert printed["baselines"]["least_squares"] == pytest.approx(level(exact), abs=0.01)
    is_wrong = (estimate.real * y.real <= 0) | (estimate.imag * y.imag <= 0)
    assert printed["symbol_errors"] == is_wrong[is_payload].sum() > 0
    assert (printed["symbols"], printed["packets"]) == (is_payload.sum(), PACKETS)
    assert "estimate: Q" in Path("plot.svg").read_text()


def test_weights_that_outgrow_their_range_in_each_packet():
    x, y = bursts()
    options = f"{IQ} --input vector --taps 4 --updates 16 --learn {PREAMBLE}/{LENGTH} --packets"
    before, after = before_and_after((x / 4, y), options, "weight_range")
    assert shortfall(before) > 10 > 1 > shortfall(after)


def test_a_short_memory_that_is_needed_is_let_be_with_a_narrow_accumulator_too():
    options = f"{DFE} --levels 4 --preamble 150 --forget-shift 5 --width 14 --accumulator-width 22"
    printed = report(equalised(), options)
    assert (printed["warnings"], printed["symbol_errors"]) == ([], 0)


def test_a_core_that_never_decides_is_pointed_out():
    options = f"{DFE} --levels 4"
    assert "told every symbol" in invoke(equalised(600), options).stdout
    assert "told every symbol" not in invoke(equalised(600), f"{options} --preamble 150").stdout


def test_an_x_twice_as_long_as_y_is_pointed_to_its_option():
    y = qam(2, 300)
    signals = y.repeat(2) + 1e-3 * gaussian(np.random.default_rng(0), 600), y
    assert "--samples-per-symbol 2" in invoke(signals, IQ, status=2).stderr
    assert report(signals, f"{IQ} --taps 2 --samples-per-symbol 2")["error_db"] < -30


def test_every_way_to_mark_packets_gives_the_same():
    x, y = bursts()
    marked = {"x": x, "y": y, "learn": 1 * (PLACE < PREAMBLE), "last": 1 * (PLACE == LENGTH - 1)}
    reports = [
        report((x, y), f"{ARRAY} --packet-length {LENGTH} --preamble {PREAMBLE}"),
        report(marked, f"{ARRAY} --packets"),
        report(marked, f"{ARRAY} --last-column last --learn-column learn"),
        report(
            {"x": x, "y": y, "known": marked["learn"]}, f"{ARRAY} --packets --learn-column known"
        ),
    ]
    assert reports[0]["warnings"] == []
    assert all(each == reports[0] for each in reports)


def test_bursts_with_a_channel_each_want_packets_and_no_longer_memory():
    options = f"{ARRAY} --learn {PREAMBLE}/{LENGTH}"
    before, after = before_and_after(bursts(), options, "packets")
    assert after["error_db"] < before["error_db"] - 10
    assert "memory" not in said(report(bursts(), f"{options} --forget-shift 4"))


def test_a_stride_that_thins_the_preamble():
    options = f"{ARRAY} --packet-length {LENGTH} --preamble {PREAMBLE} --block 256 --updates 128"
    before, after = before_and_after(bursts(), f"{options} --stride 9", "stride")
    assert shortfall(before) > 3 > 1 > shortfall(after)


def test_two_samples_a_symbol_at_line_rate():
    symbols = qam(4, 1600)
    x = lfilter([0.2, 0.6, 0.8, 0.5j, 0.1], 1, np.kron(symbols, [1, 0])) / 2
    np.save("x.npy", x + 0.01 * gaussian(np.random.default_rng(1), len(x), is_complex=True))
    np.save("y.npy", symbols)
    options = f"{IQ} --taps 8 --samples-per-symbol 2 --delay -2 --packet-length 400 --preamble 66"
    printed = report(["x.npy", "y.npy"], f"{options} --block least --updates 256 --weight-range 8")
    assert shortfall(printed) < 1
    assert (printed["symbol_errors"], printed["symbols"]) == (0, 4 * (400 - 66 - 2))


def test_feedback_gets_decisions_or_nothing_and_never_the_payload():
    blind, told = report(equalised(), f"{DFE} --preamble 150"), report(equalised(), DFE)
    deciding = report(equalised(), f"{DFE} --preamble 150 {advised(said(blind)['undecided'])}")
    assert deciding["warnings"] == []
    assert min(blind["error_db"], *blind["baselines"].values()) > -5
    assert deciding["error_db"] < told["error_db"] + 1 < -21
    assert deciding["symbol_errors"] == 0


def test_the_baselines_decide_too():
    symbols = qam(2, 3000)
    x = lfilter([1, 0.9], 1, symbols) / 2 + gaussian(np.random.default_rng(1), 3000) / 100
    printed = report(
        (x, symbols),
        f"{IQ} --taps 2 --feedback 1 --levels 2 --preamble 100 --weight-range 4 --updates 4",
    )
    assert max(printed["baselines"].values()) < -24


@pytest.mark.parametrize(
    ("scale", "options", "message"),
    [
        (2, "--levels 4", "Multiply y by a further 0.5"),
        (1, "--levels 2", "Give the --levels of your constellation"),
        (1, "--learn 10/20", "mark the same thing"),
        (1, "--packet-length 500 --no-packets", "--no-packets leaves out"),
    ],
)
def test_what_a_receiver_cannot_be_given_is_refused(scale, options, message):
    x, y = equalised(400)
    assert message in invoke((x, scale * y), f"{DFE} --preamble 150 {options}", status=2).stderr


def test_each_output_is_scored_and_warned_of_on_its_own():
    x, loud = echo(6000)
    quiet = 0.03 * echo(6000, system=default_system(8)[::-1])[1] + 0.001
    options = "--algorithm rls --block 512 --updates 16"
    printed = report({"x": x, "y0": loud, "y1": quiet}, f"{options} --outputs 2")
    alone = report((x, quiet), options)
    assert printed["outputs"][1]["error_db"] == printed["error_db"] == alone["error_db"]
    assert printed["outputs"][0]["error_db"] < -38
    (warning,) = printed["warnings"]
    assert warning["explanation"].startswith("Output 1: An offset")
    config = Config(**printed["config"])
    codes = map(config.sample_format.to_codes, (x, np.c_[loud, quiet]))
    assert printed["weight_codes"] == FixedPointFilter(config).run(*codes).weights.tolist()
