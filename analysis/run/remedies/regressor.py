"""What y holds, and the taps cannot give. Least squares is as poor as the core here."""

import math

import numpy as np

from ....model import Config
from ....model.terms import CONSTANT, terms_text
from ...delay import place_taps
from ...power import decibels
from ...recording.least_squares import error_power, more_lags_gain_db, offset_gain_db, spread_over
from ..trial import Trial
from .search import AS_RLS, POOR_DB, WORTHWHILE_DB, Changes, Suspect, lasting_gain_db, seems_to_move

# A change that gains this much in least squares is named even if another fault hides the gain.
CLEAR_DB = 6.0
# One who cancels this much may well have chosen to do without further taps.
_AMPLE_DB = 20.0


def delay(whole: Trial) -> Suspect | None:
    config, signals = whole.config, whole.signals
    if signals.system is not None or whole.finds_delay or len(signals.y) < 8 * config.taps:
        return None
    # One delay serves all outputs.
    placing = place_taps(config, signals.x, signals.y, whole.build.hardware.samples_per_clock)
    if placing is None or not (better := whole.excerpt.retry(delay=placing.delay)):
        return None
    # Least squares must gain too, or the delay would only be easing another fault.
    if (reachable := whole.excerpt.batch_db - better.batch_db) < WORTHWHILE_DB:
        return None
    first, last = config.delay, config.delay + config.line_taps - 1
    share = "Part of the" if first <= placing.peak <= last else "The"
    cause = (
        f"{share} response lies outside the taps: it peaks at a delay of {placing.peak:,}, and "
        f"they span {first:,} to {last:,}."
    )
    return _if_clear(Suspect("delay", cause, whole.excerpt, [better.changes]), reachable)


def offset(whole: Trial) -> Suspect | None:
    config = whole.config
    if (reachable := offset_gain_db(whole.recording, whole.judged)) < WORTHWHILE_DB:
        return None
    trial, recording, lsb = whole.excerpt, whole.recording, config.sample_format.lsb
    scored = (each[recording.place(whole.judged)] for each in (recording.x, recording.y))
    means = (max(np.ravel(each.mean(axis=0)), key=abs) * lsb for each in scored)
    cause = (
        "An offset that the taps cannot give spoils the fit, and the baselines too: where they "
        "are scored, the means of x and y are {:.2g} and {:.2g} of full scale.".format(*means)
    )
    constant = _with_terms(config, f"{terms_text(config.regressor[: config.x_taps])},{CONSTANT}", 1)

    def remark(after: Trial) -> str:
        other = trial.retry(**constant) if "remove_mean" in after.changes else None
        if not other or (gain := trial.level_db() - other.level_db()) < WORTHWHILE_DB:
            return ""
        return f"The core itself removes no mean, but {other.options} gains {gain:.1f} dB in it."

    remedies = [{"remove_mean": True}, constant]
    suspect = Suspect(
        "offset", cause, trial, remedies, enough_db=reachable - POOR_DB, remark=remark
    )
    return _if_clear(suspect, reachable)


def conjugate(whole: Trial) -> Suspect | None:
    config = whole.config
    if not config.complex or whole.batch_db < -POOR_DB or len(whole.judged) < 8 * config.taps:
        return None
    rows = whole.recording.rows(spread_over(whole.judged, 4096))
    mirrored = np.column_stack((rows[:, : config.x_taps].conj(), rows[:, config.x_taps :]))
    plain, other = (error_power(each.conj().T @ each) for each in (rows, mirrored))
    if decibels(plain / other) < POOR_DB:
        return None
    cause = (
        "y follows conj(x), and not x. In one of the two, I and Q are exchanged or the spectrum "
        "is inverted."
    )
    remedies = [_with_terms(config, f"conj:0-{config.x_taps - 1}", 0)] * (not config.has_basis)
    return Suspect("conjugate", cause, whole.excerpt, remedies, "Exchange the I and Q of x.")


def undecided(whole: Trial) -> Suspect | None:
    config, recording = whole.config, whole.recording
    has_payloads = recording.is_payload is not None and recording.is_payload.any()
    if config.levels or not config.feedback or not has_payloads:
        return None
    cause = "A receiver does not know y in a payload, so the feedback taps hold zeros there."
    remedies = [{"levels": levels, "bursts": False} for levels in (2, 4, 8, 16)]
    otherwise = "A folded core with --levels feeds back its decisions instead."
    return Suspect("undecided", cause, whole.excerpt, remedies, otherwise, enough_db=0)


def missing_terms(whole: Trial) -> Suspect | None:
    config = whole.config
    if whole.signals.system is not None or config.input == "vector":
        return None
    # With too few taps, the best weights change with x's spectrum, as if the response moved.
    is_suspect = seems_to_move(whole) or whole.batch_db > min(
        -POOR_DB, whole.level_db() + WORTHWHILE_DB
    )
    if not is_suspect and (
        whole.batch_db < -_AMPLE_DB or more_lags_gain_db(whole.recording, whole.judged) < CLEAR_DB
    ):
        return None

    def gain_db(before: Trial, after: Trial) -> float:
        is_better = after.batch_db < before.batch_db - WORTHWHILE_DB
        return lasting_gain_db(before, after) if is_better else 0.0

    remedies: list[Changes] = [{"taps": n * config.x_taps + config.feedback} for n in (2, 4)]
    if not config.has_basis:
        basis = ("x", "conj" if config.complex else "x2", "x3")
        remedies.append({"basis": basis, "taps": 3 * config.x_taps + config.feedback} | AS_RLS)
    cause = "y depends on more of x than these taps hold."
    return Suspect("regressor", cause, whole.excerpt, remedies, enough_db=math.inf, gain_db=gain_db)


def _with_terms(config: Config, terms: str, more_taps: int) -> Changes:
    return {"terms": tuple(terms.split(",")), "taps": config.taps + more_taps, "basis": None}


def _if_clear(suspect: Suspect, reachable_db: float) -> Suspect:
    """Name the first remedy that is taken even if only least squares gains by it."""
    if reachable_db < CLEAR_DB:
        return suspect
    retry = next(filter(None, (suspect.trial.retry(**each) for each in suspect.remedies)), None)
    if not retry or suspect.trial.batch_db - retry.batch_db < WORTHWHILE_DB:
        return suspect._replace(otherwise="")
    gain = suspect.trial.batch_db - retry.batch_db
    text = f"Use {retry.options}, with which least squares gains {gain:.1f} dB."
    return suspect._replace(otherwise=text)
