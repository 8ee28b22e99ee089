"""The monitor and the commands, as firmware beside a converter meets them."""

from dataclasses import replace

import numpy as np
import pytest

from bus_rig import LOAD, RESET, SNAPSHOT, run_on_bus
from dcd_rtls.model import Config, ConfigError, FixedPointFilter, Status
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.bus.packing import pack, unpack

NEW_WEIGHTS, LOST, ERROR_HIGH = 1, 2, 4
MONITOR = Hardware(bus="axi-lite", monitor=True)
SMALL = Config(taps=1, width=10, forget_shift=4, updates=2)
FOLDED = replace(SMALL, algorithm="rls")


def with_block(hardware, **options):
    config = replace(FOLDED, block=4096, **options)
    return replace(config, block=hardware.shortest_block(config)), hardware


CORES = {
    "folded": (FOLDED, MONITOR),
    "direct": (SMALL, replace(MONITOR, arch="direct")),
    "line-rate": with_block(replace(MONITOR, samples_per_clock=2), stride=2),
}


def echo(config, count, gain, seed=0):
    x = np.random.default_rng(seed).choice([-0.25, 0.25], count)
    return config.sample_format.to_codes(np.column_stack((x, gain * x)))


def beats(config, samples, size=1):
    return [pack(config, beat) for beat in samples.reshape(len(samples) // size, -1)]


@pytest.mark.parametrize("core", CORES)
def test_firmware_sees_a_change_of_path(core):
    config, hardware = CORES[core]
    size, count = hardware.samples_per_clock, max(4 * config.block, 30)
    calm, changed = echo(config, count, 0.5), echo(config, count // 2, -1.5, seed=1)
    samples = np.r_[calm, changed]
    model = FixedPointFilter(config).run(*samples.T, hold=np.arange(len(samples)) >= count)

    async def scenario(rig):
        await rig.play(beats(config, calm, size))
        assert (await rig.read("events"), rig.get("irq")) == (NEW_WEIGHTS, 0)
        await rig.write("irq_on_events", NEW_WEIGHTS)
        assert rig.get("irq")
        await rig.write("events", NEW_WEIGHTS)
        assert not rig.get("irq")

        limit = 4 * await rig.read("error_power")
        await rig.write("error_limit", limit)
        await rig.write("irq_on_events", NEW_WEIGHTS | LOST | ERROR_HIGH)
        rig.set(hold=1)
        await rig.play(beats(config, changed, size))
        assert (await rig.read("events"), rig.get("irq")) == (ERROR_HIGH, 1)
        # The error is now 4/3 of y.
        error, y = await rig.read("error_power"), await rig.read("y_power")
        assert limit < y < error < (4 / 3) ** 2 * y
        errors = [code for word in rig.results for code in unpack(config, word, 2 * size)[1::2]]
        assert errors == model.error.tolist()

        await rig.command(RESET)
        assert [await rig.read(name) for name in ("error_power", "y_power", "lost")] == [0, 0, 0]

    run_on_bus(config, hardware, scenario)


def test_each_output_has_its_own_powers_and_weights():
    config, hardware = with_block(replace(MONITOR, clocks_per_sample=4), outputs=2)
    x = echo(config, 3 * config.block, 0)[:, 0]
    samples = np.column_stack((x, x // 8, -x))
    model = FixedPointFilter(config).run(x, samples[:, 1:])
    fading = (1 - 1 / 64) ** np.arange(len(x))[::-1] / 64 * 2**30 * config.sample_format.lsb**2

    async def scenario(rig):
        # Only the second output's first errors pass this.
        await rig.write("error_limit", 2**30 // 1024)
        await rig.play(beats(config, samples))
        for name, codes in (("error_power", model.error), ("y_power", samples[:, 1:])):
            powers = [await rig.read(name, output) for output in range(2)]
            assert powers == pytest.approx(fading @ codes**2, abs=2)
        assert await rig.read("events") == NEW_WEIGHTS | ERROR_HIGH
        assert await rig.weights(2) == model.weights.ravel().tolist()

    run_on_bus(config, hardware, scenario)


def test_a_reset_finishes_the_ended_blocks_of_a_packet_and_does_not_wait_for_the_rest():
    config, hardware = with_block(Hardware(bus="axi-lite"), packets=True)
    block = config.block
    first, second = echo(config, block + 3, 0.5), echo(config, block, -1, seed=1)
    models = [FixedPointFilter(config).run(*part.T) for part in (first[:block], second)]

    async def scenario(rig):
        rig.queue.extend(beats(config, first))
        await rig.until(lambda: not rig.queue)
        await rig.command(RESET)
        del rig.accepted[block:]
        await rig.play(beats(config, second))
        errors = [unpack(config, word, 2)[1] for word in rig.results]
        assert errors == [error for model in models for error in model.error]
        await rig.command(RESET)

    run_on_bus(config, hardware, scenario)


def test_a_status_bit_interrupts_only_while_it_is_enabled_and_set():
    async def scenario(rig):
        await rig.play([pack(FOLDED, sample) for sample in [(200, 300)] * 4 + [(500, -500)]])
        status = await rig.read("status")
        assert status & Status.OUTPUT_SATURATED
        for bit in Status:
            await rig.write("irq_on_status", bit)
            assert rig.get("irq") == bool(status & bit)
        await rig.write("irq_on_status", status)
        await rig.write("status", status)
        assert not rig.get("irq")

    run_on_bus(FOLDED, MONITOR, scenario)


@pytest.mark.parametrize("core", ["folded", "line-rate"])
def test_lost_counts_the_strobes_that_a_load_refuses(core):
    config, hardware = CORES[core]
    config = replace(config, start_weights=0.5)

    async def scenario(rig):
        for period in (None, rig.timing.cycles_per_sample, rig.timing.cycles_per_sample + 1):
            rig.period = period
            await rig.until(lambda: (rig.now + 4) % (rig.period or 1) == 0)
            rig.queue.extend(range(2 + 24 // rig.timing.cycles_per_sample))
            await rig.command(LOAD)
            await rig.play([])
            assert await rig.read("lost") == len(rig.dropped) * hardware.samples_per_clock
            assert await rig.read("events") & LOST == (LOST if period else 0)
            await rig.write("events", LOST)

    run_on_bus(config, hardware, scenario)


def test_a_snapshot_loses_no_strobe_from_the_stated_period_up():
    config = replace(FOLDED, taps=3)

    async def scenario(rig):
        least = rig.timing.latency + config.taps + 2
        samples = echo(config, 40, 0.5)
        history = FixedPointFilter(config).run(*samples.T, history=True).history
        rig.queue.extend(beats(config, samples))
        rig.period = least
        # From a copy that ends before a strobe, to a command that comes after it.
        for phase in range(-config.taps - 5, 2):
            await rig.until(lambda phase=phase: rig.now % least == phase % least)
            weights = await rig.weights(config.taps)
            count = await rig.read("snapshot_count")
            assert weights == (history[count - 1].tolist() if count else [0] * config.taps)
        assert rig.queue
        assert not rig.dropped

        rig.period = least - 1
        await rig.until(lambda: rig.now % rig.period == 0)
        await rig.command(SNAPSHOT)
        assert rig.dropped

    run_on_bus(config, Hardware(bus="axi-lite"), scenario)


def test_a_snapshot_behind_a_load_comes_before_any_sample():
    config = replace(FOLDED, start_weights=0.5)

    async def scenario(rig):
        await rig.write("command", LOAD | SNAPSHOT)
        rig.queue.extend(beats(config, echo(config, 9, -1)))
        await rig.command(0)
        assert (await rig.read("snapshot_count"), await rig.read("weight")) == (0, 128)

    run_on_bus(config, Hardware(bus="axi-lite"), scenario)


@pytest.mark.parametrize("options", [{"monitor": True}, {"bus": "axi-lite", "monitor": 1}])
def test_a_monitor_that_cannot_be_built_is_refused(options):
    with pytest.raises(ConfigError, match=r"^monitor "):
        Hardware(**options)
