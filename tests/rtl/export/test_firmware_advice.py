"""What the header and the manual tell firmware to do, done."""

import re
import subprocess
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.signal import lfilter

from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.export.deliverables import support_files
from support import ROOT

MONITOR = Hardware(bus="axi-lite", monitor=True)
LOADABLE = Config(taps=16, updates=4, start_weights=0)


def header(config, hardware):
    with mock.patch("dcd_rtls.rtl.export.deliverables.list_rams", return_value=[]):
        return support_files(config, hardware)[f"{hardware.name}.h"]


def worst_errors(config, held, load_zeros=False):
    """The worst weight error in dB: over a memory before a load, and from the hold's end on."""
    rng, before = np.random.default_rng(0), 4 * (config.memory + config.block)
    count = before + held + config.memory + 2 * config.block
    path = 0.2 * rng.standard_normal(config.taps)
    x = lfilter([0.08], [1, -0.6], rng.standard_normal(count))
    y = lfilter(np.r_[np.zeros(config.delay), path], 1, x)
    x, y = (config.sample_format.to_codes(v + 0.003 * rng.standard_normal(count)) for v in (x, y))
    model = FixedPointFilter(config)
    steady = model.run(x[:before], y[:before], history=True).history[-config.memory :]
    model.reset(0 * steady[-1] if load_zeros else steady[-1])
    hold = np.arange(count - before) < held
    after = model.run(x[before:], y[before:], history=True, hold=hold).history

    def decibels(weights):
        misses = ((config.weight_format.to_real(weights) - path) ** 2).sum(axis=1)
        return 10 * np.log10(misses.max() / (path @ path))

    return decibels(steady), decibels(after[-config.memory // 2 :] if load_zeros else after)


def hold_after_load(config):
    return int(re.search(r"_HOLD_AFTER_LOAD (\d+)u", header(config, MONITOR))[1])


@pytest.mark.parametrize("delay", [0, 2000])
def test_the_headers_hold_keeps_loaded_weights_and_a_short_one_does_not(delay):
    config = replace(LOADABLE, delay=delay)
    steady, kept = worst_errors(config, hold_after_load(config))
    assert kept < steady + 3
    assert worst_errors(config, delay + config.taps)[1] > steady + 10


def test_where_held_samples_are_skipped_the_hold_keeps_the_empty_lines_out():
    config = replace(LOADABLE, block=2048, updates=16, stride=3, delay=1500)
    assert worst_errors(config, hold_after_load(config))[1] < worst_errors(config, 0)[1] - 3


def test_held_zeros_teach_that_there_is_no_echo():
    unheld, held = (worst_errors(LOADABLE, n, load_zeros=True)[1] for n in (0, LOADABLE.memory))
    assert unheld < -30
    assert held > -10


FIRMWARE = r"""
#include <stdint.h>
static uint32_t words[1024], held_at_load;
static uint32_t bus_read(uint32_t offset)
{
    words[0x18 / 4] += offset == 0x18;
    return offset == 0x10 ? 0 : words[offset / 4];
}
static void bus_write(uint32_t offset, uint32_t word)
{
    held_at_load += offset == 0x10 && word == 4 && words[2] == 3;
    words[offset / 4] = word;
}
#define CANCELLER_READ(base, offset) ((void)(base), bus_read(offset))
#define CANCELLER_WRITE(base, offset, value) ((void)(base), bus_write(offset, value))
#define PACK_READ CANCELLER_READ
#define PACK_WRITE CANCELLER_WRITE
#include "manual.c"
#include "pack.h"
#define CHECK(condition) if (!(condition)) return __LINE__

int main(void)
{
    const int32_t saved[4] = {1, 2, 3, -4};
    CONSTANTS
    words[2] = 2;
    CHECK(restore(0, CANCELLER_DIGEST_DEFAULT ^ 1, saved) == -1 && !held_at_load);
    CHECK(restore(0, CANCELLER_DIGEST_DEFAULT, saved) == 0 && held_at_load && words[2] == 2);
    CHECK(words[0x18 / 4] == 1024 + 4 && words[0x44 / 4] == 0xFFFFFFFC);

    canceller_set_error_limit(words, CANCELLER_POWER_TO_CODE(0.25));
    canceller_enable_irq(words, CANCELLER_STATUS_FALLBACK_MASK, CANCELLER_EVENTS_ERROR_HIGH_MASK);
    CHECK(words[0x60 / 4] == 1u << 28 && words[0x58 / 4] == 1 && words[0x5C / 4] == 4);
    for (uint32_t word = 0; word < 1024; word++)
        words[word] = 4 * word;
    CHECK(canceller_lost(words) == 0x50 && canceller_take_events(words) == 0x54);
    CHECK(canceller_error_power(words) == 0x100 && canceller_y_power(words) == 0x200);
    CHECK(pack_error_power(words, 1) == 0x104 && pack_y_power(words, 2) == 0x208);

    int32_t weights[PACK_OUTPUTS][PACK_TAPS][2];
    CHECK(pack_read_weights(words, weights, PACK_MAX_POLLS) == 0);
    CHECK(weights[0][1][0] == 0x808 && weights[1][0][1] == 0x814 && weights[2][1][1] == 0x82C);
    return 0;
}
"""


@pytest.mark.parametrize("compiler", ["gcc -std=c99", "g++ -std=c++11 -x c++"])
def test_the_manuals_restore_and_the_monitors_helpers_drive_a_bus(tmp_path, compiler):
    canceller = header(Config(taps=4, start_weights=0), replace(MONITOR, name="canceller"))
    several = Config(taps=2, complex=True, outputs=3, block=4096)
    manual = (ROOT / "docs" / "integration.md").read_text()
    constants = re.findall(r"(?m)^/\* (\w+): constant", canceller)
    reset = "".join(f"words[CANCELLER_{n}_OFFSET / 4] = CANCELLER_{n}_DEFAULT;" for n in constants)
    files = {
        "canceller.h": canceller,
        "pack.h": header(several, replace(MONITOR, name="pack")),
        "manual.c": re.search(r"```c\n(.*?)```", manual, re.S)[1],
        "main.c": FIRMWARE.replace("CONSTANTS", reset),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    warnings = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
    subprocess.run([*compiler.split(), *warnings, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 0
