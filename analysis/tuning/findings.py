"""What a signal says of itself, whichever core filters it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model import Config
from ...model.scenario import Reals
from ...model.theory import forgetting_bound
from ..power import decibels
from ..recording.least_squares import more_lags_gain_db, offset_gain_db
from ..recording.recording import Recording
from .reference import Reference, checkpoints, fit, follow


@dataclass(frozen=True)
class Findings:
    """Powers are relative to full scale, and hold for the noise that the `Config` states.

    Attributes:
        input_power, output_power: of x and y, noise included.
        input_noise, output_noise: η, and y's.
        forgetting_bound: equation 46's least λ; None where x less its noise has no power left in
            some direction, and where the equation does not apply.
        answered_share: of the samples outside pauses, those where the algorithm has an answer.
        advantage_db: least squares' weight error over the algorithm's, on those samples.
        spread_db: the regressor's strongest direction over its weakest: Φ's eigenvalue spread.
        offset_db, more_lags_db: what a constant term, or longer delay lines, would take off the
            error of least squares.
    """

    input_power: float
    output_power: float
    input_noise: float
    output_noise: float
    forgetting_bound: float | None
    answered_share: float
    advantage_db: float | None
    spread_db: float
    offset_db: float = 0.0
    more_lags_db: float = 0.0

    @property
    def is_mostly_answered(self) -> bool:
        return self.answered_share >= 0.5

    @property
    def least_forget_shift(self) -> int | None:
        """The least P whose λ lies above the bound."""
        if self.forgetting_bound is None or self.forgetting_bound >= 1:
            return None
        return math.floor(-math.log2(1 - self.forgetting_bound)) + 1


def has_bound(config: Config) -> bool:
    """Equation 46 is for the paper's filter, on whichever samples it is given."""
    return set(config.variants) <= {"block", "delay", "gate", "bursts", "start_weights", "stride"}


def examine(config: Config, recordings: list[Recording], settle: int) -> Findings:
    """From the two halves of a signal, each played once and with no stride.

    Of several outputs, they are those of the one with the least answer, but for the gains.
    """
    outputs = zip(*(half.outputs for half in recordings), strict=True)
    each = [_examine(config, halves, settle) for halves in outputs]
    worst = min(each, key=lambda findings: findings.answered_share)
    offset, more_lags = np.max([(own.offset_db, own.more_lags_db) for own in each], axis=0).tolist()
    return replace(worst, offset_db=offset, more_lags_db=more_lags)


def _examine(config: Config, recordings: Sequence[Recording], settle: int) -> Findings:
    plain = replace(config, stride=1, block=min(config.block, 2))
    halves = [follow(plain, half, checkpoints(plain, half.samples, settle)) for half in recordings]
    psi = np.mean([half.mean_moments for half in recordings], axis=0)
    whole = fit(config, psi)
    bound = None
    if has_bound(config) and math.isfinite(whole.total_error):
        clean = psi[:-1, :-1] - whole.noise * np.eye(config.taps)
        bound = forgetting_bound(clean, noise=whole.noise)

    weakest, strongest = np.linalg.eigvalsh(psi[:-1, :-1])[[0, -1]]
    ratios = np.concatenate([_error_ratios(half, settle) for half in halves])
    return Findings(
        input_power=float(psi.diagonal()[: config.x_taps].real.mean()),
        output_power=float(psi[-1, -1].real),
        input_noise=whole.noise,
        output_noise=whole.output_noise,
        forgetting_bound=bound,
        answered_share=float(np.mean([half.answered_share(settle) for half in halves])),
        advantage_db=decibels(float(np.median(ratios))) if len(ratios) else None,
        spread_db=decibels(strongest) - decibels(weakest),
        offset_db=min(offset_gain_db(half, half.scored()) for half in recordings),
        more_lags_db=min(more_lags_gain_db(half, half.scored()) for half in recordings),
    )


def _error_ratios(reference: Reference, settle: int) -> Reals:
    usable = reference.usable(settle)
    return reference.ordinary_error[usable] / reference.total_error[usable]
