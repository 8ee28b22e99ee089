"""The built-in vectors reach what they are meant to. `make mutants` measures what that is worth."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, scenario_for
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.sim.exercises import built_in, built_in_length, default_length, exercising

FOLDED = Config(taps=4)
LINE_RATE = with_auto_block(Config(taps=4, updates=8))
STRIDED = with_auto_block(replace(LINE_RATE, stride=997, forget_shift=6))


def delivered(config):
    return built_in(config, *scenario_for(config, built_in_length(config, 1)).codes(config))


def played(config, vectors):
    """The estimates, and the rare paths that the model took."""
    model, estimates, events = FixedPointFilter(config), [], Counter()
    cuts = sorted({0, *vectors.resets, *vectors.loads, len(vectors.y)})
    for start, stop in pairwise(cuts):
        model.reset(vectors.loads.get(start))
        controls = {name: values[start:stop] for name, values in vectors.controls.items()}
        controls |= {"last": vectors.last[start:stop]} if config.packets else {}
        estimates += [model.run(vectors.x[start:stop], vectors.y[start:stop], **controls).estimate]
        events.update(model.events)
    return np.concatenate(estimates), events


def differ(config, vectors, other_config, other_vectors):
    return not np.array_equal(played(config, vectors)[0], played(other_config, other_vectors)[0])


def test_the_vectors_stay_short():
    assert built_in_length(FOLDED, 50) == 600
    assert built_in_length(LINE_RATE, 1) == 24 * LINE_RATE.block


@pytest.mark.parametrize(
    ("config", "more"),
    [(FOLDED, {"innovation_coarse", "weight_saturated", "runaway", "silent"}), (LINE_RATE, set())],
    ids=["folded", "line-rate"],
)
def test_rare_paths_are_reached(config, more):
    wanted = {"estimate_saturated", "error_saturated", "correction_saturated", "step_refused"}
    wanted |= {"pivot_forced", "early_stop", "denominator_zero", "guard_on", "guard_off"}
    wanted |= {"exponent_up", "exponent_down", "exponent_at_limit"}
    assert wanted | more <= set(+played(config, delivered(config))[1])


@pytest.mark.parametrize(
    "config",
    [
        replace(FOLDED, forget_shift=8),
        replace(FOLDED, gate=0.001, complex=True),
        LINE_RATE,
        Config(block=657, updates=16, forget_shift=12),
        STRIDED,
    ],
    ids=["folded", "gated", "line-rate", "long-memory", "strided"],
)
def test_the_silence_lasts_until_it_is_skipped(config):
    vectors = replace(delivered(config), controls={})
    assert played(config, vectors)[1]["skipped"] >= max(config.block // config.stride, 4)


@pytest.mark.parametrize("config", [FOLDED, LINE_RATE], ids=["folded", "line-rate"])
@pytest.mark.parametrize("lsbs", [-1, 1])
def test_a_gate_that_is_one_lsb_off_would_fail(config, lsbs):
    right, wrong = (replace(config, gate=code / 2**15) for code in (40, 40 + lsbs))
    vectors = delivered(right)
    assert differ(right, vectors, wrong, vectors)


@pytest.mark.parametrize("config", [FOLDED, LINE_RATE], ids=["folded", "line-rate"])
def test_a_core_that_ignores_learn_would_fail(config):
    config = replace(config, bursts=True)
    signals = scenario_for(config, default_length(config, 200, 10**6)).codes(config)
    for vectors in (delivered(config), exercising(config, *signals)):
        others = {name: values for name, values in vectors.controls.items() if name != "learn"}
        assert differ(config, vectors, config, replace(vectors, controls=others))


@pytest.mark.parametrize("config", [FOLDED, LINE_RATE, STRIDED])
@pytest.mark.parametrize("delay", [3, -3, 20_000, -20_000])
def test_a_delay_or_a_solver_that_is_slightly_off_would_fail(config, delay):
    config = replace(config, delay=delay, start_weights=(0.0,))
    vectors = delivered(config)
    assert vectors.resets
    assert vectors.loads
    assert differ(config, vectors, replace(config, delay=delay + 1), vectors)
    assert differ(config, vectors, replace(config, updates=config.updates + 1), vectors)


def for_cosim(config):
    return exercising(
        config, *scenario_for(config, default_length(config, 200, 10**6)).codes(config)
    )


each_bench = pytest.mark.parametrize("make", [delivered, for_cosim])
CLEAN = replace(LINE_RATE, algorithm="rls", forget_shift=7)


@each_bench
@pytest.mark.parametrize("options", [{}, {"stride": 5, "bursts": True}, {"block": 2000}])
def test_two_paths_reach_a_takeover(make, options):
    config = replace(CLEAN, two_path=512, **options)
    assert played(config, make(config))[1]["takeover"] >= (3 if make is delivered else 1)


@each_bench
@pytest.mark.parametrize(
    ("config", "wrong"),
    [
        (replace(CLEAN, loading=1e-4), {"loading": 1.1e-4}),
        (replace(CLEAN, two_path=512), {"two_path": 1024}),
        (replace(CLEAN, terms="x:0-1,1,x3@1:2"), {"terms": "x:0-1,1,x3@2:2"}),
        (replace(FOLDED, levels=4), {"levels": 8}),
        (replace(FOLDED, packets=True), {"packets": False}),
        (replace(LINE_RATE, packets=True), {"block": LINE_RATE.block + 1}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_a_core_with_a_later_option_slightly_off_would_fail(make, config, wrong):
    vectors = make(config)
    assert differ(config, vectors, replace(config, **wrong), vectors)


def test_the_faint_scenes_show_even_the_least_loading():
    vectors = delivered(replace(CLEAN, loading=0.0))
    assert differ(replace(CLEAN, loading=0.0), vectors, CLEAN, vectors)


@each_bench
def test_packets_end_at_once_and_on_either_side_of_a_blocks_end(make):
    config = replace(LINE_RATE, packets=True)
    lengths = np.diff(np.flatnonzero(make(config).last), prepend=-1)
    assert {1, 2, config.block - 1, config.block, config.block + 1} <= set(lengths)
    assert lengths.max() > 2 * config.block


def test_each_output_has_its_own_results_and_reaches_a_rail():
    config = replace(LINE_RATE, outputs=3)
    estimates = played(config, delivered(config))[0]
    assert len({column.tobytes() for column in estimates.T}) == 3
    assert np.abs(estimates).max(axis=0).min() >= config.sample_format.max_code


@pytest.mark.parametrize("samples", [1, 9, 40, 3000])
@pytest.mark.parametrize(
    "config",
    [
        Config(taps=512),
        Config(taps=5, feedback=2, width=8, gate=0.5),
        Config(taps=3, input="vector", complex=True, algorithm="bcrls", input_noise=0.3),
        Config(taps=6, basis=("x", "conj", "x3"), complex=True, algorithm="rls", delay=-5),
        replace(LINE_RATE, inputs=2, gamma=256, weight_range=2**-4, start_weights=(0.0,)),
        replace(CLEAN, terms="1,x:9-10,x3@4:0", outputs=2, packets=True, delay=3),
        Config(taps=2, updates=0),
    ],
)
def test_any_core_gets_as_many_samples_as_were_asked_for(config, samples):
    vectors = built_in(config, *scenario_for(config, samples).codes(config))
    assert len(played(config, vectors)[0]) == samples
    assert max([*vectors.pauses, *vectors.resets, *vectors.loads], default=0) <= samples
