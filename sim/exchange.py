"""What comes out of a core, and how it can differ from the model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config
from ..model.codes import Codes
from .stimulus import Stimulus

# A code, or a complex number with whole parts. With several outputs, a list of one for each.
Number = Any


def field_table(config: Config, *columns: ArrayLike) -> Codes:
    """Numbers side by side as on a port: a row for each sample, and a column for each field."""
    tables = []
    for array in map(np.asarray, columns):
        parts = np.stack([array.real, array.imag], -1) if config.complex else array
        tables.append(parts.reshape(len(parts), prod(parts.shape[1:])).astype(np.int64))
    return np.hstack(tables)


def result_table(config: Config, estimate: ArrayLike, error: ArrayLike) -> Codes:
    """The `field_table` of `m_axis_tdata`, in which each output has its estimate and its error."""
    return field_table(config, np.stack([np.asarray(estimate), np.asarray(error)], -1))


def weights_from(config: Config, fields: Sequence[int]) -> list[Number]:
    """The weights that these fields make up; with several outputs, a list of them for each."""
    weights, taps = numbers_from(config, fields), config.taps
    if config.outputs == 1:
        return weights
    return [weights[first : first + taps] for first in range(0, len(weights), taps)]


def numbers_from(config: Config, fields: Sequence[int]) -> list[Number]:
    """The numbers that these fields of a port make up."""
    return list(map(complex, fields[::2], fields[1::2]) if config.complex else fields)


@dataclass
class Exchange:
    """A stimulus and the core's results, one entry a sample.

    Attributes:
        accepted_at, delivered_at: the clock of each transfer; 0 is the first out of reset.
        user_in, user_out: `s_axis_tuser` and its place in `m_axis_tuser`; 0 without `user_bits`.
        lost_strobes: the samples that were refused, though they came at least `cycles_per_sample`
            after the one before and nothing held the core up. A converter would have lost them.
    """

    stimulus: Stimulus
    estimate: list[Number] = field(default_factory=list)
    error: list[Number] = field(default_factory=list)
    status: list[int] = field(default_factory=list)
    last: list[int] = field(default_factory=list)
    accepted_at: list[int] = field(default_factory=list)
    delivered_at: list[int] = field(default_factory=list)
    user_in: list[int] = field(default_factory=list)
    user_out: list[int] = field(default_factory=list)
    lost_strobes: list[int] = field(default_factory=list)


class Mismatch(NamedTuple):
    """`sample` counts from 0; for a weight, it is the last sample before the weight was read.

    The values are codes, or words where there is no number: unknown bits, or a missing result.
    The parts of a complex number are signals of their own, such as `error_q`.
    """

    sample: int
    signal: str
    expected: int | str
    got: int | str

    def __str__(self) -> str:
        return f"sample {self.sample}: {self.signal} is {self.got}, expected {self.expected}"


class MismatchError(AssertionError):
    """The core differs from the model, broke a stream rule, gave an X, or hung."""

    def __init__(self, mismatch: Mismatch) -> None:
        super().__init__(mismatch)
        self.mismatch = mismatch
