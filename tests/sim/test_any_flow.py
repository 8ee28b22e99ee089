"""What has bitten users of generated Verilog in other people's flows."""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.sim import Traffic, cosimulate
from dcd_rtls.sim.launch import Design, launch
from dcd_rtls.sim.tools import call, find_icarus
from equivalence_cases import Case, random_case
from line_rate_cases import mixed_case
from support import ROOT, needs_icarus, quick_if, run_as_user
from verilog_checks import bad_names, verilator_lint, with_multiplexers, without_initial_values

WAIVERS = ROOT / "rtl" / "export" / "templates" / "waivers.vlt"
# No tap count is a power of two, so every address space has holes.
CORES = {
    "folded": (Config(taps=3, forget_shift=4), Hardware(name="alpha")),
    "lanes": (
        Config(taps=6, forget_shift=4, updates=2, width=9, input="vector"),
        Hardware(lanes=2, name="Beta_2"),
    ),
    "direct": (Config(taps=3, forget_shift=4, width=10), Hardware("direct", name="_gamma")),
    "registers": (Config(taps=5, forget_shift=4, width=8), Hardware(name="delta", bus="axi-lite")),
}
each_core = pytest.mark.parametrize("core", CORES)


@cache
def verilog(core):
    return generate_verilog(*CORES[core])


def check(core, length, **options):
    config, hardware = CORES[core]
    inputs = Case(core, config, hardware, length, ("other_system",)).inputs()
    options = {"verilog": verilog(core), "simulator": "icarus"} | options
    report = cosimulate(config, hardware, **inputs, **options)
    assert report.passed, str(report)
    assert report.samples == len(inputs["y"])
    return report


@needs_icarus
@each_core
@pytest.mark.parametrize("standard", ["2005", "2012"])
def test_no_output_is_unknown_after_reset(core, standard, tmp_path):
    manifest = make_manifest(*CORES[core])
    ports = {port["name"]: port for port in manifest["ports"]}
    outputs = ", ".join(name for name, port in ports.items() if port["direction"] == "output")
    kinds = {"input": "reg [{}:0] {} = 0;", "output": "wire [{}:0] {};"}
    sweep = "weight_addr = clock;" if "weight_addr" in ports else ""
    (tmp_path / "core.v").write_text(verilog(core))
    # The inputs stand still, which is what leaves an `always @*` block asleep and its outputs X.
    (tmp_path / "bench.v").write_text(f"""
        module bench;
          {" ".join(kinds[p["direction"]].format(p["width"] - 1, n) for n, p in ports.items())}
          {manifest["name"]} dut({", ".join(f".{name}({name})" for name in ports)});
          integer clock;
          initial begin
            rst = 1;
            for (clock = 0; clock < {manifest["reset_cycles"] + 40}; clock = clock + 1) begin
              #5 clk = 1;
              #5 clk = 0;
              $display("%b", {{{outputs}}});
              rst = 0;
              if (clock > 4) begin {sweep} end
            end
          end
        endmodule
    """)
    built = call([find_icarus().path, f"-g{standard}", "-o", "run", "core.v", "bench.v"], tmp_path)
    assert built.returncode == 0, built.stdout
    lines = call(["vvp", "run"], tmp_path).stdout.split()
    assert len(lines) == manifest["reset_cycles"] + 40
    assert [(clock, bits) for clock, bits in enumerate(lines) if bits.strip("01")][:1] == []


@needs_icarus
@pytest.mark.parametrize("core", quick_if(["lanes", "direct", "registers"], CORES))
def test_reset_alone_gives_the_models_results_whatever_the_idle_inputs_hold(core):
    """Every register and RAM word starts as X, and so is each input while `tvalid` is low."""
    text = without_initial_values(with_multiplexers(*CORES[core]))
    check(core, 16, verilog=text, standard="2005", resets=[20], traffic=Traffic(unknown_junk=True))


@pytest.mark.parametrize(
    ("core", "simulator"),
    [
        ("folded", "verilator"),
        pytest.param("lanes", "verilator", marks=pytest.mark.long),
        pytest.param("direct", "icarus", marks=needs_icarus),
    ],
)
def test_a_reset_in_any_clock_of_a_sample_gives_a_fresh_core(core, simulator):
    """Under Verilator, the registers and RAMs start with random bits."""
    rounds = 2 * (make_manifest(*CORES[core])["latency"] + 3)
    text = without_initial_values(verilog(core))
    check(core, 4 * rounds, resets=range(8, 8 * rounds + 1, 8), verilog=text, simulator=simulator)


@needs_icarus
def test_two_cores_run_in_one_design():
    manifests = {f"{core}_": make_manifest(*CORES[core]) for core in ("folded", "lanes")}
    ports, instances = ["input clk", "input rst"], []
    for prefix, manifest in manifests.items():
        own = [port for port in manifest["ports"] if port["name"] not in ("clk", "rst")]
        ports += [f"{p['direction']} [{p['width'] - 1}:0] {prefix}{p['name']}" for p in own]
        links = ", ".join(f".{p['name']}({prefix}{p['name']})" for p in own)
        instances.append(f"{manifest['name']} {prefix}core(.clk(clk), .rst(rst), {links});")
    top = f"module both({', '.join(ports)});\n{' '.join(instances)}\nendmodule\n"
    design = Design(verilog("folded") + verilog("lanes") + top, "both")
    outcome = launch(find_icarus(), design, "benches.two_cores_bench", manifests)
    assert outcome.record == [30, 30], outcome.trouble


@each_core
def test_names_are_plain_and_modules_carry_the_cores_name(core):
    assert bad_names(verilog(core), CORES[core][1].name) == []


@pytest.mark.parametrize(
    "name", ["", "2fast", "my-core", "my core", "kérn", "a$b", "core\n", "../up", "module", "logic"]
)
def test_a_name_that_is_no_identifier_is_refused(name, tmp_path):
    result = CliRunner().invoke(main, ["generate", "--name", name, "-o", str(tmp_path / "out")])
    assert result.exit_code == 2
    assert "name" in result.stderr
    assert not list(tmp_path.iterdir())


def run_command(*arguments, folder, **environment):
    program = Path(sys.executable).with_name("dcd-rtls")
    return subprocess.run(
        [program, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.long
def test_the_command_in_the_header_gives_the_same_bytes_from_any_folder(tmp_path):
    text = verilog("lanes")
    comment, program, *arguments = text.splitlines()[0].split()
    assert (comment, program) == ("//", "dcd-rtls")
    made = []
    for hash_seed, name in enumerate(["here", "some where/else"]):
        folder = tmp_path / name
        folder.mkdir(parents=True)
        output = folder / "my core"
        ran = run_command(*arguments, "-o", output, folder=folder, PYTHONHASHSEED=str(hash_seed))
        assert ran.returncode == 0, ran.stderr
        made.append(
            {p.relative_to(output): p.read_bytes() for p in output.rglob("*") if p.is_file()}
        )
    assert made[0] == made[1]
    assert made[0][Path("Beta_2.v")] == text.encode()
    for content in made[0].values():
        for local in (tmp_path, ROOT, sys.prefix, "site-packages"):
            assert str(local).encode() not in content


@pytest.mark.parametrize(
    "command", ["generate --samples 5", pytest.param("synth", marks=pytest.mark.long)]
)
def test_a_limit_on_the_address_space_is_named_with_one_that_works(command, tmp_path):
    def under(limit):
        script = f"{limit}; exec dcd-rtls {command} --arch direct --taps 1 --width 8 -o out"
        return run_as_user(["sh", "-ec", script], tmp_path, check=False)

    refused = under("ulimit -v 4000000")
    assert refused.returncode == 1
    assert "address space" in refused.stderr
    assert "pip install" not in refused.stderr
    assert not list(tmp_path.glob("out/*"))
    advised = under(re.search(r"`(ulimit .*)`", refused.stderr)[1])
    assert advised.returncode == 0, advised.stderr


@each_core
def test_the_file_opens_with_its_ports_and_bit_packing(core):
    manifest, header = make_manifest(*CORES[core]), verilog(core).partition("\nmodule ")[0]
    assert header.startswith(f"// {manifest['command']}\n")
    for port in manifest["ports"]:
        assert re.search(rf"{port['direction']} +{port['width']} +{port['name']}\b", header)
    for fields in manifest["packing"].values():
        for field in fields:
            assert f"[{field['lsb'] + field['width'] - 1}:{field['lsb']}]={field['name']}" in header


def lint(text, folder):
    (folder / "core.v").write_text(text)
    return verilator_lint(folder, "-Wall", WAIVERS, "core.v")


@each_core
def test_verilator_lint_passes(core, tmp_path):
    linted = lint(verilog(core), tmp_path)
    assert linted.returncode == 0, linted.stdout[:3000]


@pytest.mark.parametrize(
    "index", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, 60))]
)
def test_verilator_lint_passes_at_the_ends_of_the_configurations(index, tmp_path):
    case = random_case(index)
    text = generate_verilog(case.config, case.hardware)
    linted = lint(text, tmp_path)
    assert linted.returncode == 0, linted.stdout[:3000]
    assert bad_names(text, case.hardware.name) == []


@pytest.mark.parametrize(
    "index", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, 12))]
)
def test_verilator_lint_passes_for_line_rate_cores_of_mixed_options(index, tmp_path):
    case = mixed_case(index)
    text = generate_verilog(case.config, case.hardware)
    linted = lint(text, tmp_path)
    assert linted.returncode == 0, linted.stdout[:3000]
    assert bad_names(text, case.hardware.name) == []


@pytest.mark.parametrize(
    ("warning", "body"),
    [
        ("LATCH", "reg r; always @* if (a) r = b; assign o = r;"),
        ("UNOPTFLAT", "wire p, q; assign p = q ^ a; assign q = p & b; assign o = p | q;"),
        (
            "MULTIDRIVEN",
            "reg r; always @(posedge a) r <= c; always @(posedge b) r <= !c; assign o = r;",
        ),
        ("UNDRIVEN", "wire u; assign o = u;"),
        ("WIDTHTRUNC", "assign o = {a, b};"),
    ],
)
def test_the_waivers_hide_no_real_fault(warning, body, tmp_path):
    linted = lint(f"module dcd_rtls(input a, b, c, output o);\n{body}\nendmodule\n", tmp_path)
    assert linted.returncode != 0
    assert f"%Warning-{warning}" in linted.stdout


@pytest.mark.parametrize(
    "simulator",
    [pytest.param("verilator", marks=pytest.mark.long), pytest.param("icarus", marks=needs_icarus)],
)
def test_cosim_works_with_spaces_in_every_path(simulator, tmp_path):
    folder = tmp_path / "my project (copy)"
    for name in ("the core", "temporary files"):
        (folder / name).mkdir(parents=True)
    (folder / "the core" / "my core.v").write_text(verilog("folded"))
    (folder / "the core" / "my core.json").write_text(json.dumps(make_manifest(*CORES["folded"])))
    (folder / "my signals.csv").write_text("x,y\n" + "0.5,0.25\n-0.25,0.125\n" * 5)
    ran = run_command(
        *("cosim", "my signals.csv", "--verilog", folder / "the core" / "my core.v"),
        *("--sim", simulator, "--json"),
        *(["--waves", "my waves/first try.vcd"] if simulator == "icarus" else []),
        folder=folder,
        TMPDIR=str(folder / "temporary files"),
    )
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["samples"] == 10
    assert (folder / "my waves" / "first try.vcd").exists() == (simulator == "icarus")


@pytest.mark.long
def test_verilator_works_when_installed_under_a_path_with_a_space(tmp_path):
    packages = tmp_path / "site packages"
    shutil.copytree(Path(find_spec("verilator").origin).parent, packages / "verilator")
    options = ("--taps", "1", "--samples", "5")
    ran = run_command("cosim", *options, folder=tmp_path, PYTHONPATH=str(packages))
    assert ran.returncode == 0, ran.stderr
