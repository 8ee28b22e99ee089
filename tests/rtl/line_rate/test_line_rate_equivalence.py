"""The line-rate RTL equals the model, bit for bit, in the least block that it accepts."""

from collections import Counter
from dataclasses import replace

import pytest

from dcd_rtls.model import Config, ConfigError, FixedPointFilter
from dcd_rtls.model.config import ALGORITHMS
from dcd_rtls.model.cores import OPTIONS_OF_VERSION
from dcd_rtls.model.fixed.events import Event
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.line_rate.means import MOST_IN_A_RING
from dcd_rtls.rtl.line_rate.schedule import Schedule
from equivalence_cases import WIDTHS
from line_rate_cases import CASES, RANDOM_CASES, STRESS_CASES, mixed_case, random_case, tightest
from support import needs_icarus

MIXES = (1, 2, 3, 4, 8, 9, 12)


def marks(case):
    is_long = case in (RANDOM_CASES[1], *RANDOM_CASES[3:])
    return [needs_icarus] * (case.simulator == "icarus") + [pytest.mark.long] * is_long


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=case.name, marks=marks(case)) for case in CASES]
)
def test_rtl_equals_model(case, tmp_path):
    outcome = case.verdict(tmp_path)
    assert outcome.passed, f"{case.config}: {outcome.message}"


def test_cases_reach_every_rare_path():
    reached = Counter()
    for case in STRESS_CASES:
        model = FixedPointFilter(case.config)
        model.run(**case.inputs())
        reached.update(model.events)
    # This core has no innovations, and its residuals are exact.
    absent = [Event.INNOVATION_COARSE, Event.INNOVATION_SATURATED, Event.RESIDUAL_SATURATED]
    # test_trial.py counts the takeovers.
    assert {event for event in Event if not reached[event.name.lower()]} == {
        *absent,
        Event.TAKEOVER,
    }


def test_random_cases_span_the_configurations():
    configs = [case.config for case in RANDOM_CASES]
    assert {config.width for config in configs} == set(WIDTHS)
    assert {(c.algorithm, c.complex) for c in configs} == {
        (algorithm, is_complex) for algorithm in ALGORITHMS for is_complex in (False, True)
    }
    assert {config.taps for config in configs} >= {1, 6}
    assert {config.forget_shift for config in configs} >= {4, 20}
    assert {config.range_bits for config in configs} >= {-8, 1}
    assert any(len(config.step_exponents) == 1 for config in configs)
    assert any(case.hardware.lanes > 1 for case in RANDOM_CASES)


@needs_icarus
@pytest.mark.parametrize(
    "index", [*MIXES, *(pytest.param(n, marks=pytest.mark.long) for n in range(13, 90))]
)
def test_any_mix_of_options_equals_the_model(index, tmp_path):
    case = mixed_case(index)
    outcome = case.verdict(tmp_path)
    assert outcome.passed, f"{case.config}, {case.hardware}: {outcome.message}"


def test_the_mixes_use_every_option_of_version_3_and_every_store_of_means():
    cases = [mixed_case(index) for index in MIXES]
    used = {name for case in cases for name in (*case.config.variants, *case.hardware.variants)}
    assert used == {*OPTIONS_OF_VERSION[2], *OPTIONS_OF_VERSION[3], "lanes"}
    slots = [Schedule(case.config, case.hardware).statistics_deal.slots for case in cases]
    assert {min(count, 2) + (count > MOST_IN_A_RING) for count in slots} == {1, 2, 3}


@needs_icarus
def test_a_block_shorter_than_the_schedule_is_refused_and_does_fail(tmp_path, monkeypatch):
    case = tightest("short", stresses=("other_system",), simulator="icarus", taps=2, updates=2)
    with pytest.raises(ConfigError, match=f"the least that works is {case.config.block}$"):
        Hardware().check(replace(case.config, block=case.config.block - 1))
    needed = case.config.block
    monkeypatch.setattr(Hardware, "shortest_block", lambda hardware, config: 2)
    for block, works in ((needed, True), (needed - 1, False)):
        shorter = replace(case, config=replace(case.config, block=block))
        assert shorter.verdict(tmp_path).passed == works


def test_a_block_of_1024_has_room_for_32_updates_of_8_taps():
    Hardware().check(Config(block=1024, updates=32))


@pytest.mark.long
@pytest.mark.parametrize("index", range(100, 124))
def test_wide_sweep(index, tmp_path):
    case = random_case(index, largest_taps=14, effort=2)
    outcome = case.verdict(tmp_path)
    assert outcome.passed, f"{case.config}: {outcome.message}"


@pytest.mark.long
def test_the_most_taps(tmp_path):
    case = tightest("128", 4, 2, ("dc", "other_system"), taps=128, updates=64, forget_shift=12)
    assert case.verdict(tmp_path).passed


@pytest.mark.long
def test_a_solver_and_statistics_that_fill_block_rams(tmp_path):
    options = {"taps": 33, "complex": True, "updates": 70, "stride": 599, "clocks_per_sample": 9}
    case = tightest("deep", stresses=("other_system",), width=10, forget_shift=4, **options)
    assert case.verdict(tmp_path).passed
