"""The C header's functions, driving the registers of the Verilog itself under Verilator."""

import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.rtl.export.deliverables import support_files
from dcd_rtls.sim.build import build_verilator
from dcd_rtls.sim.tools import build_folder, call

FIRMWARE = r"""
#include <cstdio>
#include <cstring>
#include "Vtop.h"

static Vtop *top;
static int refusals;

static void tick() { top->clk = 0, top->eval(), top->clk = 1, top->eval(); }

static uint32_t bus_read(uint32_t offset)
{
    top->s_axil_araddr = offset, top->s_axil_arvalid = 1;
    while (!top->s_axil_rvalid) tick();
    uint32_t word = top->s_axil_rdata;
    refusals += top->s_axil_rresp != 0;
    top->s_axil_arvalid = 0, top->s_axil_rready = 1, tick(), top->s_axil_rready = 0;
    return word;
}

static void bus_write(uint32_t offset, uint32_t word)
{
    top->s_axil_awaddr = offset, top->s_axil_wdata = word, top->s_axil_wstrb = 15;
    top->s_axil_awvalid = top->s_axil_wvalid = 1;
    while (top->s_axil_awvalid || top->s_axil_wvalid) {
        top->eval();
        bool address_taken = top->s_axil_awready, word_taken = top->s_axil_wready;
        tick();
        top->s_axil_awvalid &= !address_taken, top->s_axil_wvalid &= !word_taken;
    }
    while (!top->s_axil_bvalid) tick();
    refusals += top->s_axil_bresp != 0;
    top->s_axil_bready = 1, tick(), top->s_axil_bready = 0;
}

#define ECHO_READ(base, offset) bus_read(offset)
#define ECHO_WRITE(base, offset, value) bus_write(offset, value)
#include "../echo.h"
#define CHECK(condition) if (!(condition)) return printf("line %d fails\n", __LINE__), 1

int main()
{
    int32_t mine SHAPE = MINE, start SHAPE = START, read SHAPE;
    top = new Vtop;
    top->rst = 1, tick(), top->rst = 0;

    // At once, while the core is still loading its start weights.
    CHECK(echo_load_weights(0, mine, 1) == -1);
    CHECK(echo_load_weights(0, mine, ECHO_MAX_POLLS) == 0 && echo_matches(0));
    CHECK(echo_read_weights(0, read, ECHO_MAX_POLLS) == 0 && !memcmp(read, mine, sizeof read));

    CHECK(echo_soft_reset(0, ECHO_MAX_POLLS) == 0);
    *(int32_t *)mine = 128;
    CHECK(echo_load_weights(0, mine, 1000) == -2);
    CHECK(echo_read_weights(0, read, ECHO_MAX_POLLS) == 0 && !memcmp(read, start, sizeof read));
    CHECK(refusals == 0);
    return puts("PASS"), 0;
}
"""
REAL = {"SHAPE": "[3]", "MINE": "{-128, 127, -1}", "START": "{32, 32, 32}"}
COMPLEX = {"SHAPE": "[2][2]", "MINE": "{{-128, 127}, {3, -1}}", "START": "{{32, 0}, {32, 0}}"}
LONG = {"SHAPE": "[128]", "MINE": "{-128, 127, -1}", "START": f"{{{'32, ' * 128}}}"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "macros"),
    [
        ({"taps": 3, "block": 1024}, REAL),
        ({"taps": 2, "complex": True}, COMPLEX),
        ({"taps": 128}, LONG),
    ],
    ids=["line-rate", "folded-complex", "folded-128"],
)
def test_loaded_weights_read_back_and_a_reset_brings_the_start_weights(options, macros):
    config = Config(width=8, forget_shift=4, start_weights=0.5, **options)
    hardware = Hardware(name="echo", bus="axi-lite")
    defines = "".join(f"#define {name} {text}\n" for name, text in macros.items())
    with build_folder() as folder:
        (folder / "echo.v").write_text(generate_verilog(config, hardware))
        (folder / "echo.h").write_text(support_files(config, hardware)["echo.h"])
        (folder / "firmware.cpp").write_text(defines + FIRMWARE)
        arguments = ["echo.v", "--top-module", "echo", "--no-timing"]
        program = build_verilator(folder, arguments, optimise="-O0", main=folder / "firmware.cpp")
        assert call([program], folder).stdout == "PASS\n"
