"""The reasons to distrust a tuned core, as `run` names them."""

from ....analysis.design import Build, design_doubts
from ....analysis.power import decibels
from ....analysis.tuning.tuner import Tuning
from ....model import Config
from ....model.terms import CONSTANT, Term, terms_text
from ....signals.notes import Doubt

_WORTH_SAYING_DB = 1.0
# One who cancels this much may well have chosen to do without further taps.
_AMPLE_DB, _WORTH_MORE_TAPS_DB = 20.0, 6.0


def doubts(tuning: Tuning, given: Config) -> list[Doubt]:
    found = _offset(tuning) + _too_few_taps(tuning) + _disturbed(tuning) + _behind(tuning, given)
    # The rules of thumb for N and P do not bind a choice that the error has decided.
    is_open = not {"forget_shift", "updates", "block"} & {*tuning.pinned}
    if tuning.target and not (tuning.is_least_error and is_open):
        build = Build(tuning.hardware, auto_block="block" not in tuning.pinned, is_least=True)
        found += design_doubts(tuning.config, build)
    return found


def _offset(tuning: Tuning) -> list[Doubt]:
    config, cost = tuning.config, tuning.findings.offset_db
    if cost < _WORTH_SAYING_DB:
        return []
    remedy = "Take it away before the core, and give --remove-mean"
    if not config.has_columns:
        terms = terms_text([*config.regressor[: config.x_taps], Term(CONSTANT)])
        given = "--taps and --basis" if config.basis else "--taps"
        remedy += f"; or let the core learn it, with --terms {terms}"
        remedy += "" if config.terms else f" in place of {given}"
    return [Doubt("offset", f"An offset on x or y adds {cost:.1f} dB to the error. {remedy}.")]


def _too_few_taps(tuning: Tuning) -> list[Doubt]:
    findings = tuning.findings
    is_ample = decibels(findings.output_power / findings.output_noise) > _AMPLE_DB
    if is_ample or findings.more_lags_db < _WORTH_MORE_TAPS_DB:
        return []
    text = (
        "y depends on more of x than these taps hold: delay lines four times as long would take "
        f"{findings.more_lags_db:.0f} dB off the error. Give more --taps."
    )
    return [Doubt("taps", text)]


def _disturbed(tuning: Tuning) -> list[Doubt]:
    text = (
        f"The figures leave out {tuning.disturbed_share:.0%} of the samples, where x does not "
        "explain y: a second talker, say, or a delay that jumps. The core was chosen to keep its "
        "weights through that."
    )
    return [Doubt("disturbed", text)] if tuning.disturbed_share else []


def _behind(tuning: Tuning, given: Config) -> list[Doubt]:
    error, config = tuning.output_error, tuning.config
    if error is None:
        return []
    rivals = {"least squares": error.least_squares_db, "NLMS at its best step": error.nlms_db}
    rival = min(rivals, key=rivals.__getitem__)
    if not (gap := error.core_db - rivals[rival]) > _WORTH_SAYING_DB:
        return []
    text = f"This core is {gap:.1f} dB behind {rival}."
    moves = error.nlms_db < error.least_squares_db - _WORTH_SAYING_DB
    if config.replays_blocks and tuning.target and "updates" not in tuning.pinned:
        text += (
            f" Each solve must end within a packet, and has {config.updates} updates. Longer "
            "packets, a faster clock or more DSPs would allow more."
        )
    elif moves and not tuning.target and config.forget_shift == given.forget_shift:
        text += " The system moves: without --forget-shift, tune tries shorter memories."
    elif moves and config.core.solves_in_blocks and not config.packets:
        text += f" The system moves, and the weights are at least {config.block:,} samples old."
    return [Doubt("behind", text)]
