"""Area, timing and power from a Liberty file, and the netlist in other tools."""

import gzip
import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.cli.reports.synth import describe
from dcd_rtls.model import Config, ToolError
from dcd_rtls.synth import liberty_report, static_timing
from dcd_rtls.synth.workspace import workspace
from support import ROOT, needs_icarus, run_as_user

OSU018 = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
needs_library = pytest.mark.skipif(not OSU018.exists(), reason="needs Debian's qflow-tech-osu018")
needs_opensta = pytest.mark.skipif(not shutil.which("sta"), reason="needs Debian's opensta")
SMALL = Config(taps=2, width=8, forget_shift=4)


def synth(*options):
    small = ["--taps=2", "--width=8", "--forget-shift=4"]
    return CliRunner().invoke(main, ["synth", *small, *map(str, options)])


@needs_library
def test_the_area_is_that_of_the_cells(tmp_path):
    library = tmp_path / 'my cells; "v2".lib.gz'
    library.write_bytes(gzip.compress(OSU018.read_bytes()))
    ran = synth("--liberty", library, "--json", "-o", tmp_path / "kept")
    assert ran.exit_code == 0, ran.output
    report = json.loads(ran.stdout)
    areas = dict(re.findall(r"cell \((\w+)\).*?area : ([\d.]+)", OSU018.read_text(), re.DOTALL))
    assert report["area"] == sum(float(areas[name]) * n for name, n in report["cells"].items())
    assert report["flip_flops"] == report["cells"]["DFFPOSX1"]
    assert f"{report['area']:,.1f}" in describe(report)
    assert "unbuffered" in describe(report)
    assert "fmax_mhz" not in report
    assert not list((tmp_path / "kept").glob("*.lib"))


def timed(folder, *commands):
    """What OpenSTA prints for the kept script and then `commands`, with the library put back."""
    shutil.copy(OSU018, folder / "cells.lib")
    (folder / "mine.tcl").write_text("\n".join(["source timing.tcl", *commands, ""]))
    return run_as_user(["sta", "-no_splash", "-exit", "mine.tcl"], folder).stdout


@needs_library
@needs_opensta
@needs_icarus
def test_the_manuals_netlist_meets_its_clock_and_passes_the_bench(tmp_path):
    manual = (ROOT / "docs" / "asic.md").read_text()
    script = "".join(re.findall(r"^```text\n(.*?)^```", manual, re.MULTILINE | re.DOTALL))
    printed = run_as_user(["sh", "-ec", script], tmp_path).stdout
    assert printed.splitlines()[-1].startswith("PASS: 20 samples")
    fmax, power = (float(re.search(rf"^{n}.* (\S+)$", printed, re.M)[1]) for n in ("Fmax", "Power"))
    assert not (tmp_path / "asic" / "cells.lib").exists()

    log = timed(
        tmp_path / "asic",
        "report_checks -from [get_pins *_ram/clk] -format summary",
        "report_checks -to [get_pins *_ram/write_data*] -format summary",
        f"create_clock -name clk -period {1000 / fmax} [get_ports clk]",
        "report_worst_slack",
    )
    assert not re.search("Error|Warning", log)
    assert re.search(r"_ram/read_data.*_reg/D", log)
    assert re.search(r"_reg/Q.*_ram/write_data", log)
    at_150_mhz, at_fmax = map(float, re.findall(r"worst slack (\S+)", log))
    assert at_150_mhz > 0
    assert at_fmax == pytest.approx(0, abs=0.02)
    assert power == pytest.approx(1000 * float(re.search(r"Total.* (\S+) 100", log)[1]), rel=1e-3)


@pytest.mark.long
@needs_library
@needs_opensta
def test_the_default_core_closes_at_150_mhz_within_its_area():
    report = liberty_report(Config(), liberty=OSU018, ram_as_registers=True, clock_mhz=150)
    assert report["slack_ns"] >= 0
    assert report["area"] <= 1_050_000


@pytest.mark.long
@needs_library
@needs_opensta
def test_a_faster_clock_costs_area_and_one_too_fast_gets_a_warning():
    slow, fast = (synth("--liberty", OSU018, "--clock-mhz", mhz, "--json") for mhz in (1, 1000))
    assert "Warning" not in slow.stderr
    assert "misses 1000 MHz" in fast.stderr
    slow, fast = json.loads(slow.stdout), json.loads(fast.stdout)
    assert (slow["mapping"], fast["mapping"]) == ("small", "fast")
    assert 100 < slow["fmax_mhz"] < fast["fmax_mhz"] < 1000
    assert slow["area"] < fast["area"]
    assert 500 < fast["power_mw"] / slow["power_mw"] < 2000


@pytest.mark.long
@needs_library
@needs_icarus
@pytest.mark.parametrize(
    ("core", "samples"),
    [("--bus axi-lite", 20), ("--block auto", 600), ("--arch direct", 20), ("--complex", 20)],
)
@pytest.mark.parametrize("flow", ["--ram-as-registers", "--clock-mhz 1000"])
def test_each_kind_of_netlist_passes_the_bench(core, samples, flow, tmp_path):
    options = f"--taps 1 --width 8 --forget-shift 4 {core} -o ."
    script = f"""dcd-rtls synth {options} --liberty {OSU018} {flow}
        dcd-rtls generate {options} --samples {samples}
        iverilog -Ttyp netlist.v rams.v {OSU018.with_suffix(".v")} dcd_rtls_tb.v
        vvp -n a.out"""
    assert f"PASS: {samples} samples" in run_as_user(["sh", "-ec", script], tmp_path).stdout


@pytest.mark.long
@needs_library
def test_without_opensta_the_report_says_that_the_clock_is_unchecked(monkeypatch):
    monkeypatch.setattr(static_timing, "find_opensta", lambda: None)
    report = liberty_report(SMALL, liberty=OSU018, clock_mhz=100)
    assert report["buffered"]
    assert not {"fmax_mhz", "power_mw", "slack_ns"} & report.keys()
    assert "install OpenSTA" in " ".join(describe(report).split())


@needs_opensta
def test_an_error_of_opensta_is_not_taken_for_a_result():
    with workspace("", "top") as space, pytest.raises(ToolError, match=r"opensta failed.*cells"):
        static_timing.analyse(space, static_timing.Clock(50, ""), [])


def test_a_library_without_delays_cannot_be_mapped_for_a_clock(tmp_path):
    (tmp_path / "cells.lib").write_text("library (a) { cell (b) { area : 1; } }")
    ran = synth("--liberty", tmp_path / "cells.lib", "--clock-mhz", 100)
    assert ran.exit_code == 2
    assert "no tables of delay" in ran.stderr


def test_a_chosen_opensta_that_is_missing_is_an_error(monkeypatch):
    monkeypatch.setenv("DCD_RTLS_STA", "no-such-program")
    with pytest.raises(ToolError, match="DCD_RTLS_STA"):
        static_timing.find_opensta()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "not a Liberty file"),
        (b"\x1f\x8b cut short", "cannot read"),
        (b"library (a) { cell (b) { area : ", "as a Liberty file"),
    ],
)
def test_a_bad_library_is_bad_input(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "cells.lib").write_bytes(content)
    ran = synth("--liberty", tmp_path / "cells.lib")
    assert ran.exit_code == 2
    assert cause in ran.stderr
