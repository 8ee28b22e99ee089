"""`dcd-rtls tune` with a sample rate, a clock and a budget, as a user calls it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from commands import dcd_rtls, report
from dcd_rtls.model import Config, FixedPointFilter, load_config
from dcd_rtls.rtl import Hardware
from support import shared_data

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tuned(options, status=0):
    return report(f"tune {options}", status)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def test_the_printed_command_builds_a_core_that_meets_the_rate_and_the_budget():
    text = dcd_rtls("tune --taps 3 --sample-rate 30M --clock-mhz 95 --dsps 4 -o 'my core'").stdout
    assert len(text.splitlines()) < 25
    assert "measured" not in text
    assert "fits an ECP5 25F" in text
    dcd_rtls(text.splitlines()[-1].removeprefix("  dcd-rtls "))
    manifest = json.loads(Path("core/dcd_rtls.json").read_text())
    assert 95e6 / manifest["cycles_per_sample"] >= 30e6
    assert manifest["multipliers"] == int(re.search(r"(\d+) +[\d,]+ +31.6 M +chosen", text)[1]) <= 4
    config, hardware = Config(**manifest["config"]), Hardware(**manifest["hardware"])
    assert config.block == hardware.shortest_block(config) < hardware.least_block(config)


@pytest.mark.long
def test_a_core_that_no_ecp5_holds_is_called_so_and_a_folded_one_has_no_k():
    short = dcd_rtls("tune --taps 32 --sample-rate 800M --dsps 100", status=1).stderr
    assert "No ECP5 has so many: the largest has 156" in short
    wide = dcd_rtls("tune --taps 20 --sample-rate 800M --stride 239 --forget-shift 8 --loss 9")
    assert "No ECP5 holds it: the largest has 156 DSPs" in " ".join(wide.stdout.split())
    folded = dcd_rtls("tune --taps 2 --sample-rate 8k --samples 4000").stdout
    assert re.search(r"folded .* chosen", folded) and "(K)" not in folded


def test_a_short_record_gives_a_canceller_that_holds_on_the_long_signal():
    rng, count = np.random.default_rng(0), 200_000
    x = 0.08 * np.convolve(gaussian(rng, count), [1, 1, 1])[:count]
    y = np.convolve(x, [0] * 30 + [0.2, 0.6, -0.2j, 0.1])[:count] + 1e-3 * gaussian(rng, count)
    np.savez("capture.npz", x=x[:20_000], y=y[:20_000])
    options = "--complex --algorithm rls --taps 13 --delay auto --sample-rate 20M --dsps 13"
    found = tuned(f"capture.npz {options}")
    assert found["repeated"]
    assert any("was repeated" in note for note in found["notes"])

    config = load_config("core.toml")
    word = config.sample_format
    error = FixedPointFilter(config).run(word.to_codes(x), word.to_codes(y)).error
    settled = np.mean(np.abs(word.to_real(error[found["settle"] :])) ** 2)
    assert 10 * np.log10(settled / 1e-6) < 0.3
    over_y = 10 * np.log10(settled / np.mean(np.abs(y) ** 2))
    assert found["output_error"]["core_db"] == pytest.approx(over_y, abs=0.3)


@pytest.mark.long
def test_an_amplifiers_model_comes_near_batch_least_squares():
    files = " ".join(str(shared_data(f"amplifier_{end}.csv")) for end in ("input", "output"))
    options = "--complex --algorithm rls --basis x,x3,x5 --taps 12 --gain auto --sample-rate 20M"
    found = tuned(f"{files} {options} --dsps 16")
    assert found["dsps"] <= 16
    assert found["output_error"]["core_db"] < -29.6 + 0.4


def test_a_recording_with_pauses_gives_its_own_rate_and_gets_a_folded_core():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(16_000) * np.where(np.arange(16_000) % 4000 < 2500, 0.1, 1e-4)
    y = np.convolve(x, [0.5, -0.3, 0.1])[: len(x)] + 1e-3 * rng.standard_normal(len(x))
    wavfile.write("echo.wav", 8000, np.column_stack((x, y)).astype(np.float32))
    found = tuned("echo.wav --taps 4 --algorithm rls --gate -60dB --clock-mhz 12")
    assert (found["core"], found["dsps"], found["target"]["sample_rate"]) == ("folded", 1, 8000)


@pytest.mark.parametrize(
    "options",
    [
        "--taps 3 --input vector --sample-rate 100M",
        "--taps 4 --feedback 2 --tap-noise 0 --sample-rate 30M",
        "--taps 4 --inputs 2 --bursts --start-weights 2.5 --weight-range 4 --sample-rate 10M",
        "--taps 4 --algorithm bcrls --input-noise 0.001 --delay -8 --sample-rate 300M",
    ],
)
def test_each_regressor_gets_a_core_that_finds_the_true_system(options):
    found = tuned(options)
    Hardware(**found["hardware"]).check(load_config("core.toml"))
    assert abs(found["true_loss_db"]) < 0.3
    assert found["warnings"] == []


def test_what_is_given_stays_and_is_doubted_if_it_is_poor():
    found = tuned("--taps 4 --sample-rate 10M --stride 3 --forget-shift 4 --width 14 --loss 3")
    assert {"stride": 3, "forget_shift": 4, "width": 14}.items() <= found["config"].items()
    assert "memory" in [warning["name"] for warning in found["warnings"]]


def test_where_nothing_fits_each_remedy_that_is_named_works():
    Path("core.toml").write_text("earlier")
    message = dcd_rtls("tune --taps 4 --sample-rate 50M --clock-mhz 100 --dsps 4", status=1).stderr
    assert Path("core.toml").read_text() == "earlier"
    dsps, mhz, rate = re.search(
        r"(?s)at least (\d+) DSPs, 1 more.* clock of (\S+) MHz.* takes (\S+) M", message
    ).groups()
    assert tuned("--taps 4 --sample-rate 50M --dsps 4", status=1)["needed"]["dsps"] == int(dsps)
    assert tuned(f"--taps 4 --sample-rate 50M --dsps {dsps}")["met"]
    assert tuned(f"--taps 4 --sample-rate {rate}M --dsps 4")["met"]
    faster = tuned(f"--taps 4 --sample-rate 50M --dsps 4 --clock-mhz {mhz}")
    assert "beyond what has been measured" in faster["notes"][0]


def test_the_loss_that_is_offered_gets_a_core():
    options = "--taps 4 --noise 1e-7 --sample-rate 20M"
    offered = re.search(r"--loss ([\d.]+\d)", tuned(options, status=1)["notes"][0])[1]
    assert tuned(f"{options} --loss {offered}")["met"]


def save_array(jammer_db):
    rng = np.random.default_rng(0)
    wanted, jammer = 3 * gaussian(rng, 12_000), 10 ** (jammer_db / 20) * gaussian(rng, 12_000)
    steering = np.exp(1j * np.outer([0.3, 2.0], np.arange(4)))
    x = np.column_stack((wanted, jammer)) @ steering + gaussian(rng, 12_000, 4)
    np.savez("array.npz", x=x / (6 * x.std()), y=wanted / (6 * x.std()))
    return "array.npz --complex --algorithm rls --taps 4 --input vector"


def test_an_ill_conditioned_input_gets_more_time_unless_the_user_set_it():
    options = f"{save_array(45)} --sample-rate 500k --block 1 --lanes 1 --updates 1"
    found = tuned(options)
    assert found["settle"] >= 8 << found["config"]["forget_shift"]
    hurried = tuned(f"{options} --settle 1024 -o hurried", status=1)
    assert "--settle longer than 1,024" in hurried["notes"][0]
    assert not Path("hurried/core.toml").exists()


@pytest.mark.long
def test_a_jammer_too_strong_for_the_snapshot_is_named_and_the_folded_core_copes():
    options = f"{save_array(50)} --loss 0.3"
    assert "18-bit snapshot" in tuned(f"{options} --sample-rate 95M", status=1)["notes"][0]
    assert tuned(f"{options} --sample-rate 500k")["core"] == "folded"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--dsps 4", "Give --sample-rate"),
        ("--sample-rate 1M --dsps 0", "at least 1 DSP"),
        ("--sample-rate 1M --clock-mhz 100e6", "not in the range"),
        ("--sample-rate 1M --clock-mhz nan", "clock must be a positive number"),
        ("--sample-rate 1M --cost area", "--cost does not go with"),
        ("--sample-rate 1M --samples 200", "at least 328 samples"),
        ("--sample-rate 1M --settle 100000000", "a time to settle of 100,000,000"),
        ("--sample-rate 1M --accumulator-width 24", "accumulator_width must be"),
        ("--updates 0", "nothing to tune"),
        ("--block 16777216", "a block of 16,777,216"),
    ],
)
def test_bad_input_is_refused(options, message):
    assert message in dcd_rtls(f"tune {options}", status=2).stderr
    assert not list(Path().iterdir())
