"""A converter shows each sample for one clock. No core that keeps up with it may lose one."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import ClockDomain, Module, Value
from amaranth.sim import Simulator

from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.codes import to_parts
from dcd_rtls.rtl import DcdRtls, Hardware
from equivalence_cases import overload

# Large weights overflow often, so the guard and the flags depend on each sample being finished.
TINY = Config(taps=2, forget_shift=4, width=8, weight_range=8, amplitude=4)
BCRLS = replace(TINY, algorithm="bcrls", input_noise=0.01)
RLS = replace(TINY, algorithm="rls")
CORES = {
    "rtls": (TINY, 1),
    "bcrls, one beat": (BCRLS, 2),
    "basis": (replace(RLS, basis=("x", "x3")), 1),
    "default": (Config(), 1),
    "rls": (replace(RLS, taps=8, updates=2), 1),
    "bcrls": (replace(BCRLS, taps=6), 1),
    "complex bcrls": (replace(BCRLS, complex=True), 1),
    "lanes": (replace(TINY, taps=4), 2),
    "feedback": (replace(TINY, taps=3, feedback=1, updates=2), 3),
    "longest basis": (replace(RLS, taps=1, complex=True, basis=("x7",)), 1),
}
QUICK = ("rtls", "bcrls, one beat", "basis")


def packed(config, numbers):
    parts = to_parts("codes", numbers, config.sample_format, (len(numbers),), config.parts)
    return (parts % (1 << config.width) << config.width * np.arange(config.parts)).sum(axis=1)


def strobe(core, x, y, hold, strobes):
    """Shows the samples in the given clocks. Returns each result's clock, error and status."""
    results, samples = [], core.samples

    async def source(ctx):
        for n, wait in enumerate(np.diff(strobes, prepend=-1).tolist()):
            if wait > 1:
                await ctx.tick().repeat(wait - 1)
            ctx.set(Value.cast(samples.payload.x), int(x[n]))
            ctx.set(Value.cast(samples.payload.y), int(y[n]))
            ctx.set(core.hold, int(hold[n]))
            ctx.set(samples.valid, 1)
            assert ctx.get(samples.ready), f"sample {n} is lost, {wait} clocks after the last"
            await ctx.tick()
            ctx.set(samples.valid, 0)
        await ctx.tick().repeat(2 * core.timing.latency)

    async def sink(ctx):
        ctx.set(core.results.ready, 1)
        payload, clock = core.results.payload, 0
        watched = (Value.cast(field).as_unsigned() for field in (payload.error, payload.status))
        async for _, _, valid, *result in ctx.tick().sample(core.results.valid, *watched):
            if valid:
                results.append((clock, *result))
            clock += 1

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.add_testbench(sink, background=True)
    simulator.run()
    return np.array(results).T


def assert_none_is_lost(name, repeats):
    config, lanes = CORES[name]
    core, rng = DcdRtls(config, Hardware(lanes=lanes)), np.random.default_rng(1)
    cycles, latency, reset_cycles = core.timing
    # From `latency` on, the core is idle when the sample comes.
    periods = range(cycles, latency + 2) if repeats == 1 else range(cycles, 2 * cycles + 4)
    gaps = np.array([*np.repeat(rng.permutation(periods), repeats), 3 * cycles, cycles])
    strobes = reset_cycles + np.cumsum([0, *gaps])
    signals = [overload(config, len(strobes), rng) for _ in range(config.parts)]
    x, y = (
        parts[0] + 1j * parts[1] if parts[1:] else parts[0] for parts in zip(*signals, strict=True)
    )
    hold = rng.random(len(y)) < 0.1

    clocks, error, status = strobe(core, packed(config, x), packed(config, y), hold, strobes)
    expected = FixedPointFilter(config).run(x, y, hold=hold)
    assert error.tolist() == packed(config, expected.error).tolist()
    assert status.tolist() == expected.status.tolist()
    # Only a sample that comes late for the next frame can put the result before it off.
    waits, gaps = clocks - strobes, np.append(gaps, latency)
    assert ((waits == latency) | (waits == latency + gaps - cycles)).all()
    assert (waits[gaps >= latency] == latency).all()


@pytest.mark.parametrize("name", QUICK)
def test_no_strobe_is_lost_at_irregular_gaps(name):
    assert_none_is_lost(name, repeats=1)


@pytest.mark.long
@pytest.mark.parametrize("name", CORES)
def test_no_strobe_is_lost_at_any_steady_period(name):
    assert_none_is_lost(name, repeats=3)


def test_the_direct_core_is_not_ready_during_reset():
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.core = core = DcdRtls(replace(TINY, taps=1), Hardware("direct"))

    async def bench(ctx):
        for reset in (1, 1, 0, 0, 1, 0):
            ctx.set(sync.rst, reset)
            assert ctx.get(core.samples.ready) == 1 - reset
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
