"""The word formats: the one table that the model and the RTL share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntFlag
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from .config import Config


class Status(IntFlag):
    """The flag bits of one sample: `result.status` in the model, `m_axis_tuser` in the core."""

    FALLBACK = 1
    OUTPUT_SATURATED = 2
    INNOVATION_SATURATED = 4
    RESIDUAL_SATURATED = 8
    STEP_REFUSED = 16
    CORRECTION_SATURATED = 32
    WEIGHT_SATURATED = 64
    NO_DENOMINATOR = 128


STATUS_MEANINGS = {
    Status.FALLBACK: "total least squares has no answer, so the least-squares weights stand in",
    Status.OUTPUT_SATURATED: "the estimate or the error was clipped to the sample range",
    Status.INNOVATION_SATURATED: "an a-priori error inside the filter was clipped",
    Status.RESIDUAL_SATURATED: "a residual of the solver was clipped",
    Status.STEP_REFUSED: "a solver step was refused because it would have overflowed",
    Status.CORRECTION_SATURATED: "the bias correction was clipped",
    Status.WEIGHT_SATURATED: "a total-least-squares weight was clipped to the weight range",
    Status.NO_DENOMINATOR: "the bias correction had no positive denominator and was set to 0",
}

# An innovation too large for a sample word is kept this many bits coarser.
COARSE_SHIFT = 3
# The guard's counter gains this much on a sample without an answer, and loses 1 on any other.
GUARD_GAIN = 4
# Weights about this many bits larger than the least-squares ones are noise, not an answer.
RUNAWAY_SHIFT = 3

NEVER, SATURATES, REFUSES = "cannot overflow", "saturates", "step refused"


@dataclass(frozen=True)
class WordFormat:
    """A fixed-point word: its real value is `code / 2**fraction_bits`."""

    width: int
    fraction_bits: int
    signed: bool = True

    @property
    def min_code(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def max_code(self) -> int:
        return (1 << (self.width - self.signed)) - 1

    @property
    def lsb(self) -> float:
        return 2.0**-self.fraction_bits

    def to_real(self, codes: ArrayLike) -> NDArray[np.float64]:
        """The real values of codes."""
        import numpy as np

        return np.asarray(codes, dtype=np.float64) * self.lsb

    def to_codes(self, values: ArrayLike, *, clip: bool = False) -> NDArray[np.int64]:
        """Round real values to codes. One out of range is an error, unless `clip` is set."""
        import numpy as np

        codes = np.rint(np.asarray(values, dtype=np.float64) / self.lsb)
        if not np.isfinite(codes).all():
            raise InputError("a value is NaN or infinite")
        clipped = np.clip(codes, self.min_code, self.max_code)
        if not clip and (clipped != codes).any():
            worst = np.ravel(codes)[np.abs(codes - clipped).argmax()] * self.lsb
            low, high = self.min_code * self.lsb, (self.max_code + 1) * self.lsb
            raise InputError(f"{worst:g} lies outside [{low:g}, {high:g}): scale it, or clip=True")
        return np.asarray(clipped, dtype=np.int64)

    def __str__(self) -> str:
        return (
            f"{'' if self.signed else 'U'}Q{self.width - self.fraction_bits}.{self.fraction_bits}"
        )


GAMMA_FORMAT = WordFormat(24, 15, signed=False)


@dataclass(frozen=True)
class Word:
    """One row of the table. `bound` is the largest magnitude before the overflow rule applies."""

    format: WordFormat
    meaning: str
    rounding: str
    overflow: str
    bound: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "width": self.format.width,
            "fraction_bits": self.format.fraction_bits,
            "signed": self.format.signed,
            "meaning": self.meaning,
            "rounding": self.rounding,
            "overflow": self.overflow,
            "bound": self.bound,
        }


def word_table(config: Config) -> dict[str, Word]:
    """Every word's format, rounding, overflow rule and worst-case magnitude."""
    width, taps, weight_range = config.width, config.taps, config.weight_range
    sample, weight = config.sample_format, config.weight_format
    accumulator = config.accumulator_format
    m2 = WordFormat(width, width - 2)
    correction = WordFormat(width, width - 3)
    innovation = WordFormat(width + COARSE_SHIFT, width - 1)
    innovation_limit = 2.0**COARSE_SHIFT

    def holding(bound: float, fraction_bits: int) -> WordFormat:
        """The narrowest signed word that holds ±bound."""
        return WordFormat(math.ceil(bound * 2**fraction_bits).bit_length() + 1, fraction_bits)

    def sized(meaning: str, rounding: str, bound: float, fraction_bits: int) -> Word:
        return Word(holding(bound, fraction_bits), meaning, rounding, NEVER, bound)

    def clipped(word: WordFormat, meaning: str, rounding: str, bound: float) -> Word:
        reaches_limit = bound > word.max_code * word.lsb
        return Word(word, meaning, rounding, SATURATES if reaches_limit else NEVER, bound)

    # v ← v − ⌊v/2^P⌋ + ⌊p/2^P⌋ with |p| ≤ 1 stops growing 2^P LSBs above 1.
    mean = 1 + 2**config.forget_shift * accumulator.lsb
    # A residual at its limit gains a product or a column of Φ times the largest step.
    largest_step = 2.0 ** config.step_exponents[-1]
    product = innovation_limit * 2.0**-config.forget_shift
    r1_bound = 2 + max(product, largest_step * weight.lsb * mean) + accumulator.lsb
    r2_bound = 2 * (2 + max(product, largest_step * m2.lsb * mean) + accumulator.lsb)
    # The divider has no use for the lowest bits of the two sums of products.
    divider_bits = sample.fraction_bits - width // 2
    fit1 = taps * weight_range
    return {
        "sample": Word(sample, "x and y", "exact", NEVER, 1),
        "gamma": Word(
            GAMMA_FORMAT, "γ", "nearest", NEVER, GAMMA_FORMAT.max_code * GAMMA_FORMAT.lsb
        ),
        "phi": Word(accumulator, "2^−P·Φ", "down", NEVER, mean),
        "z": Word(accumulator, "2^−P·z", "down", NEVER, mean),
        "tau": Word(accumulator, "2^−P·τ", "down", NEVER, mean),
        "fit1": sized("xᵀm₁", "nearest", fit1, sample.fraction_bits),
        "fit2": sized("xᵀm₂", "nearest", 2 * taps, sample.fraction_bits),
        "innovation": clipped(
            innovation,
            "y − xᵀm₁ and −xᵀm₂",
            f"exact inside ±1, else down to {width} bits",
            max(1 + fit1, 2 * taps),
        ),
        "r1": Word(accumulator, "2^−P·r₁", "down", SATURATES, r1_bound),
        "r2": Word(accumulator, "2^−P·r₂, less its term in w", "down", SATURATES, r2_bound),
        "m1": Word(weight, "m₁, the least-squares weights", "exact", REFUSES, 1.5 * weight_range),
        "m2": Word(m2, "m₂ under its block exponent", "down when halved", REFUSES, 3),
        "exponent": Word(
            WordFormat(config.exponent_limit.bit_length(), 0, signed=False),
            "s, the block exponent of m₂",
            "exact",
            NEVER,
            config.exponent_limit,
        ),
        "normalised": Word(sample, "z, τ and γ after their shared shift", "down", NEVER, 1),
        "numerator": sized("τ − zᵀm₁", "down", 1 + fit1, divider_bits + weight.fraction_bits),
        "denominator": sized("γ + zᵀm₂", "down", 1 + 2 * taps, divider_bits + m2.fraction_bits),
        "correction": Word(
            correction,
            "c, the quotient of those two codes",
            "down",
            SATURATES,
            (1 + fit1) * 2.0 ** (divider_bits + weight.fraction_bits),
        ),
        "weight": Word(weight, "w", "nearest", SATURATES, 5 * weight_range),
        "estimate": clipped(sample, "xᵀw", "nearest", fit1 + 2 * innovation_limit * weight_range),
        "error": Word(sample, "y − estimate", "exact", SATURATES, 2),
    }
