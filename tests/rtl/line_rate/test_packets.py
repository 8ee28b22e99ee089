"""Packets at line rate: the rate and the latency that the core states, and what a stall keeps."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.model import scenario_for
from dcd_rtls.rtl.core import shortest_packet, timing
from dcd_rtls.sim import Traffic, cosimulate
from support import needs_icarus, quick_if
from sweep_cases import small_core

CORES = {
    "plain": {"taps": 1},
    "shared": {"terms": "x:1,x3@1:0", "clocks_per_sample": 3, "user_bits": 2},
    "outputs": {"taps": 2, "outputs": 2, "algorithm": "rtls", "stride": 2, "clocks_per_sample": 2},
}


@needs_icarus
@pytest.mark.parametrize("name", quick_if(["plain"], CORES))
def test_the_stated_packets_keep_the_full_rate_and_shorter_ones_lose_nothing(name):
    common = {"algorithm": "rls", "packets": True, "bursts": True, "width": 8}
    config, hardware = small_core("least", **common | CORES[name])
    least = shortest_packet(config, hardware)
    config = replace(config, block=least + 5)
    block, clocks = config.block, timing(config, hardware)
    # The third kind has only a preamble, and so a last block that needs no solve.
    flowing = [least] * 3 + [block] * 2 + [2 * block + least, block + 1, block + 1, block]
    lengths = [*flowing, least - 1, least - 1, least - 1, 1, 1, 2, block + 1, 1]
    last = np.isin(np.arange(sum(lengths)) + 1, np.cumsum(lengths))
    learn = np.concatenate([np.arange(n) < (8 if n == block + 1 else n) for n in lengths])
    x, y = scenario_for(config, len(last)).codes(config)
    report = cosimulate(
        config,
        hardware,
        x,
        y,
        last=last,
        learn=learn,
        pauses=(),
        simulator="icarus",
        traffic=Traffic(idle=False, back_pressure=False),
    )
    assert report.passed, str(report)
    gaps, count = np.diff(report.accepted_at), sum(flowing)
    assert set(gaps[:count]) == {clocks.cycles_per_sample}
    assert gaps[count : count + 3 * least].max() > clocks.cycles_per_sample
    assert (report.delivered_at - report.accepted_at)[:count].max() == clocks.latency
