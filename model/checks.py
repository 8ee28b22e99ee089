"""The checks of a `Config`. Each refuses with the cause, or stores the value in its plain form."""

import math
from numbers import Complex, Integral, Real
from typing import Any

from ..common.errors import ConfigError
from .cores import FOLDED, LINE_RATE
from .formats import NOISE_FORMAT
from .parameters import Derived, Parameters
from .terms import parse_terms, signals_of

MAX_ACCUMULATOR_WIDTH = 52
MAX_BLOCK = 1 << 24
MAX_DELAY = 1 << 16
MAX_STRIDE = 1 << 16
MAX_OUTPUTS = 64
# Such a core's RAM holds two blocks of samples.
MAX_REPLAYED_BLOCK = 1 << 16
ALGORITHMS = ("rtls", "bcrls", "rls")
_BITS_FOR_LOADING = 4

_CLASHES = {
    "loading": (
        ("rtls", "bcrls"),
        "it adds to Φ's diagonal, which that algorithm would take for noise on x; give 'rls'",
    ),
    "two_path": (
        ("rtls", "bcrls"),
        "it keeps the weights that leave the least error, and on a noisy x those are the biased "
        "ones; give 'rls'",
    ),
    "packets": (
        ("two_path", "start_weights", "updates 0"),
        "in the line-rate core, each block is filtered with the weights of its own solve",
    ),
    "outputs": (
        ("feedback", "start_weights", "updates 0"),
        "the outputs share one regressor, and have no loader; use a core for each",
    ),
}


class AllEqual(tuple[Any, ...]):
    """Marks one value that stands for all taps, so that `dataclasses.replace` can change those."""


class _NoWeights(AllEqual):
    """Marks the zeros that a core with no solver starts from, where nobody gave it weights."""


def check(config: Parameters) -> None:
    """The order matters: a check may use the fields that were checked before it."""
    for field in ("complex", "bursts", "packets"):
        if not isinstance(getattr(config, field), bool):
            raise ConfigError(f"{field} must be true or false, not {getattr(config, field)!r}")
    _terms(config)
    _whole(config, "taps", 1, FOLDED.most["taps"])
    _whole(config, "block", 1, MAX_BLOCK)
    for field, least in (("forget_shift", 4), ("updates", 0)):
        most, with_block = config.core.most[field], LINE_RATE.most[field]
        context = f" (to {with_block} with a block)" if with_block > most else ""
        _whole(config, field, least, most, context)
    _whole(config, "step_bits", 1, 24)
    _whole(config, "width", 8, 18)
    _choice(config, "input", ("shift", "vector"))
    _choice(config, "algorithm", ALGORITHMS)
    _real(config, "gamma", -8, 8)
    _whole(config, "feedback", 0, config.taps - 1, f", so that x has one of {config.taps} taps")
    _whole(config, "delay", -MAX_DELAY, MAX_DELAY)
    _whole(config, "stride", 1, MAX_STRIDE)
    most = FOLDED.most["taps"]
    context = f", for at most {most} weights in all"
    _whole(config, "outputs", 1, min(MAX_OUTPUTS, most // config.taps), context)
    _power_or_zero(config, "two_path", 512, 1 << 16)
    _power_or_zero(config, "levels", 2, 16)
    _below_full_scale(config, "gate", "level")
    _below_full_scale(config, "loading", "power")
    for checker in (_input_noise, _tap_noise, _inputs, _basis, _lines, _words, _start_weights):
        checker(config)
    _combinations(config)


def _store(config: Parameters, field: str, value: Any) -> None:
    object.__setattr__(config, field, value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _choice(config: Parameters, field: str, choices: tuple[str, ...]) -> None:
    value = getattr(config, field)
    if not isinstance(value, str) or value not in choices:
        *others, last = map(repr, choices)
        raise ConfigError(f"{field} must be {', '.join(others)} or {last}, not {value!r}")


def _whole(config: Parameters, field: str, low: int, high: int, context: str = "") -> None:
    value = getattr(config, field)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ConfigError(
            f"{field} must be a whole number from {low} to {high}{context}, not {value!r}"
        )
    _store(config, field, int(value))


def _real(
    config: Parameters, field: str, low: int, high: int, whole_power: bool = False, at: str = ""
) -> None:
    value: Any = getattr(config, field)
    in_range = _is_number(value) and 2.0**low <= value <= 2.0**high
    if not in_range or (whole_power and math.frexp(value)[0] != 0.5):
        kind = "a power of two" if whole_power else "a number"
        raise ConfigError(
            f"{field} must be {kind} from 2^{low} ({2.0**low:g}) to 2^{high} ({2.0**high:g})"
            f"{at}, not {value!r}"
        )
    _store(config, field, float(value))


def _power_or_zero(config: Parameters, field: str, low: int, high: int) -> None:
    value = getattr(config, field)
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or (value and not (low <= value <= high and value & (value - 1) == 0)):
        raise ConfigError(f"{field} must be a power of two from {low} to {high}, not {value!r}")
    _store(config, field, int(value))


def _listed(given: Any) -> list[Any]:
    if isinstance(given, AllEqual):
        return [given[0]]
    given = given.tolist() if hasattr(given, "tolist") else given
    return list(given) if isinstance(given, list | tuple) else [given]


def _for_each_tap(values: list[Any], taps: int) -> tuple[Any, ...]:
    return AllEqual(values[:1] * taps) if len(set(values)) == 1 else tuple(values)


def _input_noise(config: Parameters) -> None:
    value = config.input_noise
    if config.algorithm != "bcrls":
        if value is not None:
            raise ConfigError(
                f"input_noise is for the algorithm 'bcrls'; {config.algorithm!r} would ignore it"
            )
        return
    least, most = NOISE_FORMAT.lsb, NOISE_FORMAT.max_code * NOISE_FORMAT.lsb
    if value is None or not _is_number(value) or not (value == 0 or least <= value <= most):
        raise ConfigError(
            "'bcrls' needs input_noise, the variance of the input's noise where full scale "
            f"is 1: 0, or from 2^-32 to below 1, not {value!r}"
        )
    _store(config, "input_noise", float(value))


def _tap_noise(config: Parameters) -> None:
    noises = _listed(config.tap_noise)
    for noise in noises:
        if not _is_number(noise) or not 0 <= noise <= 1:
            raise ConfigError(f"tap_noise must hold relative noises from 0 to 1, not {noise!r}")
    if len(noises) not in (1, config.x_taps):
        raise ConfigError(
            f"tap_noise needs one value, or one for each of the {config.x_taps} taps that x "
            f"feeds, not {len(noises)}"
        )
    _store(config, "tap_noise", _for_each_tap([*map(float, noises)], config.x_taps))


def _below_full_scale(config: Parameters, field: str, kind: str) -> None:
    value = getattr(config, field)
    if value is None:
        return
    if not _is_number(value) or not 0 <= value < 1:
        raise ConfigError(
            f"{field} must be a {kind} from 0 to below 1, where full scale is 1, not {value!r}"
        )
    _store(config, field, float(value))


def _terms(config: Parameters) -> None:
    if config.terms is None:
        return
    given = config.terms if isinstance(config.terms, str) else _listed(config.terms)
    terms = parse_terms(given, config.complex)
    _whole(config, "feedback", 0, FOLDED.most["taps"] - 1)
    taps = len(terms) + config.feedback
    if not isinstance(config.taps, Derived) and config.taps != taps:
        and_feedback = f", and feedback adds {config.feedback}" if config.feedback else ""
        raise ConfigError(
            f"terms lists {len(terms)} terms{and_feedback}, so taps must be {taps} or left out, "
            f"not {config.taps!r}"
        )
    _store(config, "taps", taps)
    _store(config, "terms", tuple(map(str, terms)))


def _inputs(config: Parameters) -> None:
    """With vector input each tap is an input, so `inputs` is always x's number of columns."""
    if isinstance(config.inputs, Derived):
        _store(config, "inputs", 1)
    _whole(config, "inputs", 1, config.x_taps, ", the taps that x feeds")
    if config.input == "vector":
        if config.inputs not in (1, config.x_taps):
            raise ConfigError(
                "inputs does not go with vector input, in which each tap is an input of its own; "
                "leave out input for a delay line on each column"
            )
        _store(config, "inputs", Derived(config.x_taps))


def _basis(config: Parameters) -> None:
    if config.basis is None:
        return
    terms, known = _listed(config.basis), signals_of(config.complex)
    if not terms or any(term not in known for term in terms):
        raise ConfigError(
            f"basis must list terms of a {'complex' if config.complex else 'real'} x, out of "
            f"{', '.join(known)}; not {config.basis!r}"
        )
    if len(set(terms)) < len(terms):
        raise ConfigError(f"basis names a term twice, which leaves no one answer: {terms}")
    _store(config, "basis", tuple(terms))


def _lines(config: Parameters) -> None:
    ways = {
        "terms": config.terms,
        "basis": config.basis,
        "vector input" if config.input == "vector" else "inputs": config.has_columns,
    }
    used = [way for way, is_used in ways.items() if is_used]
    if used[1:]:
        raise ConfigError(f"{used[0]} does not go with {used[1]}: each sets the whole regressor")
    lines = len(config.basis) if config.basis else config.inputs
    if spare := config.x_taps % lines:
        fewer, more = config.taps - spare, config.taps - spare + lines
        nearest = f"{fewer} or {more}" if fewer > config.feedback else str(more)
        raise ConfigError(
            f"the {config.x_taps} taps that x feeds cannot be divided evenly among the {lines} "
            f"delay lines of {used[0]}; taps of {nearest} can"
        )
    nonlinear = [f"the term {term}" for term in config.regressor if term.source.is_nonlinear]
    if config.systems == 2 and (config.basis or nonlinear):
        raise ConfigError(
            f"{'basis' if config.basis else nonlinear[0]} needs the algorithm 'rls': the noise of "
            f"a nonlinear term is not the white, equal noise that {config.algorithm!r} assumes"
        )


def _combinations(config: Parameters) -> None:
    """Refuse the options that the core, the algorithm or another option leaves no room for."""
    named = ("stride", "loading", "two_path", "outputs", "levels", "feedback", "start_weights")
    used = [name for name in named if getattr(config, name) != getattr(Parameters, name)]
    if config.levels and not config.adapts:
        raise ConfigError("levels does not go with updates 0: only the folded core can decide")
    config.core.check_options(used)
    used += [config.algorithm] * config.adapts + ["packets"] * config.replays_blocks
    used = [name if config.adapts or name != "start_weights" else "updates 0" for name in used]
    for option, (others, reason) in _CLASHES.items():
        for other in others:
            if option in used and other in used:
                raise ConfigError(f"{option} does not go with {other}: {reason}")
    if config.replays_blocks:
        _whole(config, "block", 2, MAX_REPLAYED_BLOCK, " with packets, whose blocks wait in RAM")


def _words(config: Parameters) -> None:
    width, at_width = config.width, f" at width {config.width}"
    if config.accumulator_width is None or isinstance(config.accumulator_width, Derived):
        # A block's residuals come from the statistics, whose rounding then counts for more.
        derived = config.forget_shift + 2 * width - width // 2 + config.core.solves_in_blocks
        # Loading must outweigh that rounding, so it would drown weak terms without these bits.
        derived += _BITS_FOR_LOADING * (config.loading is not None)
        _store(config, "accumulator_width", Derived(min(derived, MAX_ACCUMULATOR_WIDTH)))
    else:
        context = f"{at_width} and forget_shift {config.forget_shift}"
        least = config.forget_shift + width
        _whole(config, "accumulator_width", least, MAX_ACCUMULATOR_WIDTH, context)

    _real(config, "weight_range", -8, min(8, width - 3), True, at_width)
    # At least one of the steps H/2 … H/2^M must lie between a weight's LSB and half its range.
    _real(
        config,
        "amplitude",
        1 - config.weight_format.fraction_bits,
        config.range_bits - 1 + config.step_bits,
        True,
        f"{at_width}, weight_range {config.weight_range:g} and step_bits {config.step_bits}",
    )


def _start_weights(config: Parameters) -> None:
    if config.start_weights is None or isinstance(config.start_weights, _NoWeights):
        zeros = _NoWeights([_weight(config, 0)] * config.taps)
        _store(config, "start_weights", None if config.adapts else zeros)
        return
    weights = [_weight(config, value) for value in _listed(config.start_weights)]
    if len(weights) not in (1, config.taps):
        raise ConfigError(
            f"start_weights needs one value, or one for each of the {config.taps} taps, "
            f"not {len(weights)}"
        )
    _store(config, "start_weights", _for_each_tap(weights, config.taps))


def _weight(config: Parameters, given: Any) -> complex:
    """A stored file holds a complex weight as [I, Q]."""
    is_pair = isinstance(given, list | tuple) and len(given) == 2 and all(map(_is_number, given))
    if not is_pair and (not isinstance(given, Complex) or isinstance(given, bool)):
        raise ConfigError(f"start_weights must hold numbers, not {given!r}")
    parts = given if is_pair else (given.real, given.imag)
    if parts[1] and not config.complex:
        raise ConfigError(f"start_weights holds {given!r}, and this filter is real: set complex")
    word, limit = config.weight_format, config.weight_range
    if not all(-limit <= part < limit - word.lsb / 2 for part in parts):
        raise ConfigError(
            f"start_weights holds {given!r}, outside the weights' range of -{limit:g} to below "
            f"{limit:g}; give a larger weight_range"
        )
    return complex(*parts) if config.complex else float(parts[0])
