"""The count of silent samples, at waits that are too long to simulate a whole core through."""

import pytest
from amaranth import Cat, Module
from amaranth.sim import Simulator

from dcd_rtls.model import Config
from dcd_rtls.rtl.ops.lfsr import LfsrCounter
from dcd_rtls.rtl.ops.silence import Silence


def first_clocks(design, flags, clocks, inputs=()):
    """The first clock in which each flag is 1."""
    seen = {}

    async def bench(ctx):
        for port in inputs:
            ctx.set(port, 1)
        clock = 0
        async for _, _, value in ctx.tick().sample(Cat(flags)):
            for index in range(len(flags)):
                if value >> index & 1:
                    seen.setdefault(index, clock)
            if (clock := clock + 1) > clocks:
                break

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return [seen.get(index) for index in range(len(flags))]


@pytest.mark.parametrize("most", [0, 6, 7, 30, 62, 126, 127])
def test_the_counter_recognises_every_count(most):
    m, counter = Module(), LfsrCounter(most, "count")
    m.d.sync += counter.state.eq(counter.following)
    flags = [test(count) for test in (counter.at, counter.first_at) for count in range(most + 1)]
    assert first_clocks(m, flags, most) == 2 * list(range(most + 1))


@pytest.mark.parametrize(
    "forget_shift",
    [*range(4, 13), *(pytest.param(shift, marks=pytest.mark.long) for shift in range(13, 21))],
)
def test_the_flags_rise_after_the_line_and_after_the_wait(forget_shift):
    config = Config(taps=11, forget_shift=forget_shift, block=4096, accumulator_width=40)
    silence, wait = Silence(config), 1 << forget_shift
    flags = [silence.silent, silence.expired, silence.skipped]
    rises = first_clocks(silence, flags, wait + 2, [silence.step, silence.quiet])
    assert rises == [config.taps, wait + 1, wait + 2]
