"""From the two solutions to the weights and the outputs, which every core does alike."""

from ..formats import GUARD_GAIN, RUNAWAY_SHIFT, Status
from ..jit import inlined
from .arithmetic import divide, floor_scale, magnitude_bits, operand, round_shift, saturate
from .events import Event
from .state import Constants, Scalar, State, newest_power
from .vectors import Number, Vector, clip, copy, used_bits

_FALLBACK = int(Status.FALLBACK)
_OUTPUT_SATURATED = int(Status.OUTPUT_SATURATED)
_CORRECTION_SATURATED = int(Status.CORRECTION_SATURATED)
_WEIGHT_SATURATED = int(Status.WEIGHT_SATURATED)
_NO_DENOMINATOR = int(Status.NO_DENOMINATOR)


@inlined
def clip_output(k: Constants, s: State, y: Number, exact: Number) -> tuple[Number, Number, int]:
    """The estimate and the error as samples, and status bits."""
    estimate = saturate(exact[0], k.width), saturate(exact[1], k.width)
    difference = y[0] - estimate[0], y[1] - estimate[1]
    error = saturate(difference[0], k.width), saturate(difference[1], k.width)
    estimate_clipped = (estimate[0] ^ exact[0]) | (estimate[1] ^ exact[1])
    error_clipped = (error[0] ^ difference[0]) | (error[1] ^ difference[1])
    if not estimate_clipped | error_clipped:
        return estimate, error, 0
    s.events[Event.ESTIMATE_SATURATED.value] += estimate_clipped != 0
    s.events[Event.ERROR_SATURATED.value] += error_clipped != 0
    return estimate, error, _OUTPUT_SATURATED


@inlined
def rescale_m2(k: Constants, s: State) -> int:
    """Keep m₂'s largest entry between 1/4 and 1. Returns the power of two applied to it."""
    m2 = s.system2.solution
    used = used_bits(m2)
    scaling = int(used < 1 << (k.width - 4)) - int(used >= 1 << (k.width - 2))
    if scaling == 0:
        return 0
    if not 0 <= s.scalars[Scalar.EXPONENT.value] - scaling <= k.exponent_limit:
        s.events[Event.EXPONENT_AT_LIMIT.value] += 1
        return 0
    s.events[Event.EXPONENT_UP.value if scaling < 0 else Event.EXPONENT_DOWN.value] += 1
    s.scalars[Scalar.EXPONENT.value] -= scaling
    for index in range(len(m2)):
        m2[index] = floor_scale(m2[index], scaling)
    return scaling


@inlined
def m2_target(k: Constants, s: State, index: int) -> int:
    """An entry of what Φm₂ should equal: w times the tap's relative noise, over 2^s."""
    w = s.w[index]
    weighed = round_shift(s.shares[index] * w, k.width - 2) if len(s.shares) else w
    target: int = (weighed << k.rhs_exponent) >> s.scalars[Scalar.EXPONENT.value]
    return target


@inlined
def correct_by_quotient(k: Constants, s: State, numerator: int, denominator: int) -> int:
    """c from τ − zᴴm₁ and γ + zᴴm₂. Returns status bits."""
    numerator >>= k.division_drop
    denominator >>= k.division_drop
    s.scalars[Scalar.CORRECTION.value], clipped = divide(
        numerator, denominator, k.correction_fraction_bits, k.width
    )
    if denominator <= 0:
        s.events[Event.DENOMINATOR_ZERO.value] += denominator == 0
        s.events[Event.DENOMINATOR_NEGATIVE.value] += denominator < 0
        return _NO_DENOMINATOR
    s.events[Event.CORRECTION_SATURATED.value] += clipped
    return _CORRECTION_SATURATED * clipped


@inlined
def correct_by_noise(k: Constants, s: State, phi_shift: int) -> int:
    """c = η at m₂'s scale, for a Φ that was shifted right by `phi_shift`. Returns status bits."""
    noise = s.scalars[Scalar.NOISE_SUM.value] >> k.forget_shift
    exponent = k.noise_exponent + s.scalars[Scalar.EXPONENT.value] - phi_shift
    # A longer shift would saturate all the same, and could leave 64 bits.
    exact = floor_scale(noise, min(exponent, k.width))
    s.scalars[Scalar.CORRECTION.value] = saturate(exact, k.width)
    clipped = exact != saturate(exact, k.width)
    s.events[Event.CORRECTION_SATURATED.value] += clipped
    return _CORRECTION_SATURATED * clipped


@inlined
def update_weights(k: Constants, s: State) -> int:
    """w = m₁ + c·m₂. Returns status bits."""
    correction = operand(s.scalars[Scalar.CORRECTION.value])
    m1, m2, w = s.system1.solution, s.system2.solution, s.w
    used = 0
    for index in range(len(w)):
        exact = m1[index] + round_shift(correction * m2[index], k.correction_fraction_bits)
        w[index] = exact
        used |= magnitude_bits(exact)
    if not clip(w, used, k.width):
        return 0
    s.events[Event.WEIGHT_SATURATED.value] += 1
    return _WEIGHT_SATURATED


@inlined
def update_guard(k: Constants, s: State, trouble: bool) -> None:
    """Decide whether total least squares has an answer. The iteration goes on either way."""
    runaway = used_bits(s.w) >> RUNAWAY_SHIFT > used_bits(s.system1.solution)
    count = s.scalars[Scalar.GUARD.value]
    count = min(count + GUARD_GAIN, k.guard_limit) if trouble or runaway else max(count - 1, 0)
    s.scalars[Scalar.GUARD.value] = count
    # Silence stays out of the count, or a quiet start would delay the first answer.
    silent = newest_power(s) < 1 << k.forget_shift
    no_answer, had_none = count > 0 or silent, s.scalars[Scalar.NO_ANSWER.value]
    if no_answer or had_none:
        s.events[Event.RUNAWAY.value] += runaway
        s.events[Event.SILENT.value] += silent
        s.events[Event.GUARD_ON.value] += not had_none
        s.events[Event.GUARD_OFF.value] += not no_answer
    s.scalars[Scalar.NO_ANSWER.value] = no_answer


@inlined
def choose_published(k: Constants, s: State, least_squares: int) -> int:
    """Choose between w and m₁. Returns status bits."""
    no_answer: int = s.scalars[Scalar.NO_ANSWER.value]
    s.scalars[Scalar.PUBLISH_M1.value] = least_squares | no_answer | (not k.corrects_bias)
    return _FALLBACK * no_answer


@inlined
def copy_published(s: State, target: Vector) -> None:
    source = s.system1.solution if s.scalars[Scalar.PUBLISH_M1.value] else s.w
    copy(source, target)
