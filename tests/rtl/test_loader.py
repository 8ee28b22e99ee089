"""`DcdRtls`'s loads and its restarts after packets, clock by clock, in one small folded core."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from dcd_rtls.model import Config, FixedPointFilter, scenario_for
from dcd_rtls.rtl import DcdRtls, Hardware

CONFIG = Config(
    taps=3, width=10, forget_shift=4, updates=2, algorithm="rls", start_weights=(0.5, -0.25, 1)
)
START = list(CONFIG.start_codes)
X, Y = (codes.tolist() for codes in scenario_for(CONFIG, 60, noise=1e-6).codes(CONFIG, -10))


class Rig:
    def __init__(self, sim, core, domain):
        self.sim, self.core, self.domain, self.errors = sim, core, domain, []

    async def clock(self, **inputs):
        """One clock with these inputs, which then return to 0."""
        sim, core = self.sim, self.core
        ports = {name: getattr(self.domain if name == "rst" else core, name) for name in inputs}
        for name, port in ports.items():
            sim.set(port, inputs[name])
        if sim.get(core.results.valid & core.results.ready):
            self.errors.append(sim.get(core.results.payload.error))
        await sim.tick()
        for port in ports.values():
            sim.set(port, 0)

    async def until(self, condition):
        for _ in range(2000):
            if self.sim.get(condition):
                return
            await self.clock()
        raise AssertionError("the core hung")

    async def send(self, n, last=False, **inputs):
        await self.until(self.core.samples.ready)
        self.sim.set(self.core.samples.payload, {"x": X[n], "y": Y[n], "last": last})
        self.sim.set(self.core.samples.valid, 1)
        await self.clock(**inputs)
        self.sim.set(self.core.samples.valid, 0)

    async def play(self, samples):
        self.errors = []
        for n in samples:
            await self.send(n, last=n == samples[-1])
        while len(self.errors) < len(samples):
            await self.until(self.core.results.valid)
            await self.clock()
        return self.errors

    async def stage(self, codes):
        for tap, code in codes.items():
            await self.clock(load_write=1, load_addr=tap, load_data=code)

    async def weights(self):
        await self.until(~self.core.loading)
        codes = []
        for tap in range(CONFIG.taps):
            await self.clock(weight_addr=tap)
            codes.append(self.sim.get(self.core.weight_data))
        return codes


def power_up(script, config=CONFIG):
    """Runs the script on a new core, and returns what it does."""
    m, outcome = Module(), []
    m.domains.sync = domain = ClockDomain()
    m.submodules.core = core = DcdRtls(config, Hardware())

    async def bench(sim):
        sim.set(core.results.ready, 1)
        rig = Rig(sim, core, domain)
        await rig.until(~core.loading)
        outcome.append(await script(rig))

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return outcome[0]


def model_errors(samples, weights=None, config=CONFIG):
    model = FixedPointFilter(config)
    model.reset(weights)
    return model.run(np.array(X)[samples], np.array(Y)[samples]).error.tolist()


def test_what_a_load_takes_from_the_staging_ram():
    async def script(rig):
        await rig.play(range(4))
        assert await rig.weights() != START
        await rig.clock(load=1)
        assert await rig.weights() == START, "a load before any write"

        await rig.stage({1: 77, 3: 99})
        await rig.clock(load=1, load_write=1, load_addr=2, load_data=-5)
        while rig.sim.get(rig.core.loading):
            await rig.clock(load=1, load_write=1, load_addr=0, load_data=11)
        assert await rig.weights() == [START[0], 77, -5]
        await rig.clock(load=1)
        assert await rig.weights() == [START[0], 77, -5], "a second load"

    power_up(script)


def test_a_reset_in_any_clock_of_a_load_brings_back_the_start_weights():
    async def script(rig):
        for clocks in range(rig.core.timing.reset_cycles + 4):
            await rig.stage({0: 1, 1: 2, 2: 3})
            await rig.clock(load=1)
            for _ in range(clocks):
                await rig.clock()
            await rig.clock(rst=1)
            assert await rig.weights() == START
        await rig.clock(load=1)
        assert await rig.weights() == START

    power_up(script)


@pytest.mark.parametrize("delay", [0, -2])
def test_a_load_waits_for_the_result_of_a_sample_that_came_with_it(delay):
    config = replace(CONFIG, delay=delay)

    async def script(rig):
        core, sim = rig.core, rig.sim
        await rig.play(range(3))
        await rig.stage({0: -100, 1: 50, 2: 9})
        sim.set(core.results.ready, 0)
        await rig.send(3, load=1)
        for _ in range(core.timing.latency + core.timing.reset_cycles + 5):
            assert sim.get(core.loading & ~core.samples.ready)
            await rig.clock()
        sim.set(core.results.ready, 1)
        await rig.until(~core.loading)
        assert rig.errors == model_errors(range(4), config=config)
        assert await rig.play(range(4, 9)) == model_errors(range(4, 9), [-100, 50, 9], config)

    power_up(script, config)


def test_weights_saved_before_a_power_cycle_spare_the_filter_its_start():
    async def first_life(rig):
        return await rig.play(range(50)), await rig.weights()

    async def second_life(rig):
        await rig.stage(dict(enumerate(saved)))
        await rig.clock(load=1)
        return await rig.play(range(6))

    errors, saved = power_up(first_life)
    restored = power_up(second_life)
    assert restored == model_errors(range(6), saved)
    assert np.abs(restored).max() < np.abs(errors[:6]).max() / 5


PACKETS = replace(CONFIG, packets=True)


def test_packets_start_from_the_loaded_weights_and_not_from_staged_ones():
    async def script(rig):
        await rig.stage({0: -100, 1: 50, 2: 9})
        for _ in range(2):
            assert await rig.play(range(3)) == model_errors(range(3))
        await rig.clock(load=1, load_write=1, load_addr=2, load_data=10)
        await rig.until(~rig.core.loading)
        await rig.stage({0: 1, 1: 2, 2: 3})
        for _ in range(2):
            assert await rig.play(range(3)) == model_errors(range(3), [-100, 50, 10])

    power_up(script, PACKETS)


@pytest.mark.parametrize("every", [7, pytest.param(1, marks=pytest.mark.long)])
def test_a_load_may_come_in_any_clock_between_packets(every):
    async def script(rig):
        for clocks in range(0, rig.core.timing.reset_cycles + 4, every):
            await rig.stage({0: clocks})
            await rig.play([7])
            for _ in range(clocks):
                await rig.clock()
            await rig.clock(load=1)
            assert await rig.weights() == [clocks, *START[1:]]
            assert await rig.play([8]) == model_errors([8], [clocks, *START[1:]])

    power_up(script, PACKETS)


def test_a_packets_weights_can_be_read_in_every_clock_of_the_gap_after_it():
    config = replace(PACKETS, algorithm="rtls", updates=1)
    weights = FixedPointFilter(config).run(X[:6], Y[:6]).weights.tolist()
    assert weights != START

    async def script(rig):
        core, sim = rig.core, rig.sim
        _, latency, reset_cycles = core.timing[:3]
        for n in range(6):
            await rig.send(n, last=n == 5)
        ready = []
        for clock in range(1, latency + reset_cycles + 9):
            ready += [clock] * sim.get(core.samples.ready)
            assert len(rig.errors) == 6 or clock <= latency
            await rig.clock(weight_addr=clock % 4)
            assert clock <= latency or sim.get(core.weight_data) == [*weights, 0][clock % 4]
            assert not sim.get(core.loading)
        assert ready[0] == latency + 2 + reset_cycles

    power_up(script, config)
