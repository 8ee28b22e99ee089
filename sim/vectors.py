"""The stand-alone bench's vector file: stimulus, and what the model makes of it."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..model import Config, FixedPointFilter, InputError
from ..model.codes import Numbers
from ..model.controls import controls_of
from .exchange import field_table, result_table
from .exercises import built_in, default_length, exercising, samples_to_check_solver
from .stimulus import Plan, Stimulus, Vectors

# Programs written against earlier releases import these from here.
__all__ = ["Vectors", "built_in", "default_length", "exercising", "samples_to_check_solver"]

_VALUES_PER_PIECE = 1 << 18


def recorded(x: Numbers, y: Numbers) -> Vectors:
    """x and y as they are, so that the results are those of `dcd-rtls run`."""
    quarters = [len(y) * n // 4 for n in (1, 2, 3)]
    return Vectors(x, y, last=np.arange(len(y)) == len(y) - 1, pauses=quarters)


def write_vectors(path: Path, config: Config, vectors: Vectors) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(vector_text(config, vectors))


def file_header(config: Config) -> tuple[int, dict[str, int]]:
    """The file's version, and the sizes that tie it to a core."""
    version, sizes = config.format_version(), {"taps": config.taps, "width": config.width}
    sizes["inputs"] = config.inputs
    if version >= 2:
        sizes |= {"parts": config.parts, "controls": len(controls_of(config))}
    if version >= 4:
        sizes["outputs"] = config.outputs
    return version, sizes


def vector_text(config: Config, vectors: Vectors) -> Iterator[str]:
    """The file's text, in pieces of bounded size."""
    x, y = np.asarray(vectors.x), np.asarray(vectors.y)
    if not y.ndim or not len(y) or x.shape[:1] != y.shape[:1]:
        raise InputError("x and y must hold the same number of samples, and at least one")
    plan, model = Plan.of(config, vectors), FixedPointFilter(config)
    version, sizes = file_header(config)
    yield f"dcd-rtls-vectors format_version {version}\n"
    yield "".join(f"{key} {size} " for key, size in sizes.items()) + f"samples {len(y)}\n"
    for start, stop in pairwise([0, *plan.pauses]):
        yield from _sample_lines(model, plan.stimulus[start:stop])
        yield _weight_line("w", config, model.weights)
        if stop in plan.resets:
            model.reset()
            yield "r\n"
        if stop in plan.loads:
            model.reset(plan.loads[stop])
            yield _weight_line("l", config, plan.loads[stop])
            yield _weight_line("w", config, model.weights)
    yield "end\n"


def _weight_line(kind: str, config: Config, weights: Numbers) -> str:
    return f"{kind} {' '.join(map(str, field_table(config, weights).flat))}\n"


def _sample_lines(model: FixedPointFilter, given: Stimulus) -> Iterator[str]:
    config, result = model.config, given.play_into(model)
    inputs = [*given.controls.values(), given.last, field_table(config, given.x, given.y)]
    outputs = [result_table(config, result.estimate, result.error), result.status]
    table = np.column_stack([*inputs, *outputs])
    line = "s" + " %d" * table.shape[1] + "\n"
    for piece in np.array_split(table, 1 + table.size // _VALUES_PER_PIECE):
        yield line * len(piece) % tuple(piece.ravel().tolist())
