"""Single options that do not suit the recording."""

from itertools import count, islice

from ....signals.notes import Doubt
from ...delay import place_taps
from ..trial import Trial
from .search import WORTHWHILE_DB, Finding, advice, best_retry, lasting_gain_db, level_db

# A delay that gains this much in least squares is named even if another fault hides the gain.
_FAR_OUTSIDE_DB = 6.0


def delay(whole: Trial) -> Finding | None:
    config, signals = whole.config, whole.signals
    if signals.system is not None or whole.finds_delay or len(whole.y) < 8 * config.taps:
        return None
    placing = place_taps(config, signals.x, signals.y, whole.build.hardware.samples_per_clock)
    if placing is None:
        return None
    trial = whole.excerpt(extra=2 * abs(placing.delay))
    if not (better := trial.retry(delay=placing.delay)):
        return None
    # Least squares must gain too, or the delay would only be easing another fault.
    reachable = level_db(trial, trial.batch_error) - level_db(better, better.batch_error)
    if reachable > WORTHWHILE_DB and lasting_gain_db(trial, better) > WORTHWHILE_DB:
        remedy = advice(trial, better)
    elif reachable > _FAR_OUTSIDE_DB:
        remedy = f"Use {better.options}, with which least squares gains {reachable:.1f} dB."
    else:
        return None
    first, last = config.delay, config.delay + config.line_taps - 1
    share = "Part of the" if first <= placing.peak <= last else "The"
    text = (
        f"{share} response lies outside the taps: it peaks at a delay of {placing.peak:,}, and "
        f"they span {first:,} to {last:,}. {remedy}"
    )
    return Finding(Doubt("delay", text), trial, better)


def stride(trial: Trial) -> Finding | None:
    """A longer stride always fits the same hardware. Two of three must gain, to rule out luck."""
    given = trial.config.stride
    if given == 1:
        return None
    primes = (n for n in count(given + 1) if all(n % k for k in range(2, int(n**0.5) + 1)))
    retries = filter(None, (trial.retry(stride=prime) for prime in islice(primes, 3)))
    gains = [(lasting_gain_db(trial, retry), retry) for retry in retries]
    gains = [(gain, retry) for gain, retry in gains if gain > WORTHWHILE_DB]
    if len(gains) < 2:
        return None
    best = max(gain for gain, _ in gains)
    better = next(retry for gain, retry in gains if gain > best - WORTHWHILE_DB / 2)
    text = (
        f"A stride of {given} meets a period of the signal, so the statistics see the same parts "
        f"of it again and again, and miss the others. {advice(trial, better)}"
    )
    return Finding(Doubt("stride", text), trial, better)


def updates(trial: Trial) -> Finding | None:
    config, shortfall = trial.config, lasting_gain_db(trial, trial, trial.batch_error)
    if shortfall < WORTHWHILE_DB:
        return None
    more = sorted(
        {min(factor * config.updates, config.core.most["updates"]) for factor in (2, 4, 16)}
    )
    if not (better := best_retry(trial, [{"updates": n} for n in more], enough_db=shortfall)):
        return None
    text = f"The solver does not keep up with this signal. {advice(trial, better)}"
    return Finding(Doubt("updates", text), trial, better)


def least_squares(trial: Trial) -> Finding | None:
    """Removing the bias raises the error by design, but not above y itself."""
    if trial.config.systems == 1 or level_db(trial) < WORTHWHILE_DB:
        return None
    if not (better := best_retry(trial, [{"least_squares": True}])):
        return None
    text = (
        "The error is larger than y itself, so the noise is not what the filter assumes. "
        + advice(trial, better)
    )
    return Finding(Doubt("overcorrected", text), trial, better)
