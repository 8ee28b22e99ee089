"""`bench`, on the parts that need no synthesis. No test asserts a speed."""

import json
import sys

import pytest
from click.testing import CliRunner

from dcd_rtls.analysis.bench import measure
from dcd_rtls.analysis.bench.cases import CASES, PARTS
from dcd_rtls.analysis.bench.targets import judge
from dcd_rtls.cli.main import main
from dcd_rtls.synth.placement import TimeLimitError
from refresh_tables import STEPS, refresh


def test_every_core_meets_its_clocks_a_sample(tmp_path):
    ran = CliRunner().invoke(main, ["bench", "--part=cycles", "--json", "-o", str(tmp_path)])
    assert ran.exit_code == 0, ran.output
    report = json.loads(ran.stdout)
    assert [row["holds"] for row in report["targets"]] == [True] * 7
    assert json.loads((tmp_path / "cycles.json").read_text())["cycles"] == report["parts"]["cycles"]


def test_every_solve_meets_its_clocks():
    report = json.loads(CliRunner().invoke(main, ["bench", "--part=solve", "--json"]).stdout)
    assert [row["holds"] for row in report["targets"]] == [True] * 3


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
    assert "rtls, 8 lanes" in ran.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["cycles.json"]


def test_a_core_that_is_not_placed_in_time_is_counted_and_says_so(monkeypatch):
    def too_slow(config, hardware, *, seeds, time_limit, **flow):
        if seeds:
            raise TimeLimitError(f"it took over {time_limit} s; try less")
        counts = dict.fromkeys(("luts", "flip_flops", "dsps", "block_rams"), 1234)
        return {"target": "ecp5", "tools": ["yosys"]} | counts

    monkeypatch.setattr(measure, "fpga_report", too_slow)
    command = ["bench", "--case=complex-8", "--time-limit=5"]
    text = CliRunner().invoke(main, command).stdout
    assert "`--complex`" in text
    assert "1,234" in text
    assert "`complex-8`: it took over 5 s." in text
    targets = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["targets"]
    [speed] = [row for row in targets if "a second" in row["quantity"]]
    assert (speed["measured"], speed["holds"]) == (None, False)


def test_a_baseline_must_be_a_checkout(tmp_path):
    ran = CliRunner().invoke(main, ["bench", "--part=model", "--baseline", str(tmp_path)])
    assert ran.exit_code == 2
    assert "not a checkout" in ran.stderr


def test_the_docs_are_not_refreshed_from_missing_results(tmp_path):
    ran = CliRunner().invoke(refresh, [str(tmp_path), str(tmp_path)])
    assert ran.exit_code == 1
    assert "--measure" in ran.stderr
    assert not list(tmp_path.iterdir())


def test_a_stopped_measurement_goes_on_and_leaves_no_old_figure(tmp_path, monkeypatch):
    placed = []

    def flow(config, hardware, *, seeds, **_):
        placed.append(seeds)
        counts = dict.fromkeys(("luts", "flip_flops", "dsps", "block_rams"), 1000 + len(placed))
        start = {"target": "ecp5", "tools": ["yosys"], "config": config.to_dict()}
        return start | counts | {"fmax_mhz_by_seed": [100] * seeds}

    monkeypatch.setattr(measure, "fpga_report", flow)
    page, readme = tmp_path / "docs" / "results.md", tmp_path / "README.md"
    page.parent.mkdir()
    block = "<!-- bench: {} -->\nold\n<!-- end -->\n".format
    page.write_text(block("fpga") + block("cycles"))
    readme.write_text(block("headline"))

    def measured(*options):
        folders = [str(tmp_path / "results"), str(page.parent)]
        ran = CliRunner().invoke(refresh, [*folders, "--measure", *options])
        assert ran.exit_code == 0, ran.output
        return page.read_text()

    assert "old" not in measured("--only=wideband-8", "--seeds=1").replace("folded", "")
    assert "dcd-rtls bench --part cycles" in page.read_text()
    text = measured("--only=wideband-8", "--only=terms-16", "--only=cycles", "--seeds=2")
    assert placed == [1, 1, 2, 2]
    assert all(each in text for each in ("1,003", "1,004", "rtls, 8 lanes"))
    assert "1,003" in readme.read_text()
    assert "1,001" not in text
    assert set(STEPS) <= {*CASES, *PARTS}
