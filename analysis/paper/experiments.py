"""The simulations of the paper's section VI, with the settings that its text leaves open."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...model import Config, theory
from ...model.scenario import PAPER_SYSTEM, Reals, paper_covariance
from ..ensemble import FIXED_POINT, Average, Ensemble, run_ensembles
from ..power import decibels

GAMMAS = (0.2, 1.0, 5.0)
RIVALS = ("krtls", "xrtls", "aip")
STEADY_SAMPLES = 1000
# A run has diverged if its own steady state lies this far above equation 49.
DIVERGED_ABOVE_DB = 10

GATE_TAPS = tuple(range(1, 65))

LEARNING_NOISES = (0.001, 0.01, 0.1)
LEARNING_ALGORITHMS = ("rtls", "dcd-rtls", FIXED_POINT, *RIVALS, "rls")
LEARNING_FORGET_SHIFT = 10
LEARNING_SAMPLES = 5000

BOUND_NOISES = tuple(10 ** (step / 20) for step in range(-60, 21))

STEADY_NOISES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
STEADY_ALGORITHMS = ("dcd-rtls", FIXED_POINT)
STEADY_FORGET_SHIFTS = (7, 8, 9, 10)
# After five time constants the start-up adds under 0.06 dB to the MSD.
_SETTLING_TIME_CONSTANTS = 5

LABELS = {
    "rtls": "RTLS",
    "dcd-rtls": "DCD-RTLS",
    FIXED_POINT: "DCD-RTLS, bit-accurate",
    "krtls": "kRTLS",
    "xrtls": "xRTLS",
    "aip": "AIP",
    "rls": "RLS",
}


@dataclass(frozen=True)
class Case:
    """One setting of η, γ and P, and what each algorithm did in it."""

    noise: float
    gamma: float
    forget_shift: int
    averages: dict[str, Average]

    @property
    def forgetting(self) -> float:
        return 1 - 2.0**-self.forget_shift

    @property
    def predicted_msd(self) -> float:
        return theory.steady_state_msd(
            paper_covariance(),
            PAPER_SYSTEM,
            noise=self.noise,
            gamma=self.gamma,
            forgetting=self.forgetting,
        )

    @property
    def predicted_rls_bias(self) -> Reals:
        return theory.rls_bias(paper_covariance(), PAPER_SYSTEM, noise=self.noise)

    def steady_db(self, algorithm: str) -> float:
        return float(decibels(self.averages[algorithm].steady_msd))

    def diverged_runs(self, algorithm: str) -> int:
        excess = decibels(self.averages[algorithm].steady_msd_by_run / self.predicted_msd)
        return int(np.sum(excess > DIVERGED_ABOVE_DB))


@dataclass(frozen=True)
class Experiments:
    """The cases of Fig. 2 (`learning`) and Fig. 4 (`steady`)."""

    runs: int
    seed: int
    learning: list[Case]
    steady: list[Case]


def bound_at(noise: float) -> float:
    """Equation 46 for the paper's R."""
    return theory.forgetting_bound(paper_covariance(), noise=noise)


def run_experiments(
    runs: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Experiments:
    """Simulate every case of Figs. 2 and 4. The last two arguments are `run_ensembles`'s."""

    def ensemble(
        algorithms: tuple[str, ...], noise: float, gamma: float, shift: int, samples: int
    ) -> Ensemble:
        config = Config(
            input="vector", gamma=gamma, forget_shift=shift, updates=1, step_bits=16, amplitude=1.0
        )
        return Ensemble(config, algorithms, noise, samples, runs, STEADY_SAMPLES, seed)

    learning = [
        ensemble(LEARNING_ALGORITHMS, noise, gamma, LEARNING_FORGET_SHIFT, LEARNING_SAMPLES)
        for noise in LEARNING_NOISES
        for gamma in GAMMAS
    ]
    steady = [
        ensemble(STEADY_ALGORITHMS, noise, gamma, shift, _steady_run_length(shift))
        for gamma in GAMMAS
        for shift in STEADY_FORGET_SHIFTS
        for noise in STEADY_NOISES
    ]
    results = run_ensembles(learning + steady, executor, on_progress)
    cases = [
        Case(each.noise, each.config.gamma, each.config.forget_shift, averages)
        for each, averages in zip(learning + steady, results, strict=True)
    ]
    return Experiments(runs, seed, cases[: len(learning)], cases[len(learning) :])


def _steady_run_length(forget_shift: int) -> int:
    return (_SETTLING_TIME_CONSTANTS << forget_shift) + STEADY_SAMPLES
