"""What goes into a core, what comes out, and how the two can differ from the model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config, FixedPointFilter, InputError, Result
from ..model.codes import Codes, Numbers, as_array, from_parts, to_parts
from ..model.controls import Control, control_codes, controls_of

# A code, or a complex number with whole parts.
Number = Any
_LAST = Control("last", "`tlast`, which goes with the sample to its result")


@dataclass(frozen=True)
class Stimulus:
    """Each sample's inputs, as codes. `controls` has the names and order of `controls_of`."""

    x: Numbers
    y: Numbers
    controls: dict[str, Codes]
    last: Codes

    @classmethod
    def of(
        cls,
        config: Config,
        x: ArrayLike,
        y: ArrayLike,
        last: ArrayLike = False,
        **controls: ArrayLike | None,
    ) -> "Stimulus":
        """From the arguments of `FixedPointFilter.run`, and `last` for `tlast`."""
        count, word = as_array("y", y).size, config.sample_format
        given = control_codes(config, count, **controls)
        return cls(
            from_parts(to_parts("x", x, word, config.x_shape(count), config.parts)),
            from_parts(to_parts("y", y, word, (count,), config.parts)),
            {name: np.broadcast_to(codes, count) for name, codes in given.items()},
            np.broadcast_to(_LAST.codes(last, count), count),
        )

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, span: slice) -> "Stimulus":
        controls = {name: codes[span] for name, codes in self.controls.items()}
        return Stimulus(self.x[span], self.y[span], controls, self.last[span])

    def in_beats(self, samples_per_clock: int) -> "Stimulus":
        """The same, with `last` on the whole of each beat that has it. It must fit the beats."""
        if spare := len(self) % samples_per_clock:
            raise InputError(
                f"a beat holds {samples_per_clock} samples, so {len(self)} leave {spare} over"
            )
        for name, codes in self.controls.items():
            if np.ptp(codes.reshape(-1, samples_per_clock), axis=1).any():
                raise InputError(f"{name} changes within a beat of {samples_per_clock} samples")
        last = self.last.reshape(-1, samples_per_clock).max(axis=1)
        return replace(self, last=np.repeat(last, samples_per_clock))

    def play_into(self, model: FixedPointFilter) -> Result:
        values: dict[str, Any] = {
            control.name: control.format.to_real(self.controls[control.name])
            for control in controls_of(model.config)
        }
        return model.run(self.x, self.y, **values)


def loadable(config: Config, weights: ArrayLike) -> Numbers:
    """Weight codes to load into a core. Others, or a core that takes none, raise `InputError`."""
    if config.start_weights is None:
        raise InputError("only a core with start_weights can be loaded")
    shape = (config.taps,)
    return from_parts(to_parts("weights", weights, config.weight_format, shape, config.parts))


def field_table(config: Config, *columns: ArrayLike) -> Codes:
    """Numbers side by side as on a port: a row for each sample, and a column for each field."""
    tables = []
    for array in map(np.asarray, columns):
        parts = np.stack([array.real, array.imag], -1) if config.complex else array
        tables.append(parts.reshape(len(parts), prod(parts.shape[1:])).astype(np.int64))
    return np.hstack(tables)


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
