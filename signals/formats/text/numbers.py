"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...table import Reals

# Typeset minus signs, points, spaces and apostrophes, and Fortran's exponent letter.
_TYPOGRAPHY = str.maketrans(
    "\u2212\u2013\uff0d\uff0e\u00a0\u202f\u2009\u2019Dd", "---.   'ee", "\ufeff\u200b"
)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)
_SPACED_SIGN = re.compile(r"(?<=[\d.]) ([-+]) (?=[\d.,]+(?:[eE][-+]?\d+)?[ij]\b)")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}([{grouping} ']\d{{3}})+"
    return re.compile(rf"[-+]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_number(cell: str, mark: str) -> float | None:
    """The cell's value with this decimal mark, or None. Thousands may be grouped."""
    cell = cell.strip()
    if _NOT_FINITE.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_TYPOGRAPHY)
    if not _GRAMMARS[mark].fullmatch(cell):
        return None
    return float(re.sub(r"[, ']" if mark == "." else r"[. ']", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def reads_either_way(cell: str) -> bool:
    """True of 1,234 and 1.234, whose mark may be decimal or may group thousands."""
    return bool(_EITHER_WAY.fullmatch(cell.strip().translate(_TYPOGRAPHY)))


def evident_mark(cell: str) -> str | None:
    """The decimal mark, if the cell is a number with only one of the two."""
    marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def parse_plain(cells: Sequence[str], mark: str) -> Reals | None:
    """The quick way for cells that are all plainly written numbers; otherwise None."""
    text = "\n".join(cells)
    if "_" in text or ("." if mark == "," else ",") in text:
        return None
    plain = text.replace(",", ".").split("\n") if mark == "," else cells
    if len(plain) != len(cells):
        return None
    try:
        return np.fromiter(map(float, plain), np.float64, len(plain))
    except ValueError:
        return None


@cache
def complex_pattern(marks: str) -> re.Pattern[str]:
    """1+2j, 1+2i, (1+2j) or 2j, with any of these decimal marks."""
    number = rf"(?:\d+(?:[{marks}]\d*)?|\.\d+)(?:e[-+]?\d+)?"
    return re.compile(
        rf"(?<![\w.+-])\(?(?:([-+]?{number})(?=[-+])\+?)?([-+]?{number})[ij]\)?(?!\w)",
        re.IGNORECASE,
    )


def parse_complex(cell: str) -> complex | None:
    found = complex_pattern(".,").fullmatch(cell.translate(_TYPOGRAPHY).replace(" ", ""))
    return found and complex(*(float(part.replace(",", ".")) for part in found.groups("0")))


def without_inner_spaces(line: str) -> str:
    """MATLAB's "1 + 2i" is one cell."""
    return _SPACED_SIGN.sub(r"\1", line)
