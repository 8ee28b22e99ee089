"""Numbers as people and spreadsheets write them."""

import math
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
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Other spellings of 1+2j: "1 + 2i", "1 + 2im" and "1+2*I"; "1+j2"; "(1,2)" and "[1, 2]".
# Last, the arrow that a serial monitor puts between its stamp and the first value.
_SIGN = r"(?<=[\d.])( ?)([-+])\1"
_SPELLINGS = (
    (re.compile(rf"{_SIGN}([\d.,]*\d\.?(?:[eE][-+]?\d+)?)(?:\*[ijIJ]|im|[ij])\b"), r"\2\3j"),
    (re.compile(rf"{_SIGN}[ij]\*?({_REAL})"), r"\2\3j"),
    (re.compile(rf"[(\[] *([-+]?{_REAL}), *(?:\+|(-))?({_REAL}) *[)\]]"), r"\1+\2\3j"),
    (re.compile(r"(?<=:\d\d\.\d{3}) -> (?=[^\s,;]+([,;\t]))"), r"\1"),
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GRAMMARS = {
    mark: re.compile(rf"[-+]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?")
    for mark, grouped in ((".", r"[1-9]\d{0,2}([, ']\d{3})+"), (",", r"[1-9]\d{0,2}([. ']\d{3})+"))
}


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


def parse_plain(cells: Sequence[str], mark: str) -> Reals | None:
    """The quick way for cells that are all plainly written numbers; otherwise None."""
    text = "\n".join(cells)
    if "_" in text or ("." if mark == "," else ",") in text:
        return None
    try:
        plain = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
        return np.fromiter(map(float, plain), np.float64, len(plain))
    except ValueError:
        return None


@cache
def complex_pattern(marks: str) -> re.Pattern[str]:
    """1+2j, 1+2i, (1+2j) or 2j, with any of these decimal marks."""
    number = rf"(?:\d+(?:[{marks}]\d*)?|\.\d+)(?:e[-+]?\d+)?"
    parts = rf"(?:([-+]?{number})(?=[-+])\+?)?([-+]?{number})[ij]"
    return re.compile(rf"(?<![\w.+-])\(?{parts}\)?(?!\w)", re.IGNORECASE)


def parse_complex(cell: str) -> complex | None:
    found = complex_pattern(".,").fullmatch(cell.translate(_TYPOGRAPHY).replace(" ", ""))
    return found and complex(*(float(part.replace(",", ".")) for part in found.groups("0")))


def respelt(line: str) -> str:
    """With each complex number as one cell, in Python's spelling, and a terminal's stamp too."""
    for spelling, replacement in _SPELLINGS:
        line = spelling.sub(replacement, line)
    return line


def count_digits(number: str) -> int:
    """Without the zeros at either end."""
    return len(re.sub(r"[eE].*|\D", "", number).strip("0"))


def chance_of_roundness(row: Sequence[str], columns: Sequence[Sequence[str]]) -> float:
    """How likely a row of these columns is to be as round. Unlike samples, settings are round."""
    shares = [
        (sum(count_digits(cell) <= digits for cell in column) + 0.5) / len(column)
        for digits, column in zip(map(count_digits, row), columns, strict=True)
        if digits
    ]
    return math.prod(shares) if max(shares, default=1) < 0.1 else 1
