"""The filter that solves on every sample. `_filter_sample` is the paper's Table I, line by line.

docs/algorithm.md derives the weight update and docs/formats.md gives each word's format.
"""

from ..codes import Codes
from ..formats import COARSE_SHIFT, Status
from ..jit import compiled, inlined
from .arithmetic import bit_length, floor_scale, magnitude_bits, round_shift, saturate
from .events import Event
from .silence import count_silence, is_tainted, restore_noise
from .solver import System, descend
from .state import Constants, Inputs, Outputs, Scalar, State, control_at, feed_lines, record_peaks
from .statistics import accumulate, mirror_phi, update_noise, update_phi, update_z_and_tau
from .vectors import (
    Number,
    clip,
    conjugate_times,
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

_INNOVATION_SATURATED = int(Status.INNOVATION_SATURATED)
_RESIDUAL_SATURATED = int(Status.RESIDUAL_SATURATED)


@inlined
def _filter_sample(
    k: Constants,
    s: State,
    y: Number,
    gamma: int,
    input_noise: int,
    hold: bool,
    skip: bool,
    decide: bool,
) -> tuple[Number, Number, int]:
    """One iteration on the regressor in `s.x`. Returns the estimate, the error and status bits."""
    fit1 = fit(s.x, s.system1.solution, k.m1_fraction_bits)
    fit2 = fit(s.x, s.system2.solution, k.m2_fraction_bits) if k.corrects_bias else (0, 0)
    e2, status = _innovation(k, s, (0, 0), fit2)
    fitted = _published_fit(k, s, fit1, e2)
    y = _nearest_point(k, s, fitted) if decide else y
    estimate, error, output_status = clip_output(k, s, y, fitted)
    # A sample that lies on the present fit moves neither solution, and Φ still sees it.
    y = estimate if hold or skip else y
    e1, innovation_status = _innovation(k, s, y, fit1)
    status |= output_status | innovation_status
    if skip:
        s.events[Event.SKIPPED.value] += 1
        return estimate, error, status

    update_phi(k, s)  # Φ = λΦ + x*xᵀ
    if k.shifts_phi:
        mirror_phi(k, s)
    origin = s.scalars[Scalar.ORIGIN.value]
    if k.estimates_noise:
        update_z_and_tau(k, s, y)  # z = λz + x*y and τ = λτ + |y|²
    update_noise(k, s, input_noise, hold)
    restore_noise(k, s)

    status |= _update_residual(k, s, s.system1, e1, 0)  # r₁ = λr₁ + x*(y − xᵀm₁)
    if not hold:
        status |= descend(k.solver1, s.phi, origin, s.system1, s.events)  # m₁ += d₁
    if not k.corrects_bias:
        return estimate, error, status

    scaling = 0 if hold else rescale_m2(k, s)
    status |= _update_residual(k, s, s.system2, e2, scaling)  # r₂ = λr₂ − x*(xᵀm₂) …
    if not hold:
        _offset_by_weights(k, s)  # … and w counts toward it, without being stored
        status |= descend(k.solver2, s.phi, origin, s.system2, s.events)  # m₂ += d₂
        if k.estimates_noise:
            trouble = _estimate_correction(k, s, gamma)  # c = (τ − zᴴm₁) / (γ + zᴴm₂)
        else:
            trouble = correct_by_noise(k, s, 0)  # c = η
        trouble |= update_weights(k, s)  # w = m₁ + c·m₂
        update_guard(k, s, trouble != 0)
        status |= trouble
    return estimate, error, status


@inlined
def _nearest_point(k: Constants, s: State, estimate: Number) -> Number:
    """Each part's level: the middle of its step, within half of full scale."""
    shift, half = k.level_shift, 1 << (k.level_shift - 1)
    i = (saturate(estimate[0], k.width - 1) >> shift << shift) + half
    q = (saturate(estimate[1], k.width - 1) >> shift << shift) + half
    return i, q if len(s.x) == 2 else 0


@inlined
def _innovation(k: Constants, s: State, wanted: Number, fitted: Number) -> tuple[Number, int]:
    """Fit an a-priori error to multiplier operands: whole if both parts fit, else coarser."""
    i, q = wanted[0] - fitted[0], wanted[1] - fitted[1]
    if i == saturate(i, k.width) and q == saturate(q, k.width):
        return (i, q), 0
    s.events[Event.INNOVATION_COARSE.value] += 1
    i, q = i >> COARSE_SHIFT, q >> COARSE_SHIFT
    coarse_i, coarse_q = saturate(i, k.width), saturate(q, k.width)
    clipped = coarse_i != i or coarse_q != q
    s.events[Event.INNOVATION_SATURATED.value] += clipped
    return (coarse_i << COARSE_SHIFT, coarse_q << COARSE_SHIFT), _INNOVATION_SATURATED * clipped


@inlined
def _published_fit(k: Constants, s: State, fit1: Number, e2: Number) -> Number:
    """xᵀw = xᵀm₁ + c·xᵀm₂ for the published w."""
    c = 0 if s.scalars[Scalar.PUBLISH_M1.value] else s.scalars[Scalar.CORRECTION.value]
    shift = k.correction_fraction_bits + k.m1_fraction_bits - k.m2_fraction_bits
    return fit1[0] - round_shift(c * e2[0], shift), fit1[1] - round_shift(c * e2[1], shift)


@inlined
def _update_residual(k: Constants, s: State, system: System, e: Number, scaling: int) -> int:
    residual, x = system.residual, s.x
    used = 0
    for index in range(len(residual)):
        exact = floor_scale(accumulate(k, residual[index], conjugate_times(x, index, e)), scaling)
        residual[index] = exact
        used |= magnitude_bits(exact)
    if not clip(residual, used, k.accumulator_width):
        return 0
    s.events[Event.RESIDUAL_SATURATED.value] += 1
    return _RESIDUAL_SATURATED


@inlined
def _offset_by_weights(k: Constants, s: State) -> None:
    offset = s.system2.offset
    for index in range(len(offset)):
        offset[index] = m2_target(k, s, index)


@inlined
def _estimate_correction(k: Constants, s: State, gamma: int) -> int:
    # z, τ and γ (scaled as m₂ is) share the one shift that fits them all to a multiplier operand.
    tau = s.scalars[Scalar.TAU.value]
    gamma_exponent = k.gamma_exponent - s.scalars[Scalar.EXPONENT.value]
    longest = max(bit_length(tau | used_bits(s.z)), bit_length(gamma) + gamma_exponent)
    shift = max(0, longest - (k.width - 1))

    denominator = floor_scale(gamma, max(gamma_exponent - shift, -63)) << k.m2_fraction_bits
    shift = min(shift, 63)  # A longer one would wrap round, and this one leaves only signs too.
    numerator = ((tau >> shift) << k.m1_fraction_bits) - dot(s.z, s.system1.solution, shift)
    denominator += dot(s.z, s.system2.solution, shift)
    return correct_by_quotient(k, s, numerator, denominator)


@compiled
def run_samples(
    k: Constants, s: State, inputs: Inputs, outputs: Outputs, peaks: Codes | None
) -> None:
    for n in range(len(inputs.y)):
        feed_lines(k, s, s.x, inputs.entering, n)
        y = read_number(s.x, inputs.y[n])
        gamma, input_noise = control_at(inputs.gamma, n), control_at(inputs.input_noise, n)
        hold = control_at(inputs.hold, n) != 0
        unusable = not control_at(inputs.learn, n) or (hold and k.skips_held_samples)
        skip = count_silence(k, s, inputs.x, n) | is_tainted(k, s, unusable) | unusable
        decide = control_at(inputs.decide, n) != 0
        estimate, error, status = _filter_sample(k, s, y, gamma, input_noise, hold, skip, decide)
        push(s.x, k.taps - k.feedback, k.taps, _nearest_point(k, s, estimate) if decide else y)

        write_number(s.x, outputs.estimate[n], estimate)
        write_number(s.x, outputs.error[n], error)
        outputs.status[n] = status | choose_published(k, s, control_at(inputs.least_squares, n))
        if len(outputs.history):
            copy_published(s, outputs.history[n])
        if peaks is not None:
            record_peaks(s, peaks)
