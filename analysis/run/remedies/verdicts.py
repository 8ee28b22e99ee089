"""What is left to say of a poor result that no setting of the core cures."""

import numpy as np

from ...design import updates_doubts
from ...recording.recording import largest_part
from ...recording.trace import startup_samples
from ..trial import Trial
from .precision import WHERE_IT_ROUNDS, loss_db, plain_loss_db
from .search import POOR_DB, WORTHWHILE_DB, Suspect, lasting_gain_db, seems_to_move

# With fewer samples for each tap, repeating them would only teach the filter their noise.
_LEAST_SAMPLES_A_TAP = 32
# With fewer, least squares fits the noise of the very samples that it is scored on.
_LEAST_SCORED_A_TAP = 8
_LOUD_SHARE = 0.1
_NO_REMEDY = "None of the options that were tried helps."


def nothing_to_score(trial: Trial) -> Suspect | None:
    """One who gives a gate knows of the pauses."""
    recording = trial.recording
    if not recording.y.any():
        return Suspect("unscored", "y is zero throughout.", trial, otherwise="Check the columns.")
    if not trial.is_paused or trial.level_db() < -POOR_DB or trial.config.gate is not None:
        return None
    levels = largest_part(recording.x.reshape(len(recording.y), -1), axis=1)
    end = int(np.flatnonzero(levels > _LOUD_SHARE * levels.max())[-1]) + 1
    cause = "x pauses where the error is scored, so the figures say little of the filter."
    otherwise = "Give a recording whose second half holds the signal."
    return Suspect("unscored", cause, trial, [{"samples": end}], otherwise)


def unbiased(whole: Trial) -> Suspect | None:
    """The built-in scenario is there to show just this."""
    if whole.config.systems == 1 or whole.signals.system is not None:
        return None
    if whole.shortfall_db < POOR_DB:
        return None
    cause = (
        f"{_how_far(whole)} Removing the bias costs that, and is worth it only if the weights "
        "are your aim and the noise is what the filter assumes."
    )
    return Suspect("overcorrected", cause, whole.excerpt, [{"least_squares": True}])


def short(trial: Trial) -> Suspect | None:
    config, count = trial.config, trial.recording.samples
    if config.packets or trial.jump:
        return None
    is_slow = updates_doubts(config, trial.build)
    cause, otherwise = f"The weights need more than {count:,} samples to settle.", None
    if config.core.solves_in_blocks and count < startup_samples(config):
        state = "have not moved" if count < 2 * config.block else "have had no time to settle"
        otherwise = f"In blocks of {config.block:,}, they {state}. Give a longer signal."
    elif trial.startup > count // 2 and _is_behind(trial) and not (is_slow or seems_to_move(trial)):
        otherwise = f"{_how_far(trial)} Give a longer signal."
    once = len(trial.signals.y) - abs(config.delay)
    settling = 4 * (config.memory + startup_samples(config))
    plays = min(max(settling, 8 * count), trial.most_samples) // once
    may_repeat = (
        trial.source.files
        and once >= _LEAST_SAMPLES_A_TAP * config.taps
        and plays >= 2 * trial.playback.repeat
        and trial.level_db() - trial.batch_db > POOR_DB
        and not is_slow
    )

    def gain_db(before: Trial, after: Trial) -> float:
        """Another play also hides a fault in part, by moving the samples that are judged."""
        gain = lasting_gain_db(before, after)
        return gain if count < settling or 3 * gain > before.shortfall_db else 0.0

    remedies = [{"repeat": plays}] if may_repeat else []
    return Suspect("short", cause, trial, remedies, otherwise, gain_db=gain_db)


def rounding(whole: Trial) -> Suspect | None:
    if loss_db(whole) < WORTHWHILE_DB or whole.jump or whole.recording.hides_y:
        return None
    # Packets are set against least squares on all their rows.
    if whole.config.packets and whole.config.stride > 1:
        return None
    if (loss := plain_loss_db(whole)) < POOR_DB:
        return None
    cause = (
        f"Rounding inside the core, or its solver's pace, costs {loss:.1f} dB, {WHERE_IT_ROUNDS}."
    )
    return Suspect("precision", cause, whole, otherwise="No width cures it, nor do more updates.")


def jump(trial: Trial) -> Suspect | None:
    if not trial.jump:
        return None
    end = "the end" if trial.jump.end >= trial.recording.samples else f"{trial.jump.end:,}"
    cause = f"{trial.jump} The response or the input changes, and the core lags until {end}."
    return Suspect("jump", cause, trial, otherwise=_NO_REMEDY)


def behind(trial: Trial) -> Suspect | None:
    config = trial.config
    is_by_design = config.systems == 2 and trial.signals.system is not None
    if is_by_design or not _is_behind(trial):
        return None
    if not config.adapts:
        cause = f"{_how_far(trial)} It has no solver, so it is only as good as its start weights."
        return Suspect("behind", cause, trial, otherwise="")
    cause = "Its rows may be too few, or unlike the rest of the signal."
    if trial.nlms_db < trial.batch_db - WORTHWHILE_DB:
        cause = "The response moves faster than this core can follow."
    return Suspect("behind", f"{_how_far(trial)} {cause}", trial, otherwise=_NO_REMEDY)


def little(trial: Trial) -> Suspect | None:
    recording = trial.recording
    if trial.level_db() < -POOR_DB or trial.signals.system is not None:
        return None
    if not _is_scored(trial) or trial.shortfall_db > POOR_DB:
        return None
    if trial.is_paused or not recording.wanted(trial.judged).any():
        return None
    cause = (
        f"Little of y is cancelled: the error is {trial.error_db:+.1f} dB relative to y, and the "
        "baselines do about as badly. Either y is mostly noise or a signal of its own, or x is "
        "not its input."
    )
    return Suspect("little", cause, trial, otherwise="Check the columns. " + _NO_REMEDY)


def _is_scored(trial: Trial) -> bool:
    return len(trial.judged) >= _LEAST_SCORED_A_TAP * trial.config.taps


def _is_behind(trial: Trial) -> bool:
    return _is_scored(trial) and trial.shortfall_db > POOR_DB


def _how_far(trial: Trial) -> str:
    rival = "NLMS" if trial.nlms_db < trial.batch_db else "least squares"
    return f"The core is {trial.shortfall_db:.1f} dB behind {rival}."
