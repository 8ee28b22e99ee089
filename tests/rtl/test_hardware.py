"""`Hardware`'s limits, and the schedule's length."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from configs import configs
from dcd_rtls.model import Config, ConfigError
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.core import timing
from dcd_rtls.rtl.folded.schedule import make_schedule


@pytest.mark.parametrize("lanes", [0, -2, 5, 24])
def test_lanes_that_do_not_divide_the_taps_are_refused_with_those_that_do(lanes):
    with pytest.raises(ConfigError, match=r"these work: 1, 2, 3, 4, 6, 12$"):
        timing(Config(taps=12), Hardware(lanes=lanes))


@pytest.mark.parametrize(("taps", "updates"), [(33, 1), (13, 5)])
def test_direct_core_past_its_limit_is_refused(taps, updates):
    assert timing(Config(taps=taps - 1, updates=updates), Hardware("direct")).cycles_per_sample == 1
    with pytest.raises(ConfigError, match="taps up to 32"):
        timing(Config(taps=taps, updates=updates), Hardware("direct"))


@pytest.mark.parametrize(
    "options", [{"arch": "serial"}, {"bus": "apb"}, {"lanes": 2.0}, {"arch": "direct", "lanes": 2}]
)
def test_unusable_option_is_refused_by_name(options):
    with pytest.raises(ConfigError, match=f"^{list(options)[-1]} "):
        Hardware(**options)


@pytest.mark.parametrize("taps", [1, 2, 3, 8, 13, 64, 512])
def test_one_lane_keeps_to_its_cycle_budget(taps):
    assert 9 * taps + 2 <= timing(Config(taps=taps), Hardware()).cycles_per_sample <= 12 * taps + 64


@pytest.mark.parametrize(("taps", "budget"), [(8, 64), (64, 160)])
def test_eight_lanes_keep_to_their_cycle_budget(taps, budget):
    assert timing(Config(taps=taps), Hardware(lanes=8)).cycles_per_sample <= budget


@settings(max_examples=25)
@given(configs(max_taps=48), st.data())
def test_no_two_passes_share_the_multipliers_even_across_frames(config, data):
    divisors = [k for k in range(1, config.taps + 1) if config.taps % k == 0]
    schedule = make_schedule(config, data.draw(st.sampled_from(divisors)))
    busy = [
        (schedule.starts[job] + clock) % schedule.cycles
        for job, task in schedule.table.items()
        if task.factors
        for clock in range(task.clocks)
    ]
    assert len(set(busy)) == len(busy)


def test_a_filter_with_no_solver_is_a_line_rate_core():
    with pytest.raises(ConfigError, match="updates 0 needs the line-rate core"):
        Hardware(arch="direct").check(Config(updates=0))
    Hardware().check(Config(taps=128, updates=0))
    with pytest.raises(ConfigError, match=r"taps up to 128, not 129.*Give 1 or more updates"):
        Hardware().check(Config(taps=129, updates=0))
