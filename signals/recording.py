"""One or two of the user's files as a pair of signals, in the files' own units."""

from dataclasses import dataclass, replace

import numpy as np

from ..model import Config, InputError
from ..model.codes import Numbers
from .coding import decoded
from .formats import open_table
from .names import label_of, size_of, unit_of
from .notes import Notes
from .options import Options
from .selection import Selection, select
from .symbols import hold_symbols, pick_symbols, trim_to_symbols
from .table import Column, Flags, Rows, parts_of
from .time_axis import lag_of

# Sums of squares stay finite, and loggers' 1e308 for "no value" is caught.
_LARGEST_VALUE = 1e100
# SCPI instruments write 9.9e37 for an overload and 9.91e37 for no value; others the largest float.
_MARKS = (9.9e37, 9.91e37, 9.99e37, 1e38, 3.4028e38)


@dataclass
class Channel:
    """x or y: `values` is (n, k), with a name and a unit for each of its k columns."""

    role: str
    values: Numbers
    origin: str
    rows: Rows
    has_full_scale: bool
    names: list[str]
    units: list[str]
    marks: dict[str, Flags]


def read_recording(
    options: Options, config: Config, notes: Notes
) -> tuple[Channel, Channel, float | None]:
    """x, y, and y's sample rate if the files tell it. x has `options.per_symbol` times y's rows."""
    per_symbol = options.per_symbol
    if config.inputs % per_symbol:
        cause = f"gives each column of x {per_symbol} inputs, and this filter has {config.inputs}"
        raise InputError(f"--samples-per-symbol {cause}")
    counts = {"x": config.inputs // per_symbol, "y": config.outputs}
    # Only the files' whole lengths show whether y has a row a symbol.
    most, options = options.samples, replace(options, samples=None) if per_symbol > 1 else options
    by_file = [counts] if len(options.files) == 1 else [{role: n} for role, n in counts.items()]
    tables = ((open_table(n, options, config, notes), own) for n, own in enumerate(by_file))
    x, y = (each for table, own in tables for each in select(table, own, options, config, notes))
    # An instrument that calls every trace Y says nothing of which is the output.
    for each in (x, y) if [c.names for c in x.values] != [c.names for c in y.values] else ():
        if each.choice.is_misnamed:
            remedy = f"give x's file first and y's second, or pick it with -{each.role}"
            raise InputError(f"{each.origin} stands where {each.role}'s file belongs: {remedy}")
    if options.radix not in (None, "decimal") and not any(c.radix for c in (*x.values, *y.values)):
        raise InputError(f"--radix {options.radix}: {x.origin} holds no such words as text")
    if options.coding and x.choice.table.has_full_scale and y.choice.table.has_full_scale:
        raise InputError(f"--coding does not apply to {x.origin}: the file states its own")
    if per_symbol > 1:
        _pair_symbols(x, y, options, most, notes)
    else:
        _align(x, y, options, notes)
        _refuse_misalignment(x, y)
        _drop_unknown_ends(x, y, notes)
    if most is not None and len(y.rows) < most:
        notes.add(f"The recording has only {len(y.rows):,} of the {most:,} samples.")
    _question_held_samples(x, y, notes)
    _question_tuning(x, y, notes)

    x_channel, y_channel = (_channel(each, options, notes) for each in (x, y))
    if not options.has_own_gains:
        for y_unit in dict.fromkeys(y_channel.units):
            _note_units(x_channel.units, y_unit, notes)
    clocks = [each.clock for each in (x, y) if each.clock and each.clock.sample_rate]
    surest = min(clocks, key=lambda clock: clock.blur / clock.step, default=None)
    rate = surest.sample_rate if surest else None
    return x_channel, y_channel, rate and rate / per_symbol


def _pair_symbols(
    x: Selection, y: Selection, options: Options, most: int | None, notes: Notes
) -> None:
    hold_symbols(x, y, options.per_symbol, notes)
    _align(x, y, options, notes)
    trim_to_symbols(x, y, options.per_symbol, most)
    _drop_unknown_ends(x, y, notes)
    trim_to_symbols(x, y, options.per_symbol, most)
    pick_symbols(y, options.per_symbol)


def _align(x: Selection, y: Selection, options: Options, notes: Notes) -> None:
    if not x.clock or not y.clock or x.clock == y.clock:
        return
    if lag := lag_of(x.clock, y.clock, min(len(x.rows), len(y.rows)), options.sample_rate, notes):
        early, late = (x, y) if lag > 0 else (y, x)
        shared = min(len(early.rows) - abs(lag), len(late.rows))
        early.keep(slice(abs(lag), abs(lag) + shared))
        late.keep(slice(shared))
        notes.add(
            f"{late.origin} starts {abs(lag):,} sample{'s' * (abs(lag) > 1)} later than "
            f"{early.origin}: aligned them by time, and kept the {shared:,} samples in common. "
            "--ignore-time takes them to start together."
        )


def _refuse_misalignment(x: Selection, y: Selection) -> None:
    short, long = sorted((x, y), key=lambda each: len(each.rows))
    lengths = f"{len(short.rows):,} samples, and {long.origin} has {len(long.rows):,}"
    # In a file of one column, a missing value looks like a blank row.
    skips, other_skips = (
        np.flatnonzero([] if isinstance(rows, range) else np.abs(np.diff(rows)) > 1)
        for rows in (short.rows, long.rows)
    )
    own_skips = np.setdiff1d(skips, other_skips)
    if len(own_skips) and (len(short.rows) < len(long.rows) or len(other_skips)):
        raise InputError(
            f"{short.origin}, row {short.rows[own_skips[0]] + 1}: a gap, or a blank row that the "
            f"other file lacks. Without it there are {lengths}. Fill it in or delete it"
        )
    if len(short.rows) < len(long.rows):
        ratio, rest = divmod(len(x.rows), len(y.rows))
        is_oversampled = not rest and 2 <= ratio <= 8
        symbols = f". If y holds symbols, add --samples-per-symbol {ratio} instead" * is_oversampled
        raise InputError(
            f"unequal lengths: {short.origin} ends at row {short.rows[-1]} after {lengths}. "
            f"If they start together, add --samples {len(short.rows)}{symbols}"
        )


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


def _question_held_samples(x: Selection, y: Selection, notes: Notes) -> None:
    """A logic analyser stores every clock, even where a sample comes only every few."""
    peeked = [values[: 1 << 16] for each in (x, y) for values in each.values.values()]
    holds = [np.diff(np.flatnonzero(values[1:] != values[:-1])) for values in peeked]
    if min(map(len, holds)) >= 24 and (hold := np.gcd.reduce(np.concatenate(holds))) > 1:
        text = f"x and y change only every {hold} rows, so neighbouring taps see the same sample"
        notes.warn("held", f"{text}. Keep one row in {hold}, or capture only the valid samples.")


def _question_tuning(x: Selection, y: Selection, notes: Notes) -> None:
    tuned = (column.frequency for each in (x, y) for column in each.values if column.frequency)
    if len(frequencies := dict.fromkeys(tuned)) > 1:
        shown = " and ".join(f"{frequency:.12g} Hz" for frequency in frequencies)
        text = f"{x.origin} and {y.origin} were tuned to different frequencies, {shown}"
        remedy = "Unless a mixer in the path makes up for that, shift one to the other's frequency"
        notes.warn("tuning", f"{text}. {remedy}.")


def _channel(selection: Selection, options: Options, notes: Notes) -> Channel:
    role, choice, origin, rows = selection.role, selection.choice, selection.origin, selection.rows
    groups, has_full_scale = choice.groups[role], choice.table.has_full_scale
    coding = options.coding[0 if role == "x" else -1] if options.coding else None
    angle_unit = {"radians": 1.0, "degrees": np.pi / 180}.get(options.polar or "")

    def part(column: Column) -> Numbers:
        _refuse_holes(selection, column)
        values, where = selection.values[column], choice.table.where([column])
        are_words = not has_full_scale and not angle_unit
        return decoded(values, column, where, coding, options, notes) if are_words else values

    def joined(first: Numbers, second: Numbers | None = None) -> Numbers:
        if second is None:
            return np.asarray(first, complex if choice.is_complex else float)
        return first * np.exp(1j * angle_unit * second) if angle_unit else first + 1j * second

    signals = [joined(*map(part, group)) for group in groups]
    values = np.column_stack(signals) if len(signals) > 1 else signals[0][:, np.newaxis]
    names = [label_of(group[0]) if len(group) == 1 else "" for group in groups]
    if not all(names) or len(set(names)) < len(names):
        names = [role] if len(names) == 1 else [f"{role}{tap}" for tap in range(len(names))]
    units = [unit_of(group[0]) for group in groups]
    return Channel(role, values, origin, rows, has_full_scale, names, units, selection.marks)


def _refuse_holes(selection: Selection, column: Column) -> None:
    for values in parts_of(selection.values[column]):
        if max(values.max(), -values.min()) < 0.99 * min(_MARKS):  # NaN fails this too.
            continue
        is_mark = np.any([np.isclose(np.abs(values), mark, rtol=1e-3) for mark in _MARKS], axis=0)
        for first in np.flatnonzero(is_mark | ~(np.abs(values) < _LARGEST_VALUE))[:1]:
            cause = f"{values[first]:g} is not a sample value".replace("nan", "NaN")
            if is_mark[first]:
                cause = f"{values[first]:g} is an instrument's mark for an overload or no value"
            elif np.isnan(values[first]) and selection.has_unknowns:
                cause = "an unknown (X) is not a sample value"
            where = selection.choice.table.where([column], selection.rows[first])
            raise InputError(f"{where}: {cause}. Fill it in, or cut the recording there")


def _note_units(x_units: list[str], y_unit: str, notes: Notes) -> None:
    if y_unit and (others := list(dict.fromkeys(u for u in x_units if u and u != y_unit))):
        ratios = " and ".join(f"{y_unit} per {unit}" for unit in others)
        text = f"The units of x and y differ, so the weights are in {ratios}."
        if len(x_units) == 1 and (size := size_of(y_unit, others[0])):
            text += f" Multiply them by {size:g} for {others[0]} per {others[0]}."
        notes.add(text)
