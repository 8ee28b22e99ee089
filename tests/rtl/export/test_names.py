"""The names in exported Verilog, on a design that provokes each of Amaranth's numbered ones."""

import re

from amaranth import Module, Signal
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dcd_rtls.rtl.export.verilog import to_verilog
from dcd_rtls.sim.tools import call, find_icarus
from support import needs_icarus


class Inner(wiring.Component):
    low: In(2)
    high: In(2)
    gain: In(4)
    result: Out(4)

    def elaborate(self, platform):
        m = Module()
        namesake, other_gain = Signal(4, name="result"), Signal(4, name="gain")
        m.d.comb += [other_gain.eq(self.low + 4), namesake.eq(other_gain * self.high)]
        m.d.comb += self.result.eq(namesake - self.gain)
        return m


class Outer(wiring.Component):
    word: In(8)
    gain: In(4)
    result: Out(4)

    def elaborate(self, platform):
        m = Module()
        m.submodules.stage = inner = Inner()
        stage = Signal(4)
        m.d.comb += [inner.low.eq(self.word[2:4]), inner.high.eq(self.word[4:6])]
        m.d.comb += [inner.gain.eq(self.gain), stage.eq(~inner.result), self.result.eq(~stage)]
        return m


def test_ports_and_modules_are_named_for_what_they_are():
    assert all(name in rtlil.convert(Outer()) for name in ("\\port$", ".stage$", "\\gain$"))
    text = to_verilog(Outer(), "top")
    ports = re.search(r"^module top__stage\((.*)\);", text, re.MULTILINE)[1]
    assert sorted(ports.split(", ")) == ["gain", "low_and_high", "result"]
    assert "top__stage stage (" in text


@needs_icarus
def test_the_renamed_design_computes_the_same(tmp_path):
    (tmp_path / "all.v").write_text(
        to_verilog(Outer(), "top") + "module bench; wire [3:0] result;\n"
        "top dut(.word(8'b00_11_01_00), .gain(4'd2), .result(result));\n"
        'initial #1 $display("%0d", result); endmodule\n'
    )
    assert call([find_icarus().path, "-o", "run", "all.v"], tmp_path).returncode == 0
    assert int(call(["vvp", "run"], tmp_path).stdout) == (1 + 4) * 3 - 2
