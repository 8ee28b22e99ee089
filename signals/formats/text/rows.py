"""Lines of text as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from .numbers import is_number

Row = list[str]

SPACES = " "
CELL_BREAK = "\x1f"  # No file holds this separator.
CELL = re.compile(r"[^\s,;|\"]+")
LABEL = re.compile(r"\W*[^\W\d]")
SAMPLED_ROWS = 50
MISSING = re.compile(r"|-+|\?|n/?a|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


def split_rows(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[Row]:
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    elif separator == ",":  # The csv module passes over spaces before a quote, but no tab.
        lines = (line.replace(',\t"', ',"') for line in lines)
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


def sample_of(rows: Iterable[Row]) -> list[Row]:
    """Rows with numbers, from the end, where titles are unlikely."""
    filled = (row for row in map(trimmed, reversed(list(rows))) if row and not is_comment(row))
    return list(islice((row for row in filled if any(map(is_number, row))), SAMPLED_ROWS))


def without_settings(lines: list[str]) -> list[str]:
    """Only the lines below the last header, if settings stand above it: they may outnumber them."""
    filled = [line for line in lines if CELL.search(line) and not is_comment([line])]
    labelled = [place for place, line in enumerate(filled) if LABEL.match(line)]
    if not labelled or not labelled[-1] < min(2 * len(labelled), len(filled) - 2):
        return lines
    is_header = not any(map(is_number, CELL.findall(filled[labelled[-1]])))
    return filled[labelled[-1] + 1 :] if is_header and len(labelled) > 1 else lines
