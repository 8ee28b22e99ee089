"""Signs that the chosen columns are not the x and y that the user means."""

import re
from itertools import chain

import numpy as np

from ..model import InputError
from .columns import Choice, Group
from .formats.text.numbers import chance_of_roundness
from .names import label_of, unit_of
from .notes import Notes
from .table import Cells, Column
from .time_columns import runs_like_time

_PEEKED_SAMPLES = 1 << 16
_LEAST_SAMPLES = 100
_LAGS = 64
_INPUT, _OUTPUT, _PHASE = (
    re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for words in (
        "[uvi]?in(put)?|ref|stimulus|tx",
        "[uvi]?out(put)?|mic|response|rx",
        "(?<!in[- _])phase?|phi?|theta|angle?|arg",
    )
)
_MAGNITUDE = re.compile(r"mag|amp|abs|betrag|power|\b(r|rho)\b", re.IGNORECASE)


class Doubts:
    """Each method asks one question of a file's chosen columns, and notes, warns or refuses."""

    def __init__(self, choice: Choice, cells: Cells, notes: Notes) -> None:
        self.choice, self.table, self.notes = choice, choice.table, notes
        self.values, self.rows, self.ends = cells.values, cells.rows, cells.open_end

    def question(self) -> None:
        choice, options = self.choice, self.choice.options
        self._names()
        if self.table.header_row is not None and options.header_row is None:
            self._first_row()
        if len(self.ends) > 8:
            self._last_row()
        if options.time_column is None:
            self._time()
        for pair in (group for group in chain(*choice.groups.values()) if len(group) == 2):
            self._polar(pair, options.polar)
        if not choice.is_complex:
            self._named_pairs()
            if self._are_two_by_position:
                self._unnamed_pair(choice.by_position)

    @property
    def _are_two_by_position(self) -> bool:
        """Whether x and y have a column each, and only their order tells which is which."""
        choice = self.choice
        return len(choice.groups) == len(choice.signals) == len(choice.by_position) == 2

    def _names(self) -> None:
        """The header may say otherwise than the position, or than the user's numbers."""
        table, picks = self.table, list(self.choice.picks.values())
        if self._are_two_by_position:
            x, y = self.choice.by_position
            if _OUTPUT.search(label_of(x)) and _INPUT.search(label_of(y)):
                remedy = f"If the second is the input, add -x {y.number} -y {x.number}."
                self.notes.warn("columns", f"{table.where([x, y])}: taken as x and y. {remedy}")
        first, is_named = table.columns[0], [bool(column.names) for column in table.columns]
        is_unmarked = first in self.choice.axes and not self.choice.axes[first].is_named
        if is_unmarked and all(is_named[:-1]) and not is_named[-1]:
            text = f"{table.where([first])} counts the rows, and the last column has no name"
            remedy = "If the names belong one column further right, as R writes them, add a first"
            self.notes.warn("columns", f"{text}. {remedy}.")
        channels = {name: c for c in table.columns for name in c.names if name.isdecimal()}
        meant = [channels[pick] for pick in picks if pick in channels]
        if len(meant) == len(picks) and [str(column.number) for column in meant] != picks:
            text = "the header gives them the numbers of -x and -y, which count every column from 1"
            self.notes.warn("columns", f"{table.where(meant)}: {text}.")

    def _first_row(self) -> None:
        """Settings with no label show themselves by being rounder than the samples, and larger."""
        signals, rows = [self.values[column] for column in self.choice.signals], self.rows
        firsts = np.array([values[0] for values in signals])
        is_plain = firsts.any() and np.isreal(firsts).all() and np.isfinite(firsts).all()
        if len(rows) < _LEAST_SAMPLES or not is_plain:
            return
        written = [[f"{value:.12g}" for value in own.real[:1000].tolist()] for own in signals[:4]]
        chance = chance_of_roundness([own[0] for own in written], [own[1:] for own in written])
        where = f"{self.table.path}, row {rows[0]}: {', '.join(own[0] for own in written)}"
        remedy = "If it holds settings, put # before it; if it is a sample, add --header-row"
        remedy += f" {self.table.header_row}"
        if chance < 1e-2 and all(abs(own[0]) > 1.25 * np.abs(own[1:]).max() for own in signals):
            raise InputError(f"{where} is rounder and larger than the samples. {remedy}")
        if chance < 1e-5 or (firsts == len(rows) - 1).any():
            self.notes.warn("settings", f"{where} was taken as a sample. {remedy}.")

    def _last_row(self) -> None:
        """A copy or a logger that stops inside a number leaves it shorter than those above it."""
        *usual, last = (len(re.sub(r"^[-+]?(\d*(?=[.,]))?", "", cell)) for cell in self.ends)
        text = (
            f"{self.table.path}, row {self.rows[-1]}: no line break follows {self.ends[-1]!r}. "
            f"If it is cut off there, add --samples {len(self.rows) - 1}; if not, end the line"
        )
        # Trailing zeros show that the writer gives every number the same digits.
        is_padded = re.search(r"[.,]\d*0[eE ]", " ".join(self.ends))
        if last < min(usual) == max(usual) and is_padded:
            raise InputError(text)
        if last < min(usual):
            self.notes.warn("cut_off", f"{text}.")
        elif last < max(usual):
            self.notes.add(f"{text}.")

    def _time(self) -> None:
        choice, axes, values = self.choice, self.choice.axes, self.values
        for role, column in ((r, c) for r in choice.groups for c in choice.columns(r)):
            is_named = column in axes and axes[column].is_named
            # Among the columns of vector input, a ramp is a trend or a charge.
            may_be_time = not self.table.has_full_scale and choice.counts[role] == 1
            runs = map(runs_like_time, (values[column][:4096], values[column]))
            if is_named or ((may_be_time or column in axes) and all(runs)):
                if column in choice.by_position and column in axes:
                    raise choice.undecided(list(choice.groups))
                self.notes.warn(
                    "time",
                    f"{self.table.where([column])} {'is' if is_named else 'runs like'} time or a "
                    f"count of the rows, and was taken as {role}. The numbers of -x and -y count "
                    "every column, from 1. If it is a signal, add --time-column none.",
                )
        # A column that was passed over for its first values must be time to its end.
        passed_over = {c for c in values if c in axes and not axes[c].is_named} - {*choice.signals}
        if choice.by_position and not all(runs_like_time(values[c]) for c in passed_over):
            raise choice.undecided(list(choice.groups))

    def _polar(self, pair: Group, polar: str | None) -> None:
        """Two columns must be I and Q, or with --polar a magnitude and a phase."""
        where, names = self.table.where(pair), " ".join(map(label_of, pair))
        first, second = (self.values[column].real for column in pair)
        remedy = "Add --polar radians or --polar degrees, or --polar no if they are I and Q"
        is_said = self.table.is_polar or (_PHASE.search(names) and _MAGNITUDE.search(names))
        is_a_circle = any(0.95 < np.ptp(second) / circle < 1.001 for circle in (2 * np.pi, 360))
        if polar in ("radians", "degrees"):
            if first.min() < 0 or _PHASE.search(label_of(pair[0])):
                raise InputError(f"{where}: --polar needs a magnitude first, and not in dB")
            self.notes.add(f"{where}: taken as a magnitude and a phase in {polar}.")
        elif not polar and is_said:
            raise InputError(f"{where}: a magnitude and a phase, by the file's heading. {remedy}")
        elif not polar and first.min() >= 0 and is_a_circle:
            self.notes.warn("complex", f"{where} look like a magnitude and a phase. {remedy}.")
        elif pair not in [named[1:] for named in self.choice.pairs]:
            self.notes.add(f"{where}: paired as I and Q, in that order. -x and -y pick others.")

    def _named_pairs(self) -> None:
        for _, *pair in self.choice.pairs:
            if set(pair) & set(self.choice.signals):
                text = "look like I and Q of one signal. To read them as such, add --complex"
                self.notes.warn("complex", f"{self.table.where(pair)} {text}.")

    def _unnamed_pair(self, pair: list[Column]) -> None:
        """With z = I + jQ, the mean of z[n]·z[n+k] is 0 at any lag. An input and its echo fail."""
        a, b = (self.values[column][:_PEEKED_SAMPLES] for column in pair)
        are_alike = unit_of(pair[0]) == unit_of(pair[1]) and len(a) == len(b) >= _LEAST_SAMPLES
        if not are_alike or not np.abs([a, b]).max() < 1e50:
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
        remedy = "If they are I and Q of one signal, add --complex and the other signal's file."
        text = f"{self.table.where(pair)}: taken as x and y. {remedy}"
        if products.max() < min(0.15 * power + chance, 0.45 * power) and greater < 2.5 * lesser:
            self.notes.warn("complex", text)
        elif products[0] < min(0.3 * power + chance, 0.7 * power):
            self.notes.add(text)
