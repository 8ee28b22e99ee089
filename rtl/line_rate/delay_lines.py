"""Delay lines that take a beat of one or several samples at a time."""

from collections.abc import Sequence

from amaranth import Module, Signal, Value


def windows(
    m: Module, name: str, entering: Sequence[Value], length: int, valid: Value, init: int = 0
) -> list[list[Value]]:
    """For each sample of the latest beat, its value and the `length` − 1 before it, newest first.

    `entering` is a beat's values, oldest first. The windows have them a clock after `valid`.
    """
    beat, shape = len(entering), Value.cast(entering[0]).shape()
    line = [Signal(shape, name=f"{name}_{age}", init=init) for age in range(length + beat - 1)]
    with m.If(valid):
        m.d.sync += [tap.eq(new) for tap, new in zip(line, [*entering[::-1], *line], strict=False)]
    return [line[beat - 1 - sample :][:length] for sample in range(beat)]
