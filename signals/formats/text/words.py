"""Words in hex, octal and binary, as logic analysers and simulators write them."""

import re
from collections.abc import Sequence

from ...options import RADIXES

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
_RADIX_NAME = (
    r"hex(?:adecimal)?|bin(?:ary)?|oct(?:al)?|(?:un)?signed(?: dec(?:imal)?)?|dec(?:imal)?"
)
_RADIX_CELL = re.compile(rf"(radix\W*)?({_RADIX_NAME})|.*[(\[]({_RADIX_NAME})[)\]]", re.IGNORECASE)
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


def named_radix(names: Sequence[str]) -> int | None:
    """From a row such as "Radix - UNSIGNED,HEX", or a name such as "data (hex)"."""
    for row, name in enumerate(names):
        # Alone in the first row, "bin" is a name like any other.
        if (found := _RADIX_CELL.fullmatch(name)) and (row or found[1] or found[3]):
            start = (found[2] or found[3])[:3].lower()
            return next((radix for word, radix in RADIXES.items() if word[:3] == start), 10)
    return None


def radix_of(names: Sequence[str], cells: Sequence[str], given: int | None) -> int | None:
    """What the header says, or else the cells, or else the user.

    The user's radix spares a column that is plainly decimal, such as a count of the rows.
    """
    if named := named_radix(names):
        return named
    marks = [marked_radix(cell) for cell in cells]
    for radix in _WORDS:
        if marks.count(radix) > 0.9 * len(marks):
            return radix
    if given in (None, 10):
        return given
    assert given is not None
    if given == 16 and len(set(cells)) > _ENOUGH_VALUES and "".join(cells).isdecimal():
        return None
    return (
        given if sum(parse_word(c, given) is not None for c in cells) >= 0.9 * len(cells) else None
    )


def digit_bits(cells: Sequence[str], radix: int | None) -> int | None:
    """The bits that the words have room for, if they state a size or are all of one length."""
    words = [
        found for cell in cells if radix in _WORDS and (found := _WORDS[radix].fullmatch(cell))
    ]
    if words and (size := re.match(r"(\d{1,3})'", words[0][2] or "")):
        return int(size[1])
    lengths = {len(word[3].replace("_", "")) for word in words}
    return lengths.pop() * (radix.bit_length() - 1) if radix and len(lengths) == 1 else None
