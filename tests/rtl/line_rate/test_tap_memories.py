"""A long filter on one multiplier, whose delay line and weights are in RAM."""

import numpy as np
import pytest

from dcd_rtls.rtl.line_rate.schedule import Schedule
from delivered_cases import quick_verdict
from support import needs_icarus, quick_if
from sweep_cases import small_core

CORES = {
    "no-slack": {"taps": 16, "clocks_per_sample": 16, "start_weights": np.linspace(-1, 1, 16)},
    "player": {"taps": 33, "clocks_per_sample": 40, "updates": 0, "complex": True},
    "complex": {"taps": 17, "clocks_per_sample": 60, "complex": True, "algorithm": "rtls"},
    "basis": {"taps": 31, "clocks_per_sample": 99, "basis": ["x3"], "bus": "axi-lite"},
}


@needs_icarus
@pytest.mark.parametrize("name", quick_if(["no-slack"], CORES))
def test_rtl_equals_model(name):
    options = {"algorithm": "rls", "width": 8, "updates": 4} | CORES[name]
    config, hardware = small_core("least" if options["updates"] else 1, **options)
    assert Schedule(config, hardware).filter_plan.streams
    verdict = quick_verdict(config, hardware, samples=5 * max(config.block, config.taps))
    assert verdict.passed, verdict.message
