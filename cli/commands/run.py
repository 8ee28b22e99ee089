"""`dcd-rtls run`: the bit-accurate model on the user's signals."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...model import Config, ConfigError, InputError
from ...rtl.hardware import Hardware
from ...signals.options import MAX_SCENARIO_VALUES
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

_SECONDS_BETWEEN_PROGRESS = 5.0
_MOST_SETTLING_SAMPLES = 1 << 23


def _file_option(flag: str, name: str, text: str) -> Command:
    return click.option(flag, name, type=click.Path(path_type=Path), metavar="FILE", help=text)


@click.command("run")
@signal_options
@playback_options
@config_options_with_auto
@rate_options
@terms_plot_option
@click.option(
    "--repeat",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Play a short recording N times, so that the filter can settle.",
)
@click.option("--least-squares", is_flag=True, help="Publish the least-squares weights instead.")
@_file_option("--save-weights", "weights", "The final weights: .csv, .tsv, .txt, .npy or .mat.")
@_file_option("--save-estimate", "estimate", "The estimate of each y: the same, or .wav.")
@_file_option("--save-error", "error", "y less the estimate: the same, or .wav.")
@_file_option("--save-status", "status", "Each sample's status bits.")
@click.option("--save-codes", is_flag=True, help="Save integer codes instead of real values.")
@_file_option("--plot", "plot", "A figure of the run: .png, .svg or .pdf.")
@json_option
def command(
    source: Source,
    config: Config,
    auto: set[str],
    hardware: Hardware,
    playback: Playback,
    repeat: int,
    least_squares: bool,
    save_codes: bool,
    as_json: bool,
    **outputs: Path | None,
) -> None:
    """Run the bit-accurate model on your signals.

    Give one FILE that holds the input x and the output y, or x's file and then y's: WAV, text,
    .xlsx, .npy, .npz, .mat, .cf32, .cs16 or SigMF. Without a FILE, a built-in scenario compares
    the algorithm and least squares with the true system.

    \b
    Examples:
      dcd-rtls run --plot learning.png
      dcd-rtls run recording.csv --taps 16 --gamma auto --save-weights weights.csv
      dcd-rtls run far.wav microphone.wav --taps 128 --save-error residual.wav
      dcd-rtls run leads.dat -x 8 -y 3 --remove-mean --gain auto
      dcd-rtls run sensors.csv --input vector --taps 3 -x 2-4 -y force
      dcd-rtls run sent.cf32 received.cf32 --complex --block auto --updates 32
      dcd-rtls run far.wav microphone.wav --taps 128 --delay auto --gate -60dB
      dcd-rtls run received.cf32 symbols.cf32 --complex --algorithm rls --learn 80/1000
      dcd-rtls run packets.npz --complex --input vector --packet-length 500 --preamble 64
    """
    from ...analysis.design import Build
    from ...analysis.run.trial import Trial
    from ..options.from_signals import resolved
    from ..reports.noise import NoiseReport
    from ..reports.run import RunReport
    from ..reports.run.saving import check_targets, saving

    targets = {name: path for name, path in outputs.items() if path is not None}
    if save_codes and not targets.keys() - {"plot"}:
        raise InputError("--save-codes needs --save-weights, --save-estimate or --save-error")
    _check_hardware(config, hardware)
    check_targets(targets, source.input_files)
    signals = source.load(config, default_samples=_scenario_samples(config, source))
    signals, terms = resolved(signals, auto, hardware, playback.with_marks(signals))
    playback = replace(playback, repeat=repeat).with_marks(signals)
    noise = NoiseReport.of(
        signals, config.sample_format.lsb, auto_gamma="gamma" in auto, least_squares=least_squares
    )
    trial = Trial(
        noise.signals,
        source,
        playback,
        Build(hardware, "block" in auto, "least" in auto, "stride" in auto),
        least_squares,
        finds_delay="delay" in auto,
        on_progress=_ticker(),
    )

    report = RunReport(trial)
    with saving(targets, signals, as_codes=save_codes) as save:
        noise = replace(noise, doubts=report.doubts(noise.doubts))
        save(report)
        terms.save_plot()
    for name, path in targets.items():
        # A gain common to x and y cancels in the weights.
        gained = ("weights",) * source.has_own_gains + ("estimate", "error")
        scaled = (source.gain is not None or source.has_own_gains) and name in gained
        progress(f"Saved the {name} as {path}{', with the gain still applied' if scaled else ''}.")

    if as_json:
        print_json(report.to_json() | noise.to_json() | terms.to_json())
    else:
        click.echo(terms.text_before(report.to_text(noise.to_text())))
    noise.warn()


def _check_hardware(config: Config, hardware: Hardware) -> None:
    """The bits do not depend on the hardware, so a user need not describe it to run them."""
    from ...analysis.design import unhurried_block

    if hardware != Hardware() or not config.core.solves_in_blocks:
        return hardware.check(config)
    is_stored = click.get_current_context().params["config_file"] is not None
    if config.block < unhurried_block(config) and not is_stored:
        try:
            hardware.check(config)
        except ConfigError as error:
            raise ConfigError(f"{error}. More --clocks-per-sample shorten it") from None


def _scenario_samples(config: Config, source: Source) -> int:
    """Long enough to settle, as far as the scenario can be."""
    from ...signals.loading import settling_samples

    most = MAX_SCENARIO_VALUES // (config.inputs * config.parts)
    if 16 * config.block > most and not source.files and source.samples is None:
        raise InputError(
            f"--block {config.block} is too long for the built-in scenario, which plays 16 blocks "
            f"and holds at most {most:,} samples; give a FILE, or a block of at most {most // 16:,}"
        )
    settling = max(settling_samples(config), 8 * config.memory, 200 * config.taps * config.stride)
    settling = min(settling, _MOST_SETTLING_SAMPLES)
    return min(max(settling, 16 * config.block) + 2 * abs(config.delay), most)


def _ticker() -> Callable[[float], None]:
    """Says how far a run is, once it has proved to be a long one."""
    last: float | None = None

    def tick(fraction: float) -> None:
        nonlocal last
        if last is None:
            last = time.monotonic()
        elif time.monotonic() - last > _SECONDS_BETWEEN_PROGRESS:
            last = time.monotonic()
            progress(f"Filtering: {fraction:.0%}")

    return tick
