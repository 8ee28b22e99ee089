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

# The version, and then the lines that OpenSTA's sources of 2026 format.
CURRENT_REPORT = """3.0.0
worst slack max -0.250
Clock                0.0000e+00 0.0000e+00 0.0000e+00 0.0000e+00   0.0%
Total                3.0000e-03 1.0000e-03 2.0000e-12 4.0000e-03 100.0%
Startpoint: a_reg (rising edge-triggered flip-flop clocked by clk)
Endpoint: b[0]_reg
          (rising edge-triggered flip-flop clocked by clk)
            2.000   slack (MET)
"""
TIE = """cell ("sky130_fd_sc_hd__conb_1") { area : 4; pg_pin (VPWR) { pg_type : primary_power; }
    pin ("HI") { direction : "output"; function : "1"; }
    pin ("LO") { direction : "output"; function : "0"; }
}
"""


def synth(*options):
    small = ["--taps=2", "--width=8", "--forget-shift=4"]
    return CliRunner().invoke(main, ["synth", *small, *map(str, options)])


@pytest.mark.long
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


@pytest.fixture
def five_files(tmp_path):
    """OSU's cells, split as ASAP7's are, with a tie cell and a NAND that bear sky130's names."""
    text = OSU018.read_text().rstrip().removesuffix("}")
    head, *cells = re.split(r"(?=^cell )", text, flags=re.MULTILINE)
    nand = next(cell for cell in cells if "(NAND2X1)" in cell)
    cells += [TIE, nand.replace("NAND2X1", "sky130_fd_sc_hd__lpflow_nand").replace(": 24;", ": 1;")]
    files = []
    for number, kind in enumerate(["AOI", "INV|BUF|CLK", "OAI", "DFF|LATCH", ""]):
        own = [cell for cell in cells if re.match(rf"cell \(({kind})", cell)]
        cells = [cell for cell in cells if cell not in own]
        files.append(tmp_path / f"{number}.lib")
        files[-1].write_text(head.replace("osu018", f"part{number}") + "".join(own) + "}\n")
    return [f"--liberty={file}" for file in files]


@needs_library
@needs_opensta
def test_a_library_of_five_files_with_banned_cells_and_tie_cells(five_files, tmp_path):
    patterns = ["--dont-use=XOR*", "--dont-use=NOR[23]X1", "--dont-use=a; exit"]
    ran = synth(*five_files, *patterns, "--clock-mhz=20", "--json", "-o", tmp_path / "kept")
    assert ran.exit_code == 0, ran.output
    assert re.findall("Warning.*", ran.stderr) == [
        "Warning: --dont-use 'a; exit' matches no cell of the library."
    ]
    report = json.loads(ran.stdout)
    assert report["dont_use"] == ["NOR2X1", "NOR3X1", "XOR2X1", "sky130_fd_sc_hd__lpflow_nand"]
    assert not report["cells"].keys() & report["dont_use"]
    one_of_each_file = {"AOI21X1", "INVX1", "OAI21X1", "DFFPOSX1", "sky130_fd_sc_hd__conb_1"}
    assert report["cells"].keys() >= one_of_each_file
    texts = "".join(path.read_text() for path in tmp_path.glob("*.lib"))
    areas = dict(re.findall(r'cell \("?(\w+).*?area : ([\d.]+)', texts, re.DOTALL))
    assert report["area"] == sum(float(areas[name]) * n for name, n in report["cells"].items())
    assert report["slack_ns"] > 0
    assert not re.search(r"\d'[bdh]", (tmp_path / "kept" / "netlist.v").read_text())
    assert not [path for path in (tmp_path / "kept").iterdir() if b"cell_leak" in path.read_bytes()]


@needs_library
@pytest.mark.parametrize(
    ("files", "more", "cause"),
    [
        ([0, 1, 2, 4], [], "no flip-flop"),
        ([0, 2, 3, 4], [], "needs an inverter"),
        pytest.param(range(5), ["--dont-use=DFF*"], "no flip-flop", marks=pytest.mark.long),
        pytest.param([1, 3], [], "needs an inverter, a buffer and gates", marks=pytest.mark.long),
        ([0, 0], [], "both have the cell AOI21X1"),
    ],
)
def test_a_library_that_lacks_cells_or_repeats_them_is_refused(five_files, files, more, cause):
    ran = synth(*(five_files[number] for number in files), *more)
    assert ran.exit_code == 2
    assert cause in " ".join(ran.stderr.split())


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
    internal, *others = (1000 * float(w) for w in re.search(r"\nTotal.*", log)[0].split()[1:4])
    share = 0.5 if "counts internal power twice" in " ".join(printed.split()) else 1
    assert power == pytest.approx(share * internal + sum(others), rel=1e-3)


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
        static_timing.analyse(space, ["cells.lib"], static_timing.Clock(50, ""), [])


@needs_library
@needs_opensta
def test_an_idle_flip_flop_takes_the_power_of_its_tables(monkeypatch):
    monkeypatch.setattr(static_timing, "ACTIVITY", 0)
    netlist = "module top(clk, d, q); input clk, d; output q; DFFPOSX1 f(.CLK(clk), .D(d), .Q(q));"
    constraints = """create_clock -name clk -period 10 clk
        set_input_transition 0.06 clk
        set_propagated_clock clk
        set_output_delay -clock clk 0 q"""
    with workspace("", "top") as space:
        shutil.copy(OSU018, space.folder / "cells.lib")
        space.write("netlist.v", f"{netlist} endmodule")
        clock = static_timing.Clock(100, constraints)
        timing = static_timing.analyse(space, ["cells.lib"], clock, [])
    # The clock pin's picojoules for a rise and a fall, at that slew.
    assert timing.power_mw == pytest.approx((0.006865 + 0.11034) * 100e-3, rel=0.01)


def test_a_current_openstas_report_is_read(tmp_path, monkeypatch):
    (program := tmp_path / "sta").write_text(f"#!/bin/sh\ncat <<end\n{CURRENT_REPORT}end\n")
    program.chmod(0o755)
    monkeypatch.setenv("DCD_RTLS_STA", str(program))
    with workspace("", "top") as space:
        timing = static_timing.analyse(space, ["cells.lib"], static_timing.Clock(100, ""), [])
    assert (timing.slack_ns, timing.fmax_mhz, timing.power_mw) == (-0.25, 125, 4)
    assert timing.critical_path == {"start": "a_reg", "end": "b[0]_reg"}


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
