"""What an instrument's settings say of its samples."""

import math
import re
from collections.abc import Sequence

from ...names import size_of, split_unit, timing_kind
from ...table import Clock, stated_clock
from .numbers import parse_number, reads_either_way
from .rows import Row

_BREAK = re.compile(r"[:=;]|(?<!\d),|,(?!\d)| (?=[-+]?\d)")
_AMOUNT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)")
_POLAR = re.compile(r".*(format|type|form|mode)\W+(polar|mag\w*\W+(phase|angle))\W*", re.IGNORECASE)


def says_polar(rows: Sequence[Row]) -> bool:
    return any(_POLAR.fullmatch(" ".join(row)) for row in rows)


def clock_of(origin: str, rows: Sequence[Row]) -> Clock | None:
    """The sample rate and the start, from a label, a value and perhaps a unit, side by side."""
    found: dict[str, float] = {}
    for row in rows:
        cells = [part.strip() for cell in row for part in _BREAK.split(cell) if part.strip()]
        for first, second, third in zip(cells, cells[1:], [*cells[2:], ""], strict=False):
            label, unit = split_unit(first.lstrip("#%/ "))
            kind, amount = timing_kind(label), _AMOUNT.fullmatch(second)
            if not kind or not amount or reads_either_way(amount[1]):
                continue
            base = "Hz" if kind == "rate" else "s"
            unit = amount[2] or unit or third * (third[:1].isalpha() and not timing_kind(third))
            size = size_of(re.sub("(?<!M)S", "s", unit or base), base)  # Oscilloscopes write uS.
            value = parse_number(amount[1], "," if "," in amount[1] else ".")
            if size and value is not None and math.isfinite(value):
                found.setdefault(kind, value * size)
    return stated_clock(origin, found)
