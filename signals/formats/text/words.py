"""Words in hex, octal and binary, as logic analysers and simulators write them."""

import re
from collections.abc import Sequence

from ...options import RADIXES
from .numbers import complex_pattern, is_number
from .rows import CELL, CELL_BREAK, SAMPLED_ROWS

# A value that a logic analyser or a simulator does not know.
UNKNOWN = re.compile(r"(x+|z+|u+)[hb]?", re.IGNORECASE)
# For each radix: the digits, and the marks before and after them that name it.
_NOTATIONS = {
    16: ("0-9a-f", r"0x|\d*'s?h|x\"", "h"),
    2: ("01", r"0b|\d*'s?b", "b"),
    8: ("0-7", r"0o|\d*'s?o", "o"),
}
_WORDS = {
    radix: re.compile(rf"(-?)({before})?([{digits}][{digits}_]*)\"?({after})?", re.IGNORECASE)
    for radix, (digits, before, after) in _NOTATIONS.items()
}
_RADIX_NAME = r"hex(?:adecimal)?|bin(?:ary)?|oct(?:al)?|(?:un)?signed|(?:u?n?signed )?dec(?:imal)?"
_RADIX_CELL = re.compile(rf"(radix\W*)?({_RADIX_NAME})|.*[(\[]({_RADIX_NAME})[)\]]", re.IGNORECASE)
_SAYS_HEX = re.compile(r"\bhex(adecimal)?\b *([,;\t\x1f)\]\"]|$)", re.IGNORECASE)
_NAME_LIKE_HEX = re.compile(r"(adc|dac|acc)\d?", re.IGNORECASE)
_ENOUGH_VALUES = 20


def parse_word(cell: str, radix: int) -> int | None:
    found = _WORDS[radix].fullmatch(cell.strip())
    return found and int(found[1] + found[3].replace("_", ""), radix)


def marked_radix(cell: str) -> int | None:
    """The radix that a cell names itself, as 0x1f, 8'h1f and 1Fh do."""
    words = ((radix, pattern.fullmatch(cell)) for radix, pattern in _WORDS.items())
    return next((radix for radix, found in words if found and (found[2] or found[4])), None)


def is_bare_hex(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9a-f][0-9a-f_]*", cell, re.IGNORECASE))


def radix_of(names: Sequence[str], cells: Sequence[str], given: int | None) -> int | None:
    """What the header says, as in "data (hex)", or else the cells, or else the user.

    The user's radix spares a column that is plainly decimal, such as a count of the rows.
    """
    for row, name in enumerate(names):
        # Alone in the first row, "bin" is a name like any other.
        if (found := _RADIX_CELL.fullmatch(name)) and (row or found[1] or found[3]):
            start = (found[2] or found[3])[:3].lower()
            return next((radix for word, radix in RADIXES.items() if word[:3] == start), 10)
    marks = [marked_radix(cell) for cell in cells]
    for radix in _WORDS:
        if marks.count(radix) > 0.9 * len(marks):
            return radix
    if given is None or given == 10:
        return given
    if given == 16 and len(set(cells)) > _ENOUGH_VALUES and "".join(cells).isdecimal():
        return None
    words = sum(parse_word(cell, given) is not None for cell in cells)
    return given if words >= 0.9 * len(cells) else None


def digit_bits(cells: Sequence[str], radix: int | None) -> int | None:
    """The bits that the words have room for, if they state a size or are all of one length."""
    words = list(filter(None, map(_WORDS[radix].fullmatch, cells))) if radix in _WORDS else []
    if words and (size := re.match(r"(\d{1,3})'", words[0][2] or "")):
        return int(size[1])
    lengths = {len(word[3].replace("_", "")) for word in words}
    return lengths.pop() * (radix.bit_length() - 1) if radix and len(lengths) == 1 else None


def masked(lines: list[str], is_hex: bool) -> list[str]:
    """With words and complex numbers as a plain 0, so that one search finds any file's layout.

    `is_hex` if the user says so. Otherwise words such as 06a3 must be common to count.
    """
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
        is_word = is_hex and is_bare_hex(cell) and not _NAME_LIKE_HEX.fullmatch(cell)
        if len(cell) in lengths and (is_word or UNKNOWN.fullmatch(cell)):
            return "0"
        is_marked = marked_radix(cell) or (len(cell) > 2 and UNKNOWN.fullmatch(cell))
        return "0" if has_marks and is_marked else cell

    return [CELL.sub(mask, line) for line in lines] if lengths or has_marks else lines


def _is_surely_hex(cell: str) -> bool:
    return is_bare_hex(cell) and bool(re.search(r"\d", cell)) and not is_number(cell)
