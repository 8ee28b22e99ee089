"""Registers written as the vendors' templates have them."""

import re

import pytest
from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.rtl.export import verilog
from dcd_rtls.synth.workspace import DESIGN, workspace


class Registers(wiring.Component):
    a: In(1)
    b: In(1)
    d: In(4)
    enabled: Out(4, init=5)
    held: Out(4)
    nested: Out(4)
    chosen: Out(4)
    record: Out(data.StructLayout({"low": 3, "high": 2, "constant": 2}))

    def elaborate(self, platform):
        m = Module()
        plain = Signal(4, reset_less=True)
        m.d.sync += [plain.eq(Mux(self.a, plain, self.d)), self.record.high.eq(self.d)]
        m.d.sync += self.chosen.eq(Mux(self.a, plain, self.d))
        m.d.comb += self.held.eq(plain)
        with m.If(self.a):
            m.d.sync += [self.enabled.eq(self.d), self.record.low.eq(self.d)]
            with m.If(self.b):
                m.d.sync += self.nested.eq(self.d)
        with m.Elif(self.d.any()):
            m.d.sync += self.nested.eq(self.nested + 1)
        return m


def test_resets_and_enables_are_if_statements():
    text = " ".join(verilog.to_verilog(Registers(), "top").split())
    assert "if (rst) enabled <= 4'h5; else if (a) enabled <= d;" in text
    assert re.search(r"clk\) if \(!a\) (plain|held) <= d;", text)
    assert "if (rst) record[2:0] <= 3'h0; else if (a) record[2:0] <= d[2:0];" in text
    assert "else if (a) begin if (b) nested <= d; end else if (" in text
    assert text.count(" ? ") == 1, "only the choice between two words stays a multiplexer"


@pytest.mark.long
def test_the_logic_is_proved_the_same(monkeypatch):
    after = verilog.to_verilog(Registers(), "after")
    monkeypatch.setattr(verilog, "with_vendor_registers", str)
    before = verilog.to_verilog(Registers(), "muxed")
    assert "if (" not in before
    with workspace(before + after, "after") as space:
        script = f"""read_verilog {DESIGN}; proc
            miter -equiv -flatten muxed after miter
            sat -verify -prove trigger 0 -seq 4 miter"""
        space.yosys("same", script)


@pytest.mark.parametrize(
    ("config", "hardware"),
    [
        (Config(taps=2), Hardware(bus="axi-lite")),
        (Config(taps=1), Hardware("direct")),
        (Config(taps=2, block=1024), Hardware()),
    ],
    ids=["folded", "direct", "line-rate"],
)
def test_no_core_leaves_a_reset_or_an_enable_to_a_multiplexer(config, hardware):
    text = generate_verilog(config, hardware)
    assert "if (rst) " in text
    assert not re.search(r"assign _\d+_ = rst \?", text)
    for module in text.split("endmodule"):
        # A register without bits leaves a copy of `rst`, which is declared, driven and never read.
        assert all(module.count(copy) == 2 for copy in re.findall(r"assign (_\d+_) = rst;", module))
        sources = dict(re.findall(r"assign (\S+) = (.*);", module))
        for register, value in re.findall(r"(\S+) <= (\S+);", module):
            assert register not in re.split(r" [?:] ", sources.get(value, ""))[1:]
