"""`Config`: the parameters that decide every output bit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

from ..common.errors import ConfigError
from .formats import GAMMA_FORMAT, NOISE_FORMAT, Word, WordFormat
from .words import word_table

MAX_ACCUMULATOR_WIDTH = 52
MAX_BLOCK = 1 << 24
ALGORITHMS = ("rtls", "bcrls", "rls")
# Version 1 of the stored formats has none of these.
VARIANT_FIELDS = ("block", "algorithm", "input_noise", "feedback", "tap_noise", "complex")


class _DerivedWidth(int):
    """Marks a width that nobody chose, so that `dataclasses.replace` derives it again."""


class _EqualShares(tuple[float, ...]):
    """Marks shares that are all the same, so that `dataclasses.replace` can change the taps."""


@dataclass(frozen=True)
class Config:
    """The filter's parameters. An unusable value raises `ConfigError`.

    Attributes:
        taps: L, the number of weights, 1 to 512.
        forget_shift: P in the forgetting factor λ = 1 − 2^−P, 4 to 16; to 20 with a block.
        gamma: γ, the output noise variance over the input noise variance, 2^−8 to 2^8.
        updates: N, solver updates a solve, 1 to 16; to 64 with a block.
        step_bits: M, the number of step sizes, H/2 down to H/2^M, 1 to 24.
        amplitude: H, a power of two.
        input: "shift" for an FIR delay line, "vector" for L new values a sample.
        width: bits of a sample, a weight and a multiplier operand, 8 to 18.
        accumulator_width: bits of Φ, z, τ and the residuals; derived from `width` and P if None.
        weight_range: a power of two; weights lie in [−range, range).
        block: B, samples from one solve to the next. Above 1 it selects the line-rate core.
        algorithm: "rtls"; "bcrls", for a known `input_noise`; or "rls", for a clean input.
        input_noise: η, the variance of the input's noise where full scale is 1, for "bcrls".
        feedback: K. The last K taps take y[n−1] … y[n−K], and x feeds the others.
        tap_noise: each x tap's noise variance as a share of η, 0 to 1. One value stands for all.
        complex: I/Q samples and weights.
    """

    taps: int = 8
    forget_shift: int = 10
    gamma: float = 1.0
    updates: int = 1
    step_bits: int = 16
    amplitude: float = 1.0
    input: Literal["shift", "vector"] = "shift"
    width: int = 16
    accumulator_width: int | None = None
    weight_range: float = 2.0
    block: int = 1
    algorithm: Literal["rtls", "bcrls", "rls"] = "rtls"
    input_noise: float | None = None
    feedback: int = 0
    tap_noise: Sequence[float] = (1.0,)
    complex: bool = False

    def __post_init__(self) -> None:
        self._check_whole("taps", 1, 512)
        self._check_whole("block", 1, MAX_BLOCK)
        if self.block > 1:
            self._check_whole("forget_shift", 4, 20)
            self._check_whole("updates", 1, 64)
        else:
            self._check_whole("forget_shift", 4, 16, " (to 20 with a block)")
            self._check_whole("updates", 1, 16, " (to 64 with a block)")
        self._check_whole("step_bits", 1, 24)
        self._check_whole("width", 8, 18)
        self._check_choice("input", ("shift", "vector"))
        self._check_choice("algorithm", ALGORITHMS)
        self._check_real("gamma", -8, 8)
        self._check_whole("feedback", 0, self.taps - 1, f", so that x has one of {self.taps} taps")
        if not isinstance(self.complex, bool):
            raise ConfigError(f"complex must be true or false, not {self.complex!r}")
        self._check_input_noise()
        self._check_tap_noise()
        if self.block > 1:
            self._check_line_rate()

        at_width = f" at width {self.width}"
        if self.accumulator_width is None or isinstance(self.accumulator_width, _DerivedWidth):
            # A block's residuals come from the statistics, whose rounding then counts for more.
            derived = self.forget_shift + 2 * self.width - self.width // 2 + (self.block > 1)
            object.__setattr__(self, "accumulator_width", _DerivedWidth(derived))
        else:
            context = f"{at_width} and forget_shift {self.forget_shift}"
            least = self.forget_shift + self.width
            self._check_whole("accumulator_width", least, MAX_ACCUMULATOR_WIDTH, context)

        self._check_real("weight_range", -8, min(8, self.width - 3), True, at_width)
        # At least one of the steps H/2 … H/2^M must lie between a weight's LSB and half its range.
        self._check_real(
            "amplitude",
            1 - self.weight_format.fraction_bits,
            self.range_bits - 1 + self.step_bits,
            True,
            f"{at_width}, weight_range {self.weight_range:g} and step_bits {self.step_bits}",
        )

    def _check_choice(self, field: str, choices: tuple[str, ...]) -> None:
        value = getattr(self, field)
        if not isinstance(value, str) or value not in choices:
            *others, last = map(repr, choices)
            raise ConfigError(f"{field} must be {', '.join(others)} or {last}, not {value!r}")

    def _check_input_noise(self) -> None:
        value = self.input_noise
        if self.algorithm != "bcrls":
            if value is not None:
                raise ConfigError(
                    f"input_noise is for the algorithm 'bcrls'; {self.algorithm!r} would ignore it"
                )
            return
        least, most = NOISE_FORMAT.lsb, NOISE_FORMAT.max_code * NOISE_FORMAT.lsb
        if value is None or not _is_number(value) or not (value == 0 or least <= value <= most):
            raise ConfigError(
                "'bcrls' needs input_noise, the variance of the input's noise where full scale "
                f"is 1: 0, or from 2^-32 to below 1, not {value!r}"
            )
        object.__setattr__(self, "input_noise", float(value))

    def _check_tap_noise(self) -> None:
        given: Any = self.tap_noise
        if isinstance(given, _EqualShares):
            given = given[0]
        given = given.tolist() if hasattr(given, "tolist") else given
        shares = list(given) if isinstance(given, list | tuple) else [given]
        for share in shares:
            if not _is_number(share) or not 0 <= share <= 1:
                raise ConfigError(f"tap_noise must hold shares from 0 to 1, not {share!r}")
        if len(shares) not in (1, self.x_taps):
            raise ConfigError(
                f"tap_noise needs one share, or one for each of the {self.x_taps} taps that x "
                f"feeds, not {len(shares)}"
            )
        stored = tuple(map(float, shares))
        if len(set(stored)) == 1:
            stored = _EqualShares(stored[:1] * self.x_taps)
        object.__setattr__(self, "tap_noise", stored)

    def _check_line_rate(self) -> None:
        for option, is_used in (
            ("vector input", self.input == "vector"),
            ("feedback", self.feedback),
            ("tap_noise", min(self.tap_noise) < 1),
        ):
            if is_used:
                raise ConfigError(
                    f"a block does not go with {option}: the line-rate core keeps one row of Φ, "
                    "so all of its taps must be delayed copies of one signal"
                )

    def _check_whole(self, field: str, low: int, high: int, context: str = "") -> None:
        value = getattr(self, field)
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral)
            or not low <= int(value) <= high
        ):
            raise ConfigError(
                f"{field} must be a whole number from {low} to {high}{context}, not {value!r}"
            )
        object.__setattr__(self, field, int(value))

    def _check_real(
        self, field: str, low: int, high: int, power_of_two: bool = False, context: str = ""
    ) -> None:
        value: Any = getattr(self, field)
        in_range = _is_number(value) and 2.0**low <= value <= 2.0**high
        if not in_range or (power_of_two and math.frexp(value)[0] != 0.5):
            kind = "a power of two" if power_of_two else "a number"
            raise ConfigError(
                f"{field} must be {kind} from 2^{low} ({2.0**low:g}) to 2^{high} ({2.0**high:g})"
                f"{context}, not {value!r}"
            )
        object.__setattr__(self, field, float(value))

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values; `Config(**config.to_dict()) == config`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        is_equal = isinstance(self.tap_noise, _EqualShares)
        return values | {
            "accumulator_width": self.accumulator_format.width,
            "tap_noise": list(self.tap_noise[:1] if is_equal else self.tap_noise),
        }

    def to_options(self) -> dict[str, Any]:
        """`to_dict` less the variants that are not used: what a file or a command must say."""
        unused = Config().to_dict()
        return {
            name: value
            for name, value in self.to_dict().items()
            if name not in VARIANT_FIELDS or value != unused[name]
        }

    @property
    def variants(self) -> list[str]:
        """The `VARIANT_FIELDS` in use. Without any, the stored formats are of version 1."""
        return [name for name in self.to_options() if name in VARIANT_FIELDS]

    @property
    def parts(self) -> int:
        """The real values in a number: 1, or I and Q."""
        return 2 if self.complex else 1

    @property
    def x_taps(self) -> int:
        """The taps that x feeds."""
        return self.taps - self.feedback

    @property
    def inputs(self) -> int:
        """The values of x that each sample brings."""
        return 1 if self.input == "shift" else self.x_taps

    def x_shape(self, samples: int) -> tuple[int, ...]:
        return (samples,) if self.input == "shift" else (samples, self.x_taps)

    @property
    def systems(self) -> int:
        """The systems that the solver works on: Φm₁ = z and, to remove its bias, Φm₂ = Dw."""
        return 1 if self.algorithm == "rls" else 2

    @property
    def shifts_phi(self) -> bool:
        """Whether all taps are one delay line, so that only Φ's first column is new each sample."""
        return self.input == "shift" and not self.feedback

    @property
    def filling_samples(self) -> int:
        """With feedback, the samples after reset whose delay lines are not yet full."""
        return max(self.feedback, self.x_taps - self.inputs) if self.feedback else 0

    @property
    def noise_shares(self) -> tuple[float, ...]:
        """D: every tap's noise variance over η. A feedback tap has y's."""
        return (*self.tap_noise, *[self.gamma] * self.feedback)

    @property
    def share_exponent(self) -> int:
        """The core holds D and γ over 2 to this power, which brings the largest share near 1."""
        return math.ceil(math.log2(max(*self.noise_shares, 2.0**-8)))

    @property
    def share_codes(self) -> tuple[int, ...] | None:
        """D as the core holds it; None where every share is 1, and there is nothing to weigh."""
        one = 1 << (self.width - 2)
        codes = tuple(round(one * share / 2.0**self.share_exponent) for share in self.noise_shares)
        return None if self.systems == 1 or min(codes) == one else codes

    @property
    def forgetting_factor(self) -> float:
        return 1 - 2.0**-self.forget_shift

    @property
    def range_bits(self) -> int:
        """log2 of `weight_range`."""
        return round(math.log2(self.weight_range))

    @property
    def sample_format(self) -> WordFormat:
        """Of x, y, the estimate and the error."""
        return WordFormat(self.width, self.width - 1)

    @property
    def weight_format(self) -> WordFormat:
        """Of the published weights."""
        return WordFormat(self.width, self.width - 1 - self.range_bits)

    @property
    def accumulator_format(self) -> WordFormat:
        """Of Φ, z, τ and the residuals."""
        assert self.accumulator_width is not None
        return WordFormat(int(self.accumulator_width), self.accumulator_width - 2)

    @property
    def gamma_format(self) -> WordFormat:
        """Of the `gamma` port."""
        return GAMMA_FORMAT

    @property
    def gamma_code(self) -> int:
        """`gamma` as the core's `gamma` port takes it."""
        return round(self.gamma / GAMMA_FORMAT.lsb)

    @property
    def step_exponents(self) -> range:
        """The solver's steps are 2^j weight LSBs, for j in this range."""
        amplitude_bits = round(math.log2(self.amplitude)) + self.weight_format.fraction_bits
        return range(max(amplitude_bits - self.step_bits, 0), min(amplitude_bits, self.width - 1))

    @property
    def product_exponent(self) -> int:
        """A product of two sample codes times 2 to this power is what a statistic gains.

        That is 2^−P of it, and half of that for complex samples, whose power reaches 2.
        """
        product_bits = 2 * self.sample_format.fraction_bits + self.forget_shift + self.complex
        return self.accumulator_format.fraction_bits - product_bits

    @property
    def exponent_limit(self) -> int:
        """The largest block exponent of m₂: beyond it, 2^−s·w would drown in Φ's rounding."""
        return 15 if self.block > 1 else self.accumulator_format.fraction_bits - self.forget_shift

    @property
    def initial_exponent(self) -> int:
        """The block exponent after reset, when Φ holds about 2^−P of a sample's power.

        A line-rate core solves with a normalised Φ, which needs none to begin with.
        """
        return 0 if self.block > 1 else min(self.forget_shift + 2, self.exponent_limit)

    @property
    def guard_limit(self) -> int:
        """The most that the guard's counter holds: the solves in 2^P samples.

        It is an eighth of that with unequal noise. Such columns, as a constant beside a slow ramp,
        leave Φ near singular for long, and the fallback would outlast a short record.
        """
        is_unequal = self.feedback or self.share_codes is not None
        return max((1 << self.forget_shift) // (8 if is_unequal else self.block), 1)

    @cached_property
    def words(self) -> dict[str, Word]:
        """The table of word formats."""
        return word_table(self)


def parse_shares(text: str) -> list[float]:
    try:
        return [float(share) for share in text.split(",")]
    except ValueError:
        raise ConfigError(f"tap_noise must be shares such as 1,1,0, not {text!r}") from None


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
