import csv
import json

import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from dcd_rtls.analysis.paper import reproduce as paper
from dcd_rtls.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def invoke(*arguments):
    return CliRunner().invoke(main, ["paper", *map(str, arguments)])


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_figures_numbers_and_claims_are_written_and_the_claims_printed(tmp_path, monkeypatch):
    folder = tmp_path / "new" / "folder"
    result = invoke("-o", folder, "--runs", 2, "--jobs", 2, "--json")
    assert result.exit_code == 0, result.output
    assert "100%" in result.stderr
    report = json.loads(result.stdout)
    assert report == json.loads((folder / "claims.json").read_bytes())
    assert sorted(report["files"]) == sorted(path.name for path in folder.iterdir())
    assert [imread(path).std() > 0.02 for path in folder.glob("*.png")] == [True] * 5

    gates = {(row["input"], row["taps"]): row for row in rows_of(folder / "fig1_gates.csv")}
    assert gates["shift", "8"]["dcd_rtls_gates"] == "235096"
    learning = rows_of(folder / "fig2_learning.csv")
    assert len(learning) == 9 * 5000
    assert float(learning[4999]["fixed_point_db"]) < -45 < -5 < float(learning[0]["fixed_point_db"])
    assert round(float(rows_of(folder / "fig3_bound.csv")[0]["forgetting_bound"]), 2) == 0.92
    steady = rows_of(folder / "fig4_steady_state.csv")[0]
    assert float(steady["dcd_rtls_db"]) == pytest.approx(float(steady["theory_db"]), abs=2)
    bias = rows_of(folder / "tls_vs_ls.csv")[-3]
    assert (bias["noise"], bias["gamma"], bias["tap"]) == ("0.1", "5.0", "5")
    assert float(bias["rls_bias"]) < -0.04 < float(bias["fixed_point_bias"])
    assert float(bias["predicted_rls_bias"]) == pytest.approx(float(bias["rls_bias"]), abs=0.03)

    monkeypatch.setattr(paper, "reproduce_paper", lambda *_, **__: report)
    result = invoke("--quick")
    assert "Verdict" in result.stdout
    assert "fails at η=" in result.stdout


def test_an_unusable_folder_is_refused_before_any_run(tmp_path, monkeypatch):
    monkeypatch.delattr(paper, "run_experiments")
    (tmp_path / "taken").write_text("mine")
    result = invoke("-o", tmp_path / "taken")
    assert result.exit_code == 2
    assert "cannot write" in result.stderr
    assert (tmp_path / "taken").read_text() == "mine"


def test_an_interrupted_run_leaves_the_folder_as_it_was(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "claims.json").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        paper.reproduce_paper(tmp_path, runs=1, on_progress=interrupt)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("options", [("--runs", 0), ("--seed", -1), ("--quick", "--runs", 5)])
def test_bad_options_exit_with_status_2(tmp_path, options):
    result = invoke("-o", tmp_path / "out", *options)
    assert result.exit_code == 2
    assert options[0] in result.stderr
    assert not (tmp_path / "out").exists()
