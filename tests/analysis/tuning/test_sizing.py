"""Every layout that is offered meets the target, and a shortfall is stated exactly."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcd_rtls.analysis.recording.trace import startup_samples
from dcd_rtls.analysis.tuning import NothingFitsError, Target
from dcd_rtls.analysis.tuning.sizing import Sizing, updates_to_try
from dcd_rtls.model import Config, ConfigError
from dcd_rtls.rtl.core import timing
from dcd_rtls.rtl.cores import multipliers

CANCELLER = Config(taps=13, complex=True, algorithm="rls")
CONFIGS = [
    Config(taps=4),
    Config(taps=3, input="vector", complex=True),
    Config(taps=3, feedback=1, bursts=True),
    Config(taps=4, basis=("x", "x3"), algorithm="rls", delay=8),
]


def cores(config, target, settle=None, **pins):
    sizing = Sizing(config, pins, target, settle)
    if not (layouts := sizing.layouts()):
        raise NothingFitsError(sizing)
    return [
        layout.build(replace(layout.base, updates=updates_to_try(layout, pins)[0]))
        for layout in layouts
    ]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(CONFIGS), st.floats(5, 9.2), st.integers(1, 40))
def test_a_core_meets_the_target_or_the_shortfall_is_exact(config, decades, dsps):
    target = Target(10**decades, 100, dsps)
    try:
        offered = cores(config, target)
    except NothingFitsError as error:
        short = error
    else:
        for core in offered:
            beats = 100e6 / timing(core.config, core.hardware).cycles_per_sample
            assert beats * core.hardware.samples_per_clock >= 0.999999 * target.sample_rate
            assert multipliers(core.config, core.hardware) <= dsps
        return
    for field, needed in (("dsps", short.dsps), ("clock_mhz", short.clock_mhz)):
        if needed:
            assert cores(config, replace(target, **{field: needed}))
            with pytest.raises(NothingFitsError):
                cores(config, replace(target, **{field: needed - (1 if field == "dsps" else 0.01)}))


@pytest.mark.parametrize(
    ("rate", "mhz", "name", "clocks", "samples"),
    [
        (48e3, 100, "folded", 1, 1),
        (20e6, 100, "line-rate", 5, 1),
        (30.72e6, 122.88, "line-rate", 4, 1),
        (20.1e6, 100, "line-rate", 4, 1),
        (101e6, 100, "line-rate", 1, 2),
        (800e6, 100, "line-rate", 1, 8),
    ],
)
def test_the_rate_decides_the_core_and_its_pace(rate, mhz, name, clocks, samples):
    core = cores(CANCELLER, Target(rate, mhz))[0]
    assert core.config.core.name == name
    assert (core.hardware.clocks_per_sample, core.hardware.samples_per_clock) == (clocks, samples)


def test_a_short_time_to_settle_buys_a_shorter_stride():
    usual, prompt = (cores(CANCELLER, Target(20e6), settle)[0] for settle in (None, 4000))
    assert (usual.config.stride, usual.resources.dsps) == (23, 13)
    assert prompt.config.stride < 23
    assert prompt.resources.dsps > 13


@pytest.mark.long
def test_a_time_to_settle_that_the_budget_cannot_buy_is_refused_with_the_least():
    target = Target(20e6, dsps=13)
    with pytest.raises(NothingFitsError, match="quickest start-up") as refusal:
        cores(CANCELLER, target, 4000)
    least = int(re.search(r"start-up takes ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    assert startup_samples(cores(CANCELLER, target, least)[0].config) == least


def test_what_the_user_gave_is_kept():
    pins = {"stride": 29, "block": 2000, "forget_shift": 9, "updates": 20}
    (core,) = cores(CANCELLER, Target(20e6), clocks_per_sample=2, lanes=13, **pins)
    assert pins.items() <= core.config.to_dict().items()
    assert (core.hardware.clocks_per_sample, core.lanes) == (2, 13)


def test_a_given_pace_that_is_too_slow_is_a_shortfall_of_the_clock():
    with pytest.raises(NothingFitsError, match="a clock of 160 MHz, 60 MHz more"):
        cores(CANCELLER, Target(20e6), clocks_per_sample=8)


@pytest.mark.parametrize(
    ("config", "rate", "pins", "message"),
    [
        (Config(taps=131), 20e6, {}, "takes taps up to 128"),
        (Config(taps=2, delay=3), 300e6, {}, "the nearest that works is 4"),
        (Config(), 20e6, {"block": 5}, "the least that works"),
        (Config(), 20e6, {"lanes": 3}, "lanes must divide"),
    ],
)
def test_what_rules_out_a_core_is_named(config, rate, pins, message):
    with pytest.raises(ConfigError, match=message):
        cores(config, Target(rate), **pins)
