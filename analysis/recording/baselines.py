"""What two standard filters make of the same samples, in floating point."""

from dataclasses import dataclass

import numpy as np

from ...model.codes import Numbers
from ...model.jit import compiled
from ...model.scenario import Reals
from ..run.trial import Trial, energy

# The steps tried are 1, 1/2, 1/4 and so on.
_STEPS = 12
# NLMS adds this share of the regressor's mean energy to its divisor, to get through pauses.
_NLMS_FLOOR = 0.01
_SETTLED = 10 ** (1 / 10)
# Weights have settled only if most of this many checkpoints that follow are as good.
_STAY = 20


@dataclass(frozen=True)
class Baselines:
    """Errors over y, in dB, on the samples of the core's own figure.

    Attributes:
        least_squares: of the fixed weights that suit those samples best.
        nlms: of normalised LMS, run from the first sample with `nlms_step`, its best.
    """

    least_squares: float
    nlms: float
    nlms_step: float

    @classmethod
    def of(cls, trial: Trial) -> "Baselines":
        steps = np.array([2.0**-shift for shift in range(_STEPS)])
        weights = np.repeat(trial.start_weights[:, np.newaxis], _STEPS, axis=1)
        mean_energy = trial.moments.diagonal().real[:-1].sum() / len(trial.y[trial.judged])
        floor = _NLMS_FLOOR * mean_energy + trial.config.sample_format.lsb**2
        energies = np.zeros(_STEPS)
        for span, rows, y in trial.chunks(slice(None)):
            judged = np.arange(span.start, span.stop) >= trial.judged.start
            _nlms(rows, y, trial.learning(span), judged, steps, floor, weights, energies)
        best = int(energies.argmin())
        fixed = trial.over_y(energy(trial.batch_error))
        return cls(fixed, trial.over_y(energies[best]), float(steps[best]))


def settling_samples(trial: Trial) -> int | None:
    """When the core's weights first came within 1 dB of their usual error in the second half.

    None if that was not in the first half. Every set of weights is tried on the same samples, so
    that the signal's level plays no part.
    """
    trace, psi = trial.trace, trial.moments
    weights = trial.config.weight_format.to_real(trace.weights)
    augmented = np.column_stack((weights, -np.ones(len(weights))))
    errors = np.abs(np.sum(augmented.conj() @ psi * augmented, axis=1))
    usual = np.median(errors[trace.checkpoints > trial.judged.start])
    is_near = errors <= _SETTLED * usual
    stays_near = np.convolve(is_near, np.ones(_STAY))[_STAY - 1 :] >= 0.75 * _STAY
    first = int(trace.checkpoints[np.argmax(is_near & stays_near)])
    has_learnt = _SETTLED * usual < psi[-1, -1].real and (is_near & stays_near).any()
    return first if has_learnt and first <= trial.judged.start else None


@compiled
def _nlms(
    rows: Numbers,
    y: Numbers,
    learning: Numbers,
    judged: Numbers,
    steps: Reals,
    floor: float,
    weights: Numbers,
    energies: Reals,
) -> None:
    """One filter for each step, side by side. Adds their errors' energies to `energies`."""
    errors = np.empty_like(weights[0])
    for n in range(len(y)):
        errors[:] = y[n]
        divisor = floor
        for tap in range(len(weights)):
            value = rows[n, tap]
            divisor += (value * np.conj(value)).real
            for k in range(_STEPS):
                errors[k] -= value * weights[tap, k]
        for k in range(_STEPS):
            energies[k] += judged[n] * (errors[k] * np.conj(errors[k])).real
            errors[k] *= learning[n] * steps[k] / divisor
        for tap in range(len(weights)):
            value = np.conj(rows[n, tap])
            for k in range(_STEPS):
                weights[tap, k] += value * errors[k]
