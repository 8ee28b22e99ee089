"""The stand-alone bench's vector file: stimulus, and what the model makes of it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config, FixedPointFilter, InputError
from ..model.codes import Numbers, from_parts
from ..model.controls import controls_of
from ..model.scenario import Reals
from .exchange import Stimulus, field_table
from .traffic import ROUND_BLOCKS, is_rushed

_VALUES_PER_PIECE = 1 << 16
_BUILT_IN_BLOCKS = ROUND_BLOCKS + 2


@dataclass(frozen=True)
class Vectors:
    """What to play into a core. x, y and the controls are as `FixedPointFilter.run` takes them.

    Attributes:
        last: `tlast`; one value, or one a sample.
        pauses: sample counts after which the weights are read. They are also read at the end.
        resets: sample counts after which the weights are read and the core is reset.
    """

    x: ArrayLike
    y: ArrayLike
    controls: Mapping[str, ArrayLike] = field(default_factory=dict)
    last: ArrayLike = False
    pauses: Collection[int] = ()
    resets: Collection[int] = ()


def default_length(config: Config, wanted: int, affordable: int) -> int:
    """Samples for a built-in check. A line-rate core needs a whole round of blocks, and more."""
    if config.block > 1 and affordable >= _BUILT_IN_BLOCKS * config.block // 2:
        wanted = max(wanted, _BUILT_IN_BLOCKS * config.block)
    return min(wanted, max(affordable, 20))


def samples_to_check_solver(config: Config) -> int:
    """A line-rate core's first solve starts from w = 0, so only its second shows m₂ and c."""
    return (1 + config.systems) * config.block if config.block > 1 else 0


def exercising(
    config: Config, x: Numbers, y: Numbers, *, seed: int = 0, reset: int | None = None
) -> Vectors:
    """x and y with seeded bursts on every control, random `tlast`, pauses, and one `reset`."""
    rng = np.random.default_rng(seed)
    count = len(y)
    burst = min(max(count // 40, 1), 50)
    bursts = -(-count // burst)
    rushed = is_rushed(np.arange(count), config.block)

    # Users store the results of a seed, so the order of the draws stays.
    controls = {}
    for control in sorted(controls_of(config), key=lambda control: not control.is_flag):
        changed, top = rng.permutation(bursts) % 8 == 1, control.format.width - 1
        others = 1 if control.is_flag else np.rint(2 ** rng.uniform(top - 16, top, bursts))
        codes = np.where(changed, others, control.default)
        codes = np.where(rushed, control.default, np.repeat(codes, burst)[:count])
        controls[control.name] = control.format.to_real(codes)
    if config.block > 1:
        _reach_the_solves(controls, config.block, reset or 0)
    last = rng.random(count) < 0.2
    pauses = np.flatnonzero((rng.random(count) < 1 / (2 * burst + 4)) & ~rushed)
    resets = [] if reset is None else [reset]
    return Vectors(x, y, controls, last, pauses.tolist(), resets)


def _reach_the_solves(controls: Mapping[str, Reals], block: int, reset: int) -> None:
    """A solve takes its controls from a block's last sample, which the bursts mostly miss."""
    early = np.arange(min(len(controls["gamma"]), _BUILT_IN_BLOCKS * block))
    # One value for the whole stretch, since a write to a register would leave a gap in it.
    controls["gamma"][early[is_rushed(early, block)]] *= 1.5
    ends = early[reset + block - 1 :: block]
    for flag in ("hold", "least_squares"):
        controls[flag][ends] = ends // block == ROUND_BLOCKS - 1


def built_in(config: Config, x: Numbers, y: Numbers, *, seed: int = 0) -> Vectors:
    """`exercising`, with an early reset, and full-scale noise in place of the last tenth.

    An ordinary signal leaves the upper bits and the saturation logic untried. A line-rate core
    gets a fifth, so that it still publishes a solve of that noise.
    """
    rng, word = np.random.default_rng(seed), config.sample_format
    tenth = len(y) // 10
    calm = len(y) - (tenth if config.block == 1 else 2 * tenth)
    x, y = (signal.astype(complex if config.complex else np.int64) for signal in (x, y))
    for loud in (x[calm:], y[calm:]):
        noise = rng.integers(2 * word.min_code, 2 * word.max_code, (*loud.shape, config.parts))
        loud[...] = from_parts(np.clip(noise, word.min_code, word.max_code))
    return exercising(config, x, y, seed=seed, reset=tenth)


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
    pauses = {*vectors.pauses, *resets, count}
    if not all(0 <= pause <= count for pause in pauses):
        raise InputError(f"pauses and resets must lie from 0 to {count}")

    version, sizes = file_header(config)
    yield f"dcd-rtls-vectors format_version {version}\n"
    yield "".join(f"{key} {size} " for key, size in sizes.items()) + f"samples {count}\n"
    model = FixedPointFilter(config)
    cuts = sorted({*pauses, *range(0, count, _VALUES_PER_PIECE // config.inputs)})
    for start, stop in pairwise([0, *cuts]):
        if start < stop:
            yield _sample_lines(model, stimulus[start:stop])
        if stop in pauses:
            yield f"w {' '.join(map(str, field_table(config, model.weights).flat))}\n"
        if stop in resets:
            model.reset()
            yield "r\n"
    yield "end\n"


def _sample_lines(model: FixedPointFilter, given: Stimulus) -> str:
    result = given.play_into(model)
    fields = field_table(model.config, given.x, given.y, result.estimate, result.error)
    table = np.column_stack([*given.controls.values(), given.last, fields, result.status])
    line: str = "s" + " %d" * table.shape[1] + "\n"
    return line * len(table) % tuple(table.ravel().tolist())
