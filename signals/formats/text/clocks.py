"""Times of day and stopwatch times, with or without a date around them."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...table import Dial, Reals

# Some loggers put a third colon before the milliseconds.
_CLOCK = re.compile(r"(?<![\d:+])(?:(\d{1,5}):(?=\d\d:))?(\d{1,5}):(\d\d(?:[.,]\d+|:\d{3,})?)")
_FIRST_CLOCKS = re.compile(rf"^.*?{_CLOCK.pattern}", re.MULTILINE)
_DATE = re.compile(r"(?<![\d:])\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
# The seconds that each digit of HH:MM:SS.fffffffff is worth.
_WORTH = np.array([36000, 3600, 0, 600, 60, 0, 10, 1, 0, *10.0 ** -np.arange(1, 10)])


def are_clocks(cells: Sequence[str]) -> bool:
    return sum(bool(_CLOCK.search(cell)) for cell in cells) > 0.9 * len(cells)


def dial_of(cells: Sequence[str]) -> Dial | None:
    """Twelve hours cover midnight and AM/PM alike. A bare 10:59 may be in minutes or in hours."""
    # With only a few rows a day, the time of day may seem to run either way.
    if not are_clocks(cells) or len(set(_DATE.findall(" ".join(cells)))) > 2 + len(cells) / 8:
        return None
    first = next(filter(None, map(_CLOCK.search, cells)))
    if first[1]:
        return Dial(12 * 3600, 1)
    steps = np.diff(parse_clocks(cells))
    if min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) > len(steps) / 10:
        return None
    if not first[3].isdecimal():
        return Dial(3600, 1)
    is_of_day = _DATE.search(first.string) or first.string.upper().endswith(("AM", "PM"))
    return Dial(12 * 60, 60 if is_of_day else None)


def parse_clocks(cells: Sequence[str] | NDArray[np.str_]) -> Reals:
    """In the unit of the last field; all NaN unless each cell holds a time."""
    if len(cells) and (aligned := _parse_aligned(np.array(cells, np.str_))) is not None:
        return aligned
    times = _FIRST_CLOCKS.findall("\n".join(cells))
    if len(times) != len(cells):
        return np.full(len(cells), np.nan)
    parts = [(hours or 0, m, s.replace(",", ".").replace(":", ".")) for hours, m, s in times]
    return np.asarray(np.array(parts, float).reshape(-1, 3) @ [3600.0, 60.0, 1.0])


def _parse_aligned(cells: NDArray[np.str_]) -> Reals | None:
    """The quick way, where every time stands at the same place in its cell."""
    first = _CLOCK.search(cells[0])
    if not first or len(first[1] or "") != 2 or ":" in first[3]:
        return None
    letters = cells.view(np.int32).reshape(len(cells), -1)[:, first.start() :][:, : len(_WORTH)]
    digits = letters - ord("0")
    counts = (digits >= 0) & (digits <= 9)
    if not (letters[:, [2, 5]] == ord(":")).all() or not counts[:, [0, 1, 3, 4, 6, 7]].all():
        return None
    # The fraction runs from its mark to the first letter that is no digit.
    counts[:, 8:9] = np.isin(letters[:, 8:9], (ord("."), ord(",")))
    counts[:, 8:] = np.logical_and.accumulate(counts[:, 8:], axis=1)
    return np.asarray((digits * counts) @ _WORTH[: letters.shape[1]])
