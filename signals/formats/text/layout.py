"""Finding the separator and the columns in the top of a text file."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from ...table import Column
from .clocks import dial_of
from .heading import MOST_SETTINGS, Heading
from .masking import masked
from .numbers import is_number, parse_complex
from .rows import MISSING, SPACES, Row, is_comment, split_rows, trimmed
from .words import UNKNOWN, digit_bits, is_bare_hex, marked_radix, radix_of

_WHOLE_LINE = "\x1f"  # No file holds this separator, so each line is one cell.
_NOT_PLAIN = re.compile(r"[a-z_](?![-+]\d)", re.IGNORECASE)
_SAMPLED_ROWS = 50


@dataclass(frozen=True)
class Layout:
    """The data starts after `lines_above` lines; `has_title` if they hold more than a header.

    Each of `settings` is a label and what follows it, above the data or in columns with no data.
    `last_setting` is the row above the data, if it has a number wherever a sample has.
    """

    separator: str
    columns: list[Column]
    lines_above: int
    has_title: bool
    settings: list[Row]
    last_setting: Row | None


def find_layout(written: list[str], mark: str | None, radix: int | None) -> Layout | None:
    """None if the lines hold no table of numbers. `mark` and `radix` are the user's."""
    lines = masked(written, is_hex=radix == 16)
    separator = _find_separator(lines, mark)
    sample = _sample(lines, separator)
    if not sample:
        return None
    width = Counter(map(len, sample)).most_common(1)[0][0]
    cells_by_column = list(zip_longest(*sample, fillvalue=""))[:width]
    numeric = [
        index
        for index, cells in enumerate(cells_by_column)
        if 2 * sum(map(is_number, cells)) >= max(sum(not MISSING.fullmatch(c) for c in cells), 1)
    ]
    if not numeric:
        return None

    rows = list(_rows_with_offsets(lines, separator))
    heading = Heading([row for _, row in rows], numeric, cells_by_column, separator)
    start, headers = heading.length, heading.headers
    lines_above = rows[start][0]
    data = [row for _, row in _rows_with_offsets(written[lines_above:], separator)]
    data = [row for row in data if not is_comment(row)]
    columns = []
    for index, names in enumerate(zip_longest([""] * width, *headers, fillvalue="")):
        cells = [row[index] for row in data if index < len(row) and row[index]]
        columns.append(
            _column(index + 1, tuple(filter(None, names)), index in numeric, cells, radix)
        )
    settings = [[" ".join(row)] if separator == SPACES else row for _, row in rows[:start]]
    settings += [list(column.names) for column in columns if not column.is_numeric]
    beside = [index for index in range(numeric[0]) if not columns[index].is_clock]
    settings += [[row[i] for i in beside if i < len(row)] for row in data[:MOST_SETTINGS]]
    has_title = start > bool(headers)
    return Layout(separator, columns, lines_above, has_title, settings, heading.last_setting)


def _column(
    number: int, names: tuple[str, ...], is_numeric: bool, cells: list[str], given: int | None
) -> Column:
    if not is_numeric:
        return Column(number, names, is_numeric=False, dial=dial_of(cells))
    known = [cell for cell in cells if not UNKNOWN.fullmatch(cell)]
    # A wide file of plain numbers is not looked at cell by cell.
    odd = [cell for cell in known if _NOT_PLAIN.search(cell) and not is_number(cell)]
    words = [cell for cell in odd if is_bare_hex(cell) or marked_radix(cell)]
    radix = radix_of(names, known if odd or given else [], given)
    return Column(
        number,
        names,
        is_complex=any(parse_complex(cell) is not None for cell in odd),
        looks_hex=len(words) >= max(len(known) / 10, 2),
        radix=radix,
        digit_bits=digit_bits(known, radix),
    )


def _rows_with_offsets(lines: list[str], separator: str) -> Iterator[tuple[int, Row]]:
    """Each row that is not blank, with the number of lines above it."""
    consumed = above = 0

    def counted() -> Iterator[str]:
        nonlocal consumed
        for line in lines:
            consumed += 1
            yield line

    for row in split_rows(counted(), separator):
        if cells := trimmed(row):
            yield above, cells
        above = consumed


def _sample(lines: list[str], separator: str) -> list[Row]:
    """Rows with numbers, from the end of `lines`, where titles are unlikely."""
    sample: list[Row] = []
    for row in map(trimmed, reversed(list(split_rows(lines, separator)))):
        if row and not is_comment(row) and any(map(is_number, row)):
            sample.append(row)
            if len(sample) == _SAMPLED_ROWS:
                break
    return sample


def _find_separator(lines: list[str], mark: str | None) -> str:
    spaced = _sample(lines, SPACES)
    text = "".join(lines)
    samples = {separator: _sample(lines, separator) for separator in ";\t,|" if separator in text}
    most = max(map(len, (spaced, *samples.values())))
    # Split at spaces, nearly every row is nothing but numbers.
    all_numbers = sum(all(map(is_number, row)) for row in spaced) > 0.9 * most
    if all_numbers and _is_one_column_with_commas(spaced, mark):
        return _WHOLE_LINE
    for separator, sample in samples.items():
        # Counted in the lines, since a lone column may still end in a separator.
        uses = sum(separator in line for line in lines)
        if not sample or 2 * min(uses, len(sample)) <= most:
            continue
        cells = [cell for row in sample for cell in row if cell]
        if not (all_numbers and any(" " in cell or "\t" in cell for cell in cells)):
            return separator
        if separator == "\t" and all(map(is_number, cells)):
            return separator
    return SPACES


def _is_one_column_with_commas(rows: list[Row], mark: str | None) -> bool:
    """Whether "12,5" is one number and not two. Nobody writes an integer as -0 or 05."""
    if any(len(row) > 1 for row in rows) or not any("," in row[0] for row in rows):
        return False
    if mark == ",":
        return True
    cells = [row[0] for row in rows]
    is_padded = any(re.match(r"-?0\d", cell) for cell in cells)
    is_fraction = any(re.search(r"^-0,|,0\d|,\d+[eE]", cell) for cell in cells)
    return mark is None and is_fraction and not is_padded and "." not in "".join(cells)
