"""Every multiplier's operand and product registers fit into its DSP block.

The direct core is left out: its whole recursion is one clock, with no register at a multiplier.
"""

import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.synth.families import FAMILIES
from dcd_rtls.synth.workspace import DESIGN, workspace

BLOCK = 1024
BASIS = {"taps": 3, "basis": ("x", "x3", "x5"), "algorithm": "rls"}
CORES = {
    "folded": (Config(taps=2), Hardware()),
    "line rate": (Config(taps=2, block=BLOCK), Hardware()),
    "folded, complex": (Config(taps=4, complex=True, tap_noise=0.5), Hardware(lanes=2)),
    "line rate, complex": (
        Config(taps=2, block=BLOCK, complex=True, algorithm="bcrls", input_noise=0.01),
        Hardware(),
    ),
    "line rate, K = 3": (Config(taps=4, block=BLOCK), Hardware(clocks_per_sample=3)),
    "line rate, S = 2": (Config(taps=2, block=BLOCK, stride=7), Hardware(samples_per_clock=2)),
    "line rate, basis": (Config(**BASIS, block=BLOCK, stride=17), Hardware()),
    "folded, basis": (Config(**BASIS), Hardware()),
}


def unpacked_registers(verilog):
    """For each DSP48E1 of Yosys's Xilinx flow, those of A, B and M that it does not use."""
    with workspace(verilog, "dcd_rtls") as space:
        script = f"""read_verilog {DESIGN}
            {FAMILIES["xilinx"].script} -top dcd_rtls -run :coarse
            json -o dsps.json dcd_rtls/t:DSP48E1"""
        space.yosys("dsps", script)
        dsps = space.read_json("dsps.json")["modules"]["dcd_rtls"]["cells"]
    assert dsps
    return {
        name: missing
        for name, dsp in dsps.items()
        if (missing := [r for r in "ABM" if not int(dsp["parameters"][f"{r}REG"], 2)])
    }


@pytest.mark.parametrize(
    "core",
    [pytest.param(core, marks=() if core == "line rate" else pytest.mark.long) for core in CORES],
)
def test_xilinx_packs_a_b_and_m_into_every_dsp(core):
    assert unpacked_registers(generate_verilog(*CORES[core])) == {}


@pytest.mark.long
def test_a_register_that_resets_to_ones_stays_outside():
    verilog = """module dcd_rtls(input clk, rst, input [15:0] x, y, output reg [31:0] m);
        reg [15:0] a, b;
        always @(posedge clk) begin a <= rst ? -1 : x; b <= y; m <= a * b; end
        endmodule"""
    assert [*map(len, unpacked_registers(verilog).values())] == [1]
