"""The leading dichotomous coordinate-descent solver (the paper's Table II) in integers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..codes import Codes, as_codes
from ..config import Config
from ..formats import Status
from ..jit import compiled, inlined, pasted
from .arithmetic import bit_length, floor_scale, magnitude_bits, saturate
from .events import Event
from .vectors import Vector, clip, copy

_RESIDUAL_SATURATED = int(Status.RESIDUAL_SATURATED)
_STEP_REFUSED = int(Status.STEP_REFUSED)
# Without it, the entries of a row of Φ would compete for a few sets of the processor's cache.
_PADDING = 10
_INDEX_BITS = 10
_LAST_INDEX = (1 << _INDEX_BITS) - 1


class SolverConstants(NamedTuple):
    """Shifted left by a step and right by `fraction_bits`, Φ is in the residual's LSBs."""

    updates: int
    finest_step: int
    coarsest_step: int
    width: int
    fraction_bits: int
    residual_width: int
    restarts: bool

    @classmethod
    def of(cls, config: Config, fraction_bits: int) -> "SolverConstants":
        steps = config.step_exponents
        common = config.updates, steps[0], steps[-1], config.width
        if config.core.solves_in_blocks:
            # The residuals are exact, and each update chooses among all of the steps.
            return cls(*common, 0, 63, True)
        return cls(*common, fraction_bits, config.accumulator_format.width, False)


class System(NamedTuple):
    """One system Φm = b. Its residual b − Φm is `residual + offset`; only `residual` is updated.

    `forced` holds whether the last step was refused, and the entry to try in that case.
    """

    solution: Vector
    residual: Codes
    offset: Codes
    forced: Codes

    @classmethod
    def at_rest(cls, size: int) -> "System":
        residual, offset, forced = (np.zeros(length, np.int64) for length in (size, size, 2))
        return cls(np.zeros(size, np.int32), residual, offset, forced)


def empty_phi(columns: int, rows: int) -> Codes:
    """Zeros, laid out as `phi_column` says."""
    return np.zeros((columns, 2 * rows + _PADDING), np.int64)


@inlined
def ring_index(tap: int, origin: int, taps: int) -> int:
    index = tap + origin
    return index - taps if index >= taps else index


@pasted
def phi_column(phi: Codes, origin: int, tap: int) -> Codes:
    """A tap's column of Φ, as a view. Above the diagonal it holds the conjugates.

    `phi` is a ring of columns, from `origin` on, each with its diagonal entry in the middle. So
    when Φ shifts down its diagonal no entry moves, and each column stays contiguous.
    """
    taps, size = len(phi), (phi.shape[1] - _PADDING) >> 1
    start = size - (tap if size == taps else 2 * tap)
    column: Codes = phi[ring_index(tap, origin, taps)][start : start + size]
    return column


@inlined
def _choose_pivot(system: System, events: Codes) -> int:
    """The entry with the largest |r|: on a tie, a positive r before a negative, then the first.

    A refused entry may keep the largest residual for good, so then the others are tried in order.
    """
    if system.forced[0]:
        system.forced[0] = 0
        events[Event.PIVOT_FORCED.value] += 1
        return int(system.forced[1])
    # With the index in the low bits, one branch-free maximum finds the first and another the last.
    first = last = 0
    for index in range(len(system.residual)):
        whole = system.residual[index] + system.offset[index]
        key = magnitude_bits(whole << 1) << _INDEX_BITS  # ranks 0, −1, 1, −2, 2 …
        first = max(first, key + _LAST_INDEX - index)
        last = max(last, key + index)
    pivot = _LAST_INDEX - (first & _LAST_INDEX)
    events[Event.PIVOT_TIE.value] += pivot != last & _LAST_INDEX and first > _LAST_INDEX
    return pivot


@inlined
def _subtract_column(
    k: SolverConstants, r: Codes, column: Codes, is_complex: bool, pivot: int, step: int, sign: int
) -> bool:
    """Take a step's share of Φm from r. Returns whether an entry clipped."""
    used = 0
    for index in range(len(r)):
        entry, negate = column[index], sign < 0
        if is_complex:
            # A step in Q multiplies the column by j. Signs apply after the rounding.
            source = index ^ (pivot & 1)
            entry = column[source]
            negate ^= source & 1 == 1 and (index >> 1 < pivot >> 1) != (pivot & 1 == 1)
        change = floor_scale(entry, step - k.fraction_bits)
        r[index] = exact = r[index] + change if negate else r[index] - change
        used |= magnitude_bits(exact)
    return clip(r, used, k.residual_width)


@inlined
def descend(k: SolverConstants, phi: Codes, origin: int, system: System, events: Codes) -> int:
    """Make up to N updates in place. A step is 2^step LSBs of the solution. Returns status bits."""
    is_complex = len(system.solution) != len(phi)
    status = 0
    step = k.coarsest_step
    for _ in range(k.updates):
        pivot = _choose_pivot(system, events)
        tap = pivot >> is_complex
        column = phi_column(phi, origin, tap)
        leading = system.residual[pivot] + system.offset[pivot]

        # Halve α while |r| ≤ (α/2)·φ. The bit lengths skip all but the last halving.
        size, diagonal = abs(leading), column[tap << is_complex]
        step = k.coarsest_step if k.restarts else step
        step = min(step, bit_length(size) - bit_length(diagonal) + k.fraction_bits + 1)
        step -= size <= floor_scale(diagonal, step - k.fraction_bits - 1)
        if size == 0 or step < k.finest_step:
            events[Event.EARLY_STOP.value] += 1
            if k.restarts:
                continue
            break

        sign = (leading >> 63) | 1
        moved = system.solution[pivot] + (sign << step)
        if moved != saturate(moved, k.width):
            system.forced[0] = 1
            system.forced[1] = ring_index(system.forced[1], 1, len(system.solution))
            events[Event.STEP_REFUSED.value] += 1
            status |= _STEP_REFUSED
            continue
        system.solution[pivot] = moved
        if _subtract_column(k, system.residual, column, is_complex, pivot, step, sign):
            events[Event.RESIDUAL_SATURATED.value] += 1
            status |= _RESIDUAL_SATURATED
    return status


@compiled
def _solve(k: SolverConstants, square: Codes, phi: Codes, system: System, events: Codes) -> int:
    for tap in range(len(square)):
        copy(square[tap], phi_column(phi, 0, tap))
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
    if config.complex or config.core.solves_in_blocks:
        raise InputError("solve_dcd is the real, per-sample solver: leave out complex and block")
    taps, accumulator = config.taps, config.accumulator_format
    square = as_codes("matrix", matrix, accumulator, (taps, taps))
    if (square != square.T).any() or (square.diagonal() <= 0).any():
        raise InputError("matrix must be symmetric with a positive diagonal")
    phi, system = empty_phi(taps, taps), System.at_rest(taps)
    if start is not None:
        system.solution[:] = as_codes("start", start, config.weight_format, (taps,))
    system.residual[:] = as_codes("residual", residual, accumulator, (taps,))
    constants = SolverConstants.of(config, config.weight_format.fraction_bits)
    status = _solve(constants, square, phi, system, np.zeros(len(Event), np.int64))
    return Solution(system.solution.astype(np.int64), system.residual, Status(status))
