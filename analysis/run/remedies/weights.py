"""Weights that outgrow their range, and terms of a basis that are too weak to be resolved."""

import math
from typing import Any

import numpy as np

from ....signals.notes import Doubt
from ..trial import Trial, decibels
from .search import WORTHWHILE_DB, Finding, advice, best_retry, level_db

_GAINS: list[dict[str, Any]] = [
    {"gain": "auto"},
    {"x_gain": "auto", "y_gain": "auto", "gain": None},
]
_WEAK_DBFS = -50.0
# A term with an RMS below this many LSBs is mostly its own rounding.
_STARVED_LSBS = 2


def weight_levels(trial: Trial) -> Finding | None:
    config = trial.config
    sizes = np.abs(trial.batch_weights.view(float)).reshape(config.taps, -1).max(axis=1)
    peak, limit = float(sizes.max()), config.weight_range
    # A term of order k loses k dB for each dB of x, so a basis wants its level mended first.
    remedies = _GAINS.copy() if config.basis and trial.source.files else []
    if peak > limit:
        enough = 2.0 ** math.ceil(math.log2(1.25 * peak))
        ranges = {min(each, enough) for each in (2 * limit, 4 * limit, enough)}
        remedies += [{"weight_range": each} for each in sorted(ranges)]
    shortfall = level_db(trial) - level_db(trial, trial.batch_error)
    term, level = _weakest_term(trial)
    is_starved = level < 20 * math.log10(_STARVED_LSBS * config.sample_format.lsb)
    # Least squares sees the rounded terms too, so it says nothing of what a weak one would add.
    is_weak = level < _WEAK_DBFS
    better = best_retry(trial, remedies) if is_weak or shortfall > WORTHWHILE_DB else None
    if not better and not is_starved:
        return None

    if better and peak > limit:
        line = int(sizes.argmax()) // config.line_taps
        owner = f" of {config.basis[line]}" if config.basis and line < config.lines else ""
        text = (
            f"The weights{owner} outgrow their range of {limit:g}: "
            f"least squares takes them to {peak:.3g}."
        )
    else:
        strength = f"it lies at {level:.0f} dBFS" if math.isfinite(level) else "it rounds to 0"
        text = f"The term {term} is starved: {strength}."
    name = "basis" if config.basis else "weight_range"
    return Finding(
        Doubt(name, f"{text} {advice(trial, better)}" if better else text), trial, better
    )


def _weakest_term(trial: Trial) -> tuple[str, float]:
    """Its name and its level in dBFS. Without a basis, no level is too low."""
    config = trial.config
    if not config.basis or not trial.x[trial.judged].any():
        return "x", math.inf
    powers = trial.moments.diagonal().real[: config.x_taps : config.line_taps]
    return config.basis[int(powers.argmin())], decibels(powers.min() / len(trial.y[trial.judged]))
