"""Lines of text as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator

Row = list[str]

SPACES = " "
MISSING = re.compile(r"|-+|\?|n/?a|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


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
