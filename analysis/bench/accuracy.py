"""Weight errors of the bit-accurate models: the line-rate core's loss, and the race with LMS."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ...model import Config, FixedPointFilter, Scenario
from ...model.batch import minor_vector, moments
from ...model.codes import Codes
from ...model.scenario import Reals, default_system
from ..power import decibels
from .cases import LINE_RATE, Case, Report
from .lms_model import run_lms

RUNS = 20
SAMPLES = 1 << 16
POLE = 0.9
CONVERGED_DB = -30
LEVELS_DBFS = (-15, -25, -35)
# From a step at which the delayed filter is unstable to one at which it hardly moves.
STEP_SHIFTS = range(-4, 9)
# Exact TLS is solved this often.
_SOLVED_EVERY = 256

# Gives a row of real weights for each sample, or for each `_SOLVED_EVERY` of them.
Filter = Callable[[Config, Codes, Codes], Reals]


class Signals(NamedTuple):
    """Gaussian input of unit variance through one pole, and noise of this variance on x and y."""

    pole: float
    noise: float
    level_dbfs: float = -20


def against_exact_tls(runs: int = RUNS) -> Report:
    """The line-rate core's loss in the steady state, and its time to come within 3 dB of that."""
    grid = [(0.0, 0.001), (0.0, 0.01), (0.0, 0.1), (POLE, 0.001), (POLE, 0.01)]
    rows = []
    for signals in (Signals(*point, level) for point in grid for level in LEVELS_DBFS):
        core, exact = _learning_curves(LINE_RATE, signals, [_core, _exact_tls], runs)
        near_floor = 10**0.3 * _floor(exact)
        rows.append(
            signals._asdict()
            | {
                "loss_db": round(decibels(_floor(core) / _floor(exact)), 2),
                "samples_to_floor": _samples_to_reach(core, near_floor),
                "exact_samples_to_floor": _samples_to_reach(exact, near_floor),
            }
        )
    return {"config": LINE_RATE.to_dict(), "runs": runs, "rows": rows}


def compared(case: Case, runs: int = RUNS) -> Report:
    """Final errors and times to converge. LMS gets, for each figure, the step that suits it."""
    filters: list[Filter] = [_core]
    if case.core == "lms":
        filters = [partial(_lms, step_shift=shift) for shift in STEP_SHIFTS]
    samples = _run_length(case.config)
    noisy, white, coloured = (
        _learning_curves(case.config, signals, filters, runs)
        for signals in (Signals(0, 0.1), Signals(0, 0.001), Signals(POLE, 0.001))
    )

    def final_error(curves: list[Reals]) -> float:
        return round(decibels(min(map(_floor, curves))), 1)

    def soonest(curves: list[Reals]) -> int | None:
        times = (_samples_to_reach(curve, 10 ** (CONVERGED_DB / 10), samples) for curve in curves)
        return min((time for time in times if time is not None), default=None)

    return {
        "error_db_at_10_db": final_error(noisy),
        "error_db_at_30_db": final_error(white),
        "samples_white": soonest(white),
        "samples_coloured": soonest(coloured),
    }


def _run_length(config: Config) -> int:
    """A stride makes the memory longer, and the run must outlast it."""
    return max(SAMPLES, 8 * config.memory)


def _learning_curves(
    config: Config, signals: Signals, filters: Sequence[Filter], runs: int
) -> list[Reals]:
    """Each filter's mean of ‖w − h‖²/‖h‖², over runs that are the same for all of them."""
    system = default_system(config.taps)
    samples = _run_length(config)
    squares: list[list[Reals]] = [[] for _ in filters]
    for seed in range(runs):
        white, x_noise, y_noise = np.random.default_rng(seed).standard_normal((3, samples))
        clean = lfilter([math.sqrt(1 - signals.pole**2)], [1, -signals.pole], white)
        x = clean + math.sqrt(signals.noise) * x_noise
        y = np.convolve(clean, system)[:samples] + math.sqrt(signals.noise) * y_noise
        codes = Scenario(x, y, system).codes(config, signals.level_dbfs)
        for run, found in zip(filters, squares, strict=True):
            deviation = run(config, *codes) - system
            found.append(np.einsum("ij,ij->i", deviation, deviation))
    return [np.mean(found, axis=0) / (system @ system) for found in squares]


def _core(config: Config, x: Codes, y: Codes) -> Reals:
    history = FixedPointFilter(config).run(x, y, history=True).history
    assert history is not None
    return config.weight_format.to_real(history)


def _lms(config: Config, x: Codes, y: Codes, step_shift: int) -> Reals:
    return config.weight_format.to_real(run_lms(config, x, y, step_shift)[2])


def _exact_tls(config: Config, x: Codes, y: Codes) -> Reals:
    """From an eigendecomposition of the same codes' statistics, with the same forgetting."""
    forgetting, psi, rows = config.forgetting_factor, np.zeros((config.taps + 1,) * 2), []
    for begin in range(0, len(y), _SOLVED_EVERY):
        psi = forgetting**_SOLVED_EVERY * psi + moments(
            config, x, y, begin, begin + _SOLVED_EVERY, forgetting
        )
        _, minor = minor_vector(psi, config.noise_shares, config.gamma)
        rows.append(-minor[:-1] / minor[-1])
    return np.array(rows)


def _floor(curve: Reals) -> float:
    return float(curve[len(curve) // 2 :].mean())


def _samples_to_reach(curve: Reals, error: float, samples: int = SAMPLES) -> int | None:
    """Until the curve first falls to `error`; None unless its floor lies below that too."""
    if _floor(curve) > error:
        return None
    return (int(np.argmax(curve <= error)) + 1) * (samples // len(curve))
