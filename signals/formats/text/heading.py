"""Telling the rows above the data (titles, settings, headers) from the first samples."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from .clocks import are_clocks
from .numbers import chance_of_roundness, count_digits, is_number, parse_number
from .rows import LABEL, MISSING, SPACES, Row, is_comment
from .words import UNKNOWN

MOST_SETTINGS = 40
_MOST_BARE_SETTINGS = 4
_LEAST_LISTED_SETTINGS = 3
_MOST_SHAPES = 8
_RULE = re.compile(r"[-=:+]{3,}")
_LIKE_A_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|(.*\s)?-?\d+[.,]\d+|-?\d+[.,]\d.*")
_SETTING = re.compile(
    r".*\b(gain|offset|range|scale|probe|attenuation|sensitivity|level|position|slope|units?|"
    r"calibration|resolution|bandwidth|min(imum)?|max(imum)?|channel|rate|interval)\b.*",
    re.IGNORECASE,
)
# Such a row has a cell for each channel, but describes their time.
_OF_TIME_AXIS = re.compile(r"horizontal.+|[hx][ _]?(units?|dimension).*", re.IGNORECASE)

Usual = Sequence[Sequence[str]]


class Heading:
    """It takes up `length` of the `rows`. `usual` holds some cells of each column, from below.

    With `is_stated`, the rows are those below the user's header, and only plain settings count.
    """

    def __init__(
        self, rows: list[Row], numeric: list[int], usual: Usual, separator: str, is_stated: bool
    ) -> None:
        self.rows, self.numeric, self.usual = rows, numeric, usual
        self.is_spaced, self.is_stated = separator == SPACES, is_stated
        self.clocks = [index for index, cells in enumerate(usual) if are_clocks(cells)]
        # The first cells of the leading rows, as long as they are of a kind that the data lacks.
        shapes = Counter(map(_shape, usual[0]))
        firsts = (row[0] for row in rows[:MOST_SETTINGS] if len(shapes) <= _MOST_SHAPES)
        self.labels = list(takewhile(lambda c: LABEL.match(c) and shapes[_shape(c)] < 2, firsts))
        self.length = self._first_sample()
        self.headers = self._headers()
        if not self.headers and not is_stated:
            self.length += _is_numbered_header(rows[self.length : self.length + 2])
        # The row above the data, if it has a number wherever a sample has.
        above = [row for row in rows[: self.length][-1:] if row not in self.headers]
        self.last_setting = next(filter(self._has_numbers, above), None)

    def _headers(self) -> list[Row]:
        above = self.rows[: self.length]
        headers: list[Row] = []
        # Names do not reach across a line of JSON, or a section's title such as Data or [Data].
        for row in reversed(above):
            names = self.as_header(row)
            is_title = len(row) == 1 and (row[0][0] == "[" or (row[0][0].isalpha() and not names))
            if headers and (is_title or row[0].startswith(("{", "[{"))):
                break
            headers[:0] = filter(None, [names])
        # "x-axis,1,2" names the channels.
        if len(above) == 2 > len(headers) > 0 and above[0][0].lower().endswith("axis"):
            return [above[0], *headers]
        return [names for names in headers if not _OF_TIME_AXIS.fullmatch(names[0])][-3:] or headers

    def _first_sample(self) -> int:
        rows = self.rows
        below = range(0 if self.is_stated else self._last_sure_header(), len(rows))
        samples = (i for i in below if self._has_numbers(rows[i]) and not self._is_setting(rows[i]))
        complete = next(samples, len(rows) - 1)
        headers = [index for index in range(complete) if self.as_header(rows[index])]
        # Below the header, a row of X is a logic analyser's first sample, not a row of units.
        while len(headers) > 1 and _is_unknown(self._signal_cells(rows[headers[-1]])):
            complete = headers.pop()
        # A damaged row at the top is still data: it must be reported, not passed over as a title.
        for index in range(headers[-1] + 1 if headers else 0, complete):
            row, cells = rows[index], self._signal_cells(rows[index])
            is_rule = all(map(_RULE.fullmatch, filter(None, row)))
            if is_comment(row) or not any(cells) or is_rule or self._is_setting(row):
                continue
            if all(_is_value(cell) or MISSING.fullmatch(cell) for cell in cells):
                return index
            follows_header = bool(headers) and index == headers[-1] + 1
            if any(map(is_number, cells)) and (follows_header or not cells[0][:1].isalpha()):
                return index
        return complete

    def _last_sure_header(self) -> int:
        """Above it are only labelled rows, or a few of bare numbers; 0 if there is none."""
        headers = [i for i, row in enumerate(self.rows[:MOST_SETTINGS]) if self.as_header(row)]
        if below_labels := [index for index in headers if index <= len(self.labels)]:
            return below_labels[-1]
        first = headers[0] if headers else 0
        are_names = 1 < len(set(self.rows[first])) == len(self.rows[first])
        return first if are_names and first <= len(self.labels) + _MOST_BARE_SETTINGS else 0

    def _signal_cells(self, row: Row) -> Row:
        return [row[index] if index < len(row) else "" for index in self.numeric]

    def _has_numbers(self, row: Row) -> bool:
        fits = not self.is_spaced or len(row) == len(self.usual)
        return fits and not is_comment(row) and all(map(is_number, self._signal_cells(row)))

    def _is_setting(self, row: Row) -> bool:
        if not all(are_clocks(row[index : index + 1]) for index in self.clocks):
            return True
        if self.is_stated:
            return _names_a_setting(row[0])
        is_labelled = self.labels.count(row[0]) == 1
        is_listed = is_labelled and len(set(self.labels)) >= _LEAST_LISTED_SETTINGS
        labels, cells = row[: self.numeric[0]], self._signal_cells(row)
        if not labels:
            is_word = re.fullmatch(r"[^\W\d]\D+", row[0]) and not MISSING.fullmatch(row[0])
            is_label = is_word and not is_number(row[0]) and not UNKNOWN.fullmatch(row[0])
            return bool(is_label) and (len(cells) > 2 or is_listed or _names_a_setting(row[0]))
        # Some oscilloscopes write their settings, with the values, beside the first samples.
        is_beside = any(labels[1:]) and not any(self.usual[1])
        chance = chance_of_roundness(cells, [self.usual[index] for index in self.numeric])
        has_many_digits = chance == 1 and min(map(count_digits, cells)) >= 3
        is_apart = is_listed and (len(set(cells)) == 1 < len(cells) or not is_number(cells[0]))
        if has_many_digits and not is_apart and not all(map(_names_a_setting, row[0].split())):
            return False
        if is_labelled and not is_beside and (chance < 2e-3 or is_listed):
            return True
        return any(map(_labels_a_setting, labels, self.usual))

    def lacks_first_name(self, row: Row) -> bool:
        """R gives no name to its first column, which counts or names the rows."""
        keys = [parse_number(cell, ".") or 0 for cell in reversed(self.usual[0])]
        are_keys = 0 not in self.numeric or keys == sorted(set(keys))
        is_short = 0 < len(row) == len(self.usual) - 1 and not self.as_header(row)
        return are_keys and is_short and not is_comment(row) and bool(self.as_header(["-", *row]))

    def as_header(self, row: Row) -> Row | None:
        """The row's column names, if it has one for each column of numbers."""
        names, width, is_spaced = list(row), len(self.usual), self.is_spaced
        if is_comment(row):
            names[0] = names[0].lstrip("#%/ ")
        if is_spaced or len(names) == 1 < width:
            # A unit in brackets belongs to the name before it; quotes alone keep other spaces.
            quoted = [name.replace(" ", "\0") if is_spaced else name for name in names]
            words = re.findall(r"[^\s,;]+(?: [(\[][^)\]]*[)\]])?", " ".join(quoted))
            names = [" ".join(words)] if width == 1 else words
            names = [name.replace("\0", " ") for name in names]
            if len(names) != width:
                return None
        if len(names) <= self.numeric[-1]:
            return None
        # pandas leaves the name of its index, the first column, empty.
        cells = [names[index] for index in self.numeric if index or names[0]]
        # In a row of units, a dash stands for none.
        if not cells or any(_is_value(c) or (MISSING.fullmatch(c) and c != "-") for c in cells):
            return None
        return [name.strip("'\ufeff") for name in names]


def _labels_a_setting(label: str, usual: Sequence[str]) -> bool:
    """`usual` is what the data has in the label's column."""
    filled = [cell for cell in usual if cell]
    if not label[:1].isalpha() or usual.count(label) > 1 or len(filled) < 0.75 * len(usual):
        return False
    if sum(cell[0].isdigit() for cell in filled) >= 0.75 * len(filled):
        return True
    are_stamps = sum(bool(re.search(r"\d", cell)) for cell in filled) >= 0.75 * len(filled)
    if are_stamps and not re.search(r"\d", label):
        return True
    return _names_a_setting(label) and sum(map(_names_a_setting, filled)) < 0.75 * len(filled)


def _names_a_setting(label: str) -> bool:
    return bool(_SETTING.fullmatch(label.replace("_", " ")))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _is_unknown(cells: Row) -> bool:
    return len(set(cells)) == 1 and bool(UNKNOWN.fullmatch(cells[0]))


def _is_value(cell: str) -> bool:
    """A number, or one that is miswritten, such as "(0.5)" or "about 0.5"."""
    return is_number(cell) or bool(_LIKE_A_NUMBER.fullmatch(cell))


def _is_numbered_header(rows: list[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2; above fractions, that is no sample."""
    numbers = [cell for cell in rows[0] if cell and len(rows) > 1]
    counts_up = len(numbers) > 1 and numbers == [str(index) for index in range(len(numbers))]
    return counts_up and all("." in cell for cell in rows[1][-len(numbers) :])
