"""The RAM modules: what the manifest says of them, and what a macro in their place may do."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, make_manifest
from dcd_rtls.sim import cosimulate
from support import needs_icarus
from verilog_checks import with_multiplexers

SMALL = Config(taps=3, forget_shift=4, width=8, updates=2)
BASIS = {"taps": 4, "basis": ("x", "x3"), "algorithm": "rls"}
LOADABLE = {"start_weights": 0.25, "bursts": True, "delay": 5}


def folded(hardware=None, **options):
    return replace(SMALL, **options), hardware or Hardware()


def line_rate(hardware=None, **options):
    config, hardware = folded(hardware, block=2, **options)
    return replace(config, block=hardware.least_block(config)), hardware


CORES = {
    "folded": folded(),
    "registers": folded(Hardware(bus="axi-lite"), **LOADABLE),
    "lanes, vector": folded(Hardware(lanes=2), taps=6, input="vector"),
    "lanes": folded(Hardware(lanes=3), taps=6, updates=1),
    "one tap": folded(taps=1),
    "variants": folded(complex=True, feedback=1, tap_noise=0.5),
    "bcrls": folded(algorithm="bcrls", input_noise=0.001),
    "basis": folded(**BASIS),
    "line rate": line_rate(),
    "line rate, lanes": line_rate(Hardware(lanes=3), complex=True),
    "line rate, stride": line_rate(stride=11, **LOADABLE),
    "line rate, basis": line_rate(Hardware(clocks_per_sample=2), stride=3, **BASIS),
    "line rate, slow": line_rate(Hardware(clocks_per_sample=5)),
    "line rate, wide": line_rate(Hardware(samples_per_clock=2), stride=5, delay=-6),
}
QUICK = ("folded", "line rate")
each_core = pytest.mark.parametrize(
    "core", [pytest.param(core, marks=() if core in QUICK else pytest.mark.long) for core in CORES]
)

# The worst that the datasheet allows. A write past the depth spoils every word.
MACRO = """
module {module}({declarations});
  reg [{width} - 1:0] words [0:{depth} - 1], word;
  assign read_data = word;
  integer index;
  always @(posedge clk) begin
    if (write_enable !== 0) words[write_address] <= write_enable ? write_data : 'bx;
    if ((write_enable && write_address >= {depth}) !== 0)
      for (index = 0; index < {depth}; index = index + 1) words[index] <= 'bx;
    if (read_enable !== 0) word <= !read_enable || {spoiled} ? 'bx : words[read_address];
  end
endmodule
"""
COLLISION = "write_enable && write_address == read_address"


@cache
def verilog(core):
    return with_multiplexers(*CORES[core])


def run_with_macros(core, spoiled):
    config, hardware = CORES[core]
    defines = macros = ""
    for ram in make_manifest(config, hardware)["rams"]:
        ports = (f"{p['direction']} [{p['width'] - 1}:0] {p['name']}" for p in ram["ports"])
        defines += f"`define {ram['define']}\n"
        macros += MACRO.format(**ram, declarations=", ".join(ports), spoiled=spoiled)
    rng = np.random.default_rng(1)
    count = 16 + 5 * config.block // 4 * 2

    def noise(*shape):
        parts = rng.integers(-60, 60, (2, *shape))
        return parts[0] + 1j * parts[1] if config.complex else parts[0]

    x = noise(count, config.taps) if config.input == "vector" else noise(count)
    y = x.reshape(count, -1)[:, 0] + noise(count) * (np.arange(count) % 3 == 0)
    text = defines + verilog(core) + macros
    return cosimulate(config, hardware, x, y, resets=[4], simulator="icarus", verilog=text)


@needs_icarus
@each_core
def test_a_macro_may_give_x_for_a_read_during_a_write(core):
    report = run_with_macros(core, COLLISION)
    assert report.passed, str(report)
    assert np.any(report.weights)


@needs_icarus
def test_a_macro_that_cannot_read_while_it_writes_elsewhere_fails():
    assert not run_with_macros("folded", "write_enable").passed


@each_core
def test_the_manifest_lists_every_ram_with_its_ports_and_instances(core):
    text, rams = verilog(core), make_manifest(*CORES[core])["rams"]
    for ram in rams:
        body = re.search(rf"^module {ram['module']}\(.*?^endmodule", text, re.M | re.S)[0]
        declared = re.findall(r"^  (input|output) (?:\[(\d+):0\] )?(\w+);", body, re.M)
        assert ram["ports"] == [
            {"name": name, "direction": direction, "width": int(msb or 0) + 1}
            for direction, msb, name in declared
        ]
        assert f"reg [{ram['width'] - 1}:0] words [{ram['depth'] - 1}:0];" in body
        assert sorted(re.findall(rf"^  {ram['module']} (\w+) \(", text, re.M)) == ram["instances"]
    assert len(re.findall(r"^  reg .*\w \[\d+:0\];", text, re.M)) == len(rams) > 0
