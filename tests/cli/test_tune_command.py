"""`dcd-rtls tune`, as a user calls it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, config_to_toml, load_config, scenario_for
from dcd_rtls.rtl import Hardware, least_block
from dcd_rtls.rtl.core import timing
from support import quick_if, shared_data

SMALL = ("--forget-shift", 8, "--samples", 4000, "--updates", 1, "--loss", 0.5)


def invoke(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(*arguments, status=0):
    return json.loads(invoke(*arguments, "--json", status=status).stdout)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tuned_core_generates_and_runs_on_the_recording():
    scenario = scenario_for(Config(), 4000)
    np.savetxt("codes.csv", np.column_stack(scenario.codes(Config())), "%d", ",")
    tuned = report("tune", "codes.csv", *SMALL, "-o", "tuned")
    core, plot = map(Path, tuned["files"])
    assert core == Path("tuned/core.toml")
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert load_config(core).to_dict() == tuned["config"]
    assert tuned["config"]["width"] < 16

    invoke("generate", "--config", core, "-o", "core")
    manifest = json.loads(Path("core/dcd_rtls.json").read_text())
    assert manifest["config"] == tuned["config"]
    assert manifest["cycles_per_sample"] == tuned["cycles_per_sample"]

    gain = re.search(r"--gain (\S+)\.$", tuned["notes"][-1])[1]
    weights = report("run", "codes.csv", "--config", core, "--gain", gain)["weights"]
    np.testing.assert_allclose(weights, scenario.system, atol=0.07)


def test_the_text_covers_every_word_and_finding():
    text = " ".join(invoke("tune", *SMALL, "--width", 12, "-o", "mine.toml").stdout.split())
    assert load_config("mine.toml").width == 12
    assert Path("mine_loss.png").exists()
    assert all(f" {word} " in text for word in Config().words)
    for phrase in ("width, pinned 12", "Confirmed on", "P = 8 meets it", "would do worse"):
        assert phrase in text
    assert float(re.search(r"implies (\S+) dBFS on x", text)[1]) == pytest.approx(-30, abs=0.3)


def test_a_configuration_file_pins_what_it_names():
    Path("mine.toml").write_text("taps = 4\nweight_range = 4\n")
    # 22 bits are too few for the default width, which is no reason to refuse them.
    tuned = report("tune", *SMALL, "--config", "mine.toml", "--accumulator-width", 22)
    assert tuned["pinned"] == ["updates", "accumulator_width", "weight_range"]
    assert {"taps": 4, "weight_range": 4, "accumulator_width": 22}.items() <= tuned[
        "config"
    ].items()


def test_an_unmet_request_shows_the_nearest_and_keeps_the_old_core():
    Path("core.toml").write_text("earlier")
    options = ("tune", *SMALL, "--width", 8, "--noise", 0.001)
    failed = invoke(*options, status=1)
    assert "The nearest" in " ".join(failed.stdout.split())
    assert "no core meets 0.5 dB" in failed.stderr
    assert Path("core.toml").read_text() == "earlier"

    offered = re.search(r"accept\s+--loss\s+([\d.]+\d)", failed.stdout)[1]
    assert report(*options, "--loss", offered)["met"]


def test_a_short_memory_is_flagged_against_the_bound():
    Path("all.toml").write_text(config_to_toml(Config(taps=32, forget_shift=4)))
    result = invoke("tune", "--config", "all.toml", "--samples", 3000, "--noise", 0.001, status=1)
    assert "P = 4 does NOT meet it" in " ".join(result.stdout.split())


@pytest.mark.long
def test_a_record_without_an_answer_is_tuned_for_least_squares():
    record = shared_data("daisy_foetal_ecg.dat"), "-x", 8, "-y", 3, "--remove-mean", "--gain=auto"
    tuned = report("tune", *record, "--forget-shift", 9, "--updates", 1)
    assert tuned["least_squares"]
    assert tuned["signal"]["least_squares_suffices"]
    assert "least_squares` port" in Path("core.toml").read_text()
    core, default = (
        report("run", *record, "--least-squares", *options)["error_db"]
        for options in (("--config", "core.toml"), ("--forget-shift", 9))
    )
    assert core < default + 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--config", "core.toml"), "that file is an input"),
        (("-o", "core.toml/folder"), "cannot write"),
        (("--loss", "nan"), "positive number of dB"),
        (("--updates", 99), "updates must be"),
        (("--amplitude", -1), "amplitude must be"),
        (("--samples", 100), "at least 1,312 samples"),
        (("missing.csv",), "cannot read missing.csv"),
    ],
)
def test_bad_input_leaves_nothing_behind(options, message):
    Path("core.toml").write_text("taps = 4\n")
    assert message in invoke("tune", *options, status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["core.toml"]
    assert Path("core.toml").read_text() == "taps = 4\n"


def test_real_values_on_the_grid_of_codes_get_no_advice_on_gain():
    codes = scenario_for(Config(), 4000).codes(Config())
    np.savetxt("reals.csv", np.column_stack(codes) / 2**15, delimiter=",")
    tuned = report("tune", "reals.csv", *SMALL)
    assert tuned["config"]["width"] < 16
    assert not any("--gain" in note for note in tuned["notes"])


@pytest.mark.parametrize(
    "options",
    quick_if(
        ["--taps 3 --input vector --tap-noise 1,0.3,0"],
        [
            "--complex --taps 3",
            "--taps 4 --feedback 1 --tap-noise 0",
            "--taps 3 --input vector --tap-noise 1,0.3,0",
            "--algorithm bcrls --input-noise 0.001 --taps 4",
        ],
    ),
)
def test_a_variant_is_tuned_against_its_own_exact_answer(options):
    arguments = ["tune", *options.split(), "--forget-shift", 8, "--samples", 16_000, "--updates", 2]
    arguments += ["--weight-range", 1, "--amplitude", 0.25, "--step-bits", 12]
    tuned = report(*arguments)
    config = load_config("core.toml")
    assert config.to_dict() == tuned["config"]
    assert config.variants
    assert config.width < 16
    assert not tuned["least_squares"]
    assert abs(tuned["true_loss_db"]) < 0.5
    assert tuned["estimated_area"] is None
    assert tuned["words"]["weight"]["peak"] > 0.1
    assert tuned["cycles_per_sample"] == timing(config, Hardware()).cycles_per_sample
    text = " ".join(invoke(*arguments, "--config", "core.toml", "-o", "again").stdout.split())
    assert f"DSPs {tuned['dsps']} " in text
    assert f" {round(tuned['estimated_luts'], -2):,} " in text
    assert "gates" not in text


@pytest.mark.parametrize("block", quick_if(["auto"], ["auto", 300]))
def test_a_line_rate_core_keeps_or_chooses_its_block(block):
    tuned = report(
        "tune",
        "--block",
        block,
        "--taps",
        4,
        "--width",
        12,
        "--amplitude",
        0.25,
        "--weight-range",
        1,
    )
    config = load_config("core.toml")
    assert config.block == (least_block(config, 1) if block == "auto" else block)
    assert config.updates > 1
    assert abs(tuned["true_loss_db"]) < 0.5
    Hardware(lanes=tuned["lanes"]).check(config)
    assert tuned["warnings"] == []
    again = report("tune", "--config", "core.toml", "--samples", tuned["samples"], "-o", "again")
    for key in ("settle", "search", "confirmation"):
        assert again[key] == tuned[key]


def test_gamma_comes_from_the_data_or_is_doubted():
    true = Config(gamma=4)
    np.savetxt("a.csv", np.column_stack(scenario_for(true, 20_000).codes(true)), "%d", ",")
    options = ("tune", "a.csv", "--updates", 1, "--width", 12, "--gain", 1 / 16, "--loss", 1)
    options += ("--weight-range", 1, "--amplitude", 1, "--accumulator-width", 30)
    assert [warning["name"] for warning in report(*options)["warnings"]] == ["gamma"]
    assert report(*options, "--gamma", "auto")["warnings"] == []
    assert load_config("core.toml").gamma == pytest.approx(4, rel=0.2)


def test_rls_is_scored_by_its_output_error():
    record = shared_data("amplifier_input.csv"), shared_data("amplifier_output.csv")
    options = (*record, "--complex", "--gain", "auto")
    tuned = report("tune", *options, "--algorithm", "rls", "--taps", 6)
    assert tuned["least_squares"]
    assert not any("least_squares" in note for note in tuned["notes"])
    ran = report("run", *options, "--config", "core.toml")
    assert ran["error_db"] < ran["baselines"]["least_squares"] + 0.3
