"""Each way in which the statistics reach the solver, in the least block, and how long that is."""

from dataclasses import replace

import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, auto_stride
from dcd_rtls.rtl.line_rate.schedule import Schedule
from delivered_cases import quick_verdict
from support import needs_icarus, quick_if
from sweep_cases import small_core

# Each core's options, and what its schedule must have for the core to be of use here.
CORES = {
    "mirrored": (
        {"taps": 4, "lanes": 2, "complex": True, "stride": 15},
        lambda at: at.copied[3] - at.copied[2] < at.rows and at.tries_all_steps,
    ),
    "reused-operands": (
        {"taps": 5, "stride": 31, "outputs": 2, "algorithm": "rls", "step_bits": 4},
        lambda at: at.reuses_operands and at.statistics_deal.multipliers == 1,
    ),
    "folded-pages": (
        {"taps": 17, "clocks_per_sample": 35, "updates": 1},
        lambda at: at.has_line_in_ram and at.is_folded(at.statistics_deal.hands[0]),
    ),
    "folded-pages-of-a-later-multiplier": (
        {"taps": 48, "clocks_per_sample": 25, "algorithm": "rls", "lanes": 4, "complex": True},
        lambda at: at.has_line_in_ram and at.is_folded(at.statistics_deal.hands[1]),
    ),
    "restored-tau-of-each-output": (
        {"taps": 18, "clocks_per_sample": 30, "outputs": 2, "lanes": 3},
        lambda at: at.config.restores_noise and at.has_line_in_ram,
    ),
    "several-multipliers": (
        {"taps": 6, "lanes": 3, "stride": 11, "outputs": 3, "packets": True, "algorithm": "bcrls"},
        lambda at: at.reuses_operands and at.statistics_deal.multipliers > 1,
    ),
    "loaded-lanes": (
        {"taps": 6, "lanes": 3, "complex": True, "algorithm": "rls", "loading": 0.01, "stride": 9},
        lambda at: at.is_loaded and at.entry_clocks == 1,
    ),
}


@needs_icarus
@pytest.mark.parametrize("name", quick_if(["mirrored", "reused-operands", "folded-pages"], CORES))
def test_rtl_equals_model(name):
    options, is_of_use = CORES[name]
    config, hardware = small_core("least", **{"updates": 4, "width": 12} | options)
    assert is_of_use(Schedule(config, hardware))
    verdict = quick_verdict(config, hardware, samples=5 * config.block)
    assert verdict.passed, verdict.message


CANCELLER = Config(block=2, algorithm="rls", complex=True)


@pytest.mark.parametrize(
    ("config", "lanes", "clocks", "is_strided", "most"),
    [
        (Config(block=2, updates=16), 8, 1, False, 320),
        (Config(block=2, updates=16), 8, 1, True, 320),
        (replace(CANCELLER, taps=13, updates=64), 13, 5, True, 1100),
        (replace(CANCELLER, taps=39, updates=256), 13, 5, True, 5500),
    ],
)
def test_a_solve_keeps_to_its_clocks(config, lanes, clocks, is_strided, most):
    config = replace(config, stride=auto_stride(config, clocks) if is_strided else 1)
    hardware = Hardware(lanes=lanes, clocks_per_sample=clocks)
    assert hardware.shortest_block(config) * clocks <= most
