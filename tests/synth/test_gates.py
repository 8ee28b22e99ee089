"""The gate count: on circuits small enough to count by hand, and on the cores."""

import json

import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.cli.reports.synth import describe
from dcd_rtls.model import Config, ToolError
from dcd_rtls.rtl import DcdSolver, Hardware, generate_verilog
from dcd_rtls.rtl.export.verilog import to_verilog
from dcd_rtls.sim import cosimulate
from dcd_rtls.synth import gate_report
from dcd_rtls.synth.gates import GateCount, count_gates
from dcd_rtls.synth.reconcile import at_paper_prices, estimate_note, reconcile
from dcd_rtls.synth.words import elaborate, operators
from dcd_rtls.synth.workspace import workspace
from equivalence_cases import Case
from support import needs_icarus


def circuit(body):
    return f"module c(input clk, rst, s, input [3:0] a, b, output reg [3:0] y); {body} endmodule"


def word_operators(verilog, top):
    with workspace(verilog, top) as space:
        return list(operators(elaborate(space)["modules"][top], 16))


@pytest.mark.parametrize(
    ("body", "gates", "flip_flops"),
    [
        ("always @* y = ~a;", 0, 0),
        ("always @* y = ~(a & b);", 4, 0),
        ("always @* y = a ^ b;", 8, 0),
        ("always @* y = s ? a : b;", 12, 0),
        ("always @(posedge clk) if (s) y <= a;", 12, 4),
        ("always @(posedge clk) y <= rst ? 0 : a;", 4, 4),
        ("initial y = 0; always @(posedge clk) y <= a << 1;", 0, 3),
    ],
    ids=["inverter", "nand", "xor", "multiplexer", "enable", "reset", "constant-bit"],
)
def test_unit_gate_weights(body, gates, flip_flops):
    count = count_gates(circuit(body), "c")
    assert (count.logic_gates, count.flip_flops, count.memory_bits) == (gates, flip_flops, 0)


def test_a_ram_is_counted_apart_unless_built_from_registers():
    ram = circuit("reg [3:0] m [0:15]; always @(posedge clk) begin m[a] <= b; y <= m[b]; end")
    apart, built = count_gates(ram, "c"), count_gates(ram, "c", ram_as_registers=True)
    assert (apart.memory_bits, apart.flip_flops) == (64, 4)
    assert (built.memory_bits, built.flip_flops) == (0, 68)
    assert built.logic_gates >= apart.logic_gates + 64 * 3


def test_an_unmapped_cell_is_an_error():
    with pytest.raises(ToolError, match=r"DLATCH.* unmapped"):
        count_gates(circuit("always @* if (s) y = a;"), "c")


@pytest.mark.parametrize("lanes", [1, 2])
def test_the_solver_holds_no_multiplier(lanes):
    found = word_operators(to_verilog(DcdSolver(Config(updates=2), lanes), "solver"), "solver")
    types = {item.type for item in found}
    assert "$add" in types
    assert not types & {"$mul", "$macc", "$macc_v2", "$div", "$mod", "$pow"}


def test_the_direct_core_has_a_multiplier_for_each_product():
    found = word_operators(generate_verilog(Config(taps=3), Hardware("direct")), "dcd_rtls")
    assert [item.type for item in found].count("$mul") == 9 * 3 + 2


def test_the_default_core():
    ran = CliRunner().invoke(main, ["synth", "--target", "gates", "--json"])
    assert ran.exit_code == 0, ran.output
    report = json.loads(ran.stdout)
    lines = report["reconciliation"]["gates"].values()
    assert report["logic_gates"] <= 20_000
    assert report["logic_gates"] == sum(report["blocks"].values())
    assert report["logic_gates"] == sum(line["synthesized"] for line in lines)
    assert all(line["synthesized"] > 0 for line in lines)
    assert report["estimate_gates"] == 235_096
    assert report["estimate_note"] is None
    assert report["memory_bits"] >= 8 * 9 // 2 * Config().accumulator_width
    assert report["reconciliation"]["operations"]["multiplications"] == {
        "synthesized": 1,
        "estimate": 10 * 8 + 2,
    }
    for name, price in {"adder": 204, "multiplier": 2336}.items():
        assert report["operator_gates"][name]["estimate"] == price
        assert price / 2 < report["operator_gates"][name]["synthesized"] < price
    assert report["tools"][0].startswith("yosys 0.")
    assert f"{report['logic_gates']:,}" in describe(report)


@needs_icarus
@pytest.mark.parametrize(
    ("config", "hardware"),
    [
        (Config(taps=3, forget_shift=4, width=10), Hardware(name="folded")),
        pytest.param(
            Config(taps=2, forget_shift=4, width=8, input="vector"),
            Hardware("direct"),
            marks=pytest.mark.long,
        ),
    ],
    ids=["folded", "direct"],
)
def test_the_counted_netlist_equals_the_model(config, hardware, tmp_path):
    kept = tmp_path / "with a space"
    gate_report(config, hardware, keep=kept)
    netlist = (kept / "netlist.v").read_text()
    assert " * " not in netlist
    inputs = Case("netlist", config, hardware, 20, ("other_system",)).inputs()
    report = cosimulate(config, hardware, **inputs, verilog=netlist, simulator="icarus")
    assert report.passed, str(report)
    assert report.samples == len(inputs["y"])


@pytest.mark.parametrize(
    ("variant", "difference", "multiplications"),
    [
        ({"width": 12}, "has 12 bits", 82),
        ({"complex": True}, "is complex", 82),
        ({"algorithm": "rls"}, "runs rls", 82),
        ({"algorithm": "bcrls", "input_noise": 0.01}, "runs bcrls", 82),
        ({"block": 1024, "updates": 16}, "solves once in 1,024 samples", 82),
        ({"updates": 0}, "has no solver", 82),
        ({"block": 1024, "outputs": 2}, "has 2 outputs", 82),
        ({"tap_noise": [1] * 7 + [0]}, "weighs each tap's noise", 82),
        ({"feedback": 2}, "has feedback taps", 110),
    ],
)
def test_an_estimate_of_another_machine_says_so(variant, difference, multiplications):
    config = Config(**variant)
    assert difference in estimate_note(config)
    operations = reconcile(GateCount({}, 0, 0, []), config)["operations"]
    assert operations["multiplications"]["estimate"] == multiplications
    assert (operations["additions"]["estimate"] == 202) == (multiplications == 82)


def test_operators_are_priced_as_the_paper_prices_them():
    verilog = """module c(input clk, input signed [15:0] a, b, input signed [23:0] c, d,
        output signed [31:0] p, output [23:0] s, output [15:0] m);
        assign p = a * b; assign s = c + d; assign m = clk ? a : b; endmodule"""
    priced = at_paper_prices(count_gates(verilog, "c"), Config())
    assert {line: gates for line, gates in priced.items() if gates} == {
        "multipliers": 2336,
        "adders": 204,
        "guard_bits": 204 // 2,
        "multiplexers": 16 * 3,
    }


@pytest.mark.parametrize(
    ("variant", "multipliers", "dividers"),
    [
        ({"algorithm": "rls"}, 1, 0),
        ({"algorithm": "bcrls", "input_noise": 0.01}, 1, 0),
        ({"complex": True, "feedback": 1}, 3, 1),
        ({"block": 256}, 3 * 2 + 3, 1),
    ],
    ids=["rls", "bcrls", "complex feedback", "line rate"],
)
@pytest.mark.long
def test_a_variant_has_only_the_operators_that_it_needs(variant, multipliers, dividers):
    report = gate_report(Config(taps=2, forget_shift=4, width=12, **variant))
    operations = report["reconciliation"]["operations"]
    assert operations["multiplications"]["synthesized"] == multipliers
    assert operations["divisions"]["synthesized"] == dividers
    assert report["logic_gates"] == sum(report["blocks"].values())
    assert "The paper has no estimate for this core" in describe(report)
