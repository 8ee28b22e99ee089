"""A pause in x whose noise the filter learns, and a `gate` that is too low or too high."""

import math
from dataclasses import replace

import numpy as np

from ....model.regressor import delayed
from ....signals.notes import Doubt
from ..trial import Trial
from .search import WORTHWHILE_DB, Finding, advice, best_retry, level_db

_FRAME = 128
# A pause lies this far below the signal.
_QUIET = 10 ** (-20 / 10)
# The gates tried, above the pause's peak. The lowest leaves room for a longer pause's peaks.
_MARGINS_DB = (3, 9, 15)
_LOWER_DB = (10, 20, 40)
_JUDGED_SAMPLES = 1000


def silence(trial: Trial) -> Finding | None:
    if (found := _longest_pause(trial)) is None:
        return None
    pause, peak = found
    config = trial.config
    first = max(pause.start - max(16 * config.memory, trial.most_samples), 0)
    start, stop = pause.start - first, pause.stop - first
    before = replace(trial, window=slice(first, pause.stop + _FRAME + _JUDGED_SAMPLES))

    def error_after_db(each: Trial) -> float:
        if stop + _FRAME < len(each.y):
            return level_db(each, span=slice(stop, len(each.y)))
        # The signal never comes back, so the last weights are tried on what came before.
        span = slice(max(start - _JUDGED_SAMPLES, 0), start)
        return level_db(each, each.error_of(each.trace.final_weights, span), span)

    def gain_db(plain: Trial, gated: Trial) -> float:
        # A gate must not cut off a quiet signal that the filter has to follow.
        does_harm = level_db(gated) > level_db(plain) + WORTHWHILE_DB / 2
        return 0.0 if does_harm else error_after_db(plain) - error_after_db(gated)

    peak_db = math.ceil(20 * math.log10(peak))
    gates = [{"gate": 10 ** ((peak_db + margin) / 20)} for margin in _MARGINS_DB]
    if not (better := best_retry(before, gates, gain_db)):
        return None
    text = (
        f"From sample {pause.start:,}, x pauses for {pause.stop - pause.start:,} samples, with "
        f"noise up to {peak_db} dBFS. The filter forgets the signal there, and learns the noise. "
        f"Use {better.options}, which lowers the error after the pause by "
        f"{gain_db(before, better):.1f} dB."
    )
    return Finding(Doubt("silence", text), before, better)


def high_gate(trial: Trial) -> Finding | None:
    if (
        not trial.config.gate
        or level_db(trial) - level_db(trial, trial.batch_error) < WORTHWHILE_DB
    ):
        return None
    given_db = round(20 * math.log10(trial.config.gate))
    gates = [{"gate": 10 ** ((given_db - lower) / 20)} for lower in _LOWER_DB]
    if not (better := best_retry(trial, gates)):
        return None
    text = f"The gate keeps the signal itself out of the statistics. {advice(trial, better)}"
    return Finding(Doubt("gate", text), trial, better)


def _longest_pause(trial: Trial) -> tuple[slice, float] | None:
    """Of those that follow some signal and are not gated yet; and the peak of its noise."""
    config, frames = trial.config, len(trial.y) // _FRAME
    if frames < 2:
        return None
    x = delayed(trial.x, config.delay)[: frames * _FRAME].reshape(frames, -1)
    parts = np.abs(np.ascontiguousarray(x).view(float) if config.complex else x)
    peaks, powers = parts.max(axis=1), np.einsum("ij,ij->i", parts, parts).astype(float)
    # Weighted by itself, the power is that of the signal, however long the pauses are.
    is_quiet = powers * powers.sum() < _QUIET * np.sum(powers**2)
    edges = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False)).reshape(-1, 2)
    for first, last in sorted(edges.tolist(), key=lambda run: run[0] - run[1]):
        # The ends of a pause may hold the signal as it fades.
        trim = (last - first) // 8 + 1
        peak = peaks[first + trim : last - trim].max(initial=0)
        if first > 0 and 2 * (last - first) * _FRAME > config.memory and peak > config.gate_code:
            return slice(first * _FRAME, last * _FRAME), peak * config.sample_format.lsb
    return None
