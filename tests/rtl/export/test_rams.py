"""The RAM modules: what the manifest says of them, and what a macro in their place may do."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dcd_rtls.model import Config
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.rtl import Hardware, make_manifest
from dcd_rtls.sim import cosimulate
from support import needs_icarus
from verilog_checks import with_multiplexers

SMALL = Config(taps=3, forget_shift=4, width=8, updates=2)
CORES = {
    "folded": (SMALL, Hardware()),
    "line rate": (with_auto_block(SMALL), Hardware()),
    "registers": (SMALL, Hardware(bus="axi-lite")),
    "lanes": (replace(SMALL, taps=6, input="vector"), Hardware(lanes=2)),
    "lanes, shift": (replace(SMALL, taps=6, updates=1), Hardware(lanes=3)),
    "one tap": (replace(SMALL, taps=1), Hardware()),
    "variants": (replace(SMALL, complex=True, feedback=1, tap_noise=0.5), Hardware()),
    "bcrls": (replace(SMALL, algorithm="bcrls", input_noise=0.001), Hardware()),
    "line rate, lanes": (with_auto_block(replace(SMALL, complex=True), 3), Hardware(lanes=3)),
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
    count = 14 + 5 * config.block // 2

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
    assert len(re.findall(r"^  reg .*words \[\d+:0\];", text, re.M)) == len(rams) > 0
