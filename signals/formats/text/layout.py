"""Finding the separator, the header and the first row of data in the top of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from ...table import Column
from .clocks import are_clocks
from .masking import masked
from .numbers import is_number, parse_complex
from .settings import Row, is_setting, names_a_setting
from .words import UNKNOWN, digit_bits, is_bare_hex, marked_radix, radix_of

SPACES = " "
_WHOLE_LINE = "\x1f"  # No file holds this separator, so each line is one cell.
_MISSING = re.compile(r"|-+|\?|n/?a|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_LIKE_A_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|(.*\s)?-?\d+[.,]\d+|-?\d+[.,]\d.*")
_NOT_PLAIN = re.compile(r"[a-z_](?![-+]\d)", re.IGNORECASE)
_SAMPLED_ROWS = 50
_MOST_SETTINGS = 40


@dataclass(frozen=True)
class Layout:
    """The data starts after `lines_above` lines; `has_title` if they hold more than a header.

    Each of `settings` is a label and what follows it, above the data or in a column with no data.
    """

    separator: str
    columns: list[Column]
    lines_above: int
    has_title: bool
    settings: list[Row]


def split_rows(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[Row]:
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def trimmed(row: Row) -> Row:
    """The row without padding, trailing separators, or DOS's end-of-file mark."""
    cells = [cell.replace("\x1a", "").strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(row: Row) -> bool:
    # A memory file may begin with its first address.
    is_marked = row[0].startswith(("#", "%", "//")) or (row[0].rstrip("0") == "@" and len(row) == 1)
    return is_marked and not _ERROR_VALUE.fullmatch(row[0])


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
        if 2 * sum(map(is_number, cells)) >= max(sum(not _MISSING.fullmatch(c) for c in cells), 1)
    ]
    if not numeric:
        return None

    rows = list(_rows_with_offsets(lines, separator))
    start = _first_data_row([row for _, row in rows], numeric, cells_by_column, separator)
    above = [_as_header(row, numeric, width, separator) for _, row in rows[:start]]
    headers = [names for names in above if names][-3:]
    if _is_numbered_header([row for _, row in rows[start : start + 2]]) and not headers:
        above.append(None)
        start += 1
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
    return Layout(separator, columns, lines_above, len(above) > bool(headers), settings)


def _column(
    number: int, names: tuple[str, ...], is_numeric: bool, cells: list[str], given: int | None
) -> Column:
    if not is_numeric:
        return Column(number, names, is_numeric=False, is_clock=are_clocks(cells))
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


def _first_data_row(
    rows: list[Row], numeric: list[int], usual: list[tuple[str, ...]], separator: str
) -> int:
    """`usual` holds some cells of each column, from further down."""
    width = len(usual)

    def signal_cells(row: Row) -> Row:
        return [row[index] if index < len(row) else "" for index in numeric]

    clocks = [index for index, cells in enumerate(usual) if are_clocks(cells)]

    def is_labelled_setting(row: Row) -> bool:
        if not all(are_clocks(row[index : index + 1]) for index in clocks):
            return True
        if numeric[0] == 0:
            is_word = re.fullmatch(r"[^\W\d]\D+", row[0]) and not _MISSING.fullmatch(row[0])
            is_label = is_word and not is_number(row[0]) and not UNKNOWN.fullmatch(row[0])
            return bool(is_label) and (len(numeric) > 2 or names_a_setting(row[0]))
        return any(map(is_setting, row[: numeric[0]], usual))

    def is_complete(row: Row) -> bool:
        fits = separator != SPACES or len(row) == width
        is_data = fits and not is_comment(row) and all(map(is_number, signal_cells(row)))
        return is_data and not is_labelled_setting(row)

    def is_header(row: Row) -> bool:
        return _as_header(row, numeric, width, separator) is not None

    # Above the first header, rows with labels that the data never has are settings too.
    top = next((i for i, row in enumerate(rows[:_MOST_SETTINGS]) if is_header(row)), 0)
    labels = [row[0] for row in rows[:top]]
    if not all(label[:1].isalpha() and usual[0].count(label) < 2 for label in labels):
        top = 0
    complete = next((i for i in range(top, len(rows)) if is_complete(rows[i])), len(rows) - 1)
    headers = [index for index in range(complete) if is_header(rows[index])]
    # Below the header, a row of X is a logic analyser's first sample, not a row of units.
    while len(headers) > 1 and _is_unknown(signal_cells(rows[headers[-1]])):
        complete = headers.pop()
    # A damaged row at the top is still data: it must be reported, not passed over as a title.
    for index in range(headers[-1] + 1 if headers else 0, complete):
        cells = signal_cells(rows[index])
        if is_comment(rows[index]) or not any(cells) or is_labelled_setting(rows[index]):
            continue
        if all(_is_value(cell) or _MISSING.fullmatch(cell) for cell in cells):
            return index
        follows_header = bool(headers) and index == headers[-1] + 1
        if any(map(is_number, cells)) and (follows_header or not cells[0][:1].isalpha()):
            return index
    return complete


def _is_unknown(cells: Row) -> bool:
    return len(set(cells)) == 1 and bool(UNKNOWN.fullmatch(cells[0]))


def _as_header(row: Row, numeric: list[int], width: int, separator: str) -> Row | None:
    """The row's column names, if it has one for each column of numbers."""
    names = list(row)
    if is_comment(row):
        names[0] = names[0].lstrip("#%/ ")
    if separator == SPACES or len(names) == 1 < width:
        # A unit in brackets belongs to the name before it; quotes alone keep other spaces.
        quoted = [name.replace(" ", "\0") if separator == SPACES else name for name in names]
        words = re.findall(r"[^\s,;]+(?: [(\[][^)\]]*[)\]])?", " ".join(quoted))
        names = [" ".join(words)] if width == 1 else words
        names = [name.replace("\0", " ") for name in names]
        if len(names) != width:
            return None
    if len(names) <= numeric[-1]:
        return None
    # pandas leaves the name of its index, the first column, empty.
    cells = [names[index] for index in numeric if index or names[0]]
    # In a row of units, a dash stands for none.
    if not cells or any(_is_value(c) or (_MISSING.fullmatch(c) and c != "-") for c in cells):
        return None
    return [name.strip("'\ufeff") for name in names]


def _is_value(cell: str) -> bool:
    """A number, or one that is miswritten, such as "(0.5)" or "about 0.5"."""
    return is_number(cell) or bool(_LIKE_A_NUMBER.fullmatch(cell))


def _is_numbered_header(rows: list[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2; above fractions, that is no sample."""
    if len(rows) < 2:
        return False
    numbers = [cell for cell in rows[0] if cell]
    counts_up = len(numbers) > 1 and numbers == [str(index) for index in range(len(numbers))]
    return counts_up and all("." in cell for cell in rows[1][-len(numbers) :])
