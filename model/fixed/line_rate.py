"""The line-rate filter: an FIR on every sample, running statistics, and a solve once a block.

docs/line-rate.md says when each control and status bit takes effect.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..codes import Codes
from ..config import Config
from ..formats import LOADING_ROOM, SNAPSHOT_FORMAT
from ..jit import compiled, inlined
from .arithmetic import bit_length, floor_scale, round_shift
from .events import Event
from .silence import count_silence, is_tainted, restore_noise
from .solver import System, descend, empty_phi, phi_column
from .state import Constants, Inputs, Outputs, Scalar, State, control_at, feed_lines, record_peaks
from .statistics import update_noise, update_phi, update_z_and_tau
from .two_path import Trial, judge_trial, score_row
from .vectors import (
    Number,
    Rows,
    Vector,
    copy,
    dot,
    fit,
    push,
    read_number,
    used_bits,
    write_number,
)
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
    """`phi` is the snapshot, as a real matrix; `weights` are those that the FIR uses.

    With packets the FIR comes a block after the statistics, and `replayed` is its regressor.
    """

    phi: Codes
    weights: Vector
    scalars: Codes
    replayed: Rows
    trial: Trial

    @classmethod
    def after_reset(cls, config: Config, state: State) -> "BlockState":
        size, scalars = len(state.w), np.zeros(len(BlockScalar), np.int64)
        replayed = tuple(row.copy() for row in state.x)
        trial = Trial.of(config, state.w)
        return cls(empty_phi(size, size), state.w.copy(), scalars, replayed, trial)


@compiled
def run_blocks(
    k: Constants, s: State, b: BlockState, inputs: Inputs, outputs: Outputs, peaks: Codes | None
) -> None:
    """With packets, the inputs are one whole packet."""
    for n in range(len(inputs.y)):
        feed_lines(k, s, s.x, inputs.entering, n)
        y, hold = read_number(s.x, inputs.y[n]), control_at(inputs.hold, n) != 0
        estimate = y if k.replays_blocks else _filter(k, s, b, s.x, y, outputs, n)
        unusable = not control_at(inputs.learn, n) or (hold and k.skips_held_samples)
        skip = count_silence(k, s, inputs.x, n) | is_tainted(k, s, unusable) | unusable
        is_row, pads = _admit(k, s, b, skip or not k.adapts)
        if is_row:
            update_phi(k, s)
            update_z_and_tau(k, s, estimate if hold or pads else y)
            update_noise(k, s, control_at(inputs.input_noise, n), hold or pads)
            restore_noise(k, s)
            if k.trial_rows and not hold and not pads:
                score_row(k, s, b.trial, y, estimate)
        if k.feedback:
            push(s.x, k.taps - k.feedback, k.taps, y)

        samples = b.scalars[BlockScalar.SAMPLES.value] + 1
        ends_block = samples == k.block or (k.replays_blocks and n == len(inputs.y) - 1)
        b.scalars[BlockScalar.SAMPLES.value] = 0 if ends_block else samples
        if ends_block:
            _end_block(k, s, b, inputs, n)
        if not k.replays_blocks:
            _describe_weights(b, outputs, n)
        elif ends_block:
            _replay(k, s, b, inputs, outputs, n + 1 - samples, n + 1)
        if peaks is not None:
            record_peaks(s, peaks)


@inlined
def _filter(
    k: Constants, s: State, b: BlockState, x: Rows, y: Number, outputs: Outputs, n: int
) -> Number:
    """Write a sample's result. Returns its estimate."""
    estimate, error, status = clip_output(k, s, y, fit(x, b.weights, k.m1_fraction_bits))
    write_number(x, outputs.estimate[n], estimate)
    write_number(x, outputs.error[n], error)
    outputs.status[n] = status
    return estimate


@inlined
def _describe_weights(b: BlockState, outputs: Outputs, n: int) -> None:
    outputs.status[n] |= b.scalars[BlockScalar.FLAGS.value]
    if len(outputs.history):
        copy(b.weights, outputs.history[n])


@inlined
def _replay(
    k: Constants, s: State, b: BlockState, inputs: Inputs, outputs: Outputs, first: int, stop: int
) -> None:
    for n in range(first, stop):
        feed_lines(k, s, b.replayed, inputs.entering, n)
        y = read_number(s.x, inputs.y[n])
        _filter(k, s, b, b.replayed, y, outputs, n)
        _describe_weights(b, outputs, n)
        push(b.replayed, k.taps - k.feedback, k.taps, y)


@inlined
def _end_block(k: Constants, s: State, b: BlockState, inputs: Inputs, n: int) -> None:
    """Publish the solve before and start this block's; with packets, wait for this block's."""
    if not control_at(inputs.hold, n) and not k.replays_blocks:
        _publish(k, s, b)
    if b.scalars[BlockScalar.HAS_NEWS.value]:
        b.scalars[BlockScalar.HAS_NEWS.value] = 0
        flags = 0
        for _ in range(k.solve_rounds):
            flags = _solve_block(k, s, b, control_at(inputs.gamma, n))
        flags |= choose_published(k, s, control_at(inputs.least_squares, n))
        b.scalars[BlockScalar.SOLVED_FLAGS.value] = flags
    if k.replays_blocks:
        _publish(k, s, b)


@inlined
def _publish(k: Constants, s: State, b: BlockState) -> None:
    b.scalars[BlockScalar.FLAGS.value] = b.scalars[BlockScalar.SOLVED_FLAGS.value]
    if k.trial_rows:
        judge_trial(k, s, b.trial, b.weights)
    else:
        copy_published(s, b.weights)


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
    pull = _loading(k, shift) if k.is_loaded and k.trial_rows else 0
    for index in range(len(s.z)):
        z = _snapshot_entry(k, s.z[index], shift) << k.m1_fraction_bits
        s.system1.residual[index] = z + pull * b.weights[index]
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
    bound = used + (2 << k.forget_shift) + k.loading
    bound += bound >> LOADING_ROOM if k.is_loaded else 0
    shift = max(0, bit_length(bound) - _SNAPSHOT_BITS)

    # A complex entry I + jQ becomes the real block [I −Q; Q I], with −Q as a ones' complement.
    for column in range(len(s.z)):
        snapshot, tap = phi_column(b.phi, 0, column), column // parts
        for row in range(len(s.z)):
            other, is_q = row // parts, row % parts != column % parts
            entry = phi_column(s.phi, origin, min(tap, other))[max(tap, other) * parts + is_q]
            negate = is_q and (other < tap) != (column % parts == 1)
            snapshot[row] = _snapshot_entry(k, ~entry if negate else entry, shift)
        if k.is_loaded:
            snapshot[column] += _loading(k, shift)
        else:
            snapshot[column] |= 1  # The solver needs a positive diagonal.
    return shift


@inlined
def _snapshot_entry(k: Constants, statistic: int, shift: int) -> int:
    """Rounding down takes half an LSB from every entry, which can make Φ indefinite."""
    return round_shift(statistic, shift) if k.is_loaded else statistic >> shift


@inlined
def _loading(k: Constants, shift: int) -> int:
    """What a loaded snapshot's diagonal gains."""
    return (k.loading >> shift) + k.least_loading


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
