"""Weights that do not suit their range, and terms that are too weak to be resolved."""

import math
from itertools import pairwise

import numpy as np

from ....model.codes import Codes, Numbers
from ...power import decibels
from ...recording.least_squares import (
    error_power,
    least_squares_weights,
    needed_weights,
    spread_over,
)
from ...recording.recording import largest_part
from ..trial import Trial
from .precision import loss_db
from .search import POOR_DB, WORTHWHILE_DB, Changes, Suspect, in_a_line_rate_core

_GAINS: list[Changes] = [{"gain": "auto"}, {"x_gain": "auto", "y_gain": "auto", "gain": None}]
_WEAK_DBFS = -50.0
# A term with an RMS below this many LSBs is mostly its own rounding.
_STARVED_LSBS = 2
# No gain can do much for an x that peaks above this.
_LOUD_PEAK = 0.7
# The solver's own rounding adds to that of the weights, but not this much.
_SLIGHT_DB = 20.0
_WANDERED_DB = 12.0
_MOST_PACKETS = 256
_LOADINGS_BELOW_X_DB = (50, 40, 30, 20)


def small_range(whole: Trial) -> Suspect | None:
    """The solver refuses a step that would leave the range, and tries no smaller one."""
    config = whole.config
    limit, step = config.weight_range, 2.0 ** config.step_exponents[-1] * config.weight_format.lsb
    if whole.shortfall_db < WORTHWHILE_DB:
        return None
    sizes = largest_part(np.array([*map(least_squares_weights, _moments_of_each_fit(whole))]), 0)
    if (peak := float(sizes.max())) < limit - step:
        return None
    owner = f" of {config.regressor[int(sizes.argmax())].source}" * config.has_basis
    fault = f"outgrow their range of {limit:g}"
    if peak <= limit:
        fault = f"stick short of their range of {limit:g}, since a step of {step:g} would leave it"
    enough = max(_range_for(peak), 2 * limit)
    ranges = sorted({min(each, enough) for each in (2 * limit, 4 * limit, enough)})
    # A term of order k loses k dB for each dB of x, so such terms want their level mended first.
    remedies = _GAINS * config.is_nonlinear + [{"weight_range": each} for each in ranges]
    cause = f"The weights{owner} {fault}: least squares takes them to {peak:.3g}."
    name = "basis" if config.basis else "weight_range"
    return Suspect(name, cause, whole.excerpt, remedies, enough_db=math.inf if owner else None)


def coarse_range(whole: Trial) -> Suspect | None:
    config = whole.config
    rounding = whole.moments.diagonal().real[:-1].sum() * config.weight_format.lsb**2 / 12
    is_slight = whole.level_db(None, rounding) < whole.level_db() - _SLIGHT_DB
    if whole.shortfall_db < WORTHWHILE_DB or is_slight:
        return None
    peak = float(largest_part(np.array([*map(needed_weights, _moments_of_each_fit(whole))])))
    ranges = [k * max(_range_for(peak), config.amplitude) for k in (1, 2)]
    if ranges[-1] >= config.weight_range:
        return None
    cause = (
        f"A weight range of {config.weight_range:g} is too wide: the weights reach only "
        f"{peak:.3g}, and are rounded to steps of {config.weight_format.lsb:.2g}."
    )
    return Suspect("precision", cause, whole.excerpt, [{"weight_range": each} for each in ranges])


def starved(whole: Trial) -> Suspect | None:
    """Least squares sees the rounded terms too, so it says nothing of what a weak one would add."""
    config, word, x = whole.config, whole.config.sample_format, whole.recording.x
    if not config.is_nonlinear or not x[whole.recording.place(whole.judged)].any():
        return None
    powers = whole.moments.diagonal().real[: config.x_taps]
    level = decibels(float(powers.min()))
    is_starved = level < decibels((_STARVED_LSBS * word.lsb) ** 2)
    is_quiet = largest_part(x) * word.lsb < _LOUD_PEAK
    if not is_starved and not (is_quiet and (level < _WEAK_DBFS or loss_db(whole) > WORTHWHILE_DB)):
        return None
    strength = f"it lies at {level:.0f} dBFS" if powers.min() else "it rounds to 0"
    cause = f"The term {config.regressor[int(powers.argmin())].source} is starved: {strength}."
    otherwise = "" if is_starved else None
    return Suspect("basis", cause, whole.excerpt, _GAINS, otherwise, enough_db=math.inf)


def runaway(whole: Trial) -> Suspect | None:
    """Where x leaves a direction unexcited, rounding and noise alone move the weights along it."""
    config = whole.config
    if config.systems == 2 or config.packets or whole.has_new_response:
        return None
    loads = loadings(whole)
    remedies = [in_a_line_rate_core(whole, loading=each) for each in loads]
    remedies += [in_a_line_rate_core(whole, loading=each, two_path=1024) for each in loads[-2:]]
    remedies += [{"forget_shift": config.forget_shift + more} for more in (2, 4)]
    cause = (
        "For a while x excites some directions too little, as tones or a low power do, and the "
        "weights wander along them."
    )
    if whole.since is not None:
        return Suspect("loading", cause, whole, remedies)
    if config.core.solves_in_blocks and loss_db(whole) > POOR_DB:
        return Suspect("loading", cause, whole.excerpt, remedies[: len(loads)])

    # The error may be small, but only as long as x stays as it is.
    early = spread_over(whole.recording.scored(whole.startup, whole.recording.samples // 2), 4096)
    if len(early) < 8 * config.taps or not _have_wandered(whole, early):
        return None

    def gain_db(before: Trial, after: Trial) -> float:
        does_harm = after.level_db() > before.level_db() + POOR_DB
        return 0.0 if does_harm else before.final_weights_db(early) - after.final_weights_db(early)

    lost = whole.final_weights_db(early) - whole.level_db(early)
    cause += f" On the earlier signal, the final weights leave {lost:.0f} dB more error."
    remedies = remedies * (whole.excerpt is whole)
    otherwise = "Try --loading with --two-path."
    return Suspect(
        "loading",
        cause,
        whole,
        remedies,
        otherwise,
        enough_db=lost - _WANDERED_DB / 2,
        gain_db=gain_db,
        effect="lowers that",
    )


def loadings(trial: Trial) -> list[float]:
    """In whole decibels, as they are printed. The lightest comes first."""
    level = round(decibels(trial.recording.x_power))
    return [10 ** ((level - below) / 10) for below in _LOADINGS_BELOW_X_DB]


def _moments_of_each_fit(trial: Trial) -> list[Numbers]:
    """Each packet has weights of its own, which a fit to all of them would average away."""
    recording, config = trial.recording, trial.config
    if recording.last is None:
        return [trial.moments]
    packets = (np.arange(*ends) for ends in pairwise(recording.packet_edges[: _MOST_PACKETS + 1]))
    taught = [at[recording.teaches(config, at)] for at in packets]
    return [recording.moments(at) for at in taught if len(at) > config.taps] or [trial.moments]


def _have_wandered(trial: Trial, early: Codes) -> bool:
    """Whether the last weights no longer fit those samples, though the response is the same."""
    psi = trial.recording.moments(early)
    final_db = trial.level_db(early, error_power(psi, trial.trace.final_weights))
    if final_db < trial.level_db(early) + _WANDERED_DB:
        return False
    old_db = trial.level_db(None, error_power(trial.moments, least_squares_weights(psi)))
    return old_db < trial.level_db() + POOR_DB


def _range_for(peak: float) -> float:
    return 2.0 ** math.ceil(math.log2(max(1.25 * peak, 2.0**-8)))
