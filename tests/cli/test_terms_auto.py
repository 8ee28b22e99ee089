"""`--terms auto`, in each command that takes it."""

from pathlib import Path

import numpy as np
import pytest

from commands import dcd_rtls, report
from dcd_rtls.model import load_config
from dcd_rtls.model.regressor import delayed
from support import shared_data

AUTO = "bent.npz --algorithm rls --gain auto --terms auto --taps 3 --delay auto"


@pytest.fixture(autouse=True)
def bent_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, noise = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 6000))
    np.savez("bent.npz", x=x, y=delayed(0.5 * x - 3 * x**3, 50) + 0.01 + 1e-3 * noise)


def test_the_printed_options_give_the_same_run():
    printed = dcd_rtls(f"run {AUTO} --updates 4 --terms-plot terms.png")
    assert "Took --terms 1,x:0,x3:0 --delay 50 from" in printed.stderr
    assert "taken      3" in printed.stdout
    assert Path("terms.png").read_bytes().startswith(b"\x89PNG")
    found = report(f"run {AUTO} --updates 4")
    again = report(
        "run bent.npz --algorithm rls --gain auto --terms 1,x:0,x3:0 --delay 50 --updates 4"
    )
    assert found["weights"] == again["weights"]
    assert found["term_choices"][2]["error_db"] == pytest.approx(found["error_db"], abs=0.5)


@pytest.mark.parametrize(
    ("line", "stored"),
    [
        (f"tune {AUTO} --sample-rate 20M", "core.toml"),
        (f"generate {AUTO} --block least --stride auto --updates 8", "dcd_rtls.toml"),
    ],
)
def test_the_terms_are_stored(line, stored):
    assert len(report(line)["term_choices"]) > 3
    config = load_config(stored)
    assert (config.terms, config.delay) == (("1", "x:0", "x3:0"), 50)


def test_weights_beyond_the_usual_range_get_a_wider_one_unless_it_was_given():
    options = "run bent.npz --algorithm rls --y-gain 6 --terms auto --taps 2 --delay 50 --updates 4"
    found = report(options)
    assert found["config"]["weight_range"] > 2
    assert found["error_db"] < found["baselines"]["least_squares"] + 0.5
    assert report(f"{options} --weight-range 2")["config"]["weight_range"] == 2


def test_twelve_terms_model_the_measured_amplifier_at_line_rate():
    files = " ".join(str(shared_data(f"amplifier_{end}.csv")) for end in ("input", "output"))
    core = (
        "--complex --algorithm rls --terms auto --taps 12 --block auto --stride auto --updates 64"
    )
    found = report(f"run {files} --gain auto {core} --repeat 6")
    assert found["config"]["weight_range"] == 2
    assert found["error_db"] < min(-34, found["baselines"]["least_squares"] + 0.5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --terms auto", "needs a FILE"),
        ("run bent.npz --terms auto --taps 200", "at most 128"),
        ("run bent.npz --terms auto --taps 2 --start-weights 0.5,0", "belong to their terms"),
        ("run bent.npz --terms-plot terms.png", "needs --terms auto"),
        (f"generate {AUTO} --terms-plot bent.npz", "must end in"),
        (f"tune {AUTO} --basis x,x3,x5", "does not go with basis"),
    ],
)
def test_bad_input_is_refused(line, message):
    assert message in dcd_rtls(line, status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["bent.npz"]
