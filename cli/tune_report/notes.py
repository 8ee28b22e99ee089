"""What a user should know of a tuned core, or do if there is none."""

import math

from ...analysis.trace import method_name
from ...analysis.tuning.loss import decibels
from ...analysis.tuning.target import ECP5_MHZ
from ...analysis.tuning.tuner import Tuning
from .outcome import Outcome

_NEAR_LIMIT = 0.9
_MOSTLY = 0.95
_QUIET_POWER = 1e-3


def notes(outcome: Outcome) -> list[str]:
    tuning = outcome.tuning
    found = [
        "" if tuning.met else _remedy(tuning),
        _port_note(outcome),
        _clock_note(tuning),
        _gaps_note(tuning) or _range_note(tuning),
        _length_note(tuning),
        _width_note(outcome),
    ]
    return [note for note in found if note]


def _remedy(tuning: Tuning) -> str:
    worst = max(tuning.core.score, tuning.confirmation, key=lambda score: score.rank)
    if worst.falls_back:
        return (
            f"Even this core falls back to least squares on {worst.fallback_share:.0%} of the "
            "samples that have an answer. `dcd-rtls run` names the likely cause."
        )
    remedies = [f"accept --loss {math.ceil(100 * worst.loss_db) / 100:g}"]
    if tuning.pinned:
        remedies.append(f"let tune choose {' and '.join(tuning.pinned)}")
    if tuning.core.score.meets(tuning.accepted_loss_db):
        remedies.append("give a recording whose halves are more alike")
    elif worst.late_db <= tuning.accepted_loss_db:
        remedies.append(f"allow a --settle longer than {tuning.settle:,}")
    elif tuning.findings.input_power < _QUIET_POWER:
        remedies.append("raise the signals' level")
    text = f"To get a core, {', or '.join(remedies)}."
    if tuning.own_error_db is not None:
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
    core = tuning.config.core
    slowest, fastest = ECP5_MHZ[core]
    if not tuning.target or tuning.target.clock_mhz <= slowest:
        return ""
    reached = f"{core.name} cores have reached {slowest} to {fastest} MHz on an ECP5 of grade -6"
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
        text = (
            f"The {tuning.samples:,} samples are too few for this core to settle, so each half "
            f"was repeated to {tuning.trial_samples:,}."
        )
        if tuning.samples < 2 << config.forget_shift:
            text += " The memory then holds each sample more than once, which flatters the core."
        return text
    if tuning.samples < 4 * config.memory:
        return (
            f"Each half is short beside the filter's memory of {config.memory:,} "
            "samples, so a longer run may lose more. Give a longer signal."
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
