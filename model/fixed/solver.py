"""The leading dichotomous coordinate-descent solver (the paper's Table II) in integers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..codes import Codes, as_codes
from ..config import Config
from ..formats import Status
from ..jit import compiled, inlined
from .arithmetic import bit_length, floor_scale, magnitude_bits, saturate
from .events import Event

_RESIDUAL_SATURATED = int(Status.RESIDUAL_SATURATED)
_STEP_REFUSED = int(Status.STEP_REFUSED)


class SolverConstants(NamedTuple):
    updates: int
    finest_step: int
    coarsest_step: int
    width: int
    fraction_bits: int
    accumulator_width: int

    @classmethod
    def of(cls, config: Config, fraction_bits: int) -> "SolverConstants":
        steps = config.step_exponents
        widths = config.width, fraction_bits, config.accumulator_format.width
        return cls(config.updates, steps[0], steps[-1], *widths)


class System(NamedTuple):
    """One system Φm = b. Its residual b − Φm is `residual + offset`; only `residual` is updated.

    `detour` holds whether the last step was refused, and the tap to try in that case.
    """

    solution: Codes
    residual: Codes
    offset: Codes
    detour: Codes


@inlined
def ring_index(tap: int, origin: int, taps: int) -> int:
    """Where Φ keeps a tap's row and column when tap 0 is at `origin`."""
    index = tap + origin
    return index - taps if index >= taps else index


@inlined
def _choose_pivot(system: System, events: Codes) -> int:
    """The tap with the largest |r|: on a tie, a positive r before a negative, then the first.

    A refused tap may keep the largest residual for good, so then the others get a turn each.
    """
    if system.detour[0]:
        system.detour[0] = 0
        events[Event.PIVOT_FORCED.value] += 1
        return int(system.detour[1])
    # With the index in the low bits, one branch-free maximum finds the first and another the last.
    first = last = 0
    for tap in range(len(system.residual)):
        whole = system.residual[tap] + system.offset[tap]
        key = magnitude_bits(whole << 1) << 9  # ranks 0, −1, 1, −2, 2 …
        first = max(first, key + 511 - tap)
        last = max(last, key + tap)
    pivot = 511 - (first & 511)
    events[Event.PIVOT_TIE.value] += pivot != last & 511 and first > 511
    return pivot


@inlined
def descend(k: SolverConstants, phi: Codes, origin: int, system: System, events: Codes) -> int:
    """Make up to N updates in place. A step is 2^step LSBs of the solution. Returns status bits."""
    taps = len(system.solution)
    status = 0
    step = k.coarsest_step
    for _ in range(k.updates):
        pivot = _choose_pivot(system, events)
        row = ring_index(pivot, origin, taps)
        leading = system.residual[pivot] + system.offset[pivot]

        # Halve α while |r| ≤ (α/2)·φ. The bit lengths skip all but the last halving.
        size, diagonal = abs(leading), phi[row, row]
        step = min(step, bit_length(size) - bit_length(diagonal) + k.fraction_bits + 1)
        step -= size <= floor_scale(diagonal, step - k.fraction_bits - 1)
        if size == 0 or step < k.finest_step:
            events[Event.EARLY_STOP.value] += 1
            break

        sign = (leading >> 63) | 1
        moved = system.solution[pivot] + (sign << step)
        if moved != saturate(moved, k.width):
            system.detour[0] = 1
            system.detour[1] = ring_index(system.detour[1], 1, taps)
            events[Event.STEP_REFUSED.value] += 1
            status |= _STEP_REFUSED
            continue
        system.solution[pivot] = moved

        clipped = 0
        for tap in range(taps):
            change = floor_scale(phi[row, ring_index(tap, origin, taps)], step - k.fraction_bits)
            exact = system.residual[tap] - sign * change
            kept = saturate(exact, k.accumulator_width)
            system.residual[tap] = kept
            clipped |= kept ^ exact
        if clipped:
            events[Event.RESIDUAL_SATURATED.value] += 1
            status |= _RESIDUAL_SATURATED
    return status


@compiled
def _solve(k: SolverConstants, phi: Codes, system: System, events: Codes) -> int:
    return descend(k, phi, 0, system, events)


@dataclass(frozen=True)
class Solution:
    """What `solve_dcd` returns: codes in the weight and accumulator formats, and flag bits."""

    solution: Codes
    residual: Codes
    status: Status


def solve_dcd(
    config: Config, matrix: ArrayLike, residual: ArrayLike, start: ArrayLike | None = None
) -> Solution:
    """Improve m in Φm = b with up to `config.updates` shift-and-add updates.

    Args:
        matrix: Φ, symmetric with a positive diagonal, as (L, L) accumulator codes.
        residual: b − Φ·start as accumulator codes; simply b when there is no `start`.
        start: the m to improve, as weight codes; zero by default.
    """
    taps, accumulator = config.taps, config.accumulator_format
    phi = as_codes("matrix", matrix, accumulator, (taps, taps))
    if (phi != phi.T).any() or (phi.diagonal() <= 0).any():
        raise InputError("matrix must be symmetric with a positive diagonal")
    zeros = np.zeros(taps, np.int64)
    system = System(
        as_codes("start", zeros if start is None else start, config.weight_format, (taps,)).copy(),
        as_codes("residual", residual, accumulator, (taps,)).copy(),
        zeros,
        np.zeros(2, np.int64),
    )
    constants = SolverConstants.of(config, config.weight_format.fraction_bits)
    status = _solve(constants, phi, system, np.zeros(len(Event), np.int64))
    return Solution(system.solution, system.residual, Status(status))
