"""The word formats, and the constants of the arithmetic that the model and the RTL share."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntFlag
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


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
# The guard's counter gains this much on a solve without an answer, and loses 1 on any other.
GUARD_GAIN = 4
# Weights about this many bits larger than the least-squares ones are noise, not an answer.
RUNAWAY_SHIFT = 3
# Over W rows, tried weights must leave this many W-ths less error than those in use.
TRIAL_MARGIN = 128
# The usual error of a trial gains 2 to minus this power of itself in each disturbed one.
CREEP_SHIFT = 5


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

    def to_real(self, codes: ArrayLike) -> NDArray[Any]:
        """The values that codes stand for; complex ones for complex codes."""
        import numpy as np

        kind = complex if np.iscomplexobj(codes) else float
        values: NDArray[Any] = np.asarray(codes, kind) * self.lsb
        return values

    def to_codes(self, values: ArrayLike, *, clip: bool = False) -> NDArray[Any]:
        """Round values to codes. One out of range is an error, unless `clip` is set.

        Complex values give a complex array with whole parts.
        """
        import numpy as np

        if np.iscomplexobj(values):
            array = np.asarray(values)
            i, q = (self.to_codes(part, clip=clip) for part in (array.real, array.imag))
            return np.asarray(i + 1j * q)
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
NOISE_FORMAT = WordFormat(32, 32, signed=False)
# The line-rate core solves on statistics of this format, the widest that a DSP block takes.
SNAPSHOT_FORMAT = WordFormat(18, 17)
# A loaded snapshot stays 2 to minus this power below full scale, as room for `least_loading`.
LOADING_ROOM = 9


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
