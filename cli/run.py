"""`dcd-rtls run`: the bit-accurate model on the user's signals."""

from pathlib import Path

import click

from ..common.files import staged
from ..model import Config, InputError
from .options import Command, config_options, json_option, print_json, progress
from .signals import Source, signal_options


def _file_option(flag: str, name: str, text: str) -> Command:
    return click.option(flag, name, type=click.Path(path_type=Path), metavar="FILE", help=text)


@click.command("run")
@signal_options
@config_options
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
    least_squares: bool,
    save_codes: bool,
    as_json: bool,
    **outputs: Path | None,
) -> None:
    """Run the bit-accurate model on your signals.

    Give one FILE that holds the input x and the output y, or x's file and then y's: WAV, CSV,
    TSV or space-separated text, .npy, .npz or .mat. Without a FILE, a built-in scenario compares
    total least squares and least squares with the true system.

    \b
    Examples:
      dcd-rtls run --plot learning.png
      dcd-rtls run recording.csv --taps 16 --save-weights weights.csv
      dcd-rtls run far.wav microphone.wav --taps 128 --save-error residual.wav
      dcd-rtls run leads.dat -x 8 -y 3 --remove-mean --gain auto
      dcd-rtls run sensors.csv --input vector --taps 3 -x 2-4 -y force
    """
    from .run_outputs import check_sample_rate, check_targets, save
    from .run_report import RunReport

    targets = {name: path for name, path in outputs.items() if path is not None}
    if save_codes and not targets.keys() - {"plot"}:
        raise InputError("--save-codes needs --save-weights, --save-estimate or --save-error")
    check_targets(targets, source.files)
    # Long enough to settle: several time constants, and many solver updates for each tap.
    samples = max(8 << config.forget_shift, 200 * config.taps)
    signals = source.load(config, default_samples=samples)
    check_sample_rate(targets, signals.sample_rate)

    with staged(*targets.values()) as drafts:
        report = RunReport.of(config, signals, least_squares=least_squares)
        for name, draft in zip(targets, drafts, strict=True):
            save(name, draft, report, as_codes=save_codes)
    for name, path in targets.items():
        scaled = source.gain is not None and name in ("estimate", "error")
        progress(f"Saved the {name} as {path}{', with the gain still applied' if scaled else ''}.")

    if as_json:
        print_json(report.to_json())
    else:
        click.echo(report.to_text())
