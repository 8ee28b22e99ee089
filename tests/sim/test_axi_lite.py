"""The registers, under cocotbext-axi's master. The scenarios are in axi_lite_bench.py."""

from dataclasses import replace
from functools import cache

import pytest

from benches.axi_lite_bench import LOAD_SCENARIOS, SCENARIOS
from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.sim.launch import Design, launch
from dcd_rtls.sim.tools import find_simulator
from support import needs_icarus

CORES = {
    "folded": (Config(taps=6, forget_shift=4, width=10), Hardware(lanes=2, bus="axi-lite")),
    "direct": (Config(taps=2, forget_shift=4, width=9), Hardware(arch="direct", bus="axi-lite")),
}
CASES = [(core, scenario) for core in CORES for scenario in SCENARIOS]
CASES += [("loadable", scenario) for scenario in LOAD_SCENARIOS]
CORES["loadable"] = replace(CORES["folded"][0], start_weights=0.25), CORES["folded"][1]


@cache
def outcome_of(core):
    config, hardware = CORES[core]
    design = Design(generate_verilog(config, hardware), hardware.name)
    manifest = make_manifest(config, hardware)
    return launch(find_simulator("icarus"), design, "benches.axi_lite_bench", manifest)


@needs_icarus
@pytest.mark.parametrize(("core", "scenario"), CASES)
def test_scenario(core, scenario):
    outcome = outcome_of(core)
    failure = (outcome.record or {}).get(scenario, f"never ran: {outcome.trouble}")
    assert failure is None, failure
