"""`dcd-rtls run`: the bit-accurate model on the user's signals."""

from pathlib import Path

import click

from ..model import Config, InputError
from ..rtl.hardware import Hardware
from .options import Command, config_options_with_auto, json_option, print_json, progress
from .signals import Source, signal_options


def _file_option(flag: str, name: str, text: str) -> Command:
    return click.option(flag, name, type=click.Path(path_type=Path), metavar="FILE", help=text)


@click.command("run")
@signal_options
@config_options_with_auto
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
    """
    from ..analysis.advice import block_doubts
    from ..signals.loading import settling_samples
    from .noise_report import NoiseReport
    from .run_outputs import check_targets, saving
    from .run_report import RunReport

    targets = {name: path for name, path in outputs.items() if path is not None}
    if save_codes and not targets.keys() - {"plot"}:
        raise InputError("--save-codes needs --save-weights, --save-estimate or --save-error")
    if config.block > 1:
        Hardware(lanes=config.taps).check(config)
    check_targets(targets, source.files)
    signals = source.load(config, default_samples=max(settling_samples(config), 16 * config.block))
    noise = NoiseReport.of(
        signals, config.sample_format.lsb, auto_gamma="gamma" in auto, least_squares=least_squares
    )
    noise.doubts.extend(block_doubts(config, len(signals.y)))

    with saving(targets, signals, as_codes=save_codes) as save:
        report = RunReport.of(noise.signals.config, noise.signals, least_squares=least_squares)
        save(report)
    for name, path in targets.items():
        # A gain common to x and y cancels in the weights.
        gained = ("weights",) * source.has_own_gains + ("estimate", "error")
        scaled = (source.gain is not None or source.has_own_gains) and name in gained
        progress(f"Saved the {name} as {path}{', with the gain still applied' if scaled else ''}.")

    if as_json:
        print_json(report.to_json() | noise.to_json())
    else:
        click.echo(report.to_text(noise.to_text()))
    noise.warn()
