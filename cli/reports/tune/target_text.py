"""The short report for a sample rate, a clock and a budget."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from ....analysis.recording.trace import method_name
from ....analysis.tuning.fpga_estimate import LUT_TOLERANCE
from ....analysis.tuning.layout import Priced
from ....analysis.tuning.sizing import kind_of
from ....analysis.tuning.target import Target, rate_text
from ....analysis.tuning.tuner import Tuning
from ....common.tables import Cell, text_table
from .notes import notes
from .outcome import Outcome, bullets, loss_text, wrap


def target_text(outcome: Outcome, target: Target) -> str:
    tuning = outcome.tuning
    verdicts = ["chosen" if tuning.met else "not accurate enough"]
    verdicts += [_why_not(other, tuning) for other in tuning.alternatives]
    no_answer = ""
    if outcome.needs_port and not tuning.findings.is_mostly_answered:
        no_answer = (
            f"The core is tuned for least squares, since {method_name(tuning.config)} has no "
            f"answer on {1 - tuning.findings.answered_share:.0%} of this signal. "
            "`dcd-rtls run` names the likely cause."
        )
    # The weights come first there, and `run` is the place for those.
    _, _, scaling = outcome.scaling.to_text(tuning.weights).partition("\n\n")
    sections = (
        f"Target: {target}\nSignals: {outcome.noise.signals.description}",
        cores_table([tuning.core, *tuning.alternatives], target, verdicts),
        _settings_table(outcome),
        wrap(_accuracy(tuning, target)),
        bullets([no_answer, *notes(outcome)]),
        scaling,
        outcome.files_text(),
    )
    return "\n\n".join(filter(None, sections))


def cores_table(cores: Sequence[Priced], target: Target, verdicts: Sequence[str] = ()) -> str:
    """Each core's area, its fastest rate at the target's clock, and why it does not fit.

    A core that does fit gets its place in `verdicts`.
    """
    rows: list[list[Cell]] = [["core", "DSPs", f"ECP5 LUT4s, ±{LUT_TOLERANCE:.0%}", "samples/s"]]
    remarks = [""]
    for core, verdict in zip_longest(cores, verdicts):
        lanes = f", {core.lanes} lanes" * (core.lanes > 1)
        rate = rate_text(target.clock_mhz * 1e6 / core.clocks, digits=3)
        dsps, luts = core.resources.dsps, round(core.resources.luts, -2)
        rows.append([kind_of(core.config) + lanes, dsps, luts, rate])
        if core.clocks > target.clocks:
            remarks.append("too slow")
        else:
            remarks.append(verdict or "" if target.affords(dsps) else "over the budget")
    lines = zip(text_table(rows).splitlines(), remarks, strict=True)
    return "\n".join(f"{line}  {remark}".rstrip() for line, remark in lines)


def _why_not(other: Priced, tuning: Tuning) -> str:
    """Of a core that would fit the target."""
    if any(kind_of(trial.config) == kind_of(other.config) for trial in tuning.trials):
        return "less accurate"
    if other.resources.cost > tuning.core.resources.cost:
        return "larger"
    return "slower to settle" if other.config.memory > tuning.config.memory else ""


def _settings_table(outcome: Outcome) -> str:
    tuning, given = outcome.tuning, outcome.noise.signals.config
    config, hardware = tuning.config, tuning.hardware
    rows: list[list[Cell]] = [["clocks a sample (K)", tuning.core.cycles]]
    if hardware.samples_per_clock > 1:
        rows = [["samples a clock (S)", hardware.samples_per_clock]]
    if config.core.solves_in_blocks:
        rows += [["stride (D)", config.stride], ["block (B)", config.block]]
    rows += [["updates (N)", config.updates], ["forget shift (P)", config.forget_shift]]
    rows += [["delay", config.delay]] * bool(config.delay)
    # Of the words, only what differs from the usual is news.
    usual_accumulator = replace(config, accumulator_width=None).accumulator_width
    rows += [["width", config.width]] * (config.width != given.width)
    if config.accumulator_width != usual_accumulator:
        rows.append(["accumulator width", config.accumulator_width])
    if config.weight_range != given.weight_range:
        rows.append(["weight range", f"{config.weight_range:g}"])
    return text_table(rows)


def _accuracy(tuning: Tuning, target: Target) -> str:
    def duration(samples: int) -> str:
        seconds = samples / target.sample_rate
        scale, unit = next(
            (each for each in ((1.0, "s"), (1e-3, "ms")) if seconds >= each[0]), (1e-6, "us")
        )
        return f"{samples:,} samples ({float(f'{seconds / scale:.2g}'):g} {unit})"

    worst = max(tuning.core.score, tuning.confirmation, key=lambda score: score.rank)
    text = (
        f"It remembers {duration(tuning.config.memory)}. From {duration(tuning.settle)} after "
        f"reset, it loses {loss_text(worst, 2)} against floating-point "
        f"{method_name(tuning.config, tuning.least_squares)}."
    )
    if error := tuning.output_error:
        text += (
            f" Its error over y is {error.core_db:.1f} dB, where batch least squares leaves "
            f"{error.least_squares_db:.1f} dB."
        )
    return text
