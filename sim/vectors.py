"""The stand-alone bench's vector file: stimulus, and what the model makes of it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.lazy import lazy_attributes
from ..model import Config, FixedPointFilter, InputError
from ..model.codes import Numbers
from ..model.controls import controls_of
from .exchange import Stimulus, field_table, loadable

# Programs written against earlier releases import these from here.
if TYPE_CHECKING:
    from .exercises import built_in as built_in
    from .exercises import default_length as default_length
    from .exercises import exercising as exercising
    from .exercises import samples_to_check_solver as samples_to_check_solver
else:
    __getattr__ = lazy_attributes(
        __package__,
        {"exercises": ["built_in", "default_length", "exercising", "samples_to_check_solver"]},
    )

_VALUES_PER_PIECE = 1 << 16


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
    controls: Mapping[str, ArrayLike] = field(default_factory=dict)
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

        def by_beat(values: ArrayLike, choose: Callable[[Any], Any]) -> ArrayLike:
            if np.shape(values) != y.shape:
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


def recorded(x: Numbers, y: Numbers) -> Vectors:
    """x and y as they are, so that the results are those of `dcd-rtls run`."""
    quarters = [len(y) * n // 4 for n in (1, 2, 3)]
    return Vectors(x, y, last=np.arange(len(y)) == len(y) - 1, pauses=quarters)


def write_vectors(path: Path, config: Config, vectors: Vectors) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(vector_text(config, vectors))


def file_header(config: Config) -> tuple[int, dict[str, int]]:
    """The file's version, and the sizes that tie it to a core."""
    sizes = {"taps": config.taps, "width": config.width, "inputs": config.inputs}
    if (version := config.format_version()) == 1:
        return version, sizes
    return version, sizes | {"parts": config.parts, "controls": len(controls_of(config))}


def vector_text(config: Config, vectors: Vectors) -> Iterator[str]:
    """The file's text, in pieces of bounded size."""
    x, y = np.asarray(vectors.x), np.asarray(vectors.y)
    if y.ndim != 1 or not len(y) or x.shape[:1] != y.shape:
        raise InputError("x and y must hold the same number of samples, and at least one")
    stimulus, count = Stimulus.of(config, x, y, vectors.last, **vectors.controls), len(y)
    resets = set(vectors.resets)
    loads = {stop: loadable(config, weights) for stop, weights in vectors.loads.items()}
    pauses = {*vectors.pauses, *resets, *loads, count}
    if not all(0 <= pause <= count for pause in pauses):
        raise InputError(f"pauses, resets and loads must lie from 0 to {count}")

    version, sizes = file_header(config)
    yield f"dcd-rtls-vectors format_version {version}\n"
    yield "".join(f"{key} {size} " for key, size in sizes.items()) + f"samples {count}\n"
    model = FixedPointFilter(config)
    cuts = sorted({*pauses, *range(0, count, _VALUES_PER_PIECE // config.inputs)})
    for start, stop in pairwise([0, *cuts]):
        if start < stop:
            yield _sample_lines(model, stimulus[start:stop])
        if stop in pauses:
            yield _weight_line("w", config, model.weights)
        if stop in resets:
            model.reset()
            yield "r\n"
        if stop in loads:
            model.reset(loads[stop])
            yield _weight_line("l", config, loads[stop])
            yield _weight_line("w", config, model.weights)
    yield "end\n"


def _weight_line(kind: str, config: Config, weights: Numbers) -> str:
    return f"{kind} {' '.join(map(str, field_table(config, weights).flat))}\n"


def _sample_lines(model: FixedPointFilter, given: Stimulus) -> str:
    result = given.play_into(model)
    fields = field_table(model.config, given.x, given.y, result.estimate, result.error)
    table = np.column_stack([*given.controls.values(), given.last, fields, result.status])
    line: str = "s" + " %d" * table.shape[1] + "\n"
    return line * len(table) % tuple(table.ravel().tolist())
