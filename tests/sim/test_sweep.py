"""Every kind of core equals the model at the smallest sizes. `make sweep` runs all of these."""

from itertools import product

import pytest

from dcd_rtls.model.checks import ALGORITHMS
from dcd_rtls.model.cores import VARIANT_FIELDS
from delivered_cases import quick_verdict
from support import needs_icarus, quick_if
from sweep_cases import STATISTICS, grid, mix, small_core

GRID = grid()
MIXES = range(72)
QUICK_GRID = (
    "folded-bcrls-vector-1",
    "direct-rtls-shift-1",
    "least-bcrls-stride-1",
    "least-rtls-bursts-1",
    "least-rtls-packets-1",
    "least-rls-shared-1",
    "least-rtls-feedback-2",
    "auto-rtls-vector-1",
)
QUICK_MIXES = (9, 13, 56, 64)


def assert_equals_the_model(config, hardware, seed=0):
    verdict = quick_verdict(config, hardware, seed=seed)
    assert verdict.passed, f"{config}, {hardware}: {verdict.message}"


@needs_icarus
@pytest.mark.parametrize("name", quick_if(QUICK_GRID, GRID))
def test_each_algorithm_and_kind_of_statistics(name):
    assert_equals_the_model(*GRID[name])


@needs_icarus
@pytest.mark.parametrize("index", quick_if(QUICK_MIXES, MIXES))
def test_a_mix_of_options(index):
    assert_equals_the_model(*mix(index), seed=index)


@needs_icarus
@pytest.mark.parametrize("beat", quick_if([2], [2, 4]))
def test_an_envelope_lags_by_samples_and_not_by_beats(beat):
    options = {"terms": "x3@1:0,x3@5:1,x5@2:0", "start_weights": (1.5, -1, 1.9), "width": 10}
    assert_equals_the_model(*small_core(updates=0, samples_per_clock=beat, **options))


def test_no_refusal_empties_a_part_of_the_grid():
    for algorithm, kind, taps in product(ALGORITHMS, STATISTICS, (1, 2, 3)):
        cores = ["least", "auto"] + ["folded"] * (kind not in ("shared", "stride"))
        cores += ["direct"] * (algorithm == "rtls" and kind in ("shift", "vector"))
        for core in cores:
            assert (f"{core}-{algorithm}-{kind}-{taps}" in GRID) == (
                (kind, taps) != ("feedback", 1)
            )


def test_the_quick_mixes_use_every_option():
    cores = [mix(index) for index in QUICK_MIXES]
    used = {name for config, hardware in cores for name in (*config.variants, *hardware.variants)}
    assert used == {*VARIANT_FIELDS, "lanes"}
    assert not all(config.adapts for config, _ in cores)
