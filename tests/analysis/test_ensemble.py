import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.analysis.ensemble import Ensemble, run_ensembles
from dcd_rtls.model import Config, InputError, make_scenario
from dcd_rtls.model.reference import run_reference

CONFIG = Config(input="vector", forget_shift=7)
SMALL = Ensemble(CONFIG, ("dcd-rtls", "fixed-point"), 0.01, 300, runs=60, steady_samples=100)


def as_bytes(results):
    return [
        (name, average.msd.tobytes(), average.steady_msd_by_run.tobytes(), average.bias.tobytes())
        for averages in results
        for name, average in averages.items()
    ]


def test_averages_equal_a_plain_loop():
    deviations = []
    for seed in np.random.SeedSequence(3).spawn(30):
        scenario = make_scenario(300, input="vector", noise=0.01, seed=seed)
        history = run_reference("rls", CONFIG, scenario.x, scenario.y, history=True).history
        deviations.append(history - scenario.system)
    squared = np.sum(np.square(deviations), axis=2)

    average = run_ensembles([replace(SMALL, algorithms=("rls",), runs=30, seed=3)])[0]["rls"]
    np.testing.assert_allclose(average.msd, squared.mean(axis=0))
    np.testing.assert_allclose(average.steady_msd_by_run, squared[:, -100:].mean(axis=1))
    np.testing.assert_allclose(average.bias, np.array(deviations)[:, -100:].mean(axis=(0, 1)))
    assert average.steady_msd == pytest.approx(squared[:, -100:].mean())


def test_threads_and_processes_give_the_same_bits():
    ensembles = [SMALL, replace(SMALL, noise=0.1, runs=26)]
    alone = as_bytes(run_ensembles(ensembles))
    with ThreadPoolExecutor(3) as threads:
        assert as_bytes(run_ensembles(ensembles, threads)) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert as_bytes(run_ensembles(ensembles, processes)) == alone


@pytest.mark.parametrize(("noise", "gamma"), [(0.001, 0.2), (0.1, 5.0)])
def test_the_bit_accurate_model_ends_level_with_floating_point(noise, gamma):
    config = Config(input="vector", gamma=gamma)
    (averages,) = run_ensembles([Ensemble(config, SMALL.algorithms, noise, 4000, runs=10)])
    gap = 10 * np.log10(averages["fixed-point"].steady_msd / averages["dcd-rtls"].steady_msd)
    assert 0 < abs(gap) < 0.2


def test_progress_rises_to_one():
    shares = []
    run_ensembles([SMALL], on_progress=shares.append)
    assert shares == [25 / 60, 50 / 60, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"algorithms": ("lms",)}, "algorithms"),
        ({"algorithms": "rls"}, "algorithms"),
        ({"runs": 0}, "runs"),
        ({"seed": -1}, "seed"),
        ({"samples": 1e3}, "samples"),
        ({"noise": float("nan")}, "noise"),
        ({"steady_samples": 301}, "must not exceed"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        replace(SMALL, **changes)


def test_a_variant_gets_its_own_scenario():
    config = Config(taps=3, complex=True, forget_shift=8, algorithm="bcrls", input_noise=0.5)
    ensemble = Ensemble(config, ("rls", "bcrls", "fixed-point"), 0.1, 3000, runs=4)
    (averages,) = run_ensembles([ensemble])
    assert averages["fixed-point"].steady_msd == pytest.approx(
        averages["bcrls"].steady_msd, rel=0.1
    )
    assert np.linalg.norm(averages["rls"].bias.imag) > 3 * np.linalg.norm(averages["bcrls"].bias)
