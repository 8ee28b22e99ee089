"""What goes into a core: its samples, and when its weights are read, reset or loaded."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config, InputError
from ..model.codes import Codes, Numbers, as_array, from_parts, to_parts
from ..model.controls import Control, control_codes, controls_of

# The simulator's process imports this file, and starts sooner without numba.
if TYPE_CHECKING:
    from ..model import FixedPointFilter, Result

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
        count, word = count_samples(config, y), config.sample_format
        given = control_codes(config, count, **controls)
        return cls(
            from_parts(to_parts("x", x, word, config.x_shape(count), config.parts)),
            from_parts(to_parts("y", y, word, config.y_shape(count), config.parts)),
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

    def ending_at(self, counts: Collection[int]) -> "Stimulus":
        """The same, with a packet's end after each of these numbers of samples."""
        return replace(self, last=self.last | np.isin(np.arange(len(self)) + 1, [*counts]))

    def play_into(self, model: "FixedPointFilter") -> "Result":
        values: dict[str, Any] = {
            control.name: control.format.to_real(self.controls[control.name])
            for control in controls_of(model.config)
        }
        return model.run(self.x, self.y, last=self.last if model.config.packets else None, **values)


def count_samples(config: Config, y: ArrayLike) -> int:
    return as_array("y", y).size // config.outputs


def loadable(config: Config, weights: ArrayLike) -> Numbers:
    """Weight codes to load into a core. Others, or a core that takes none, raise `InputError`."""
    if config.start_weights is None:
        raise InputError("only a core with start_weights can be loaded")
    shape = (config.taps,)
    return from_parts(to_parts("weights", weights, config.weight_format, shape, config.parts))


@dataclass(frozen=True)
class Vectors:
    """What to play into a core. x, y and the controls are as `FixedPointFilter.run` takes them.

    Attributes:
        last: `tlast`; one value, or one a sample.
        pauses: sample counts after which the weights are read. They are also read at the end.
        resets: sample counts after which the weights are read and the core is reset.
        loads: by sample count, weight codes to load. The weights are read before and after.
    """

    x: ArrayLike
    y: ArrayLike
    controls: Mapping[str, ArrayLike | None] = field(default_factory=dict)
    last: ArrayLike = False
    pauses: Collection[int] = ()
    resets: Collection[int] = ()
    loads: Mapping[int, ArrayLike] = field(default_factory=dict)

    def in_beats(self, samples_per_clock: int) -> "Vectors":
        """The nearest vectors that a core with this many samples in a beat can play.

        Samples that fill no beat are left out. A beat has the controls of its last sample, and
        `tlast` if any of its samples has. Pauses, resets and loads move to the start of their beat.
        """
        if (size := samples_per_clock) == 1:
            return self
        x, y = np.asarray(self.x), np.asarray(self.y)
        if not (count := len(y) - len(y) % size):
            raise InputError(f"a beat holds {size} samples, and there are only {len(y)}")

        def by_beat(values: Any, choose: Callable[[Any], Any]) -> Any:
            if np.shape(values) != (len(y),):
                return values
            return np.repeat(choose(np.asarray(values)[:count].reshape(-1, size)), size)

        return replace(
            self,
            x=x[:count],
            y=y[:count],
            controls={
                name: by_beat(values, lambda beats: beats[:, -1])
                for name, values in self.controls.items()
            },
            last=by_beat(self.last, lambda beats: beats.max(axis=1)),
            pauses=[pause - pause % size for pause in self.pauses],
            resets=[reset - reset % size for reset in self.resets],
            loads={load - load % size: weights for load, weights in self.loads.items()},
        )


@dataclass(frozen=True)
class Plan:
    """`Vectors`, checked. After each count in `pauses`, the weights are read, and then may change.

    With packets, a reset or a load ends a packet, and any other pause waits for its packet's end.
    """

    stimulus: Stimulus
    pauses: list[int]
    resets: set[int]
    loads: dict[int, Numbers]

    @classmethod
    def of(cls, config: Config, vectors: Vectors) -> "Plan":
        stimulus = Stimulus.of(config, vectors.x, vectors.y, vectors.last, **vectors.controls)
        loads = {stop: loadable(config, weights) for stop, weights in vectors.loads.items()}
        restarts, count = {*vectors.resets, *loads}, len(stimulus)
        pauses = {*vectors.pauses, *restarts, count}
        if not all(isinstance(stop, Integral) and 0 <= stop <= count for stop in pauses):
            raise InputError(f"loads, pauses and resets must be sample counts from 0 to {count}")
        if config.packets:
            stimulus = stimulus.ending_at({*restarts, count})
            ends = np.flatnonzero(np.append(1, stimulus.last))
            pauses = {*ends[np.searchsorted(ends, [*pauses])]}
        return cls(stimulus, sorted(map(int, pauses)), {*vectors.resets}, loads)
