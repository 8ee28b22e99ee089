"""The power meter alone, beside the running mean in floating point."""

import numpy as np
import pytest
from amaranth import Value
from amaranth.sim import Simulator

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.bus.power import PowerMeter


def measure(config, hardware, errors, ys, period):
    """Both powers after each beat, and at the end. The codes are (samples, outputs, parts)."""
    meter, powers = PowerMeter(config, hardware, period), []

    def bits(codes):
        return sum(int(c) % 2**config.width << n * config.width for n, c in enumerate(codes))

    def read(sim):
        powers.append([list(sim.get(each)) for each in (meter.error_power, meter.y_power)])

    async def bench(sim):
        beats = len(ys) // hardware.samples_per_clock
        for error, y in zip(errors.reshape(beats, -1), ys.reshape(beats, -1), strict=True):
            sim.set(Value.cast(meter.result.error), bits(error))
            sim.set(Value.cast(meter.result.estimate), bits(y - error))
            sim.set(meter.taken, 1)
            await sim.tick()
            sim.set(meter.taken, 0)
            for _ in range(period - 1):
                await sim.tick()
            read(sim)
        await sim.tick().repeat(4 * config.outputs + 5)
        read(sim)

    simulator = Simulator(meter)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(powers) / 2**30


@pytest.mark.parametrize(
    "options",
    [{"width": 8}, {"width": 18, "complex": True}, {"outputs": 3, "block": 999, "complex": True}],
    ids=["narrow", "wide-complex", "outputs"],
)
def test_with_time_for_every_sample_it_gives_the_running_mean(options):
    config, rng = Config(**options), np.random.default_rng(0)
    shape, word = (100, config.outputs, config.parts), config.sample_format
    gains = 0.1 ** np.arange(config.outputs)[:, None]
    errors, ys = (word.to_codes(rng.uniform(-a, a, shape) * gains) for a in (0.1, 0.8))
    powers = measure(config, Hardware(), errors, ys, period=2 * config.parts * config.outputs)
    fading = (1 - 1 / 64) ** np.arange(100)[::-1] / 64
    expected = [fading @ (word.to_real(codes) ** 2).sum(axis=2) for codes in (errors, ys)]
    assert powers[-1] == pytest.approx(np.array(expected), rel=0.005, abs=2**-29)


def test_the_greatest_power_fits_and_silence_reads_zero():
    config = Config(width=8, complex=True)
    rails = np.full((500, 1, 2), -128)
    assert measure(config, Hardware(), rails, rails, 4)[-1] == pytest.approx(2, rel=0.001)
    fading = np.r_[rails[:1] // 128, np.zeros((600, 1, 2), int)]
    assert not measure(config, Hardware(), fading, fading, 4)[-1].any()


@pytest.mark.parametrize(("samples_per_clock", "cycle"), [(1, 2), (1, 3), (4, 4), (2, 8)])
def test_at_full_rate_no_phase_of_a_periodic_signal_is_missed(samples_per_clock, cycle):
    """All of the error's power lies at one phase, and all of y's at the others."""
    hardware = Hardware(samples_per_clock=samples_per_clock)
    is_first = np.arange(2000 * samples_per_clock) % cycle == 0
    errors, ys = (np.where(where, 2**13, 0).reshape(-1, 1, 1) for where in (is_first, ~is_first))
    powers = measure(Config(), hardware, errors, ys, period=1)
    shares = [1 / cycle, 1 - 1 / cycle]
    assert 16 * powers[800:].mean(axis=0).ravel() == pytest.approx(shares, abs=0.07)
