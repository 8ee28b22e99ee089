"""Millions of samples through each core. `make soak` runs this and prints the figures.

The bench adds gaps and back-pressure of its own.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.model import Config, scenario_for
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim.exercises import built_in, exercising
from dcd_rtls.sim.standalone import Bench
from stress import INTERRUPTIONS, PAUSE_FLOOR, STRESSES, interrupted, ordinary, stress_signal
from sweep_cases import small_core


def line_rate(**options):
    """With the least block, which leaves the solver no time to spare."""
    return small_core("least", **{"updates": 16, "forget_shift": 10} | options)


LINE_RATE = Config(block=1024, updates=16, forget_shift=12)
SOAKS = {
    "line-rate": (LINE_RATE, Hardware(), 10**7),
    "folded": (Config(), Hardware(), 10**6),
    "lanes-axi-lite": (Config(), Hardware(lanes=4, bus="axi-lite"), 10**6),
    "direct": (Config(), Hardware(arch="direct"), 10**6),
}
BURSTS = {"bursts": True, "gate": 6 * PAUSE_FLOOR, "start_weights": (0.25,)}
BASIS = {"taps": 6, "basis": ("x", "conj", "x3"), "complex": True, "algorithm": "rls"}
TERMS = {"terms": "x:0-1,1,x3@1:2", "algorithm": "rls"}
TWO_PATHS = {"algorithm": "rls", "two_path": 512, "loading": 1e-4}
OPTION_SOAKS = {
    "five-clocks": line_rate(clocks_per_sample=5, taps=6, complex=True, delay=7),
    "strided": line_rate(bus="axi-lite", stride=47, forget_shift=8, start_weights=(0.0,)),
    "antennas": line_rate(taps=4, input="vector", complex=True, algorithm="rls"),
    "bursts": line_rate(user_bits=4, taps=5, feedback=1, delay=-20, **BURSTS),
    "basis": line_rate(clocks_per_sample=3, stride=11, forget_shift=8, **BASIS),
    "four-samples": line_rate(samples_per_clock=4, stride=181, forget_shift=7, delay=40),
    "folded-bursts": (Config(taps=4, inputs=2, delay=300, **BURSTS), Hardware(bus="axi-lite")),
    "folded-basis": (Config(**BASIS), Hardware(lanes=2)),
    "packets": line_rate(taps=4, input="vector", complex=True, packets=True, lanes=4, bursts=True),
    "outputs": line_rate(taps=4, outputs=3, stride=5, bus="axi-lite", monitor=True),
    "outputs-packets": line_rate(**TERMS, outputs=2, packets=True, clocks_per_sample=2),
    "two-paths": line_rate(taps=16, clocks_per_sample=16, **TWO_PATHS),
    "long-filter": line_rate(taps=16, clocks_per_sample=16, algorithm="rls", loading=0.0),
    "no-solver": (Config(**TERMS, updates=0), Hardware()),
    "folded-decisions": (Config(taps=4, feedback=1, levels=4, packets=True), Hardware()),
}


def ordinary_with_every_stress(config, samples):
    """Half of the time is an ordinary signal, in which the filter recovers from each stress."""
    length = -(-samples // (2 * len(STRESSES)))
    pieces = []
    for seed, stress in enumerate(STRESSES):
        pieces += [stress_signal(stress, config, length, seed), ordinary(config, length, seed)]
    return (np.concatenate(column)[:samples] for column in zip(*pieces, strict=True))


def with_every_interruption(config, samples):
    """Pauses, bursts and jammers of every length up to two memories, and resets at any sample."""
    single = replace(config, outputs=1)
    rng, pieces, share = np.random.default_rng(0), [], -(-samples // len(INTERRUPTIONS))
    for seed, kind in enumerate(INTERRUPTIONS):
        lengths = np.rint((2 * config.memory) ** rng.random(share)).astype(int)
        lengths = lengths[: np.searchsorted(np.cumsum(lengths), share) + 1]
        pieces.append([column[:share] for column in interrupted(kind, single, lengths, seed)[:2]])
    x, y = (np.concatenate(column)[:samples] for column in zip(*pieces, strict=True))
    y = np.column_stack([np.roll(y, n) for n in range(config.outputs)]).reshape(
        config.y_shape(samples)
    )
    return replace(exercising(config, x, y), resets=rng.integers(1, samples, 10).tolist())


def assert_passes(bench, vectors):
    before = os.times().children_user
    verdict = bench.run(vectors)
    print(f"{verdict.message}, in {os.times().children_user - before:.0f} CPU seconds")
    assert verdict.message.startswith(f"PASS: {len(vectors.y)} samples")
    assert verdict.passed


@pytest.mark.long
@pytest.mark.parametrize("name", SOAKS)
def test_millions_of_samples_equal_the_model(name, tmp_path):
    config, hardware, samples = SOAKS[name]
    bench = Bench(tmp_path, config, hardware, simulator="verilator")
    assert_passes(bench, exercising(config, *ordinary_with_every_stress(config, samples)))


@pytest.mark.long
@pytest.mark.parametrize("name", OPTION_SOAKS)
def test_a_million_samples_equal_the_model_with_these_options(name, tmp_path, samples=10**6):
    config, hardware = OPTION_SOAKS[name]
    bench, half = Bench(tmp_path, config, hardware, simulator="verilator"), samples // 2
    assert_passes(bench, with_every_interruption(config, half))
    assert_passes(bench, built_in(config, *scenario_for(config, half).codes(config)))
