"""One or two of the user's files as a pair of signals, in the files' own units."""

from dataclasses import dataclass

import numpy as np

from ..model import Config, InputError
from ..model.codes import Codes, Numbers
from .columns import choose_columns, is_clock
from .formats import open_table
from .notes import Notes
from .options import Options
from .table import Column, Reals, Rows, Table
from .time_axis import Clock, counts_evenly, read_clock, refuse_unequal_steps

_LARGEST_VALUE = 1e100  # Sums of squares stay finite, and loggers' 1e308 for "no value" is caught.


@dataclass
class Channel:
    """x or y. Audio is already in fractions of full scale."""

    role: str
    values: Numbers
    origin: str
    rows: Rows
    has_full_scale: bool
    names: list[str]
    units: list[str]

    @property
    def columns(self) -> list[Numbers]:
        return list(self.values.reshape(len(self.values), -1).T)


@dataclass(frozen=True)
class Recording:
    x: Channel
    y: Channel
    sample_rate: float | None


def read_recording(source: Options, config: Config, notes: Notes) -> Recording:
    x_count = config.inputs
    counts = {"x": x_count, "y": 1}
    shares = [counts] if len(source.files) == 1 else [{"x": x_count}, {"y": 1}]
    tables = [open_table(path, source, config, notes) for path in source.files]
    sample_rate = _common_rate(tables)
    parts = [_read_channels(*pair, source, notes) for pair in zip(tables, shares, strict=True)]
    x, y = (channel for channels, _ in parts for channel in channels)
    refuse_unequal_steps([clock for _, clock in parts if clock])
    _refuse_misalignment(x, y)
    if source.samples is not None and len(y.values) < source.samples:
        notes.add(f"The recording has only {len(y.values):,} of the {source.samples:,} samples.")
    if config.input == "vector":
        x.values = x.values.reshape(-1, x_count)
    return Recording(x, y, sample_rate)


def _common_rate(tables: list[Table]) -> float | None:
    rated = [table for table in tables if table.sample_rate is not None]
    if len({table.sample_rate for table in rated}) > 1:
        rates = " and ".join(f"{table.path} is at {table.sample_rate:.10g} Hz" for table in rated)
        raise InputError(f"unequal sample rates: {rates}. Resample one of them")
    return rated[0].sample_rate if rated else None


def _read_channels(
    table: Table, counts: dict[str, int], source: Options, notes: Notes
) -> tuple[list[Channel], Clock | None]:
    picks = {"x": source.x_column, "y": source.y_column}
    chosen, by_position = choose_columns(table, counts, picks)
    columns = [column for role in counts for column in chosen[role]]
    timing = [c for c in table.columns if c.is_numeric and is_clock(c) and c not in columns][:1]
    cells = table.read(columns + timing, source.samples)
    notes.add(*cells.notes)
    if any(c.is_complex for c in columns):
        raise InputError(f"{table.path}: complex, and the filter is real")
    values = dict(zip(columns + timing, cells.values, strict=True))
    clock = read_clock(table, timing[0], values[timing[0]], cells.rows) if timing else None
    for column in columns:
        _refuse_holes(table, column, values[column], cells.rows)
    if len(by_position) > 1 and counts_evenly(values[by_position[0]]):
        raise InputError(
            f"{table.path}: {table.describe(by_position[:1])} rises in even steps, like time. "
            "Give the other signal in a second file, or pick the columns with -x and -y"
        )

    channels = []
    for role in counts:
        parts = [values[column] for column in chosen[role]]
        origin = f"{table.path}, {table.describe(chosen[role])}"
        if len(set(map(len, parts))) > 1:
            raise InputError(f"unequal lengths in {origin}: {[len(part) for part in parts]}")
        joined = np.column_stack(parts) if len(parts) > 1 else parts[0]
        channels.append(
            Channel(
                role,
                joined,
                origin,
                cells.rows[: len(joined)],
                table.has_full_scale,
                [role] * len(parts),
                [""] * len(parts),
            )
        )
        notes.add(f"{role}: {origin}")
    if cells.is_cut_short:
        notes.add(f"Used only the first {source.samples:,} samples of {table.path}.")
    return channels, clock


def _refuse_misalignment(x: Channel, y: Channel) -> None:
    short, long = sorted((x, y), key=lambda channel: len(channel.values))
    lengths = f"{len(short.values):,} samples, and {long.origin} has {len(long.values):,}"
    is_unequal = len(short.values) < len(long.values)
    # In a file of one column, a missing value looks like a blank row.
    skips, other_skips = _skips(short.rows), _skips(long.rows)
    own_skips = np.setdiff1d(skips, other_skips)
    if len(own_skips) and (is_unequal or len(other_skips)):
        raise InputError(
            f"{short.origin}, row {short.rows[own_skips[0]] + 1}: a gap, or a blank row that the "
            f"other file lacks. Without it there are {lengths}. Fill it in or delete it"
        )
    if is_unequal:
        raise InputError(
            f"unequal lengths: {short.origin} ends at row {short.rows[-1]} after {lengths}. "
            f"If they start together, add --samples {len(short.values)}"
        )


def _skips(rows: Rows) -> Codes:
    """The samples after which rows of the file were passed over."""
    return np.flatnonzero([] if isinstance(rows, range) else np.diff(rows) > 1)


def _refuse_holes(table: Table, column: Column, values: Reals, rows: Rows) -> None:
    usable = np.abs(values) < _LARGEST_VALUE
    if not usable.all():
        first = int(usable.argmin())
        value = "NaN" if np.isnan(values[first]) else f"{values[first]:g}"
        raise InputError(
            f"{table.path}, row {rows[first]}, {table.describe([column])}: {value} is not a "
            "sample value. Fill it in, or cut the recording there"
        )
