"""`dcd-rtls tune`: choose N, M, H, the weight range and the word lengths for a signal."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Literal

import click

from ..common.files import staged, write_files
from ..model import Config, InputError
from ..model.config_file import read_fields
from ..signals.options import MAX_SCENARIO_VALUES
from .options import Command, config_options_with_auto, json_option, print_json, progress
from .signals import Source, signal_options

_SECONDS_BETWEEN_PROGRESS = 5.0


def _noting_pins(command: Command) -> Command:
    """Pass on as `pins` the tuned fields that an option or the `--config` file gives."""

    @wraps(command)
    def with_pins(**options: Any) -> Any:
        from ..analysis.tuning.search import TUNED_FIELDS

        file = options["config_file"]
        given = {name: options[name] for name in TUNED_FIELDS if options[name] is not None}
        stored = read_fields(file) if file else {}
        values = stored | given
        pins = {name: values[name] for name in TUNED_FIELDS if name in values}
        # A pin need not suit the defaults of the fields that the search is free to move.
        options |= {name: None for name in given if name != "width" and name not in stored}
        return command(pins=pins, inputs=[file] if file else [], **options)

    return with_pins


@click.command("tune")
@signal_options
@_noting_pins
@config_options_with_auto
@click.option(
    "--loss",
    type=float,
    default=0.2,
    show_default=True,
    metavar="DB",
    help="The loss that you accept against floating point.",
)
@click.option(
    "--cost",
    type=click.Choice(["area-time", "area"]),
    default="area-time",
    show_default=True,
    help="What to minimise: area times clocks a sample, or area alone.",
)
@click.option(
    "--settle",
    type=click.IntRange(min=1),
    metavar="N",
    help="Samples that a core may take to catch up after reset.  "
    "[default: 2^P / 4, and at least the start-up]",
)
@click.option("--least-squares", is_flag=True, help="Tune for the least-squares weights instead.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=".",
    metavar="DIR|FILE.toml",
    help="Where core.toml goes; the plot goes beside it.  [default: .]",
)
@json_option
def command(
    source: Source,
    config: Config,
    auto: set[str],
    pins: dict[str, Any],
    inputs: list[Path],
    loss: float,
    cost: Literal["area-time", "area"],
    settle: int | None,
    least_squares: bool,
    output: Path,
    as_json: bool,
) -> None:
    """Find the cheapest core that is accurate enough for your signals.

    Searches --updates, --step-bits, --amplitude, --weight-range, --width and --accumulator-width
    on the first half of the signals, and confirms the winner on the second. Any of the six that
    you give, as an option or in --config, stays as given. So does --block, unless it is 'auto'.
    FILEs are read as `run` reads them; without one, the built-in scenario is used.

    Writes core.toml for `generate --config`, and core_loss.png, a plot of loss against area. If no
    core is accurate enough, it shows the nearest, writes only the plot, and exits with status 1.

    \b
    Examples:
      dcd-rtls tune --noise 0.01 --level -30
      dcd-rtls tune recording.csv --taps 16 --gain auto -o tuned
      dcd-rtls tune far.wav microphone.wav --taps 64 --forget-shift 13 --width 16 --loss 0.5
      dcd-rtls tune recording.csv --gamma auto --block auto --forget-shift 12
    """
    from ..analysis.plotting import to_png
    from ..analysis.tuning.plot import loss_against_area
    from ..analysis.tuning.tuner import ample_samples, tune
    from .noise_report import NoiseReport
    from .tune_report import TuneReport

    core_file = output if output.suffix.lower() == ".toml" else output / "core.toml"
    plot_file = core_file.with_name(f"{core_file.stem}_loss.png")
    _refuse_overwriting([core_file, plot_file], [*inputs, *source.files])
    samples = max(ample_samples(config, pins, "block" in auto), 8 * (settle or 0))
    if settle and not source.files and not source.samples and samples > MAX_SCENARIO_VALUES:
        raise InputError(f"--settle must be at most {MAX_SCENARIO_VALUES // 8:,}, not {settle:,}")
    signals = source.load_real(config, default_samples=samples)
    noise = NoiseReport.of(signals, 1.0, auto_gamma="gamma" in auto, least_squares=least_squares)
    signals = noise.signals
    noise.warn()

    # The plot's draft shows, before the search, whether the folder can be written.
    with staged(plot_file) as (plot_draft,):
        tuning = tune(
            signals.config,
            signals.x,
            signals.y,
            loss_db=loss,
            pins=pins,
            cost=cost,
            settle=settle,
            least_squares=least_squares,
            system=signals.system,
            on_trial=_ticker(),
            choose_block="block" in auto,
        )
        report = TuneReport(tuning, source, noise, core_file, plot_file)
        plot_draft.write_bytes(to_png(loss_against_area(tuning)))
        if tuning.met:
            write_files({core_file: report.to_toml()})

    if as_json:
        print_json(report.to_json())
    else:
        click.echo(report.to_text())
    if not tuning.met:
        raise click.ClickException(f"no core meets {loss:g} dB, so {core_file} was not written")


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
