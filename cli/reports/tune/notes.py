"""What a user should know of a tuned core, or do if there is none."""

import math

from ....analysis.power import decibels
from ....analysis.recording.trace import method_name
from ....analysis.tuning.search import TUNED_FIELDS
from ....analysis.tuning.sizing import kind_of
from ....analysis.tuning.target import ECP5_MHZ
from ....analysis.tuning.tuner import Tuning
from .outcome import Outcome

_NEAR_LIMIT = 0.9
_MOSTLY = 0.95
_QUIET_POWER = 1e-3
# About what a snapshot of Φ resolves: beyond it, the weak directions drown in its rounding.
_SNAPSHOT_SPREAD_DB = 50


def notes(outcome: Outcome) -> list[str]:
    tuning = outcome.tuning
    found = [
        _best_note(tuning) if tuning.met else _remedy(tuning),
        _port_note(outcome),
        _clock_note(tuning),
        _gaps_note(tuning) or _range_note(tuning),
        _length_note(tuning),
        _width_note(outcome),
    ]
    return [note for note in found if note]


def _best_note(tuning: Tuning) -> str:
    # The start of a recording may be harder than the rest, for any core.
    loss_db = tuning.worst.late_db if tuning.is_least_error else tuning.worst.loss_db
    if loss_db <= tuning.accepted_loss_db:
        return ""
    text = f"This core is {loss_db:.1f} dB from least squares, and no other came much nearer."
    return text + _snapshot_note(tuning)


def _snapshot_note(tuning: Tuning) -> str:
    spread_db = tuning.findings.spread_db
    if not tuning.config.core.solves_in_blocks or spread_db <= _SNAPSHOT_SPREAD_DB:
        return ""
    return (
        f" The input's strongest direction is {spread_db:.0f} dB above its weakest, which is "
        "more than the line-rate core's 18-bit snapshot of the statistics resolves. The "
        "folded core has no snapshot."
    )


def _remedy(tuning: Tuning) -> str:
    worst = tuning.worst
    if worst.falls_back:
        return (
            f"Even this core falls back to least squares on {worst.fallback_share:.0%} of the "
            "samples that have an answer. `dcd-rtls run` names the likely cause."
        )
    is_slow = worst.late_db <= tuning.accepted_loss_db or worst.is_falling
    remedies = [f"accept --loss {math.ceil(100 * worst.loss_db) / 100:g}"]
    if pinned := [field for field in tuning.pinned if tuning.target or field in TUNED_FIELDS]:
        remedies.append(f"let tune choose {' or '.join(pinned)}")
    if tuning.core.score.meets(tuning.accepted_loss_db):
        remedies.append("give a recording whose halves are more alike")
    elif is_slow:
        remedies.append(f"allow a --settle longer than {tuning.settle:,}")
    elif tuning.findings.input_power < _QUIET_POWER:
        remedies.append("raise the signals' level")
    text = f"To get a core, {', or '.join(remedies)}."
    if not is_slow and (snapshot := _snapshot_note(tuning)):
        text += snapshot
    elif tuning.own_error_db is not None:
        rounding = decibels(tuning.config.taps * tuning.config.weight_format.lsb**2 / 12)
        if decibels(1 + 10 ** ((rounding - tuning.own_error_db) / 10)) > tuning.accepted_loss_db:
            text += (
                f" The data is so clean that floating point's weight error is "
                f"{tuning.own_error_db:.0f} dB, and rounding the weights to "
                f"{tuning.config.width} bits alone costs more than you accept."
            )
    return text


def _port_note(outcome: Outcome) -> str:
    if not outcome.needs_port:
        return ""
    return "Tie the `least_squares` port high, and give `run` --least-squares."


def _clock_note(tuning: Tuning) -> str:
    slowest, fastest = ECP5_MHZ[kind_of(tuning.config)]
    if not tuning.target or tuning.target.clock_mhz <= slowest:
        return ""
    reached = f"such cores have reached {slowest} to {fastest} MHz on an ECP5 of grade -6"
    if tuning.target.clock_mhz <= fastest:
        return f"Check the clock with `dcd-rtls synth --target ecp5`: {reached}."
    return (
        f"{tuning.target.clock_mhz:g} MHz is beyond what has been measured: {reached}. "
        "This clock needs a faster part."
    )


def _gaps_note(tuning: Tuning) -> str:
    if tuning.least_squares or tuning.findings.answered_share >= _MOSTLY:
        return ""
    return (
        f"The loss leaves out the {1 - tuning.findings.answered_share:.0%} of the active "
        f"signal where {method_name(tuning.config)} has no answer."
    )


def _range_note(tuning: Tuning) -> str:
    config = tuning.config
    published = "m1" if tuning.least_squares or config.systems == 1 else "weight"
    peak = next(use.peak or 0 for use in tuning.words if use.name == published)
    if peak <= _NEAR_LIMIT * config.weight_range:
        return ""
    return (
        f"The weights reach {peak:.3g}, near their limit. If the system can grow, tune "
        f"with --weight-range {2 * config.weight_range:g}."
    )


def _length_note(tuning: Tuning) -> str:
    config = tuning.config
    if tuning.is_repeated:
        part = "the signal, of" if tuning.is_least_error else "each half of the signal's"
        text = (
            f"A trial of this core takes {tuning.trial_samples:,} samples, so {part} "
            f"{tuning.samples:,}{',' * tuning.is_least_error} was repeated."
        )
        if tuning.samples < 2 << config.forget_shift:
            text += " The memory then holds each sample more than once, which flatters the core."
        return text
    if tuning.samples < 4 * config.memory and not config.packets:
        return (
            f"The signal is short beside the filter's memory of {config.memory:,} "
            "samples, so a longer run may lose more. Give a longer one."
        )
    return ""


def _width_note(outcome: Outcome) -> str:
    source, signals, tuned = outcome.source, outcome.noise.signals, outcome.tuning.config.width
    is_automatic = "auto" in (source.gain, source.x_gain, source.y_gain)
    if tuned == signals.config.width or not signals.read_as_codes or is_automatic:
        return ""
    gain = float(source.gain or 1) * 2.0 ** (tuned - signals.config.width)
    return (
        f"The core takes {tuned}-bit samples, and integer codes in a file were read as "
        f"{signals.config.width} bits. For such a file, give `run` and `cosim` --gain {gain!r}."
    )
