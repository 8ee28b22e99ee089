"""`bench`, on the parts that need no synthesis. No test asserts a speed."""

import json
import sys

import pytest
from click.testing import CliRunner

from dcd_rtls.analysis.bench.docs import refresh
from dcd_rtls.analysis.bench.targets import judge
from dcd_rtls.cli.main import main


def test_every_core_meets_its_clocks_a_sample(tmp_path):
    ran = CliRunner().invoke(main, ["bench", "--part=cycles", "--json", "-o", str(tmp_path)])
    assert ran.exit_code == 0, ran.output
    report = json.loads(ran.stdout)
    assert [row["holds"] for row in report["targets"]] == [True] * 5
    assert json.loads((tmp_path / "cycles.json").read_text())["cycles"] == report["parts"]["cycles"]


@pytest.mark.parametrize(("speed", "holds"), [(4999, False), (5000, True)])
def test_a_lower_bound_is_judged(speed, holds):
    [row] = judge({"model": {"samples_per_second": speed, "padasip_samples_per_second": 100}})
    assert row["holds"] is holds


def test_an_upper_bound_is_judged():
    rows = judge({"cycles": {"1": {"8": 161}, "8": {"8": 64, "64": 161}}})
    assert [row["holds"] for row in rows] == [False, True, False]


def test_a_part_that_fails_leaves_the_others(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "padasip.filters", None)
    ran = CliRunner().invoke(main, ["bench", "--part=model", "--part=cycles", "-o", str(tmp_path)])
    assert ran.exit_code == 1
    assert "pip install padasip" in ran.stderr
    assert "8 lanes, L=64" in ran.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["cycles.json"]


def test_the_docs_are_not_refreshed_from_missing_results(tmp_path):
    ran = CliRunner().invoke(refresh, [str(tmp_path), str(tmp_path)])
    assert ran.exit_code == 1
    assert "dcd-rtls bench --part cycles" in ran.stderr
    assert not list(tmp_path.iterdir())
