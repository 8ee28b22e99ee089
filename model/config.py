"""`Config`: the parameters that decide every output bit."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

from ..common.errors import ConfigError
from .formats import GAMMA_FORMAT, Word, WordFormat, word_table

MAX_ACCUMULATOR_WIDTH = 52


class _DerivedWidth(int):
    """Marks a width that nobody chose, so that `dataclasses.replace` derives it again."""


@dataclass(frozen=True)
class Config:
    """The filter's parameters. An unusable value raises `ConfigError`.

    Attributes:
        taps: L, the number of weights, 1 to 512.
        forget_shift: P in the forgetting factor λ = 1 − 2^−P, 4 to 16.
        gamma: γ, the output noise variance over the input noise variance, 2^−8 to 2^8.
        updates: N, solver updates a sample, 1 to 16.
        step_bits: M, the number of step sizes, H/2 down to H/2^M, 1 to 24.
        amplitude: H, a power of two.
        input: "shift" for an FIR delay line, "vector" for L new values a sample.
        width: bits of a sample, a weight and a multiplier operand, 8 to 18.
        accumulator_width: bits of Φ, z, τ and the residuals; derived from `width` and P if None.
        weight_range: a power of two; weights lie in [−range, range).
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

    def __post_init__(self) -> None:
        self._check_whole("taps", 1, 512)
        self._check_whole("forget_shift", 4, 16)
        self._check_whole("updates", 1, 16)
        self._check_whole("step_bits", 1, 24)
        self._check_whole("width", 8, 18)
        if not isinstance(self.input, str) or self.input not in ("shift", "vector"):
            raise ConfigError(f"input must be 'shift' or 'vector', not {self.input!r}")
        self._check_real("gamma", -8, 8)

        at_width = f" at width {self.width}"
        if self.accumulator_width is None or isinstance(self.accumulator_width, _DerivedWidth):
            derived = _DerivedWidth(self.forget_shift + 2 * self.width - self.width // 2)
            object.__setattr__(self, "accumulator_width", derived)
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
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        in_range = is_number and 2.0**low <= value <= 2.0**high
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
        return values | {"accumulator_width": self.accumulator_format.width}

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
    def exponent_limit(self) -> int:
        """The largest block exponent of m₂: beyond it, 2^−s·w would drown in Φ's rounding."""
        return self.accumulator_format.fraction_bits - self.forget_shift

    @property
    def initial_exponent(self) -> int:
        """The block exponent after reset, when Φ holds about 2^−P of a sample's power."""
        return min(self.forget_shift + 2, self.exponent_limit)

    @cached_property
    def words(self) -> dict[str, Word]:
        """The table of word formats."""
        return word_table(self)
