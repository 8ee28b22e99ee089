"""The benchmark's LMS baseline: its RTL against its model, and its model against floating point."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from dcd_rtls.analysis.bench.lms_core import DelayedLms
from dcd_rtls.analysis.bench.lms_model import run_lms, update_delay
from dcd_rtls.model import Config, scenario_for
from dcd_rtls.model.regressor import delay_line
from dcd_rtls.rtl.bus.packing import pack, unpack


def simulate(config, x, y, step_shift, gap, readiness):
    """Each sample's estimate, error and tlast, and then the weights."""
    core, results, weights = DelayedLms(config, step_shift), [], []
    random = np.random.default_rng(0)

    async def source(ctx):
        for n, sample in enumerate(zip(x, y, strict=True)):
            ctx.set(core.s_axis_tdata, pack(config, sample))
            ctx.set(core.s_axis_tlast, n % 7 == 0)
            ctx.set(core.s_axis_tvalid, 1)
            await ctx.tick().until(core.s_axis_tready)
            ctx.set(core.s_axis_tvalid, 0)
            for _ in range(gap):
                await ctx.tick()

    async def sink(ctx):
        watched = core.m_axis_tvalid & core.m_axis_tready, core.m_axis_tdata, core.m_axis_tlast
        for _ in range(round((len(y) + 20) * (gap + 2 / readiness))):
            ctx.set(core.m_axis_tready, random.random() < readiness)
            _, _, taken, word, last = await ctx.tick().sample(*watched)
            if taken:
                results.append([*unpack(config, word, 2), last])
        for address in range(config.taps):
            ctx.set(core.weight_addr, address)
            await ctx.tick()
            weights.append(ctx.get(core.weight_data))

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.add_testbench(sink)
    simulator.run()
    return results, weights


@pytest.mark.parametrize(
    ("config", "step_shift", "level", "gap", "readiness"),
    [
        (Config(), -1, -20, 0, 1),
        (Config(taps=3, width=12), 0, 0, 0, 1),
        (Config(taps=16), 0, -20, 11, 0.5),
    ],
    ids=["full rate", "clipping", "gaps as long as the delay"],
)
def test_the_core_equals_its_model(config, step_shift, level, gap, readiness):
    x, y = scenario_for(config, 30 if gap else 200).codes(config, level)
    delay = 0 if gap else update_delay(config.taps)
    estimate, error, _ = run_lms(config, x, y, step_shift, delay)
    results, weights = simulate(config, x, y, step_shift, gap, readiness)
    assert results == np.column_stack([estimate, error, np.arange(len(y)) % 7 == 0]).tolist()
    # What follows the signal has no effect on the weights until the delay has passed.
    after = run_lms(config, *(np.pad(codes, (0, delay + 1)) for codes in (x, y)), step_shift, delay)
    assert weights == after[2][-1].tolist()
    assert all(weights)


def test_a_stalled_core_loses_no_sample():
    config = Config(taps=4)
    x, y = scenario_for(config, 60).codes(config)
    results, _ = simulate(config, x, y, step_shift=0, gap=0, readiness=0.1)
    assert [estimate + error for estimate, error, _ in results] == y.tolist()


def test_the_model_is_lms():
    config, step_shift, delay = Config(), 2, 10
    codes = scenario_for(config, 3000, noise=0.01).codes(config)
    x, y = map(config.sample_format.to_real, codes)
    rows, errors, w = delay_line(x, config.taps), [], np.zeros(config.taps)
    for n in range(len(y) - 1):
        errors.append(y[n] - rows[n] @ w)
        if n >= delay:
            w = w + 2.0**-step_shift * errors[n - delay] * rows[n - delay]
    found = config.weight_format.to_real(run_lms(config, *codes, step_shift)[2][-1])
    assert np.linalg.norm(w) > 0.9
    assert found == pytest.approx(w, abs=2 * config.weight_format.lsb)
