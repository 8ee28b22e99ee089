"""The line-rate RTL equals the model, bit for bit, in the least block that it accepts."""

from collections import Counter
from dataclasses import replace

import pytest

from dcd_rtls.model import Config, ConfigError, FixedPointFilter
from dcd_rtls.model.config import ALGORITHMS
from dcd_rtls.model.fixed.events import Event
from dcd_rtls.rtl import Hardware, hardware
from equivalence_cases import WIDTHS
from line_rate_cases import CASES, RANDOM_CASES, STRESS_CASES, random_case, tightest
from support import needs_icarus


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case.name, marks=needs_icarus if case.simulator == "icarus" else ())
        for case in CASES
    ],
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
    assert [event for event in Event if not reached[event.name.lower()]] == absent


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
def test_the_least_block_is_named_and_one_less_does_fail(tmp_path, monkeypatch):
    case = tightest("short", stresses=("other_system",), simulator="icarus", taps=2, updates=2)
    least = case.config.block
    short = replace(case, config=replace(case.config, block=least - 1))
    with pytest.raises(ConfigError, match=f"the least that works is {least}$"):
        Hardware().check(short.config)
    monkeypatch.setattr(hardware, "least_block", lambda config, lanes: 2)
    assert not short.verdict(tmp_path).passed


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
