"""Delay lines that take a beat of one or several samples at a time, and the regressor in them."""

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Signal, Value

from ...model import Config
from ...model.terms import CONSTANT, FEEDBACK


def windows(
    m: Module,
    name: str,
    entering: Sequence[Value],
    length: int,
    valid: Value,
    init: int = 0,
    first: Value | None = None,
) -> list[list[Value]]:
    """For each sample of the latest beat, its value and the `length` − 1 before it, newest first.

    `entering` is a beat's values, oldest first. The windows have them a clock after `valid`. A beat
    that is the `first` of a packet finds the line as after a reset.
    """
    beat, shape = len(entering), Value.cast(entering[0]).shape()
    line = [Signal(shape, name=f"{name}_{age}", init=init) for age in range(length + beat - 1)]
    older = line if first is None else [Mux(first, init, tap) for tap in line]
    with m.If(valid):
        m.d.sync += [tap.eq(new) for tap, new in zip(line, [*entering[::-1], *older], strict=False)]
    return [line[beat - 1 - sample :][:length] for sample in range(beat)]


def rows_of(
    m: Module,
    config: Config,
    sources: Sequence[Value],
    ys: Sequence[Value],
    valid: Value,
    first: Value | None = None,
) -> list[list[Value]]:
    """For each sample of a beat, its regressor and then its y, a clock after `valid`.

    Each sample brings all of its `config.sources` as one value, and all of its y as another.
    """
    width = config.width * config.parts
    entering = {
        source: [each[index * width :][:width] for each in sources]
        for index, source in enumerate(config.sources)
    }
    lengths = dict.fromkeys([*entering, FEEDBACK], 1)
    for source, lag in config.regressor:
        lengths[source] = max(lengths[source], lag + 1)
    lines = {CONSTANT: [[Const(config.constant_code, width)]] * len(ys)}
    for index, (source, beat) in enumerate({**entering, FEEDBACK: ys}.items()):
        if source != CONSTANT:
            name = "y" if source == FEEDBACK else f"x{index}"
            lines[source] = windows(m, name, beat, lengths[source], valid, first=first)
    return [
        [lines[source][sample][lag] for source, lag in (*config.regressor, (FEEDBACK, 0))]
        for sample in range(len(ys))
    ]
