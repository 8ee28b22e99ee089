"""`dcd-rtls tune`: choose a core and its parameters for a signal, a rate and a budget."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click
from click.core import ParameterSource

from ...common.files import staged, write_files
from ...model import Config, InputError
from ...model.config_file import read_fields
from ...model.cores import FOLDED
from ...rtl.hardware import Hardware
from ...signals.notes import Doubt
from ..options import (
    Command,
    config_options_with_auto,
    json_option,
    print_json,
    progress,
    rate_options,
)
from ..options.parameters import terms_plot_option
from ..options.playback import playback_options
from ..options.signals import Source, signal_options

if TYPE_CHECKING:
    from ...analysis.recording.playback import Playback
    from ...analysis.tuning import NothingFitsError, Target
    from ...signals import Signals
    from ..reports.noise import NoiseReport
    from ..reports.tune.outcome import Outcome

_SECONDS_BETWEEN_PROGRESS = 5.0
_BLANK_SHARE = 0.2


def _noting_pins(command: Command) -> Command:
    """Pass on as `pins` the tuned fields that an option or the `--config` file gives."""

    @wraps(command)
    def with_pins(**options: Any) -> Any:
        from ...analysis.tuning.search import TUNED_FIELDS
        from ...analysis.tuning.sizing import HARDWARE_FIELDS, PROTECTIVE_FIELDS, SIZED_FIELDS

        stated = (options["source"].sample_rate, options["clock_mhz"], options["dsps"])
        has_target = any(value is not None for value in stated)
        names = TUNED_FIELDS + (SIZED_FIELDS + PROTECTIVE_FIELDS if has_target else HARDWARE_FIELDS)
        stored = read_fields(options["config_file"]) if options["config_file"] else {}
        given = {name: options[name] for name in names if options[name] is not None}
        pins = {name: value for name, value in (stored | given).items() if name in names}
        # A pin need not suit the defaults of the fields that the search is free to move.
        kept = {"width", *stored, *["accumulator_width"] * has_target}
        kept |= {"weight_range"} if options["start_weights"] else set()
        options |= {name: None for name in given if name in TUNED_FIELDS and name not in kept}
        if has_target and "block" not in pins and _needs_a_block(options):
            options["block"] = "least"
        has_memory = options["forget_shift"] is not None or "forget_shift" in stored
        return command(pins=pins, has_target=has_target, has_memory=has_memory, **options)

    return with_pins


def _needs_a_block(options: dict[str, Any]) -> bool:
    """Whether one of them is beyond the folded core."""
    is_long = (options["forget_shift"] or 0) > FOLDED.most["forget_shift"]
    refused = (name for name in FOLDED.refuses if hasattr(Config, name))
    return is_long or any(options[name] not in (None, getattr(Config, name)) for name in refused)


@click.command("tune")
@click.option(
    "--clock-mhz",
    type=click.FloatRange(0.001, 10_000),
    metavar="MHZ",
    help="Your design's clock. With it, --sample-rate or --dsps, tune chooses the core.  "
    "[default: 100]",
)
@click.option(
    "--dsps",
    type=int,
    metavar="N",
    help="The most DSP blocks, of 18 by 18 bits, that the core may use.  [default: any]",
)
@signal_options
@playback_options
@_noting_pins
@config_options_with_auto
@rate_options
@terms_plot_option
@click.option(
    "--loss",
    type=float,
    metavar="DB",
    help="The most loss against floating point. Without it the aim is 0.2, and for rls the best "
    "core that there is will do.",
)
@click.option(
    "--cost",
    type=click.Choice(["area-time", "area"]),
    default="area-time",
    show_default=True,
    help="With no rate given, what to minimise: area times clocks a sample, or area alone.",
)
@click.option(
    "--settle",
    type=click.IntRange(min=1),
    metavar="N",
    help="Samples that a core may take to catch up after reset.  "
    "[default: from the recording, the memory and the block]",
)
@click.option("--least-squares", is_flag=True, help="Tune for the least-squares weights instead.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=".",
    metavar="DIR|FILE.toml",
    help="Where core.toml goes; any plot goes beside it.  [default: .]",
)
@json_option
def command(
    source: Source,
    config: Config,
    hardware: Hardware,
    auto: set[str],
    playback: Playback,
    pins: dict[str, Any],
    has_target: bool,
    has_memory: bool,
    clock_mhz: float | None,
    dsps: int | None,
    loss: float | None,
    cost: Literal["area-time", "area"],
    settle: int | None,
    least_squares: bool,
    output: Path,
    as_json: bool,
) -> None:
    """Choose a core for your sample rate, clock, DSPs and signals.

    With --sample-rate, --clock-mhz or --dsps, it chooses the kind of core, its lanes, its clocks a
    sample, --stride, --block, --updates and --forget-shift, and prints the `generate` command.
    For rls it seeks the least error, and tries --loading and --two-path too.
    With none of the three, it keeps the core that you give, and finds its shortest words.

    Whatever you give, as an option or in --config, stays as given. FILEs are read as `run` reads
    them; without one, the built-in scenario is used. It writes core.toml, or says what is short
    and exits with status 1.

    \b
    Examples:
      dcd-rtls tune --taps 8 --sample-rate 20M --clock-mhz 100 --dsps 8
      dcd-rtls tune tx.cs16 rx.cs16 --complex --taps 13 --algorithm rls --delay auto \\
          --sample-rate 20M --clock-mhz 100 --dsps 16
      dcd-rtls tune far.wav microphone.wav --taps 64 --algorithm rls --clock-mhz 50
      dcd-rtls tune recording.csv --taps 16 --gain auto -o tuned
    """
    from ...analysis.tuning import NothingFitsError, tune
    from ...analysis.tuning.sizing import line_rate_hardware
    from ...analysis.tuning.tuner import ample_samples
    from ..options.from_signals import resolved
    from ..reports.tune.outcome import Outcome

    context = click.get_current_context()
    if has_target and context.get_parameter_source("cost") is not ParameterSource.DEFAULT:
        raise InputError("--cost does not go with a rate, for which tune takes the smallest core")
    core_file = output if output.suffix.lower() == ".toml" else output / "core.toml"
    plot_file = None if has_target else core_file.with_name(f"{core_file.stem}_loss.png")
    inputs = [context.params["config_file"], *source.input_files]
    _refuse_overwriting([*filter(None, (core_file, plot_file))], [*filter(None, inputs)])

    chooses_block = "block" in auto
    samples = ample_samples(config, settle, hardware if chooses_block else None)
    signals = source.load_real(config, default_samples=samples)
    target = _target(signals, clock_mhz, dsps) if has_target else None
    playback = playback.with_marks(signals)
    paced = line_rate_hardware(target, pins) if target else hardware
    signals, terms = resolved(signals, auto, paced, playback, are_codes=False)
    noise = _noise_report(signals, auto, least_squares, has_target)
    if config.bursts and source.files and not playback.has_marks:
        noise = _with_doubts(noise, [_unmarked_bursts(signals)])

    try:
        # A draft shows, before the search, whether the folder can be written.
        with staged(plot_file or core_file) as (draft,):
            tuning = tune(
                noise.signals.config,
                signals.x,
                signals.y,
                loss_db=loss,
                pins=pins,
                cost=cost,
                settle=settle,
                least_squares=least_squares,
                system=signals.system,
                on_trial=_ticker(),
                choose_block="least" if "least" in auto else chooses_block,
                target=target,
                playback=playback,
                choose_memory=not has_memory,
            )
            outcome = Outcome(tuning, source, noise, terms, core_file, plot_file)
            terms.save_plot()
            if plot_file:
                _write_with_plot(outcome, draft)
            elif tuning.met:
                draft.write_bytes(outcome.to_toml().encode())
            else:  # This raises, so that the empty draft replaces no file.
                _report(outcome, as_json)
    except NothingFitsError as error:
        _report_shortfall(error, as_json)
    else:
        _report(outcome, as_json)


def _target(signals: Signals, clock_mhz: float | None, dsps: int | None) -> Target:
    from ...analysis.tuning.target import DEFAULT_CLOCK_MHZ, Target

    if signals.sample_rate is None:
        raise InputError(
            "choosing a core needs the sample rate, which these signals do not state. "
            "Give --sample-rate, such as 48k or 20M"
        )
    if clock_mhz is None:
        progress(f"Took a clock of {DEFAULT_CLOCK_MHZ:g} MHz; --clock-mhz gives another.")
    return Target(signals.sample_rate, DEFAULT_CLOCK_MHZ if clock_mhz is None else clock_mhz, dsps)


def _noise_report(
    signals: Signals, auto: set[str], least_squares: bool, has_target: bool
) -> NoiseReport:
    from ..reports.noise import NoiseReport

    noise = NoiseReport.of(signals, 1.0, auto_gamma="gamma" in auto, least_squares=least_squares)
    if has_target:  # The memory is still to be chosen.
        noise = replace(noise, doubts=[doubt for doubt in noise.doubts if doubt.name != "memory"])
    noise.warn()
    return noise


def _with_doubts(noise: NoiseReport, doubts: list[Doubt]) -> NoiseReport:
    replace(noise, doubts=doubts).warn()
    return replace(noise, doubts=noise.doubts + doubts)


def _unmarked_bursts(signals: Signals) -> Doubt:
    remedy = "Say where y is known, with --learn PREAMBLE/PERIOD or --learn-column"
    if (signals.y == 0).mean() > (signals.x == 0).mean() + _BLANK_SHARE:
        raise InputError(f"y is zero on much of this recording, which is no y to learn. {remedy}")
    text = "The cores were tried with learn high throughout, and may be too slow for short bursts"
    return Doubt("bursts", f"{text}. {remedy}.")


def _write_with_plot(outcome: Outcome, plot_draft: Path) -> None:
    from ...analysis.plotting import to_png
    from ...analysis.tuning.plot import loss_against_area

    plot_draft.write_bytes(to_png(loss_against_area(outcome.tuning)))
    if outcome.tuning.met:
        write_files({outcome.core_file: outcome.to_toml()})


def _report(outcome: Outcome, as_json: bool) -> None:
    """Print the report. If no core met the request, this then raises."""
    from ..reports.tune.as_json import outcome_json
    from ..reports.tune.doubts import doubts
    from ..reports.tune.target_text import target_text
    from ..reports.tune.words_text import words_text

    tuning = outcome.tuning
    found = doubts(tuning, outcome.noise.signals.config)
    outcome = replace(outcome, noise=_with_doubts(outcome.noise, found))
    if as_json:
        print_json(outcome_json(outcome))
    else:
        text = target_text(outcome, tuning.target) if tuning.target else words_text(outcome)
        click.echo(outcome.terms.text_before(text))
    if not tuning.met:
        raise click.ClickException(
            f"no core meets {tuning.accepted_loss_db:g} dB, so {outcome.core_file} was not written"
        )


def _report_shortfall(error: NothingFitsError, as_json: bool) -> None:
    from ..reports.tune.as_json import shortfall_json
    from ..reports.tune.target_text import cores_table

    if as_json:
        print_json(shortfall_json(error))
    else:
        click.echo(cores_table(error.cores, error.target) + "\n")
    raise click.ClickException(str(error)) from error


def _refuse_overwriting(targets: list[Path], inputs: list[Path]) -> None:
    for target in filter(Path.exists, targets):
        if any(target.samefile(path) for path in inputs if path.exists()):
            raise InputError(f"cannot write {target}: that file is an input. Name another with -o")


def _ticker() -> Callable[[int], None]:
    last = time.monotonic()

    def tick(trials: int) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_PROGRESS:
            last = time.monotonic()
            progress(f"Searching: {trials:,} cores tried.")

    return tick
