"""Rounding that costs more than 1 dB, and the word lengths that cure it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....model import Config
from ....model.codes import Numbers
from ....model.config import MAX_ACCUMULATOR_WIDTH
from ....signals.notes import Doubt
from ..trial import Trial
from .search import WORTHWHILE_DB, Finding, advice, best_retry, lasting_gain_db, level_db
from .unrounded import unrounded_error

# Fallback on less than this share of the samples is not worth a warning of its own.
_LEAST_FALLBACK = 0.02
_CAUSE = "as it does beside a strong interferer, or on a quiet or narrow-band input"


def precision(trial: Trial) -> Finding | None:
    return _too_wide(trial) or _too_narrow(trial)


def _too_wide(trial: Trial) -> Finding | None:
    """Φ starts at 2^P LSBs, so with wide accumulators it starts nearer to singular.

    m₂ can then grow so large in the first samples that its rounding outlasts the recording.
    """
    given, default = trial.config.accumulator_format.width, _default_accumulator(trial)
    if given <= default or trial.least_squares or trial.fallbacks < _LEAST_FALLBACK * len(trial.y):
        return None
    better = trial.retry(accumulator_width=default)
    if not better or 4 * better.fallbacks > trial.fallbacks:
        return None
    text = (
        f"Accumulators of {given} bits are too wide for this signal. They damp the first samples "
        "less, and the rounding of that start spoils the bias correction for long after. "
        f"Use {better.options}, which falls back on {better.fallbacks:,} samples instead of "
        f"{trial.fallbacks:,}."
    )
    return Finding(Doubt("precision", text), trial, better)


def _too_narrow(trial: Trial) -> Finding | None:
    unrounded = unrounded_error(trial)
    if (shortfall := lasting_gain_db(trial, trial, unrounded)) < WORTHWHILE_DB:
        return None
    # A cure need only bring the cost under what is worth a warning.
    enough = shortfall - 0.4 * WORTHWHILE_DB
    better = best_retry(trial, _wider_words(trial), _gain_without_fallback, enough)
    cost = _rounding_db(trial, unrounded)
    if better:
        left = _rounding_db(better, unrounded)
        cost = max(cost, level_db(trial) - level_db(better))
        remedy = advice(trial, better) + " No width cures the rest." * (left > WORTHWHILE_DB)
    elif cost > WORTHWHILE_DB and not _outgrows_range(trial):
        remedy = "No width cures it."
    else:
        return None
    text = f"Rounding inside the core costs {cost:.1f} dB, {_CAUSE}. {remedy}"
    return Finding(Doubt("precision", text), trial, better)


def _rounding_db(trial: Trial, unrounded: Numbers) -> float:
    """Removing the bias raises the error by design, so this judges the least-squares weights."""
    plain = trial if trial.config.systems == 1 else trial.retry(least_squares=True) or trial
    if lasting_gain_db(plain, plain, unrounded) < WORTHWHILE_DB:
        return 0.0
    return level_db(plain) - level_db(plain, unrounded)


def _gain_without_fallback(before: Trial, after: Trial) -> float:
    """Falling back lowers the error too, and is no cure."""
    falls_back = after.fallbacks > before.fallbacks + _LEAST_FALLBACK * len(before.y)
    return 0.0 if falls_back and not before.least_squares else lasting_gain_db(before, after)


def _outgrows_range(trial: Trial) -> bool:
    return bool(np.abs(trial.batch_weights.view(float)).max() > trial.config.weight_range)


def _wider_words(trial: Trial) -> Iterator[dict[str, Any]]:
    """The cheapest first."""
    config = trial.config
    steps = {"step_bits": _all_steps(config, config.width)}
    given, default = config.accumulator_format.width, _default_accumulator(trial)
    yield steps
    wider = {min(max(given + extra, default), MAX_ACCUMULATOR_WIDTH) for extra in (2, 4, 6, 8, 12)}
    yield from (steps | {"accumulator_width": bits} for bits in sorted(wider))

    # Integer codes would be read as codes of the new width, and so lose level.
    source = trial.source
    is_fitted = "auto" in (source.gain, source.x_gain, source.y_gain)
    for width in sorted({max(config.width, 16), 18} - {config.width}):
        words: dict[str, Any] = {"width": width, "step_bits": _all_steps(config, width)}
        if trial.signals.read_as_codes and not is_fitted:
            words["gain"] = float(source.gain or 1) * 2 ** (width - config.width)
        least = max(given, _default_accumulator(trial, width))
        for bits in (least, least + 8):
            yield words | {"accumulator_width": min(bits, MAX_ACCUMULATOR_WIDTH)}


def _all_steps(config: Config, width: int) -> int:
    """The `step_bits` that reach a weight's LSB at this width; never fewer than given."""
    needed = round(math.log2(config.amplitude)) + width - 1 - config.range_bits
    return max(config.step_bits, min(needed, 24))


def _default_accumulator(trial: Trial, width: int | None = None) -> int:
    config = replace(trial.config, accumulator_width=None, width=width or trial.config.width)
    return config.accumulator_format.width
