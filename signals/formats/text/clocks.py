"""Times of day, with or without a date around them."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...table import Reals

_CLOCK = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
# The seconds that each digit of HH:MM:SS.fffffffff is worth.
_WORTH = np.array([36000, 3600, 0, 600, 60, 0, 10, 1, 0, *10.0 ** -np.arange(1, 10)])


def are_clocks(cells: Sequence[str]) -> bool:
    return sum(bool(_CLOCK.search(cell)) for cell in cells) > 0.9 * len(cells)


def parse_clocks(cells: Sequence[str] | NDArray[np.str_]) -> Reals:
    """The seconds since midnight; all NaN unless each cell holds one time of day."""
    if len(cells) and (aligned := _parse_aligned(np.array(cells, np.str_))) is not None:
        return aligned
    times = _CLOCK.findall("\n".join(cells))
    if len(times) != len(cells):
        return np.full(len(cells), np.nan)
    parts = np.array([[part.replace(",", ".") for part in time] for time in times], float)
    return np.asarray(parts.reshape(-1, 3) @ [3600.0, 60.0, 1.0])


def _parse_aligned(cells: NDArray[np.str_]) -> Reals | None:
    """The quick way, where every time stands at the same place in its cell."""
    first = _CLOCK.search(cells[0])
    if not first or len(first[1]) < 2:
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
