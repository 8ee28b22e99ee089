"""The line-rate filter: an FIR on every sample, running statistics, and a solve once a block.

docs/line-rate.md says when each control and status bit takes effect.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..codes import Codes
from ..config import Config
from ..formats import SNAPSHOT_FORMAT
from ..jit import compiled, inlined
from .arithmetic import bit_length, floor_scale
from .events import Event
from .silence import count_silence, is_tainted, restore_noise
from .solver import System, descend, empty_phi, phi_column
from .state import Constants, Inputs, Outputs, Scalar, State, control_at, feed_lines, record_peaks
from .statistics import update_noise, update_phi, update_z_and_tau
from .vectors import Vector, copy, dot, fit, push, read_number, used_bits, write_number
from .weights import (
    choose_published,
    clip_output,
    copy_published,
    correct_by_noise,
    correct_by_quotient,
    m2_target,
    rescale_m2,
    update_guard,
    update_weights,
)

_SNAPSHOT_BITS = SNAPSHOT_FORMAT.fraction_bits


class BlockScalar(IntEnum):
    """An index into `BlockState.scalars`."""

    SAMPLES = 0
    SHIFT = 1
    FLAGS = 2
    SOLVED_FLAGS = 3
    SINCE_ROW = 4
    HAS_NEWS = 5


class BlockState(NamedTuple):
    """`phi` is the snapshot, as a real matrix; `weights` are those that the FIR uses."""

    phi: Codes
    weights: Vector
    scalars: Codes

    @classmethod
    def after_reset(cls, config: Config, weights: Vector) -> "BlockState":
        size = config.taps * config.parts
        phi = empty_phi(size, size)
        return cls(phi, weights.copy(), np.zeros(len(BlockScalar), np.int64))


@compiled
def run_blocks(
    k: Constants, s: State, b: BlockState, inputs: Inputs, outputs: Outputs, peaks: Codes | None
) -> None:
    for n in range(len(inputs.y)):
        feed_lines(k, s, inputs.entering, n)
        y, hold = read_number(s.x, inputs.y[n]), control_at(inputs.hold, n) != 0
        estimate, error, status = clip_output(k, s, y, fit(s.x, b.weights, k.m1_fraction_bits))
        unusable = not control_at(inputs.learn, n) or (hold and k.skips_held_samples)
        skip = count_silence(k, s, inputs.x, n) | is_tainted(k, s, unusable) | unusable
        is_row, pads = _admit(k, s, b, skip)
        if is_row:
            update_phi(k, s)
            update_z_and_tau(k, s, estimate if hold or pads else y)
            update_noise(k, s, control_at(inputs.input_noise, n), hold or pads)
            restore_noise(k, s)
        if k.feedback:
            push(s.x, k.taps - k.feedback, k.taps, y)

        b.scalars[BlockScalar.SAMPLES.value] += 1
        if b.scalars[BlockScalar.SAMPLES.value] == k.block:
            b.scalars[BlockScalar.SAMPLES.value] = 0
            if not hold:  # The latest solve takes effect.
                copy_published(s, b.weights)
                b.scalars[BlockScalar.FLAGS.value] = b.scalars[BlockScalar.SOLVED_FLAGS.value]
            if b.scalars[BlockScalar.HAS_NEWS.value]:
                b.scalars[BlockScalar.HAS_NEWS.value] = 0
                flags = _solve_block(k, s, b, control_at(inputs.gamma, n))
                flags |= choose_published(k, s, control_at(inputs.least_squares, n))
                b.scalars[BlockScalar.SOLVED_FLAGS.value] = flags

        write_number(s.x, outputs.estimate[n], estimate)
        write_number(s.x, outputs.error[n], error)
        outputs.status[n] = status | b.scalars[BlockScalar.FLAGS.value]
        if len(outputs.history):
            copy(b.weights, outputs.history[n])
        if peaks is not None:
            record_peaks(s, peaks)


@inlined
def _admit(k: Constants, s: State, b: BlockState, skip: bool) -> tuple[bool, bool]:
    """Whether this sample is a row of the statistics, and whether it is one only as padding."""
    since_row = b.scalars[BlockScalar.SINCE_ROW.value] + 1
    b.scalars[BlockScalar.SINCE_ROW.value] = 0 if since_row == k.stride else since_row
    if since_row != k.stride:
        return False, False
    if not skip and b.scalars[BlockScalar.HAS_NEWS.value]:
        return True, False
    # A shifted Φ is read from its first column over a block's last L samples, so a block that is
    # to be solved may skip none of those. They pad it, as held samples do.
    to_come = k.block - 1 - b.scalars[BlockScalar.SAMPLES.value]
    is_in_tail = k.shifts_phi and to_come < k.taps
    if not skip and (not is_in_tail or to_come == min(k.taps, k.block) - 1):
        b.scalars[BlockScalar.HAS_NEWS.value] = 1
    pads = skip and is_in_tail and b.scalars[BlockScalar.HAS_NEWS.value] != 0
    s.events[Event.SKIPPED.value] += skip and not pads
    return pads or not skip, pads


@inlined
def _solve_block(k: Constants, s: State, b: BlockState, gamma: int) -> int:
    """Table I from its residuals on, with these computed afresh. Returns status bits."""
    shift = _take_snapshot(k, s, b)
    for index in range(len(s.z)):
        s.system1.residual[index] = (s.z[index] >> shift) << k.m1_fraction_bits
    _subtract_products(b, s.system1)  # r₁ = z − Φm₁
    status = descend(k.solver1, b.phi, 0, s.system1, s.events)  # m₁ += d₁
    if not k.corrects_bias:
        return status

    _follow_shift(k, s, b, shift)
    rescale_m2(k, s)
    for index in range(len(s.z)):
        s.system2.residual[index] = m2_target(k, s, index)
    _subtract_products(b, s.system2)  # r₂ = w − Φm₂
    status |= descend(k.solver2, b.phi, 0, s.system2, s.events)  # m₂ += d₂

    if k.estimates_noise:  # c = (τ − zᴴm₁) / (γ + zᴴm₂)
        tau = (s.scalars[Scalar.TAU.value] >> shift) << k.m1_fraction_bits
        numerator = tau - dot(s.z, s.system1.solution, shift)
        denominator = floor_scale(gamma, k.gamma_exponent - s.scalars[Scalar.EXPONENT.value])
        denominator += dot(s.z, s.system2.solution, shift)
        trouble = correct_by_quotient(k, s, numerator, denominator)
    else:  # c = η
        trouble = correct_by_noise(k, s, shift)
    trouble |= update_weights(k, s)  # w = m₁ + c·m₂
    update_guard(k, s, trouble != 0)
    return status | trouble


@inlined
def _take_snapshot(k: Constants, s: State, b: BlockState) -> int:
    """Fit Φ to multiplier operands, by the right shift that also fits z and τ. Returns it."""
    parts, origin = len(s.x), s.scalars[Scalar.ORIGIN.value]
    used = used_bits(s.z) | (s.scalars[Scalar.TAU.value] if k.estimates_noise else 0)
    for tap in range(k.taps):
        used |= phi_column(s.phi, origin, tap)[tap * parts]
    # Rounding can put an entry of Φ up to 2·2^P LSBs above the diagonal.
    shift = max(0, bit_length(used + (2 << k.forget_shift)) - _SNAPSHOT_BITS)

    # A complex entry I + jQ becomes the real block [I −Q; Q I], with −Q as a ones' complement.
    for column in range(len(s.z)):
        snapshot, tap = phi_column(b.phi, 0, column), column // parts
        for row in range(len(s.z)):
            other, is_q = row // parts, row % parts != column % parts
            entry = phi_column(s.phi, origin, min(tap, other))[max(tap, other) * parts + is_q]
            negate = is_q and (other < tap) != (column % parts == 1)
            snapshot[row] = ~(entry >> shift) if negate else entry >> shift
        snapshot[column] |= 1  # The solver needs a positive diagonal.
    return shift


@inlined
def _subtract_products(b: BlockState, system: System) -> None:
    for column in range(len(b.phi)):
        entries, factor = phi_column(b.phi, 0, column), system.solution[column]
        for row in range(len(entries)):
            system.residual[row] -= entries[row] * factor


@inlined
def _follow_shift(k: Constants, s: State, b: BlockState, shift: int) -> None:
    """When the snapshot's scale moves, move w's with it, so that m₂ stays a good start."""
    before = b.scalars[BlockScalar.SHIFT.value]
    b.scalars[BlockScalar.SHIFT.value] = shift
    wanted = s.scalars[Scalar.EXPONENT.value] + int(shift > before) - int(shift < before)
    if 0 <= wanted <= k.exponent_limit:
        s.scalars[Scalar.EXPONENT.value] = wanted
    else:
        s.events[Event.EXPONENT_AT_LIMIT.value] += 1
