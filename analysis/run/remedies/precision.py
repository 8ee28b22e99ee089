"""Rounding inside the core, and the word lengths that cure it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ....model import Config
from ....model.checks import MAX_ACCUMULATOR_WIDTH
from ...power import decibels
from ..trial import Trial
from .search import WORTHWHILE_DB, Suspect, lasting_gain_db

# Fallback on less than this share of the samples is not worth a warning of its own.
_LEAST_FALLBACK = 0.02
WHERE_IT_ROUNDS = "as it does beside a strong interferer, or on a quiet or narrow-band input"


def loss_db(whole: Trial) -> float:
    """What the core's rounding and its slowness cost together, if it is behind at all."""
    if whole.shortfall_db < WORTHWHILE_DB:
        return 0.0
    return whole.excerpt.level_db() - whole.excerpt.exact_db


def plain_loss_db(whole: Trial) -> float:
    """The same with the least-squares weights, since removing the bias raises the error."""
    trial = whole.excerpt
    plain = trial if trial.config.systems == 1 else trial.retry(least_squares=True) or trial
    return loss_db(plain)


def wide_accumulators(whole: Trial) -> Suspect | None:
    """Φ starts at 2^P LSBs, so with wide accumulators it starts nearer to singular.

    m₂ can then grow so large in the first samples that its rounding outlasts the recording.
    """
    given, default = whole.config.accumulator_format.width, _default_accumulator(whole)
    falls_back = whole.fallbacks > _LEAST_FALLBACK * whole.recording.samples
    if given <= default or whole.least_squares or not falls_back:
        return None

    def gain_db(before: Trial, after: Trial) -> float:
        is_ended = 4 * after.fallbacks < before.fallbacks
        return decibels(before.fallbacks / max(after.fallbacks, 1)) if is_ended else 0.0

    cause = (
        f"Accumulators of {given} bits are too wide for this signal. They damp the first samples "
        "less, and the rounding of that start spoils the bias correction for long after."
    )
    remedies, effect = [{"accumulator_width": default}], "lowers the count of fallbacks"
    return Suspect(
        "precision", cause, whole.excerpt, remedies, enough_db=0, gain_db=gain_db, effect=effect
    )


def narrow_words(whole: Trial) -> Suspect | None:
    if (loss := loss_db(whole)) < WORTHWHILE_DB:
        return None

    def remark(after: Trial) -> str:
        return "No width cures the rest." * (plain_loss_db(after) > WORTHWHILE_DB)

    return Suspect(
        "precision",
        f"Rounding inside the core raises the error, {WHERE_IT_ROUNDS}.",
        whole.excerpt,
        _wider_words(whole),
        enough_db=loss,
        gain_db=_gain_without_fallback,
        remark=remark,
    )


def _gain_without_fallback(before: Trial, after: Trial) -> float:
    """Falling back lowers the error too, and is no cure."""
    falls_back = after.fallbacks > before.fallbacks + _LEAST_FALLBACK * before.recording.samples
    return 0.0 if falls_back and not before.least_squares else lasting_gain_db(before, after)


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
