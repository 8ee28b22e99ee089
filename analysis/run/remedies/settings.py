"""The statistics and the solver: their stride, their memory and their pace."""

import math
from itertools import count, islice

from ...design import is_prime, least_shift
from ..trial import Trial
from .precision import loss_db
from .search import POOR_DB, WORTHWHILE_DB, Changes, Suspect, lasting_gain_db

_MOST_LANES = 8


def stride(whole: Trial) -> Suspect | None:
    """A longer stride always fits the same hardware. Two of three must gain, to rule out luck."""
    given = whole.config.stride
    if given == 1 or whole.shortfall_db < WORTHWHILE_DB:
        return None
    if whole.recording.last is not None:
        shorter = [{"stride": each} for each in sorted({given // 2, given // 4 or 1, 1})[::-1]]
        cause = f"A stride of {given} leaves too few rows of each packet."
        return Suspect("stride", cause, whole.excerpt, shorter)
    primes = [{"stride": prime} for prime in islice(filter(is_prime, count(given + 1)), 3)]
    cause = (
        f"A stride of {given} meets a period of the signal, so the statistics see the same parts "
        "of it again and again, and miss the others."
    )
    return Suspect("stride", cause, whole.excerpt, primes, agreeing=2)


def updates(whole: Trial) -> Suspect | None:
    config = whole.config
    if (loss := loss_db(whole)) < WORTHWHILE_DB:
        return None
    most = config.core.most["updates"]
    more = [{"updates": n} for n in sorted({min(k * config.updates, most) for k in (2, 4, 16)})]
    cause = "The solver does not keep up with this signal."
    return Suspect("updates", cause, whole.excerpt, more, enough_db=loss)


def overcorrected(whole: Trial) -> Suspect | None:
    """Removing the bias raises the error by design, but not above y itself."""
    if whole.config.systems == 1 or whole.level_db() < WORTHWHILE_DB:
        return None
    cause = "The error is larger than y itself, so the noise is not what the filter assumes."
    return Suspect("overcorrected", cause, whole.excerpt, [{"least_squares": True}])


def packets(whole: Trial) -> Suspect | None:
    if not whole.config.bursts or whole.recording.is_known is None or whole.config.packets:
        return None
    if whole.shortfall_db < POOR_DB and whole.level_db() < -POOR_DB:
        return None
    cause = "Each burst has a channel of its own, and the statistics mix it with those before."
    more = min(16 * whole.config.updates, whole.config.core.most["updates"])
    remedies: list[Changes] = [{"packets": True}, {"packets": True, "updates": more}]
    return Suspect("packets", cause, whole.excerpt, remedies, enough_db=math.inf)


def new_response(whole: Trial) -> Suspect | None:
    config = whole.config
    if not whole.has_new_response:
        return None
    cause = (
        f"The response changes there, and a memory of {config.memory:,} samples holds on to the "
        "old one."
    )
    # One jump is no reason to let the weights scatter ever after.
    shifts = range(config.forget_shift - 1, least_shift(config) - 1, -1)
    remedies = [{"forget_shift": shift} for shift in shifts]
    return Suspect("moving", cause, whole, remedies, enough_db=math.inf)


def moving(whole: Trial) -> Suspect | None:
    """A core that beats the best fixed weights is following something, and might do so sooner."""
    config = whole.config
    is_poor = whole.shortfall_db > POOR_DB or whole.level_db() > -POOR_DB
    is_following = whole.level_db() < whole.batch_db - WORTHWHILE_DB
    if whole.recording.last is not None or whole.since or not (is_poor or is_following):
        return None

    def gain_db(before: Trial, after: Trial) -> float:
        gain = lasting_gain_db(before, after)
        return gain if is_poor or gain > POOR_DB else 0.0

    shifts = sorted({max(config.forget_shift - less, 4) for less in (1, 2, 3, 4, 6, 8, 10)})[::-1]
    cause = (
        "The response moves, as it does when a path, a gain, a clock or a carrier drifts, and a "
        f"memory of {config.memory:,} samples lags behind it."
    )
    remedies = [{"forget_shift": shift} for shift in shifts]
    return Suspect("moving", cause, whole.excerpt, remedies, enough_db=math.inf, gain_db=gain_db)


def long_block(whole: Trial) -> Suspect | None:
    config, given = whole.config, whole.build.hardware.lanes
    if not config.core.solves_in_blocks or config.packets or whole.shortfall_db < POOR_DB:
        return None
    remedies: list[Changes] = [] if whole.build.is_least else [{"block": "least"}]
    lanes = max(n for n in range(1, _MOST_LANES + 1) if config.taps % n == 0)
    remedies += [{"block": "least", "lanes": lanes}] * (lanes > given)
    cause = (
        f"The weights in use are one to two blocks of {config.block:,} old, and the response or "
        "the level of x changes sooner."
    )
    return Suspect("block", cause, whole.excerpt, remedies, enough_db=math.inf)


def longer_memory(whole: Trial) -> Suspect | None:
    config = whole.config
    if whole.shortfall_db < POOR_DB or whole.since:
        return None
    cause = f"A memory of {config.memory:,} samples is too short here, so the weights scatter."
    remedies = [{"forget_shift": config.forget_shift + more} for more in (2, 4, 6)]
    return Suspect("memory", cause, whole.excerpt, remedies)
