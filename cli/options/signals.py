"""The options by which every command takes its signals."""

from __future__ import annotations

from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...model import Config
from ...signals.notes import Notes
from ...signals.options import CHOICES, DEFAULT_LEVEL_DBFS, DEFAULT_NOISE, Options
from . import Command, progress

if TYPE_CHECKING:
    from ...signals import Signals


class Source(Options):
    """The signal options as given. Loading prints its notes on standard error."""

    def load(self, config: Config, *, default_samples: int) -> Signals:
        """Codes. Go on with the result's `config`, which holds what the sensors' noise gives."""
        from ...signals.loading import load

        return load(self, config, Notes(progress), default_samples=default_samples)

    def load_real(self, config: Config, *, default_samples: int) -> Signals:
        """Fractions of full scale that are not yet rounded."""
        from ...signals.loading import load_real

        return load_real(self, config, Notes(progress), default_samples=default_samples)


_PARAMETERS = (
    click.argument("files", nargs=-1, type=click.Path(path_type=Path), metavar="[FILE]..."),
    click.option(
        "-x",
        "--x-column",
        metavar="COLUMN",
        help="The input's column, channel or variable: a name, or a number from 1. "
        "For several inputs, or for I and Q, a list such as a,b,c or 2-9.",
    ),
    click.option("-y", "--y-column", metavar="COLUMN", help="The output's, likewise."),
    click.option(
        "--learn-column",
        metavar="COLUMN|FILE",
        help="Marks beside y: 1 where it is known and may be learnt from, else 0.",
    ),
    click.option(
        "--last-column", metavar="COLUMN|FILE", help="Marks beside y: 1 where a packet ends."
    ),
    click.option(
        "--samples-per-symbol",
        type=int,
        metavar="M",
        help="x has M samples for each of y's, and each becomes an input. --samples and "
        "--sample-rate then count symbols.",
    ),
    click.option(
        "--sheet", metavar="SHEET", help="A workbook's sheet: a name, or a number from 1."
    ),
    click.option(
        "--recording",
        metavar="NAME,...",
        help="The recordings to read from a SigMF archive or collection.",
    ),
    click.option(
        "--separator",
        metavar="SIGN",
        help="What separates a text file's cells: comma, semicolon, tab, space, bar, or the sign "
        "itself.  [default: from the file]",
    ),
    click.option(
        "--header-row",
        type=int,
        metavar="N",
        help="The row that names the columns, counted from 1; the samples start below it. "
        "0 if the first row is a sample.  [default: from the file]",
    ),
    click.option(
        "--time-column",
        metavar="COLUMN|none",
        help="The column that holds time, or none if no column does.  [default: from the file]",
    ),
    click.option(
        "--raw-type",
        metavar="TYPE",
        help="Read the files as raw samples of this type, such as cf32, cs16, cs8, cu8 or ri16_be. "
        "Give x's and y's, as in auto,cu8, if they differ.  [default: from the suffix]",
    ),
    click.option(
        "--polar",
        type=click.Choice(CHOICES["polar"]),
        help="With --complex, each pair of columns is a magnitude and a phase in this unit, "
        "or with 'no' is I and Q.",
    ),
    click.option(
        "--values",
        type=click.Choice(CHOICES["values"]),
        help="Integer codes of --width bits, or real values with full scale at 1.  "
        "[default: codes if all are whole numbers]",
    ),
    click.option(
        "--decimal",
        type=click.Choice(CHOICES["decimal"]),
        help="The decimal mark, where a text file leaves it in doubt.",
    ),
    click.option(
        "--radix",
        type=click.Choice(CHOICES["radix"]),
        help="Of the words in a text file that does not state it.",
    ),
    click.option(
        "--coding",
        metavar="twos|offset|unsigned",
        help="What unsigned words stand for: two's complement, offset binary, or themselves. "
        "Give x's and y's, as in twos,offset, if they differ.",
    ),
    click.option(
        "--bits", type=int, metavar="N", help="The width of such words.  [default: from the file]"
    ),
    click.option(
        "--sample-rate",
        metavar="HZ",
        help="Samples a second, such as 48k or 20e6.  [default: from the file]",
    ),
    click.option(
        "--ignore-time",
        is_flag=True,
        help="Take the rows as evenly spaced and in order, whatever their time stamps say.",
    ),
    click.option(
        "--ignore-extensions",
        is_flag=True,
        help="Read a SigMF recording even if it needs an unknown extension.",
    ),
    click.option("--remove-mean", is_flag=True, help="Subtract each column's mean."),
    click.option(
        "--gain",
        metavar="FACTOR|auto",
        help="Multiply both x and y by this; 'auto' picks a power of two that fits, or with "
        "powers of x brings x's peak near full scale.",
    ),
    click.option(
        "--x-gain",
        metavar="FACTOR,...|auto",
        help="Multiply x alone, or each of its columns. The weights are then also given in the "
        "file's units.",
    ),
    click.option("--y-gain", metavar="FACTOR,...|auto", help="Multiply y alone, or each output."),
    click.option(
        "--x-noise",
        metavar="RMS,...",
        help="The noise of x's sensor, or of each column's, in the file's units; 0 is clean. "
        "With --y-noise it decides --gamma, --tap-noise and --input-noise.",
    ),
    click.option("--y-noise", metavar="RMS,...", help="The noise of y's sensor, likewise."),
    click.option("--clip", is_flag=True, help="Clip values beyond full scale instead of stopping."),
    click.option(
        "--samples",
        type=click.IntRange(min=1),
        metavar="N",
        help="Use the first N samples of a file, or N samples of the built-in scenario.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=0,
        metavar="N",
        help="Seed of everything random.  [default: 0]",
    ),
    click.option(
        "--noise",
        type=float,
        help=f"Scenario: input noise variance over signal variance.  [default: {DEFAULT_NOISE}]",
    ),
    click.option(
        "--level",
        type=float,
        metavar="DBFS",
        help=f"Scenario: RMS level of the clean input.  [default: {DEFAULT_LEVEL_DBFS:g}]",
    ),
)


def signal_options(command: Command) -> Command:
    """Add `[FILE]...` and an option for each `Source` field; the command receives `source`."""

    @wraps(command)
    def with_source(**options: Any) -> Any:
        source = Source(**{field.name: options.pop(field.name) for field in fields(Source)})
        return command(source=source, **options | source.stand_ins(options))

    decorated: Command = with_source
    for parameter in reversed(_PARAMETERS):
        decorated = parameter(decorated)
    return decorated
