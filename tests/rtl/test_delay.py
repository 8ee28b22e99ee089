"""The bulk delay by itself, in registers and in RAM."""

from random import Random

import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from dcd_rtls.rtl.delay import BulkDelay


@pytest.mark.parametrize("beats", [1, 2, 8, 9, 10, 17, 18, 20, 21, 40, 55])
def test_it_gives_zeros_and_then_what_entered_even_after_a_reset_of_a_full_ram(beats, monkeypatch):
    monkeypatch.setattr("dcd_rtls.rtl.delay._MOST_IN_ONE_RAM", 20)
    m, random = Module(), Random(beats)
    m.domains.sync = domain = ClockDomain()
    m.submodules.delay = delay = BulkDelay(12, beats)

    async def bench(sim):
        for steps in (2 * beats + 3, beats // 2, beats + 3):
            history = [0] * beats
            while len(history) < beats + steps:
                step, word = random.random() < 0.7, random.randrange(1, 1 << 12)
                sim.set(delay.step, step)
                sim.set(delay.entering, word)
                assert sim.get(delay.leaving) == history[-beats]
                history += [word] * step
                await sim.tick()
            sim.set(domain.rst, 1)
            await sim.tick()
            sim.set(domain.rst, 0)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
