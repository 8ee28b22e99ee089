"""Averages over many seeded runs of the built-in scenario, on any executor."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model import Config, FixedPointFilter, InputError, Scenario, scenario_for
from ..model.codes import Numbers
from ..model.reference import ALGORITHMS, run_reference
from ..model.scenario import Reals

FIXED_POINT = "fixed-point"

# Batches are cut and summed in one way, so that no executor can change a rounding error.
_RUNS_PER_BATCH = 25
# The louder of x and y has this RMS, which leaves 7.9 standard deviations before clipping.
_LOUDER_SIGNAL_DBFS = -18.0


@dataclass(frozen=True)
class Ensemble:
    """Runs of `scenario_for(config)`.

    Run k draws its signals from `seed` and k alone, and every algorithm gets the same signals.

    Attributes:
        algorithms: names from `reference.ALGORITHMS`, or "fixed-point" for the bit-accurate model.
        noise: η, the input noise variance. It stands in for the `input_noise` of a "bcrls" core.
        steady_samples: how many samples at the end of a run count as the steady state.
    """

    config: Config
    algorithms: tuple[str, ...]
    noise: float
    samples: int
    runs: int = 1000
    steady_samples: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        known = (*ALGORITHMS, FIXED_POINT)
        if not self.algorithms or not set(self.algorithms) <= set(known):
            raise InputError(
                f"algorithms must be a tuple of {', '.join(known)}, not {self.algorithms!r}"
            )
        if not 0 <= self.noise < math.inf:
            raise InputError(f"noise must be a variance of 0 or more, not {self.noise}")
        for name, least in (("samples", 1), ("runs", 1), ("steady_samples", 1), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}")
        if self.steady_samples > self.samples:
            raise InputError(
                f"steady_samples ({self.steady_samples}) must not exceed samples ({self.samples})"
            )


@dataclass(frozen=True)
class Average:
    """One algorithm over one ensemble. MSD is the mean of ‖w − h‖², as a power and not in dB.

    Attributes:
        msd: (samples,), the learning curve.
        steady_msd_by_run: (runs,), each run's mean over the steady state.
        bias: (L,), the mean of w − h over the runs and the steady state.
    """

    msd: Reals
    steady_msd_by_run: Reals
    bias: Numbers

    @property
    def steady_msd(self) -> float:
        return float(self.steady_msd_by_run.mean())


class _Sums(NamedTuple):
    """Over some of the runs. The first axis of each array is the algorithm."""

    squared_deviation: Reals
    steady_msd_by_run: Reals
    steady_deviation: Numbers

    def joined(self, later: "_Sums") -> "_Sums":
        return _Sums(
            self.squared_deviation + later.squared_deviation,
            np.hstack((self.steady_msd_by_run, later.steady_msd_by_run)),
            self.steady_deviation + later.steady_deviation,
        )


def run_ensembles(
    ensembles: Sequence[Ensemble],
    executor: Executor | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> list[dict[str, Average]]:
    """Each ensemble's averages by algorithm. The numbers do not depend on the executor.

    Without an executor the runs take place in the calling thread. `on_progress` receives the
    share of the work that is done, up to 1.
    """
    batches = [
        (index, range(first, min(first + _RUNS_PER_BATCH, ensemble.runs)))
        for index, ensemble in enumerate(ensembles)
        for first in range(0, ensemble.runs, _RUNS_PER_BATCH)
    ]
    arguments = [ensembles[index] for index, _ in batches], [runs for _, runs in batches]
    results = executor.map(_run_batch, *arguments) if executor else map(_run_batch, *arguments)

    work_per_run = [ensemble.samples * len(ensemble.algorithms) for ensemble in ensembles]
    work_in_all = sum(work_per_run[index] * len(runs) for index, runs in batches)
    work_done = 0
    totals: dict[int, _Sums] = {}
    for (index, runs), sums in zip(batches, results, strict=True):
        totals[index] = totals[index].joined(sums) if index in totals else sums
        work_done += work_per_run[index] * len(runs)
        if on_progress:
            on_progress(work_done / work_in_all)
    return [_averages(ensemble, totals[index]) for index, ensemble in enumerate(ensembles)]


def _averages(ensemble: Ensemble, sums: _Sums) -> dict[str, Average]:
    return {
        algorithm: Average(squared / ensemble.runs, by_run, deviation / ensemble.runs)
        for algorithm, squared, by_run, deviation in zip(ensemble.algorithms, *sums, strict=True)
    }


def _run_batch(ensemble: Ensemble, runs: range) -> _Sums:
    config, count = ensemble.config, len(ensemble.algorithms)
    sums = _Sums(
        np.zeros((count, ensemble.samples)),
        np.zeros((count, len(runs))),
        np.zeros((count, config.taps), complex if config.complex else float),
    )
    steady = slice(-ensemble.steady_samples, None)
    for column, run in enumerate(runs):
        seed = np.random.SeedSequence(ensemble.seed, spawn_key=(run,))
        scenario = scenario_for(config, ensemble.samples, noise=ensemble.noise, seed=seed)
        for row, algorithm in enumerate(ensemble.algorithms):
            deviation = _weight_history(algorithm, ensemble, scenario)
            deviation -= scenario.system
            squared = np.einsum("ij,ij->i", deviation.conj(), deviation).real
            sums.squared_deviation[row] += squared
            sums.steady_msd_by_run[row, column] = squared[steady].mean()
            sums.steady_deviation[row] += deviation[steady].mean(axis=0)
    return sums


def _weight_history(algorithm: str, ensemble: Ensemble, scenario: Scenario) -> Numbers:
    config = ensemble.config
    if algorithm == FIXED_POINT:
        # The clean signals of the scenario have a variance near 1.
        louder_variance = 1 + max(1.0, config.gamma) * ensemble.noise
        level = _LOUDER_SIGNAL_DBFS - 10 * math.log10(louder_variance)
        if config.input_noise is not None:
            config = replace(config, input_noise=ensemble.noise * 10 ** (level / 10))
        codes = FixedPointFilter(config).run(*scenario.codes(config, level), history=True).history
        assert codes is not None
        return config.weight_format.to_real(codes)
    history = run_reference(
        algorithm, config, scenario.x, scenario.y, history=True, noise=ensemble.noise
    ).history
    assert history is not None
    return history
