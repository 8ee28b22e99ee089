"""One or two of the user's files as a pair of signals, in the files' own units."""

from dataclasses import dataclass

import numpy as np

from ..model import Config, InputError
from ..model.codes import Codes, Numbers
from .coding import decoded
from .doubts import question_held_samples
from .formats import open_table
from .names import label_of, size_of, unit_of
from .notes import Notes
from .options import Options
from .selection import Selection, select
from .table import Column, Rows, parts_of
from .time_axis import lag_of

# Sums of squares stay finite, and loggers' 1e308 for "no value" is caught.
_LARGEST_VALUE = 1e100
# SCPI instruments write 9.9e37 for an overload and 9.91e37 for no value; others the largest float.
_MARKS = (9.9e37, 9.91e37, 9.99e37, 1e38, 3.4028e38)


@dataclass
class Channel:
    """x or y: `values` is (n,) or (n, k), with a name and a unit for each of its columns."""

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


def read_recording(options: Options, config: Config, notes: Notes) -> Recording:
    counts = {"x": config.inputs, "y": 1}
    by_file = [counts] if len(options.files) == 1 else [{role: n} for role, n in counts.items()]
    x, y = (
        selection
        for index, own in enumerate(by_file)
        for selection in select(
            open_table(index, options, config, notes), own, options, config, notes
        )
    )
    # An instrument that calls every trace Y says nothing of which is the output.
    for each in (x, y) if [c.names for c in x.values] != [c.names for c in y.values] else ():
        if each.is_misnamed:
            raise InputError(
                f"{each.origin} stands where {each.role}'s file belongs: give x's file first and "
                f"y's second, or pick it with -{each.role}"
            )
    if options.radix not in (None, "decimal") and not any(c.radix for c in (*x.values, *y.values)):
        raise InputError(f"--radix {options.radix}: {x.origin} holds no such words as text")
    if options.coding and x.table.has_full_scale and y.table.has_full_scale:
        raise InputError(f"--coding does not apply to {x.table.path}, which states its own")
    if x.clock and y.clock and x.clock != y.clock:
        samples = min(len(x.rows), len(y.rows))
        _align(x, y, lag_of(x.clock, y.clock, samples, bool(options.sample_rate), notes), notes)
    _refuse_misalignment(x, y)
    if options.samples is not None and len(y.rows) < options.samples:
        notes.add(f"The recording has only {len(y.rows):,} of the {options.samples:,} samples.")
    _drop_unknown_ends(x, y, notes)
    question_held_samples([*x.values.values(), *y.values.values()], notes)

    x_channel, y_channel = (_channel(each, options, config, notes) for each in (x, y))
    x_channel.values = x_channel.values.reshape(config.x_shape(len(x.rows)))
    _note_units(x_channel, y_channel, options, notes)
    clocks = [each.clock for each in (x, y) if each.clock and each.clock.sample_rate]
    surest = min(clocks, key=lambda clock: clock.blur / clock.step, default=None)
    return Recording(x_channel, y_channel, surest.sample_rate if surest else None)


def _align(x: Selection, y: Selection, lag: int, notes: Notes) -> None:
    if not lag:
        return
    early, late = (x, y) if lag > 0 else (y, x)
    early.keep(slice(abs(lag), None))
    shared = min(len(x.rows), len(y.rows))
    for each in (x, y):
        each.keep(slice(shared))
    notes.add(
        f"{late.origin} starts {abs(lag):,} sample{'s' * (abs(lag) > 1)} later than "
        f"{early.origin}: aligned them by time, and kept the {shared:,} samples in common. "
        "--ignore-time takes them to start together."
    )


def _refuse_misalignment(x: Selection, y: Selection) -> None:
    short, long = sorted((x, y), key=lambda each: len(each.rows))
    lengths = f"{len(short.rows):,} samples, and {long.origin} has {len(long.rows):,}"
    is_unequal = len(short.rows) < len(long.rows)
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
            f"If they start together, add --samples {len(short.rows)}"
        )


def _skips(rows: Rows) -> Codes:
    """The samples after which rows of the file were passed over."""
    return np.flatnonzero([] if isinstance(rows, range) else np.abs(np.diff(rows)) > 1)


def _drop_unknown_ends(x: Selection, y: Selection, notes: Notes) -> None:
    """A logic analyser shows X until its first sample. Both signals lose the same rows."""
    columns = [values for each in (x, y) if each.has_unknowns for values in each.values.values()]
    is_known = ~np.any([np.isnan(values) for values in columns], axis=0)
    if not columns or not is_known.any():
        return
    leading, trailing = int(is_known.argmax()), int(is_known[::-1].argmax())
    for count, end in ((leading, "leading"), (trailing, "trailing")):
        if count:
            notes.add(f"Left out {count:,} {end} row{'s' * (count > 1)} of unknown values (X).")
    for each in (x, y):
        each.keep(slice(leading, len(is_known) - trailing))


def _channel(selection: Selection, options: Options, config: Config, notes: Notes) -> Channel:
    table, role = selection.table, selection.role
    coding = options.coding and options.coding[0 if role == "x" else -1]
    is_polar = options.polar in ("radians", "degrees")
    signals = []
    for group in selection.groups:
        parts = []
        for column in group:
            values = selection.values[column]
            _refuse_holes(selection, column)
            if not table.has_full_scale and not is_polar:
                origin = f"{table.path}, {table.describe([column])}"
                values = decoded(values, column, origin, coding or None, options, notes)
            parts.append(values)
        signal = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
        if len(parts) == 2 and is_polar:
            phase = np.radians(parts[1]) if options.polar == "degrees" else parts[1]
            signal = parts[0] * np.exp(1j * phase)
        signals.append(np.asarray(signal, complex if config.complex else float))

    names = [label_of(group[0]) if len(group) == 1 else "" for group in selection.groups]
    if not all(names) or len(set(names)) < len(names):
        names = [role] if len(names) == 1 else [f"{role}{tap}" for tap in range(len(names))]
    return Channel(
        role,
        np.column_stack(signals) if len(signals) > 1 else signals[0],
        selection.origin,
        selection.rows,
        table.has_full_scale,
        names,
        [unit_of(group[0]) for group in selection.groups],
    )


def _refuse_holes(selection: Selection, column: Column) -> None:
    for values in parts_of(selection.values[column]):
        if max(values.max(), -values.min()) < 0.99 * min(_MARKS):  # NaN fails this too.
            continue
        sizes = np.abs(values)
        is_mark = np.any([np.isclose(sizes, mark, rtol=1e-3) for mark in _MARKS], axis=0)
        is_hole = is_mark | ~(sizes < _LARGEST_VALUE)
        if not is_hole.any():
            continue
        first, table = int(is_hole.argmax()), selection.table
        cause = f"{values[first]:g} is not a sample value"
        if is_mark[first]:
            cause = f"{values[first]:g} is an instrument's mark for an overload or a missing value"
        elif np.isnan(values[first]):
            cause = f"{'an unknown (X)' if selection.has_unknowns else 'NaN'} is not a sample value"
        raise InputError(
            f"{table.path}, row {selection.rows[first]}, {table.describe([column])}: {cause}. "
            "Fill it in, or cut the recording there"
        )


def _note_units(x: Channel, y: Channel, options: Options, notes: Notes) -> None:
    (y_unit,) = y.units
    others = list(dict.fromkeys(unit for unit in x.units if unit and unit != y_unit))
    if not y_unit or not others or options.has_own_gains:
        return
    text = (
        f"The units differ: x is in {' and '.join(others)} and y in {y_unit}, so the weights are "
        f"in {' and '.join(f'{y_unit} per {unit}' for unit in others)}."
    )
    if len(x.units) == 1 and (size := size_of(y_unit, others[0])):
        text += f" Multiply them by {size:g} for {others[0]} per {others[0]}."
    notes.add(text)
