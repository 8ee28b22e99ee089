"""The full report of a search of the word lengths."""

from ....analysis.power import decibels
from ....analysis.recording.trace import method_name
from ....analysis.tuning.area_estimate import AREA_TOLERANCE
from ....analysis.tuning.findings import has_bound
from ....analysis.tuning.fpga_estimate import LUT_TOLERANCE
from ....analysis.tuning.search import TUNED_FIELDS, Trial
from ....analysis.tuning.tuner import Tuning
from ....common.tables import text_table
from .notes import notes
from .outcome import Outcome, bullets, error_text, loss_text, wrap

_SYMBOLS = {"updates": " (N)", "step_bits": " (M)", "amplitude": " (H)"}


def words_text(outcome: Outcome) -> str:
    tuning = outcome.tuning
    advice = [
        _memory_text(outcome),
        error_text(tuning.output_error) if tuning.output_error else "",
        "" if tuning.is_receiver else _noise_text(tuning),
        outcome.noise.to_text(),
        _bound_text(tuning) if has_bound(tuning.config) else "",
        _rival_text(tuning) if tuning.config.systems == 2 and not tuning.is_receiver else "",
        *notes(outcome),
    ]
    sections = (
        f"Tried {len(tuning.trials):,} cores on the first half of {tuning.samples:,} samples: "
        + outcome.noise.signals.description,
        wrap(_verdict(tuning)),
        _core_table(tuning),
        wrap(_confirmation_text(tuning)),
        _word_table(tuning),
        bullets(advice),
        outcome.scaling.to_text(tuning.weights),
        outcome.files_text(),
    )
    return "\n\n".join(filter(None, sections))


def _verdict(tuning: Tuning) -> str:
    target = f"{tuning.accepted_loss_db:g} dB of floating-point "
    target += method_name(tuning.config, tuning.least_squares)
    if tuning.has_own_reference:
        target = f"{tuning.accepted_loss_db:g} dB of the same core with the longest words"
    if tuning.worst.meets(tuning.accepted_loss_db):
        cost = "area" if tuning.core.area else "size"
        if tuning.cost == "area-time":
            cost += " times block" if tuning.config.core.solves_in_blocks else " times clocks"
        return f"The cheapest core found, by {cost}, within {target}:"
    return f"No core stays within {target} on both halves. The nearest:"


def _core_table(tuning: Tuning) -> str:
    def column(trial: Trial) -> dict[str, str]:
        values, cells = trial.config.to_dict(), {}
        for field in TUNED_FIELDS:
            name = field + _SYMBOLS.get(field, "") + ", pinned" * (field in tuning.pinned)
            cells[name] = f"{values[field]:.12g}"
        if trial.config.core.solves_in_blocks:
            cells |= {"block (B)": str(trial.config.block), "lanes": str(trial.lanes)}
        cells |= {
            "DSPs": str(trial.resources.dsps),
            f"ECP5 LUT4s, ±{LUT_TOLERANCE:.0%}": f"{round(trial.resources.luts, -2):,}",
        }
        if area := trial.area:
            cells |= {
                "logic gates, estimated": f"{round(area.logic_gates, -1):,}",
                "flip-flops, estimated": f"{round(area.flip_flops, -1):,}",
                "RAM bits, estimated": f"{round(area.memory_bits, -1):,}",
                f"area in gates, ±{AREA_TOLERANCE:.0%}": f"{round(area.total, -2):,.0f}",
            }
        return cells | {
            "clocks a sample": f"{trial.clocks:g}",
            "loss on the first half": loss_text(trial.score),
        }

    tuned, untuned = column(tuning.core), column(tuning.untuned)
    rows = [[name, tuned[name], untuned[name]] for name in tuned]
    return text_table([["", "tuned" if tuning.met else "nearest", "untuned"], *rows])


def _confirmation_text(tuning: Tuning) -> str:
    text = (
        f"{'Confirmed on' if tuning.met else 'On'} the second half, which the search did not "
        f"use: a loss of {loss_text(tuning.confirmation)}"
    )
    if tuning.true_loss_db is not None:
        text += f" ({tuning.true_loss_db:.2f} dB against the true system)"
    text += "."
    if tuning.worst.meets(tuning.accepted_loss_db) and (failed := len(tuning.rejected)):
        text += f" {failed} cheaper core{'s' * (failed > 1)} failed there."
    return f"{text} No loss counts the first {tuning.settle:,} samples after reset."


def _word_table(tuning: Tuning) -> str:
    rows = [["word", "format", "peak", "limit", "headroom", "saturations", "in start-up"]]
    for use in tuning.words:
        rows.append(
            [
                use.name,
                str(use.format),
                "-" if use.peak is None else f"{use.peak:.3g}",
                f"{use.limit:g}",
                "-" if use.headroom_bits is None else f"{use.headroom_bits:.1f} bits",
                f"{use.saturations:,}",
                f"{use.startup_saturations:,}",
            ]
        )
    shared = "\nr1 and r2 share one count of saturations, as do m1 and m2."
    return text_table(rows) + shared * (tuning.config.systems == 2)


def _memory_text(outcome: Outcome) -> str:
    given, shift = outcome.noise.signals.config.forget_shift, outcome.tuning.config.forget_shift
    if shift == given:
        return ""
    return f"The system moves, so both cores have P = {shift}: it leaves less error than {given}."


def _noise_text(tuning: Tuning) -> str:
    findings, config = tuning.findings, tuning.config
    x_noise = decibels(findings.input_noise * max(config.tap_noise))
    y_noise = decibels(findings.output_noise)
    if config.algorithm != "rtls":
        given = "a clean x" if config.input_noise is None else f"{x_noise:.1f} dBFS on x"
        below = decibels(findings.output_power) - y_noise
        return (
            f"Noise: with {given}, the data implies {y_noise:.1f} dBFS on y, {below:.1f} dB "
            "below that signal."
        )
    on_x = f"{x_noise:.1f} dBFS on x" if any(config.tap_noise) else "none on x"
    return (
        f"Noise: with gamma {config.gamma:g}, the data implies {on_x} and "
        f"{y_noise:.1f} dBFS on y, whose levels are {decibels(findings.input_power):.1f} and "
        f"{decibels(findings.output_power):.1f} dBFS. "
        "If your sensors differ, either gamma is wrong or the taps miss part of the system."
    )


def _bound_text(tuning: Tuning) -> str:
    findings, shift = tuning.findings, tuning.config.forget_shift
    least = findings.least_forget_shift
    if least is None:
        return (
            "Stability: equation 46 gives no bound on P, because in some direction x holds "
            "nothing above the noise."
        )
    assert findings.forgetting_bound is not None
    verdict = "meets it."
    if shift < least:
        most = tuning.config.core.most["forget_shift"]
        remedy = f"Use --forget-shift {least}." if least <= most else f"No P up to {most} does."
        verdict = f"does NOT meet it. {remedy}"
    return (
        f"Stability: equation 46 guarantees it for total least squares from P = {least} "
        f"(forgetting factor above 1 - {1 - findings.forgetting_bound:.3g}); "
        f"P = {shift} {verdict}"
    )


def _rival_text(tuning: Tuning) -> str:
    findings, config = tuning.findings, tuning.config
    method, stated = (
        method_name(config),
        "gamma" if config.input_noise is None else "input_noise",
    )
    if not findings.is_mostly_answered or findings.advantage_db is None:
        return (
            f"Least squares does better on this data: {method} has no answer on "
            f"{1 - findings.answered_share:.0%} of it, so the core is tuned for least squares. "
            "`dcd-rtls run` names the likely cause."
        )
    size = f"{abs(findings.advantage_db):.1f} dB"
    direction = "above" if findings.advantage_db > 0 else "below"
    comparison = f"its weight error is an estimated {size} {direction} {method}'"
    if tuning.least_squares_suffices:
        return f"Least squares would do as well or better on this data: {comparison}."
    return f"Least squares would do worse on this data: {comparison}, if {stated} is right."
