"""For least squares and a rate, `tune` gives the core that leaves the least error."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import firwin, lfilter

from commands import dcd_rtls, report
from dcd_rtls.analysis.bench.scenes import voice
from dcd_rtls.model import FixedPointFilter, load_config
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.core import shortest_packet

RADIO = "--complex --algorithm rls --sample-rate 20M"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def warnings(found):
    return {warning["name"]: warning["explanation"] for warning in found["warnings"]}


def white(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def qam(rng, count, levels=2):
    return (rng.integers(levels, size=(count, 2)) + 0.5 - levels / 2) @ [1, 1j] / levels


def save_radio(count, hertz, x_offset=0, y_offset=0):
    """A leak, and a reflection 20 dB below it that turns. x fills half of the band."""
    rng = np.random.default_rng(0)
    x = 0.2 * lfilter(firwin(63, 0.5), 1, white(rng, count))
    turning = 0.07 * np.exp(2j * np.pi * hertz / 20e6 * np.arange(count))
    y = lfilter([0, 0.1, 0.6 + 0.3j, -0.2j], 1, x) + turning * lfilter([0, 0, 0, 1], 1, x)
    np.savez("radio.npz", x=x + x_offset, y=y + y_offset + 4e-4 * white(rng, count))


@pytest.mark.parametrize("count", [50_000, pytest.param(500_000, marks=pytest.mark.long)])
def test_a_drifting_radio_is_followed_as_well_as_nlms_follows_it(count):
    save_radio(count, hertz=10)
    found = report(f"tune radio.npz {RADIO} --taps 10 --dsps 16")
    ran = report("run radio.npz --config core.toml")
    assert found["dsps"] <= 16
    assert found["output_error"]["core_db"] == pytest.approx(ran["error_db"], abs=0.01)
    assert ran["error_db"] < ran["baselines"]["nlms"] + 0.5
    assert found["warnings"] == []


def test_dsps_are_spent_on_a_fast_drift_and_a_core_that_still_trails_is_called_so():
    save_radio(6000, hertz=1000)
    few, more = (report(f"tune radio.npz {RADIO} --taps 4 --dsps {n}") for n in (7, 13))
    assert few["dsps"] <= 7 < more["dsps"] <= 13
    assert more["output_error"]["core_db"] < few["output_error"]["core_db"] - 2
    assert "behind" in warnings(few)
    # A rule of thumb would call so short a memory a fault.
    assert more["config"]["forget_shift"] < 6
    assert report(more["command"].removeprefix("dcd-rtls "))["warnings"] == []


def test_without_a_rate_a_moving_system_gets_a_shorter_memory_unless_one_was_given():
    save_radio(3000, hertz=1000)
    options = "tune radio.npz --complex --algorithm rls --taps 4 --width 16 --updates 4"
    options += " --weight-range 2 --amplitude 1 --step-bits 16 --accumulator-width 34 --loss 2"
    free, given = report(options), report(f"{options} --forget-shift 10")
    assert free["output_error"]["core_db"] < free["output_error"]["nlms_db"] + 1
    assert given["config"]["forget_shift"] == 10
    assert "behind" in warnings(given)


def test_the_best_core_there_is_will_do_unless_a_loss_was_set():
    save_radio(8000, hertz=0)
    options = f"tune radio.npz {RADIO} --taps 4 --width 10 --dsps 7"
    assert not report(f"{options} --loss 0.2", status=1)["met"]
    assert not Path("core.toml").exists()
    found = report(options)
    assert found["search"]["loss_db"] > 0.6
    assert "from least squares" in found["notes"][0]
    assert load_config("core.toml").width == 10


def test_offsets_are_noticed_and_the_terms_that_are_offered_remove_them():
    save_radio(8000, hertz=0, x_offset=0.05, y_offset=-0.08)
    advice = warnings(report(f"tune radio.npz {RADIO} --taps 4 --dsps 7"))["offset"]
    terms = re.search(r"--terms \S+", advice)[0]
    for cure in (terms, "--taps 4 --remove-mean"):
        cured = report(f"tune radio.npz {RADIO} {cure} --dsps 7")
        assert cured["output_error"]["core_db"] < -38
        assert "offset" not in warnings(cured)


def test_too_few_taps_are_noticed_and_more_help():
    rng = np.random.default_rng(0)
    x = 0.1 * rng.standard_normal(4000)
    np.savez("long.npz", x=x, y=lfilter([0.5, 0, 0, 0.4], 1, x) + 1e-3 * rng.standard_normal(4000))
    options = "tune long.npz --algorithm rls --sample-rate 8k --clock-mhz 0.5 --block 1"
    assert "taps" in warnings(report(f"{options} --taps 2"))
    assert report(f"{options} --taps 4")["warnings"] == []


def test_double_talk_gets_two_paths_and_one_talker_does_not():
    rng, count = np.random.default_rng(0), 20_000
    x, talk = voice(rng, count), 0.5 * voice(rng, count) * (np.arange(count) > 14_000)
    echo = lfilter([0.1, 0.4, -0.3, 0.1], 1, x) + 1e-4 * rng.standard_normal(count)
    options = "tune call.npz --taps 4 --algorithm rls --sample-rate 8k --clock-mhz 1 --dsps 4"
    np.savez("call.npz", x=x, y=echo)
    assert report(options)["config"]["two_path"] == 0
    np.savez("call.npz", x=x, y=echo + talk)
    assert "disturbed" in warnings(report(options))
    config = load_config("core.toml")
    word = config.sample_format
    result = FixedPointFilter(config).run(word.to_codes(x), word.to_codes(echo + talk))
    assert config.two_path
    assert (echo - word.to_real(result.estimate))[14_000:].std() < 0.01 * echo.std()


def test_bursts_are_tuned_on_their_preambles():
    rng, count = np.random.default_rng(0), 10_000
    sent = qam(rng, count)
    x = lfilter([0.8, 0.2j], 1, sent) + 0.02 * white(rng, count)
    np.savez("sent.npz", x=x, y=sent)
    np.savez("known.npz", x=x, y=sent * (np.arange(count) % 500 < 100))
    options = f"tune known.npz {RADIO} --taps 3 --dsps 7"
    assert "--learn" in dcd_rtls(f"{options} --bursts", status=2).stderr
    report(f"{options} --learn 100/500")
    ran = report("run sent.npz --config core.toml --learn 100/500")
    assert ran["error_db"] < ran["baselines"]["least_squares"] + 0.3 < -20


def test_packets_keep_the_rate_and_come_near_least_squares_on_each_preamble():
    rng, sent, received = np.random.default_rng(0), [], []
    for _ in range(12):
        sent.append(qam(rng, 300))
        sources = np.column_stack((8 * sent[-1], 10 * white(rng, 300)))
        received.append(sources @ np.exp(2j * np.pi * rng.random((2, 4))) + white(rng, 300, 4))
    np.savez("packets.npz", x=np.concatenate(received) / 45, y=np.concatenate(sent))
    marks = "packets.npz --packet-length 300 --preamble 32"
    found = report(f"tune {marks} {RADIO} --input vector --taps 4")
    config = load_config("core.toml")
    assert (299 % config.block) + 1 >= shortest_packet(config, Hardware(**found["hardware"]))
    ran = report(f"run {marks} --config core.toml")
    assert ran["error_db"] < ran["baselines"]["least_squares"] + 0.5
    assert found["output_error"]["core_db"] == pytest.approx(ran["error_db"], abs=0.01)


@pytest.mark.parametrize("rate", ["--sample-rate 500k", "--updates 4 --width 14 --loss 0.5"])
def test_an_equaliser_is_tuned_on_its_own_decisions_at_two_samples_a_symbol(rate):
    rng, count = np.random.default_rng(0), 1500
    sent = qam(rng, count, levels=4)
    x = lfilter([0.5, 0.2, 0.3j], 1, np.repeat(sent, 2)) + 0.005 * white(rng, 2 * count)
    np.save("x.npy", x * np.exp(2j * np.pi * 5e-5 * np.arange(2 * count)))
    np.save("y.npy", sent)
    marks = "x.npy y.npy --samples-per-symbol 2 --preamble 150"
    report(f"tune {marks} --complex --algorithm rls --taps 3 --feedback 1 --levels 4 {rate}")
    assert report(f"run {marks} --config core.toml")["error_db"] < -25


def test_the_weakest_of_several_outputs_is_served_too():
    rng = np.random.default_rng(0)
    x, noise = 0.1 * rng.standard_normal(12_000), rng.standard_normal((2, 12_000))
    loud, quiet = lfilter([2.5, 0.2], 1, x) / 2, lfilter([0, 0.02], 1, x)
    np.savez("two.npz", x=x / 2, y0=loud + 1e-3 * noise[0], y1=quiet + 1e-4 * noise[1])
    found = report("tune two.npz --outputs 2 --taps 2 --algorithm rls --sample-rate 20M")
    assert found["config"]["weight_range"] > 2
    assert found["search"]["loss_db"] < 0.2
