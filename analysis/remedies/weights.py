"""Weights that outgrow their range, and terms of a basis that are too weak to be resolved."""

import math
from typing import Any

import numpy as np

from ...signals.notes import Doubt
from ..trial import Trial, decibels
from .search import Finding, advice, best_retry

_GAINS: list[dict[str, Any]] = [
    {"gain": "auto"},
    {"x_gain": "auto", "y_gain": "auto", "gain": None},
]


def weight_levels(trial: Trial) -> Finding | None:
    config = trial.config
    parts = np.abs(trial.batch_weights.view(float)).reshape(config.taps, -1).max(axis=1)
    peak = float(parts.max())
    is_short = peak > config.weight_range
    # A term of order k loses k dB for each dB of x, so a basis wants its level mended first.
    remedies = _GAINS.copy() if config.basis and trial.source.files else []
    if is_short:
        enough = max(2.0 ** math.ceil(math.log2(1.25 * peak + 1e-9)), 2 * config.weight_range)
        ranges = {2 * config.weight_range, 4 * config.weight_range, enough}
        remedies += [{"weight_range": each} for each in sorted(ranges) if each <= enough]
    if not (better := best_retry(trial, remedies)):
        return None

    if is_short:
        line = int(parts.argmax()) // config.line_taps
        owner = f" of {config.basis[line]}" if config.basis and line < len(config.basis) else ""
        text = (
            f"The weights{owner} outgrow their range of {config.weight_range:g}: "
            f"least squares takes them to {peak:.3g}."
        )
    else:
        assert config.basis
        powers = trial.moments.diagonal().real[: config.x_taps : config.line_taps]
        level = decibels(powers.min() / (trial.judged.stop - trial.judged.start))
        strength = f"at {level:.0f} dBFS" if math.isfinite(level) else "below one LSB"
        text = f"The term {config.basis[int(powers.argmin())]} is starved, {strength}."
    name = "basis" if config.basis else "weight_range"
    return Finding(Doubt(name, f"{text} {advice(trial, better)}"), trial, better)
