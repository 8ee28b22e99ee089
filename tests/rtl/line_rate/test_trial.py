"""Two paths equal the model through trials that are won, lost and disturbed."""

import numpy as np
import pytest

from dcd_rtls.model import FixedPointFilter
from dcd_rtls.model.regressor import at_the_taps, regressors
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.vectors import Vectors
from support import needs_icarus, quick_if
from sweep_cases import small_core

CORES = {
    "shifting": {"taps": 2},
    "one-tap": {"taps": 1, "loading": None, "start_weights": -0.5},
    "shared": {"taps": 3, "clocks_per_sample": 3},
    "slow": {"taps": 6, "clocks_per_sample": 6},
    "slow-strided": {"taps": 6, "clocks_per_sample": 7, "stride": 2, "outputs": 2},
    "spare-clock": {"taps": 1, "clocks_per_sample": 2, "complex": True},
    "strided": {"terms": "x:0-2,1", "stride": 3, "start_weights": 0.25},
    "beats": {"taps": 3, "samples_per_clock": 2, "stride": 5},
    "outputs": {"taps": 2, "outputs": 2, "complex": True, "stride": 2, "lanes": 2},
    "triangle": {"taps": 2, "input": "vector", "complex": True},
}


def moving_plant(config, rng):
    """A start, a small change, a disturbance and a new path, each for two trials or so."""
    part = 2 * (config.two_path * config.stride + 2 * config.block)

    def noise(*shape):
        return rng.standard_normal((*shape, 2)) @ np.array([1, 1j if config.complex else 0])

    x = 0.15 * noise(*config.x_shape(4 * part))
    x[part // 2 :][: 2 * config.block] = 0
    rows = regressors(*at_the_taps(config, x, np.zeros(len(x)), codes=False))
    first, change, last = 0.4 * noise(3, config.taps, config.outputs)
    paths = (first, first + change / 8, first + change / 2, last)
    y = np.vstack([each @ path for each, path in zip(np.split(rows, 4), paths, strict=True)])
    y += np.repeat([0.01, 0.01, 0.08, 0.01], part)[:, None] * noise(*y.shape)
    y = y.reshape(config.y_shape(len(y)))
    return [config.sample_format.to_codes(each, clip=True) for each in (x, y)]


@needs_icarus
@pytest.mark.parametrize("name", quick_if(["shifting", "slow"], CORES))
def test_rtl_equals_model(name, tmp_path):
    common = {"algorithm": "rls", "two_path": 512, "loading": 1e-3, "updates": 3, "width": 10}
    config, hardware = small_core("least", **common | CORES[name])
    rng = np.random.default_rng(1)
    x, y = moving_plant(config, rng)
    hold = np.repeat(rng.random(len(y)) < 0.1, 2 * rng.integers(1, 20, len(y)))[: len(y)]
    model = FixedPointFilter(config)
    model.run(x, y, hold=hold)
    assert 2 <= model.events["takeover"] / config.outputs <= 6
    vectors = Vectors(x, y, {"hold": hold}, pauses=range(0, len(y), 1000))
    # Icarus shows an unknown bit, and is too slow for more than one.
    simulator = "icarus" if name == "shifting" else "verilator"
    verdict = Bench(tmp_path, config, hardware, simulator=simulator, long_run=False).run(vectors)
    assert verdict.passed, verdict.message
