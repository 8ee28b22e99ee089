"""A recording that is too short for the core to settle, and what repeating it does."""

import numpy as np

from ....signals.notes import Doubt
from ...design import updates_doubts
from ...recording.trace import startup_samples
from ..trial import Trial
from .precision import precision
from .search import WORTHWHILE_DB, Finding, advice, level_db

# Below this, the scatter of settled weights may be all that the core lacks.
_FAR_SHORT_DB = 3.0
# With fewer samples for each tap, repeating them would only teach the filter their noise.
_LEAST_SAMPLES_A_TAP = 32


def short(trial: Trial) -> Finding | None:
    config, count = trial.config, len(trial.y)
    longer = None if updates_doubts(config, trial.build) else _played_longer(trial)
    # A slow solver can hide rounding that would stop it all the same.
    if longer and (found := precision(longer)):
        plays = (
            f"The core is slow to settle here, and after {longer.playback.repeat} plays it still"
        )
        text = f"{plays} falls short. {found.doubt.explanation}"
        return found._replace(doubt=Doubt("precision", text))
    if longer and level_db(trial) - level_db(longer) > WORTHWHILE_DB:
        text = f"The weights need more than {count:,} samples to settle. {advice(trial, longer)}"
        return Finding(Doubt("short", text), trial, longer)
    if config.core.solves_in_blocks and count < startup_samples(config):
        state = "have not moved" if count < 2 * config.block else "have had no time to settle"
        text = f"After {count:,} samples in blocks of {config.block:,}, the weights {state}."
        return Finding(Doubt("short", f"{text} Give a longer signal."), trial)
    return None


def _played_longer(trial: Trial) -> Trial | None:
    config, samples = trial.config, len(trial.signals.y) - abs(trial.config.delay)
    if not trial.source.files or samples < _LEAST_SAMPLES_A_TAP * config.taps:
        return None
    wanted = max(4 * (config.memory + startup_samples(config)), 8 * len(trial.y))
    plays = min(wanted, trial.most_samples) // samples
    shortfall = level_db(trial) - level_db(trial, trial.batch_error)
    if plays < 2 * trial.playback.repeat or shortfall < _FAR_SHORT_DB:
        return None
    return trial.retry(repeat=plays)


def joins(trial: Trial) -> Finding | None:
    """Where a repeated recording starts again, y answers an x that the taps do not hold."""
    config = trial.config
    is_joined = np.zeros(len(trial.y), bool)
    for join in trial.playback.joins(config, len(trial.signals.y)):
        is_joined[join : join + max(config.line_taps, config.feedback)] = True
    if not is_joined.any():
        return None
    elsewhere = config.sample_format.to_real(trial.trace.error) * ~is_joined
    if (cost := level_db(trial) - level_db(trial, elsewhere)) < WORTHWHILE_DB:
        return None
    text = (
        f"The joins between the plays raise the error figures by at least {cost:.1f} dB, since the "
        "recording's start does not follow from its end. A real signal has no such joins."
    )
    return Finding(Doubt("repeat", text), trial)
