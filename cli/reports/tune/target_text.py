"""The short report for a sample rate, a clock and a budget."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from ....analysis.power import decibels
from ....analysis.recording.trace import method_name
from ....analysis.tuning.fpga_estimate import ECP5_PARTS, LUT_TOLERANCE
from ....analysis.tuning.layout import Priced
from ....analysis.tuning.sizing import kind_of
from ....analysis.tuning.target import Target, rate_text
from ....analysis.tuning.tuner import Tuning
from ....common.tables import Cell, text_table
from .notes import notes
from .outcome import Outcome, bullets, error_text, loss_text, wrap


def target_text(outcome: Outcome, target: Target) -> str:
    tuning = outcome.tuning
    verdicts = ["chosen" if tuning.met else "not accurate enough"]
    verdicts += [_why_not(other, tuning) for other in tuning.alternatives]
    no_answer = ""
    if outcome.needs_port and not (tuning.findings.is_mostly_answered or tuning.is_receiver):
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
        wrap(_part_text(outcome)),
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


def _part_text(outcome: Outcome) -> str:
    resources, rams, largest = outcome.tuning.core.resources, outcome.block_rams, ECP5_PARTS[-1]
    text = (
        f"It needs about {rams:,} block RAM{'s' * (rams != 1)}" if rams else "It needs no block RAM"
    )
    if outcome.part:
        return f"{text}, and fits an ECP5 {outcome.part.name}."
    short = f"only {largest.luts:,} LUTs, of which routing needs some to stay free"
    if resources.dsps > largest.dsps:
        short = f"{largest.dsps} DSPs, and it needs {resources.dsps:,}"
    elif rams > largest.block_rams:
        short = f"{largest.block_rams} block RAMs"
    return f"{text}. No ECP5 holds it: the largest has {short}."


def _settings_table(outcome: Outcome) -> str:
    tuning, given = outcome.tuning, outcome.noise.signals.config
    config, hardware = tuning.config, tuning.hardware
    rows: list[list[Cell]] = []
    if hardware.samples_per_clock > 1:
        rows += [["samples a clock (S)", hardware.samples_per_clock]]
    elif config.core.solves_in_blocks:
        rows += [["clocks a sample (K)", hardware.clocks_per_sample]]
    if config.core.solves_in_blocks:
        rows += [["stride (D)", config.stride], ["block (B)", config.block]]
    rows += [["updates (N)", config.updates], ["forget shift (P)", config.forget_shift]]
    if config.loading is not None:
        rows.append(["loading", f"{decibels(config.loading):.0f} dB" if config.loading else 0])
    rows += [["two paths (W)", config.two_path]] * bool(config.two_path)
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

    remembers = f"It remembers {duration(tuning.config.memory)}."
    if tuning.output_error is None:
        return (
            f"{remembers} From {duration(tuning.settle)} after reset, it loses "
            f"{loss_text(tuning.worst, 2)} against floating-point {method_name(tuning.config)}."
        )
    return f"{'' if tuning.config.packets else remembers} {error_text(tuning.output_error)}".strip()
