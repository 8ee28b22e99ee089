"""The guard's counter, at limits that only a core with a block has."""

from random import Random

import pytest
from amaranth.sim import Simulator

from dcd_rtls.model import Config
from dcd_rtls.model.formats import GUARD_GAIN
from dcd_rtls.rtl.ops.guard import Guard


@pytest.mark.parametrize("limit", [1, 2, 3, 4, 5, 7, 8, 13, 16])
def test_fallback_lasts_while_the_capped_count_is_above_zero(limit):
    config = Config(forget_shift=12, block=4096 // limit)
    assert config.guard_limit == limit
    guard, random = Guard(config), Random(limit)
    troubles = [random.random() < share for share in (0.9, 0, 0.2) * 3 for _ in range(20)]

    async def bench(context):
        count = 0
        context.set(guard.update, 1)
        for trouble in troubles:
            context.set(guard.trouble, trouble)
            await context.tick()
            count = min(count + GUARD_GAIN, limit) if trouble else max(count - 1, 0)
            assert context.get(guard.fallback) == (count > 0)

    simulator = Simulator(guard)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
