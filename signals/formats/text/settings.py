"""An instrument's settings above the data: telling them from samples, and reading the rate."""

import math
import re
from collections.abc import Sequence

from ...names import size_of, split_unit
from .numbers import parse_number, reads_either_way

Row = list[str]

_SETTING = re.compile(
    r".*\b(gain|offset|range|scale|probe|attenuation|sensitivity|level|position|slope|units?|"
    r"calibration|resolution|bandwidth|min(imum)?|max(imum)?|channel|rate|interval)\b.*",
    re.IGNORECASE,
)
_TIMING = {
    "rate": re.compile(r"fs|sampl(e|ing)[ _]?(rate|freq(uency)?)"),
    "step": re.compile(r"dt|delta[ _]?[xt]|x?[ _]?increment|sampl(e|ing)[ _]?(interval|period)"),
    "start": re.compile(r"start|t0|x0|x[ _]?origin"),
}
_BREAK = re.compile(r"[:=;]|(?<!\d),|,(?!\d)| (?=[-+]?\d)")
_AMOUNT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)")


def is_setting(label: str, usual: Sequence[str]) -> bool:
    """Whether a row with this label is no sample. `usual` is what the data has in that column."""
    if not label[:1].isalpha() or usual.count(label) > 1:
        return False
    filled = [cell for cell in usual if cell]
    # Some oscilloscopes write their settings beside the first samples.
    if len(filled) < 0.75 * len(usual):
        return False
    if sum(cell[0].isdigit() for cell in filled) >= 0.75 * len(filled):
        return True
    are_stamps = sum(bool(re.search(r"\d", cell)) for cell in filled) >= 0.75 * len(filled)
    if are_stamps and not re.search(r"\d", label):
        return True
    return names_a_setting(label) and sum(map(names_a_setting, filled)) < 0.75 * len(filled)


def names_a_setting(label: str) -> bool:
    return bool(_SETTING.fullmatch(label.replace("_", " ")))


def timing_of(rows: Sequence[Row]) -> tuple[float | None, float | None]:
    """The sample rate and the start, from rows that hold a label, a value and perhaps a unit."""
    found: dict[str, float] = {}
    for row in rows:
        cells = [part.strip() for cell in row for part in _BREAK.split(cell) if part.strip()]
        if len(cells) < 2:
            continue
        label, unit = split_unit(cells[0].lstrip("#%/ "))
        amount = _AMOUNT.fullmatch(cells[1])
        kind = next((k for k, name in _TIMING.items() if name.fullmatch(label.lower())), None)
        if not kind or not amount or reads_either_way(amount[1]):
            continue
        base = "Hz" if kind == "rate" else "s"
        third = cells[2] if len(cells) > 2 and cells[2][:1].isalpha() else ""
        size = size_of(amount[2] or unit or third or base, base)
        value = parse_number(amount[1], "," if "," in amount[1] else ".")
        if size and value is not None and math.isfinite(value):
            found.setdefault(kind, value * size)
    rate = found.get("rate") or (1 / found["step"] if found.get("step") else 0)
    return (float(f"{rate:.12g}"), found.get("start")) if 0 < rate < math.inf else (None, None)
