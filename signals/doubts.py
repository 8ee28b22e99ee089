"""Signs that the chosen columns are not the x and y that the user means."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..model import InputError
from ..model.codes import Numbers
from .columns import Choice, Chooser, Group, needs_complex
from .digits import chance_of_roundness
from .names import label_of, unit_of
from .notes import Notes
from .table import Cells, Column, Rows, Table
from .time_columns import runs_like_time

_PEEKED_SAMPLES = 4096
_LEAST_SAMPLES = 100
_LAGS = 64
_POLAR = re.compile(
    r"(?<![a-z])(?<!in[- _])(phase?|ph|phi|theta|angle?|arg)(?![a-z])", re.IGNORECASE
)
_MAGNITUDE = re.compile(r"mag|amp|abs|betrag|power|\b(r|rho)\b", re.IGNORECASE)
_INPUT, _OUTPUT = (
    re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for words in ("[uvi]?in(put)?|ref|stimulus|tx", "[uvi]?out(put)?|mic|response|rx")
)


def question_parts(chooser: Chooser, choice: Choice, signals: list[Column], notes: Notes) -> None:
    """A real filter must not take I and Q for two signals."""
    table = chooser.table
    if complex_columns := [column for column in signals if column.is_complex]:
        raise InputError(needs_complex(table, complex_columns[:1]))
    for _, i, q in chooser.pairs:
        if i in choice.by_position or q in choice.by_position:
            raise InputError(needs_complex(table, [i, q]))
        if i in signals or q in signals:
            notes.warn(
                "complex",
                f"{table.path}, {table.describe([i, q])} look like I and Q of one signal, and were "
                "not read as such. For a complex filter, add --complex.",
            )


def question_pair(
    chooser: Chooser, pair: Group, values: Mapping[Column, Numbers], polar: str | None, notes: Notes
) -> None:
    """Two columns must be I and Q, or with --polar a magnitude and a phase."""
    table, names = chooser.table, " ".join(map(label_of, pair))
    where = f"{table.path}, {table.describe(pair)}"
    first, second = (values[column].real for column in pair)
    remedy = "Add --polar radians or --polar degrees, or --polar no if they are I and Q"
    if polar in ("radians", "degrees"):
        if first.min() < 0 or _POLAR.search(label_of(pair[0])):
            raise InputError(f"{where}: --polar needs a magnitude first, not in dB. Use -x and -y")
        return notes.add(f"{where}: taken as a magnitude and a phase in {polar}.")
    if not polar and (table.is_polar or (_POLAR.search(names) and _MAGNITUDE.search(names))):
        cause = "the heading says polar data" if table.is_polar else "a magnitude and a phase"
        raise InputError(f"{where}: {cause}. {remedy}")
    is_a_circle = any(0.95 < np.ptp(second) / circle < 1.001 for circle in (2 * np.pi, 360))
    if not polar and first.min() >= 0 and is_a_circle:
        notes.warn("complex", f"{where} look like a magnitude and a phase. {remedy}.")
    elif pair not in [named[1:] for named in chooser.pairs]:
        notes.add(f"{where}: paired as I and Q, in that order. -x and -y can name other pairs.")


def question_names(table: Table, choice: Choice, picks: list[str | None], notes: Notes) -> None:
    """The header may say otherwise than the position, or than the user's numbers."""
    if len(choice.groups) == len(choice.by_position) == 2:
        x, y = choice.by_position
        if _OUTPUT.search(label_of(x)) and _INPUT.search(label_of(y)):
            notes.warn(
                "columns",
                f"{table.path}: took {table.describe([x, y])} as x and y, in that order. "
                f"If the second is the input, add -x {y.number} -y {x.number}.",
            )
    channels = {name: c for c in table.columns for name in c.names if name.isdecimal()}
    meant = [channels[pick] for pick in picks if pick in channels]
    if len(meant) == len(picks) and [str(column.number) for column in meant] != picks:
        notes.warn(
            "columns",
            f"{table.path}: the numbers of -x and -y count every column, from 1. The header gives "
            f"those numbers to {table.describe(meant)}.",
        )


def question_unnamed_pair(
    table: Table, pair: list[Column], values: Mapping[Column, Numbers], notes: Notes
) -> None:
    """With z = I + jQ, the mean of z[n]·z[n+k] is 0 at every lag. An input and its echo fail."""
    a, b = (values[column][: 16 * _PEEKED_SAMPLES] for column in pair)
    if len(a) != len(b) or len(a) < _LEAST_SAMPLES or not np.abs([a, b]).max() < 1e50:
        return
    if unit_of(pair[0]) != unit_of(pair[1]):
        return
    spectrum_a, spectrum_b = (np.fft.rfft(part - part.mean(), 2 * len(a)) for part in (a, b))
    own_a, own_b = (np.fft.irfft(np.abs(s) ** 2) for s in (spectrum_a, spectrum_b))
    shared = np.fft.irfft(spectrum_a * spectrum_b.conj())
    ahead, behind = shared[:_LAGS], shared[-np.arange(_LAGS)]
    # By lag, the size of the mean of z[n]·z[n+k].
    products = np.hypot((own_a - own_b)[:_LAGS], ahead + behind)
    power = own_a[0] + own_b[0]
    # A narrow band has fewer independent samples, and so a larger mean by chance.
    chance = 4 * np.linalg.norm(own_a + own_b) / np.sqrt(len(a))
    # A long echo hides in small products, but all of it comes after the input.
    lesser, greater = sorted(side[1:] @ side[1:] for side in (ahead, behind))
    text = (
        f"{table.path}: took {table.describe(pair)} as x and y. If they are I and Q of one "
        "signal, add --complex and the other signal's file."
    )
    if products.max() < min(0.15 * power + chance, 0.45 * power) and greater < 2.5 * lesser:
        notes.warn("complex", text)
    elif products[0] < min(0.3 * power + chance, 0.7 * power):
        notes.add(text)


def question_time(
    chooser: Chooser, choice: Choice, values: Mapping[Column, Numbers], notes: Notes
) -> None:
    table, axes = chooser.table, chooser.axes
    for role, groups in choice.groups.items():
        for column in (column for group in groups for column in group):
            is_named = column in axes and axes[column].is_named
            # Among the columns of vector input, a ramp is a trend or a charge.
            may_be_time = not table.has_full_scale and (len(groups) == 1 or column in axes)
            stretches = values[column][:_PEEKED_SAMPLES], values[column]
            if not is_named and not (may_be_time and all(map(runs_like_time, stretches))):
                continue
            if column in choice.by_position and column in axes:
                raise InputError(chooser.undecided(list(choice.groups)))
            notes.warn(
                "time",
                f"{table.path}, {table.describe([column])} {'is' if is_named else 'runs like'} "
                f"time or a count of the rows, and was taken as {role}. The numbers of -x and -y "
                "count every column, from 1. If it is a signal, say what time is: --time-column.",
            )
    # A column that was passed over for its first values must be time to its end.
    taken = {column for groups in choice.groups.values() for group in groups for column in group}
    passed_over = [c for c in values if c in axes and c not in taken and not axes[c].is_named]
    if choice.by_position and not all(runs_like_time(values[c]) for c in passed_over):
        raise InputError(chooser.undecided(list(choice.groups)))


def question_first_row(table: Table, rows: Rows, signals: Sequence[Numbers], notes: Notes) -> None:
    """Settings with no label show themselves by being rounder than the samples, and larger."""
    if len(rows) < _LEAST_SAMPLES or not all(np.isreal(values[0]) for values in signals):
        return
    firsts = np.array([values[0].real for values in signals])
    if not firsts.any() or not np.isfinite(firsts).all():
        return
    written = [[f"{value:.12g}" for value in values.real[:1000].tolist()] for values in signals[:4]]
    chance = chance_of_roundness([cells[0] for cells in written], [cells[1:] for cells in written])
    where = f"{table.path}, row {rows[0]}: {', '.join(f'{v:g}' for v in firsts[:4])}"
    remedy = (
        f"If it holds settings, add --header-row {rows[0]} or put # before it; "
        f"if it is a sample, add --header-row {rows[0] - 1}"
    )
    if chance < 1e-2 and all(abs(v[0]) > 1.25 * np.abs(v[1:]).max() for v in signals):
        raise InputError(f"{where} is rounder and larger than the samples. {remedy}")
    if chance < 1e-5 or (firsts == len(rows) - 1).any():
        notes.warn("settings", f"{where} was taken as a sample. {remedy}.")


def question_last_row(table: Table, cells: Cells, notes: Notes) -> None:
    """A copy or a logger that stops inside a number leaves it shorter than those above it."""
    *usual, last = (len(re.sub(r"^[-+]?(\d*(?=[.,]))?", "", cell)) for cell in cells.open_end)
    text = (
        f"{table.path}, row {cells.rows[-1]}: it ends in {cells.open_end[-1][:40]!r} with no "
        f"line break. If it is cut off, add --samples {len(cells.rows) - 1}; if not, end the line"
    )
    if len(usual) < 8 or last >= max(usual):
        return
    if last >= min(usual):
        return notes.add(f"{text}.")
    if len(set(usual)) == 1 and not cells.open_end[0].lstrip("-").isdecimal():
        raise InputError(text)
    notes.warn("cut_off", f"{text}.")


def question_held_samples(columns: Sequence[Numbers], notes: Notes) -> None:
    """A logic analyser stores every clock, even where a sample comes only every few."""
    holds = []
    for values in columns:
        peeked = values[: 16 * _PEEKED_SAMPLES]
        changes = np.flatnonzero(peeked[1:] != peeked[:-1])
        if len(changes) < _LEAST_SAMPLES / 4:
            return
        holds.append(np.gcd.reduce(np.diff(changes)))
    if (hold := np.gcd.reduce(holds)) > 1:
        notes.warn(
            "held",
            f"x and y change only every {hold} rows, so neighbouring taps see the same sample. "
            f"Keep one row in {hold}, or capture only the clocks with a valid sample.",
        )
