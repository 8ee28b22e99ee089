"""Showing words and complex numbers as a plain 0, so that one search finds any file's layout."""

import re

from .numbers import complex_pattern, is_number
from .rows import CELL, CELL_BREAK, SAMPLED_ROWS
from .words import UNKNOWN, is_bare_hex, marked_radix

_SAYS_HEX = re.compile(r"\bhex(adecimal)?\b *([,;\t\x1f)\]\"]|$)", re.IGNORECASE)
# Names that are also hex words.
_NAME = re.compile(r"(adc|dac|acc)\d?", re.IGNORECASE)


def masked(lines: list[str], is_hex: bool) -> list[str]:
    """`is_hex` if the user says so. Otherwise words such as 06a3 must be common to count."""
    separators = re.search(f"[;|\t{CELL_BREAK}]", "".join(lines[-2:]))
    pattern = complex_pattern(".," if separators else ".")
    lines = [pattern.sub("0", line) if re.search("[ij]", line, re.I) else line for line in lines]

    sample = [CELL.findall(line) for line in lines[-SAMPLED_ROWS:]]
    evidence = [[cell for cell in row if _is_surely_hex(cell)] for row in sample]
    is_hex |= any(map(_SAYS_HEX.search, lines[:SAMPLED_ROWS]))
    is_hex |= sum(map(bool, evidence)) >= max(3, len(sample) / 5)
    padded = [cell for row in sample for cell in row if re.fullmatch(r"0\d{2,}", cell)]
    # By their length, "ffff" and "xxxx" are words, and "a" and "x" are names.
    lengths = {len(cell) for row in [padded, *evidence * is_hex] for cell in row}
    has_marks = sum(any(map(marked_radix, row)) for row in sample) > len(sample) / 2

    def mask(found: re.Match[str]) -> str:
        cell = found[0]
        is_word = is_hex and is_bare_hex(cell) and not _NAME.fullmatch(cell)
        if len(cell) in lengths and (is_word or UNKNOWN.fullmatch(cell)):
            return "0"
        is_marked = marked_radix(cell) or (len(cell) > 2 and UNKNOWN.fullmatch(cell))
        return "0" if has_marks and is_marked else cell

    return [CELL.sub(mask, line) for line in lines] if lengths or has_marks else lines


def _is_surely_hex(cell: str) -> bool:
    return is_bare_hex(cell) and bool(re.search(r"\d", cell)) and not is_number(cell)
