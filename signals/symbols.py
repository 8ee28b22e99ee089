"""An x with several samples for each of y's symbols, as a fractionally spaced equaliser takes it.

y is first brought to x's rate, so that the two can be aligned as any others are.
"""

import math
from dataclasses import replace

import numpy as np

from ..model import InputError
from ..model.codes import Numbers
from .notes import Notes
from .selection import Selection
from .units import Scale


def hold_symbols(x: Selection, y: Selection, per_symbol: int, notes: Notes) -> None:
    """Give y a row for each of x's, unless their lengths show that it has."""
    if len(y.rows) * math.sqrt(per_symbol) > len(x.rows):
        notes.add(f"y has a row for each of x's: took the first of every {per_symbol}.")
        return
    y.keep(np.arange(len(y.rows)).repeat(per_symbol))
    # A rate that is stated for both signals, or a count of the rows, is x's already.
    if x.clock and y.clock and not math.isclose(x.clock.step, y.clock.step, rel_tol=0.01):
        y.clock = replace(y.clock, step=y.clock.step / per_symbol)


def trim_to_symbols(x: Selection, y: Selection, per_symbol: int, most: int | None) -> None:
    counts = [min(len(each.rows) // per_symbol, most or len(each.rows)) for each in (x, y)]
    if not min(counts):
        raise InputError(f"{x.origin} and {y.origin} hold no whole symbol")
    if counts[0] != counts[1]:
        raise InputError(
            f"unequal lengths: at {per_symbol} samples a symbol, {x.origin} has {counts[0]:,} "
            f"symbols, and {y.origin} has {counts[1]:,}. "
            f"If they start together, add --samples {min(counts)}"
        )
    for each in (x, y):
        each.keep(slice(counts[0] * per_symbol))


def pick_symbols(y: Selection, per_symbol: int) -> None:
    """The first row of each symbol. Any of its rows may end a packet."""
    if "last" in y.marks:
        y.marks["last"] = y.marks["last"].reshape(-1, per_symbol).any(axis=1).repeat(per_symbol)
    y.keep(slice(None, None, per_symbol))


def phases(values: Numbers, per_symbol: int) -> Numbers:
    """A row a symbol. Each column becomes one for each of a symbol's samples, the newest first."""
    by_symbol = values.reshape(-1, per_symbol, values.shape[1])
    return by_symbol[:, ::-1].transpose(0, 2, 1).reshape(len(by_symbol), -1)


def phase_scales(scales: tuple[Scale, ...], per_symbol: int) -> tuple[Scale, ...]:
    """Those of `phases`. With M samples a symbol, x_1[n] is x[Mn + 1]."""
    newest_first = range(per_symbol)[::-1]
    return tuple(replace(s, name=f"{s.name}_{phase}") for s in scales for phase in newest_first)
