"""The sample rate among an instrument's settings."""

import math
import re
from collections.abc import Sequence

from ...names import rate_of, size_of, split_unit, timing_kind
from .numbers import parse_number, reads_either_way
from .rows import Row

_BREAK = re.compile(r"[:=;]|(?<!\d),|,(?!\d)| (?=[-+]?\d)")
_AMOUNT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)")


def timing_of(rows: Sequence[Row]) -> tuple[float | None, float | None]:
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
            is_unit = third[:1].isalpha() and not timing_kind(third)
            size = size_of(amount[2] or unit or third * is_unit or base, base)
            value = parse_number(amount[1], "," if "," in amount[1] else ".")
            if size and value is not None and math.isfinite(value):
                found.setdefault(kind, value * size)
    rate = rate_of(found)
    return (float(f"{rate:.12g}"), found.get("start")) if rate else (None, None)
