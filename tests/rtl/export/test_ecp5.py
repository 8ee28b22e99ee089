"""The Verilog for the ECP5: which registers enter the DSPs, and that no bit changes."""

import re
from dataclasses import replace

import pytest
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from dcd_rtls.analysis.bench.lms_core import DelayedLms
from dcd_rtls.model import Config, scenario_for
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.export.core_file import core_files
from dcd_rtls.rtl.export.ecp5 import dsp_model, with_ecp5_dsps
from dcd_rtls.rtl.export.verilog import elaborated
from dcd_rtls.rtl.ops.arithmetic import wire
from dcd_rtls.rtl.ops.pipeline import register
from dcd_rtls.rtl.ops.ram import add_ram
from dcd_rtls.sim.build import build_icarus
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.tools import call
from dcd_rtls.sim.vectors import recorded
from dcd_rtls.synth.families import FAMILIES
from dcd_rtls.synth.fpga import map_to_fpga
from dcd_rtls.synth.tools import find_tool, run_tool
from delivered_cases import DELIVERED_CASES, delivered_vectors

BOTH, OPERANDS, PRODUCT = "INPUTA INPUTB OUTPUT", "INPUTA INPUTB", "OUTPUT"


def stored(m, value, enable=1, clear=0, init=0):
    """A register with a reset, in a module of its own."""
    m.submodules += [unit := Module()]
    word = Signal(value.shape(), name="word", init=init)
    with unit.If(clear):
        unit.d.sync += word.eq(0)
    with unit.Elif(enable):
        unit.d.sync += word.eq(value)
    return word


def plain(m, value):
    return register(m, value, "plain")


def from_ram(m, value, flags):
    read, write = add_ram(m, "words", value.shape(), 2)
    m.d.comb += [
        write.en.eq(1),
        write.addr.eq(flags[0]),
        write.data.eq(value),
        read.addr.eq(~flags[0]),
    ]
    return read.data


def from_memory(m, value, flags):
    m.submodules.storage = memory = Memory(shape=value.shape(), depth=2, init=[])
    write, read = memory.write_port(), memory.read_port()
    m.d.comb += [write.en.eq(1), write.addr.eq(flags[0]), write.data.eq(value)]
    return read.data


def times_plain(m, operand, b):
    return plain(m, operand * plain(m, b))


def read_twice(m, a, b, flags):
    product = wire(m, plain(m, a) * plain(m, b), "product")
    return plain(m, product) ^ product


def five_of_each(m, a, b, flags):
    operands = [stored(m, a[:6], flags[n], flags[n + 1] & flags[7]) for n in range(5)]
    return Cat(times_plain(m, operand, b[:6]) for operand in operands)


# Each form of a product of two signed 18-bit inputs, and the registers of each of its DSPs.
FORMS = {
    "plain": (lambda m, a, b, f: times_plain(m, plain(m, a), b), [BOTH]),
    "enables and clears": (
        lambda m, a, b, f: plain(m, stored(m, a, f[0], f[1] & f[2]) * stored(m, b, ~f[3])),
        [BOTH],
    ),
    "cleared while low": (lambda m, a, b, f: times_plain(m, plain(m, Mux(f[0], a, 0)), b), [BOTH]),
    "unsigned": (lambda m, a, b, f: times_plain(m, plain(m, a[:]), b[:]), [BOTH]),
    "mixed and short": (lambda m, a, b, f: times_plain(m, plain(m, a[:5]), b >> 7), [BOTH]),
    "two registers in an operand": (
        lambda m, a, b, f: times_plain(m, Cat(stored(m, a[:8], f[0]), plain(m, a[8:16])), b),
        [BOTH],
    ),
    "top of the product": (
        lambda m, a, b, f: plain(m, (plain(m, a) * plain(m, b)).shift_right(20)),
        [BOTH],
    ),
    "more conditions than ports": (five_of_each, [BOTH] * 5),
    "enabled product": (lambda m, a, b, f: stored(m, plain(m, a) * plain(m, b), f[0]), [OPERANDS]),
    "product read twice": (read_twice, [OPERANDS]),
    "one operand bare": (lambda m, a, b, f: times_plain(m, a, b), [PRODUCT]),
    "start other than 0": (
        lambda m, a, b, f: times_plain(m, stored(m, a, f[0], init=5), b),
        [PRODUCT],
    ),
    "after a RAM": (lambda m, a, b, f: times_plain(m, plain(m, from_ram(m, a, f)), b), [PRODUCT]),
    "after a memory": (lambda m, a, b, f: times_plain(m, from_memory(m, a, f), b), [PRODUCT]),
    "product of a product": (
        lambda m, a, b, f: times_plain(m, times_plain(m, plain(m, a[:8]), a[8:16]), b),
        [BOTH, PRODUCT],
    ),
    "too wide": (lambda m, a, b, f: times_plain(m, plain(m, a + b), b), []),
    "no register": (lambda m, a, b, f: a * b, []),
}


def all_at_once(m, a, b, flags):
    return Cat(form(m, a, b, flags) for form, _ in FORMS.values())


class Product(wiring.Component):
    a: In(signed(18))
    b: In(signed(18))
    flags: In(8)
    result: Out(1024)

    def __init__(self, form):
        self._form = form
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.sync += Signal(name="keeps_the_clock").eq(self.flags)
        m.d.comb += self.result.eq(self._form(m, self.a, self.b, self.flags))
        return m


SIDE_BY_SIDE = """module bench;
  reg clk = 0, rst = 0;
  reg [17:0] a = 0, b = 0;
  reg [7:0] flags = 0;
  wire [1023:0] expected, found;
  integer differing = 0, known = 0;
  portable portable(.clk(clk), .rst(rst), .a(a), .b(b), .flags(flags), .result(expected));
  mapped mapped(.clk(clk), .rst(rst), .a(a), .b(b), .flags(flags), .result(found));
  initial begin
    repeat (400) begin
      {a, b, flags} = {$random, $random};
      rst = $random % 16 == 0;
      #1 differing = differing + (found !== expected);
      known = known + (|expected === 1);
      clk = 1;
      #1 clk = 0;
    end
    $display("%0d %0d", differing, known);
  end
endmodule
"""


def registers_by_dsp(verilog):
    settings = re.findall(r"MULT18X18D #\((.*?)\) dsp", verilog, re.DOTALL)
    return sorted(" ".join(re.findall(r"REG_(\w+)_CLK", each)) for each in settings)


def multipliers_left(verilog):
    return len(re.findall(r"^  assign .* \* ", verilog, re.MULTILINE))


@pytest.mark.parametrize("name", ["all", *(pytest.param(n, marks=pytest.mark.long) for n in FORMS)])
def test_each_form_takes_its_registers_and_keeps_its_bits(name, tmp_path):
    form = all_at_once if name == "all" else FORMS[name][0]
    expected = [registers for key, (_, registers) in FORMS.items() if name in (key, "all")]
    mapped = with_ecp5_dsps(elaborated(Product(form), "mapped")).verilog()
    assert registers_by_dsp(mapped) == sorted(each for dsps in expected for each in dsps)
    assert multipliers_left(mapped) == expected.count([])
    if name in ("all", "enables and clears"):
        assert all(f'("{port}")' in mapped for port in ("CE0", "CE1", "RST0", "RST1"))
    portable = elaborated(Product(form), "portable").verilog()
    (tmp_path / "all.v").write_text(portable + mapped + dsp_model() + SIDE_BY_SIDE)
    built = build_icarus(tmp_path, ["-s", "bench", "all.v"], standard="2005")
    differing, known = map(int, call(["vvp", "-n", built.name], tmp_path).stdout.split())
    assert differing == 0
    assert known > 100


def test_the_lms_baseline_has_all_its_registers_in_the_dsps():
    mapped = with_ecp5_dsps(elaborated(DelayedLms(Config(taps=2), 4), "lms")).verilog()
    assert registers_by_dsp(mapped) == [BOTH] * 4


def test_the_direct_core_has_no_such_file():
    assert {*core_files(Config(taps=1), Hardware(arch="direct", name="a"))} == {"a.v", "a.json"}


def check_in_the_bench(folder, config, hardware, vectors):
    files = core_files(config, hardware)
    mapped = files["dcd_rtls_ecp5.sv"]
    assert multipliers_left(mapped) == 0
    assert len(registers_by_dsp(mapped)) == multipliers_left(files["dcd_rtls.v"])
    bench = Bench(folder, config, hardware, verilog=mapped + files["dcd_rtls_ecp5_sim.sv"])
    verdict = bench.run(vectors)
    assert verdict, verdict.message


def test_a_small_core_equals_the_model(tmp_path):
    config = Config(taps=2, width=10, forget_shift=5, updates=2, block=2, stride=7)
    config = replace(config, block=Hardware().shortest_block(config))
    x, y = scenario_for(config, 2 * config.block + 20).codes(config)
    check_in_the_bench(tmp_path, config, Hardware(), recorded(x, y))


@pytest.mark.long
@pytest.mark.parametrize("name", DELIVERED_CASES)
def test_the_delivered_bench_passes(name, tmp_path):
    config, hardware = DELIVERED_CASES[name].config, DELIVERED_CASES[name].hardware
    check_in_the_bench(tmp_path, config, hardware, delivered_vectors(config, hardware))


@pytest.mark.long
def test_nextpnr_moves_no_enable_or_reset_to_another_port(tmp_path):
    """It would not tell the product's register, which has to stay on the port that is tied off."""
    mapped = with_ecp5_dsps(elaborated(Product(five_of_each), "mapped")).verilog()
    map_to_fpga(mapped, "mapped", "ecp5", keep=tmp_path)
    options = [*FAMILIES["ecp5"].devices["25k"], "--json", "harness.json", "--top", "mapped"]
    run_tool(find_tool("nextpnr-ecp5"), [*options, "--textcfg", "bits", "--log", "log"], tmp_path)
    assert "remapped" not in (tmp_path / "log").read_text()
    bits = (tmp_path / "bits").read_text()
    assert len(re.findall(r"MULT18_\d\.REG_(?:INPUT[AB]|OUTPUT)_CLK CLK0", bits)) == 15
    assert set(re.findall(r"MULT18_\d\.REG_OUTPUT_RST (\w+)", bits)) == {"RST3"}
