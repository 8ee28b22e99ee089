"""DCD-RTLS in integers. `_filter_sample` is the paper's Table I, line by line.

Φ, z and τ are kept times 2^−P, which makes them means that never exceed 1. docs/algorithm.md
derives the weight update and docs/formats.md gives each word's format.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Codes
from ..config import Config
from ..formats import COARSE_SHIFT, GUARD_GAIN, RUNAWAY_SHIFT, Status
from ..jit import compiled, inlined
from .arithmetic import (
    bit_length,
    divide,
    floor_scale,
    forget,
    magnitude_bits,
    round_shift,
    saturate,
)
from .events import Event
from .solver import SolverConstants, System, descend, ring_index

_FALLBACK = int(Status.FALLBACK)
_OUTPUT_SATURATED = int(Status.OUTPUT_SATURATED)
_INNOVATION_SATURATED = int(Status.INNOVATION_SATURATED)
_RESIDUAL_SATURATED = int(Status.RESIDUAL_SATURATED)
_CORRECTION_SATURATED = int(Status.CORRECTION_SATURATED)
_WEIGHT_SATURATED = int(Status.WEIGHT_SATURATED)
_NO_DENOMINATOR = int(Status.NO_DENOMINATOR)

# Indices into `State.scalars`.
_TAU, _CORRECTION, _EXPONENT, _GUARD, _NO_ANSWER, _ORIGIN, _PUBLISH_M1 = range(7)

# The words whose largest magnitude `run_samples` can record, in the order of `peaks`.
PROBED_WORDS = ("phi", "z", "tau", "r1", "r2", "m1", "m2", "correction", "exponent", "weight")


class Constants(NamedTuple):
    """What the kernel needs of a `Config`, as plain integers."""

    shift_input: bool
    forget_shift: int
    width: int
    accumulator_width: int
    product_exponent: int
    rhs_exponent: int
    gamma_exponent: int
    correction_fraction_bits: int
    division_drop: int
    exponent_limit: int
    solver1: SolverConstants
    solver2: SolverConstants

    @classmethod
    def of(cls, config: Config) -> "Constants":
        fraction = {name: word.format.fraction_bits for name, word in config.words.items()}
        return cls(
            shift_input=config.input == "shift",
            forget_shift=config.forget_shift,
            width=config.width,
            accumulator_width=config.accumulator_format.width,
            product_exponent=fraction["phi"] - config.forget_shift - 2 * fraction["sample"],
            rhs_exponent=fraction["r2"] - fraction["weight"] - config.range_bits,
            gamma_exponent=fraction["z"] - fraction["gamma"] - config.range_bits,
            correction_fraction_bits=fraction["correction"],
            division_drop=fraction["normalised"] + fraction["m2"] - fraction["denominator"],
            exponent_limit=config.exponent_limit,
            solver1=SolverConstants.of(config, fraction["m1"]),
            solver2=SolverConstants.of(config, fraction["m2"]),
        )


class State(NamedTuple):
    x: Codes
    phi: Codes
    z: Codes
    system1: System
    system2: System
    w: Codes
    scalars: Codes
    events: Codes

    @classmethod
    def after_reset(cls, config: Config) -> "State":
        def zeros(size: int = config.taps) -> Codes:
            return np.zeros(size, np.int64)

        # δ is 2^P LSBs, the least value that forgetting still moves.
        phi = np.eye(config.taps, dtype=np.int64) << config.forget_shift
        system1, system2 = (System(zeros(), zeros(), zeros(), zeros(2)) for _ in range(2))
        state = cls(zeros(), phi, zeros(), system1, system2, zeros(), zeros(7), zeros(len(Event)))
        state.scalars[_EXPONENT] = config.initial_exponent
        return state

    @property
    def published(self) -> Codes:
        return self.system1.solution if self.scalars[_PUBLISH_M1] else self.w


@inlined
def _filter_sample(k: Constants, s: State, y: int, gamma: int, hold: bool) -> tuple[int, int, int]:
    """One iteration on the regressor in `s.x`. Returns the estimate, the error and status bits."""
    m1, m2 = s.system1.solution, s.system2.solution
    fit1 = round_shift(_dot(s.x, m1), k.solver1.fraction_bits)
    fit2 = round_shift(_dot(s.x, m2), k.solver2.fraction_bits)
    e2, status = _innovation(k, s, -fit2)
    estimate, error, output_status = _output(k, s, y, fit1, e2)
    if hold:
        # A sample that lies on the present fit moves neither solution, and Φ still sees it.
        y = estimate
    e1, innovation_status = _innovation(k, s, y - fit1)
    status |= output_status | innovation_status

    _update_phi(k, s)  # Φ = λΦ + xxᵀ
    for tap in range(len(s.x)):
        s.z[tap] = _accumulate(k, s.z[tap], y * s.x[tap])  # z = λz + yx
    s.scalars[_TAU] = _accumulate(k, s.scalars[_TAU], y * y)  # τ = λτ + y²

    scaling = 0 if hold else _rescale_m2(k, s)
    status |= _update_residual(k, s, s.system1, e1, 0)  # p₁ = λr₁ + (y − xᵀm₁)x
    status |= _update_residual(k, s, s.system2, e2, scaling)  # p₂ = λ(r₂ − w″) − (xᵀm₂)x …
    if not hold:
        for tap in range(len(s.x)):  # … + w′
            s.system2.offset[tap] = (s.w[tap] << k.rhs_exponent) >> s.scalars[_EXPONENT]
        status |= descend(k.solver1, s.phi, s.scalars[_ORIGIN], s.system1, s.events)  # m₁ += d₁
        status |= descend(k.solver2, s.phi, s.scalars[_ORIGIN], s.system2, s.events)  # m₂ += d₂

        trouble = _update_correction(k, s, gamma)  # c = (τ − zᵀm₁) / (γ + zᵀm₂)
        trouble |= _update_weights(k, s)  # w = m₁ + c·m₂
        _update_guard(k, s, trouble != 0)
        status |= trouble
    return estimate, error, status | _FALLBACK * s.scalars[_NO_ANSWER]


@inlined
def _dot(left: Codes, right: Codes, left_shift: int = 0) -> int:
    total = 0
    for tap in range(len(left)):
        total += (left[tap] >> left_shift) * right[tap]
    return total


@inlined
def _used_bits(values: Codes) -> int:
    used = 0
    for tap in range(len(values)):
        used |= magnitude_bits(values[tap])
    return used


@inlined
def _accumulate(k: Constants, value: int, product: int) -> int:
    return forget(value, k.forget_shift) + floor_scale(product, k.product_exponent)


@inlined
def _innovation(k: Constants, s: State, exact: int) -> tuple[int, int]:
    """Fit an a-priori error to a multiplier operand: whole if it fits, else coarser."""
    if exact == saturate(exact, k.width):
        return exact, 0
    s.events[Event.INNOVATION_COARSE.value] += 1
    coarse = saturate(exact >> COARSE_SHIFT, k.width)
    clipped = coarse != exact >> COARSE_SHIFT
    s.events[Event.INNOVATION_SATURATED.value] += clipped
    return coarse << COARSE_SHIFT, _INNOVATION_SATURATED * clipped


@inlined
def _output(k: Constants, s: State, y: int, fit1: int, e2: int) -> tuple[int, int, int]:
    """xᵀw = xᵀm₁ + c·xᵀm₂ for the published w, and y less that."""
    exact = fit1
    if not s.scalars[_PUBLISH_M1]:
        shift = k.correction_fraction_bits + k.solver1.fraction_bits - k.solver2.fraction_bits
        exact -= round_shift(s.scalars[_CORRECTION] * e2, shift)
    estimate = saturate(exact, k.width)
    error = saturate(y - estimate, k.width)
    if estimate == exact and error == y - estimate:
        return estimate, error, 0
    s.events[Event.ESTIMATE_SATURATED.value] += estimate != exact
    s.events[Event.ERROR_SATURATED.value] += error != y - estimate
    return estimate, error, _OUTPUT_SATURATED


@inlined
def _update_phi(k: Constants, s: State) -> None:
    taps = len(s.x)
    if not k.shift_input:
        for row in range(taps):
            for tap in range(taps):
                s.phi[row, tap] = _accumulate(k, s.phi[row, tap], s.x[row] * s.x[tap])
        return
    # Moving the origin shifts Φ down its diagonal; only the first row and column are new.
    old = s.scalars[_ORIGIN]
    new = s.scalars[_ORIGIN] = ring_index(taps - 1, old, taps)
    for tap in range(taps):
        before = s.phi[old, ring_index(tap, old, taps)]
        s.phi[new, ring_index(tap, new, taps)] = _accumulate(k, before, s.x[0] * s.x[tap])
    for index in range(taps):
        s.phi[index, new] = s.phi[new, index]


@inlined
def _rescale_m2(k: Constants, s: State) -> int:
    """Keep m₂'s largest entry between 1/4 and 1. Returns the power of two applied to it."""
    m2 = s.system2.solution
    used = _used_bits(m2)
    scaling = int(used < 1 << (k.width - 4)) - int(used >= 1 << (k.width - 2))
    if scaling == 0:
        return 0
    if not 0 <= s.scalars[_EXPONENT] - scaling <= k.exponent_limit:
        s.events[Event.EXPONENT_AT_LIMIT.value] += 1
        return 0
    s.events[Event.EXPONENT_UP.value if scaling < 0 else Event.EXPONENT_DOWN.value] += 1
    s.scalars[_EXPONENT] -= scaling
    for tap in range(len(m2)):
        m2[tap] = floor_scale(m2[tap], scaling)
    return scaling


@inlined
def _update_residual(k: Constants, s: State, system: System, innovation: int, scaling: int) -> int:
    clipped = 0
    for tap in range(len(s.x)):
        exact = floor_scale(_accumulate(k, system.residual[tap], innovation * s.x[tap]), scaling)
        kept = saturate(exact, k.accumulator_width)
        system.residual[tap] = kept
        clipped |= kept ^ exact
    if not clipped:
        return 0
    s.events[Event.RESIDUAL_SATURATED.value] += 1
    return _RESIDUAL_SATURATED


@inlined
def _update_correction(k: Constants, s: State, gamma: int) -> int:
    # z, τ and γ (scaled as m₂ is) share the one shift that fits them all to a multiplier operand.
    used = s.scalars[_TAU] | _used_bits(s.z)
    gamma_exponent = k.gamma_exponent - s.scalars[_EXPONENT]
    shift = max(0, max(bit_length(used), bit_length(gamma) + gamma_exponent) - (k.width - 1))

    numerator = (s.scalars[_TAU] >> shift) << k.solver1.fraction_bits
    numerator -= _dot(s.z, s.system1.solution, shift)
    denominator = floor_scale(gamma, gamma_exponent - shift) << k.solver2.fraction_bits
    denominator += _dot(s.z, s.system2.solution, shift)
    numerator >>= k.division_drop
    denominator >>= k.division_drop

    s.scalars[_CORRECTION], clipped = divide(
        numerator, denominator, k.correction_fraction_bits, k.width
    )
    if denominator <= 0:
        s.events[Event.DENOMINATOR_ZERO.value] += denominator == 0
        s.events[Event.DENOMINATOR_NEGATIVE.value] += denominator < 0
        return _NO_DENOMINATOR
    s.events[Event.CORRECTION_SATURATED.value] += clipped
    return _CORRECTION_SATURATED * clipped


@inlined
def _update_weights(k: Constants, s: State) -> int:
    correction = s.scalars[_CORRECTION]
    clipped = 0
    for tap in range(len(s.w)):
        bias = round_shift(correction * s.system2.solution[tap], k.correction_fraction_bits)
        exact = s.system1.solution[tap] + bias
        kept = saturate(exact, k.width)
        s.w[tap] = kept
        clipped |= kept ^ exact
    if not clipped:
        return 0
    s.events[Event.WEIGHT_SATURATED.value] += 1
    return _WEIGHT_SATURATED


@inlined
def _update_guard(k: Constants, s: State, trouble: bool) -> None:
    """Decide whether total least squares has an answer. The iteration goes on either way."""
    runaway = _used_bits(s.w) >> RUNAWAY_SHIFT > _used_bits(s.system1.solution)
    count = s.scalars[_GUARD]
    if trouble or runaway:
        count = min(count + GUARD_GAIN, 1 << k.forget_shift)
    else:
        count = max(count - 1, 0)
    s.scalars[_GUARD] = count
    # Silence stays out of the count, or a quiet start would delay the first answer.
    origin = s.scalars[_ORIGIN]
    silent = s.phi[origin, origin] < 1 << k.forget_shift
    no_answer = count > 0 or silent
    if no_answer or s.scalars[_NO_ANSWER]:
        s.events[Event.RUNAWAY.value] += runaway
        s.events[Event.SILENT.value] += silent
        s.events[Event.GUARD_ON.value] += not s.scalars[_NO_ANSWER]
        s.events[Event.GUARD_OFF.value] += not no_answer
    s.scalars[_NO_ANSWER] = no_answer


@inlined
def _peak(values: Codes) -> int:
    peak = 0
    for value in values:
        peak = max(peak, abs(value))
    return peak


@inlined
def _record_peaks(s: State, peaks: Codes) -> None:
    # No entry of Φ exceeds the diagonal, rounding apart, so the diagonal stands for all of it.
    diagonal = 0
    for tap in range(len(s.x)):
        diagonal = max(diagonal, s.phi[tap, tap])
    now = (
        diagonal,
        _peak(s.z),
        abs(s.scalars[_TAU]),
        _peak(s.system1.residual),
        _peak(s.system2.residual),
        _peak(s.system1.solution),
        _peak(s.system2.solution),
        abs(s.scalars[_CORRECTION]),
        s.scalars[_EXPONENT],
        _peak(s.w),
    )
    for word in range(len(now)):
        peaks[word] = max(peaks[word], now[word])


@compiled
def run_samples(
    k: Constants,
    s: State,
    inputs: tuple[Codes, Codes, Codes, NDArray[np.bool_], NDArray[np.bool_]],
    outputs: tuple[Codes, Codes, Codes, Codes, Codes],
) -> None:
    """Filter a signal. A control of length 1 is constant; an empty output is not recorded."""
    x, y, gamma, hold, least_squares = inputs
    estimate, error, status, history, peaks = outputs
    taps = len(s.x)
    for n in range(len(y)):
        if k.shift_input:
            entering = x[n, 0]
            for tap in range(taps):
                entering, s.x[tap] = s.x[tap], entering
        else:
            for tap in range(taps):
                s.x[tap] = x[n, tap]
        estimate[n], error[n], status[n] = _filter_sample(
            k, s, y[n], gamma[min(n, len(gamma) - 1)], hold[min(n, len(hold) - 1)]
        )
        publish_m1 = least_squares[min(n, len(least_squares) - 1)] or s.scalars[_NO_ANSWER] != 0
        s.scalars[_PUBLISH_M1] = publish_m1
        if len(history):
            for tap in range(taps):
                history[n, tap] = s.system1.solution[tap] if publish_m1 else s.w[tap]
        if len(peaks):
            _record_peaks(s, peaks)
