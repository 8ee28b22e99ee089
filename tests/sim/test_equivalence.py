"""The RTL equals the model, bit for bit. The quickest and broadest cases come first."""

from collections import Counter

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.config import ALGORITHMS, MAX_ACCUMULATOR_WIDTH
from dcd_rtls.model.fixed.events import Event
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim import cosimulate
from equivalence_cases import (
    CASES,
    LONG_PAUSE_CASES,
    PAUSE_CASES,
    RANDOM_CASES,
    RANDOM_VARIANTS,
    VARIANT_CASES,
    VARIANT_STRESS_CASES,
    WIDTHS,
    Case,
    random_case,
    random_variant,
)
from support import needs_icarus

# Two paths need a block.
EVENTS = [event for event in Event if event is not Event.TAKEOVER]


def model_events(case):
    model = FixedPointFilter(case.config)
    model.run(**case.inputs())
    return model.events


def assert_equivalent(case):
    inputs = case.inputs()
    report = cosimulate(
        case.config, case.hardware, **inputs, simulator=case.simulator, seed=case.seed
    )
    assert report.passed, f"{case.config}, {case.hardware}: {report}"
    assert report.samples == len(inputs["y"])
    assert not report.lost_strobes
    # This ties the count of rare paths below, made by the model alone, to what was compared.
    assert report.events == model_events(case)


def marks(case):
    """Each case takes many seconds, so most of the random ones are long."""
    is_icarus = case.simulator == "icarus"
    is_long = case in (*RANDOM_CASES[1:3], *RANDOM_CASES[5:], *RANDOM_VARIANTS[:5])
    is_long |= case in RANDOM_VARIANTS[8:]
    is_long |= case.name in ("direct-vector", "rls")
    if not is_icarus:
        is_long |= case.length > 1000 or case in (*RANDOM_CASES[3:], *RANDOM_VARIANTS[:8])
    return [needs_icarus] * is_icarus + [pytest.mark.long] * is_long


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case.name, marks=marks(case))
        for case in CASES + VARIANT_CASES + PAUSE_CASES
    ],
)
def test_rtl_equals_model(case, tmp_path):
    verdict = case.verdict(tmp_path)
    assert verdict.message.startswith(f"PASS: {len(case.inputs()['y'])} samples"), case.config


@needs_icarus
@pytest.mark.long
@pytest.mark.parametrize("case", LONG_PAUSE_CASES, ids=str)
def test_more_mixes_with_pauses(case):
    assert_equivalent(case)


@needs_icarus
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case.name, marks=() if case in PAUSE_CASES else pytest.mark.long)
        for case in PAUSE_CASES + LONG_PAUSE_CASES
        if case.config.start_weights
    ],
)
def test_loading_and_resetting_start_again_from_known_weights(case):
    config, rng = case.config, np.random.default_rng(case.seed)
    inputs = {name: values[:30] for name, values in case.inputs().items()}
    parts = rng.integers(
        config.weight_format.min_code, config.weight_format.max_code, (2, config.taps)
    )
    codes = parts[0] + 1j * parts[1] if config.complex else parts[0]
    report = cosimulate(
        config,
        case.hardware,
        **inputs,
        loads={2: codes, 12: -1 - codes},
        resets=[21],
        simulator="icarus",
    )
    assert report.passed, str(report)


def test_every_case_with_pauses_skips_some_samples_and_learns_from_others():
    for case in PAUSE_CASES + LONG_PAUSE_CASES:
        assert 0 < model_events(case)["skipped"] < len(case.inputs()["y"]), case


@pytest.mark.parametrize("arch", ["folded", "direct"])
@pytest.mark.parametrize("kind", ["shift", "vector"])
def test_cases_reach_every_rare_path(arch, kind):
    reached = Counter()
    for case in CASES:
        if (case.hardware.arch, case.config.input) == (arch, kind):
            reached.update(model_events(case))
    assert [event.name for event in EVENTS if not reached[event.name.lower()]] == []


@pytest.mark.parametrize(
    ("variant", "absent"),
    [("complex", []), ("algorithm", [Event.DENOMINATOR_ZERO, Event.DENOMINATOR_NEGATIVE])],
)
def test_variant_cases_reach_every_rare_path_that_they_have(variant, absent):
    reached = Counter()
    for case in VARIANT_STRESS_CASES:
        if variant in case.config.variants:
            reached.update(model_events(case))
    assert [event for event in EVENTS if not reached[event.name.lower()]] == absent


def test_random_variants_span_the_combinations():
    configs = [case.config for case in RANDOM_VARIANTS]
    with_and_without = {(algorithm, has) for algorithm in ALGORITHMS for has in (False, True)}
    assert {(c.algorithm, c.complex) for c in configs} == with_and_without
    assert {(c.algorithm, c.feedback > 0) for c in configs} == with_and_without
    assert {(c.input, c.complex) for c in configs} >= {("shift", True), ("vector", True)}
    assert {case.hardware.lanes for case in RANDOM_VARIANTS} >= {1, 2, 3}


@pytest.mark.parametrize("arch", ["folded", "direct"])
def test_random_cases_span_the_configurations(arch):
    configs = [case.config for case in RANDOM_CASES if case.hardware.arch == arch]

    def seen(measure):
        return {measure(config) for config in configs}

    assert seen(lambda c: c.width) == set(WIDTHS)
    assert seen(lambda c: c.input) == {"shift", "vector"}
    assert seen(lambda c: c.taps) >= {1, 2, 3}
    assert any(c.taps > 3 and c.taps % 2 for c in configs)
    assert any(c.updates > c.taps for c in configs)
    assert seen(lambda c: c.updates) >= {1, 16}
    assert seen(lambda c: c.forget_shift) >= {4, 16}
    assert seen(lambda c: c.step_bits) >= {1, 24}
    assert any(c.amplitude == 2 * c.weight_format.lsb for c in configs)
    assert any(c.amplitude == c.weight_range * 2 ** (c.step_bits - 1) for c in configs)
    assert seen(lambda c: c.range_bits) >= {-8, 8}
    assert any(c.accumulator_width == c.forget_shift + c.width for c in configs)
    assert MAX_ACCUMULATOR_WIDTH in seen(lambda c: c.accumulator_width)


@pytest.mark.long
@pytest.mark.parametrize("index", range(100, 232))
def test_wide_sweep(index):
    assert_equivalent(random_case(index, largest_taps=24, effort=2))


@pytest.mark.long
@pytest.mark.parametrize("index", range(100, 136))
def test_wide_sweep_of_variants(index):
    assert_equivalent(random_variant(index, largest_taps=16, effort=2))


@pytest.mark.long
@pytest.mark.parametrize(
    "case",
    [
        Case("512-taps", Config(taps=512, forget_shift=6), Hardware(lanes=8), 24),
        Case("511-taps", Config(taps=511, forget_shift=6, width=18), Hardware(lanes=7), 24),
        Case("512-vector", Config(taps=512, input="vector", width=18), Hardware(lanes=16), 3),
        Case("direct-16", Config(taps=16, forget_shift=5, updates=2), Hardware("direct"), 60),
    ],
    ids=str,
)
def test_large_cores(case):
    assert_equivalent(case)


@needs_icarus
def test_eight_lanes_of_one_delay_line():
    """From eight lanes on, the taps are rotated by another circuit."""
    config = Config(taps=16, width=8, forget_shift=4, algorithm="rls")
    assert_equivalent(Case("8-lanes", config, Hardware(lanes=8), 12, ("other_system",), "icarus"))
