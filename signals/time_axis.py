"""What a file's time or index column reveals: missing rows, and the sampling interval."""

import math
from dataclasses import dataclass

import numpy as np

from ..model import InputError
from .table import Column, Reals, Rows, Table

_LEAST_STEPS = 8


@dataclass(frozen=True)
class Clock:
    """`step` is in the column's own unit, which only `name` hints at."""

    origin: str
    name: str
    step: float


def counts_evenly(values: Reals) -> bool:
    steps = np.diff(values)
    return len(steps) >= _LEAST_STEPS and bool(0 < steps.max() <= 1.5 * steps.min())


def read_clock(table: Table, column: Column, times: Reals, rows: Rows) -> Clock | None:
    """None if the times are too uneven to tell anything. A jump in even ones is an error."""
    if len(times) <= _LEAST_STEPS or not np.isfinite(times).all():
        return None
    steps = np.diff(times)
    usual = float(np.median(steps))
    is_usual = np.abs(steps - usual) < 0.1 * usual
    if is_usual.mean() < 0.9:
        return None
    # Rounded times, such as 0.01, 0.02, 0.04 for steps of 0.0105, also jump; they do so often.
    jumps = np.flatnonzero(steps > 1.5 * usual)
    if 0 < len(jumps) <= max(1, len(steps) // 1000):
        last = int(jumps[0])
        raise InputError(
            f"{table.path}, row {rows[last + 1]}, {table.describe([column])}: a gap, from "
            f"{times[last]:.12g} to {times[last + 1]:.12g} in steps of {usual:.6g}. Stop before it "
            f"with --samples {last + 1}, or delete this column to join the pieces"
        )
    origin = f"{table.path}, {table.describe([column])}"
    return Clock(origin, " ".join(column.names).casefold(), float(steps[steps > 0].mean()))


def refuse_unequal_steps(clocks: list[Clock]) -> None:
    if len(clocks) < 2 or clocks[0].name != clocks[1].name:
        return
    if not math.isclose(clocks[0].step, clocks[1].step, rel_tol=0.01):
        steps = " and ".join(f"{clock.origin} steps by {clock.step:.6g}" for clock in clocks)
        raise InputError(f"unequal sample rates: {steps}. Resample one of them")
