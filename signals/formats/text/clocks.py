"""Time in cells that are no plain numbers: "10:59:30", "12 ms", or a bare date."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache, partial

import numpy as np

from ...names import size_of
from ...table import Dial, Reals

# Some loggers put a third colon before the milliseconds.
_CLOCK = re.compile(r"(?<![\d:+])(?:(\d{1,5}):(?=\d\d:))?(\d{1,5}):(\d\d(?:[.,]\d+|:\d{3,})?)")
_FIRST_CLOCKS = re.compile(rf"^.*?{_CLOCK.pattern}", re.MULTILINE)
_DATE = re.compile(r"(?<![\d:])\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_DATE_FORMS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%b %d %Y")
_DURATION = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?([^\W\d]+)\s*")
_size_of = cache(size_of)


def are_clocks(cells: Sequence[str]) -> bool:
    return sum(bool(_CLOCK.search(cell)) for cell in cells) > 0.9 * len(cells)


def dial_of(cells: Sequence[str]) -> Dial | None:
    """Twelve hours cover midnight and AM/PM alike. A bare 10:59 may be in minutes or in hours."""
    # With only a few rows a day, the time of day may seem to run either way.
    if not are_clocks(cells) or len(set(_DATE.findall(" ".join(cells)))) > 2 + len(cells) / 8:
        return _endless_dial(cells)
    first = next(filter(None, map(_CLOCK.search, cells)))
    if first[1]:
        return Dial(_parse_clocks, 1, 12 * 3600)
    steps = np.diff(_parse_clocks(cells))
    if min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) > len(steps) / 10:
        return None
    if not first[3].isdecimal():
        return Dial(_parse_clocks, 1, 3600)
    is_of_day = _DATE.search(first.string) or first.string.upper().endswith(("AM", "PM"))
    return Dial(_parse_clocks, 60 if is_of_day else None, 12 * 60)


def _endless_dial(cells: Sequence[str]) -> Dial | None:
    """Durations or dates, if they move on in most rows. Of 01/02's readings, the steadier wins."""
    dates = (Dial(partial(_parse_dates, form), 24 * 3600) for form in _DATE_FORMS)
    spans = {}
    for dial in (Dial(_parse_durations, 1), *dates) if len(cells) > 2 else ():
        if np.isfinite(dial.parse([cells[0], cells[-1]])).all():
            steps = np.diff(dial.parse(cells))
            rises, falls = np.mean(steps > 0), np.mean(steps < 0)
            if max(rises, falls) > 0.5 and min(rises, falls) < 0.1:
                spans[dial] = np.isnan(steps).sum(), np.nanstd(steps)
    return min(spans, key=spans.__getitem__, default=None)


def _parse_durations(cells: Sequence[str]) -> Reals:
    found = [_DURATION.fullmatch(cell) or ("", "nan", "") for cell in cells]
    return np.array(
        [float(f[1].replace(",", ".")) * (_size_of(f[2], "s") or np.nan) for f in found]
    )


def _parse_dates(form: str, cells: Sequence[str]) -> Reals:
    def day(cell: str) -> float:
        try:  # A workbook's dates come with their midnight.
            words = re.findall(r"\w+", cell.removesuffix(" 00:00:00"))
            return datetime.strptime(" ".join(words), form).toordinal()
        except ValueError:
            return np.nan

    return np.array(list(map(day, cells)), float)


def _parse_clocks(cells: Sequence[str]) -> Reals:
    """In the unit of the last field; all NaN unless each cell holds a time."""
    times = _FIRST_CLOCKS.findall("\n".join(cells))
    if len(times) != len(cells):
        return np.full(len(cells), np.nan)
    minutes = [int(h or 0) * 60 + int(m) for h, m, _ in times]
    seconds = [float(s.replace(",", ".").replace(":", ".")) for _, _, s in times]
    return np.asarray(60 * np.array(minutes, float) + seconds)
