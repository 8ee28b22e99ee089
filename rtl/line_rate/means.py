"""Running means: one to a multiplier in a register, or many in a ring or a RAM.

Each function takes what the mean gains, and returns the new value, which comes a clock later.
"""

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Signal, Value

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import add_with_carry, wire
from ..ops.pipeline import Delayed, register
from ..ops.ram import add_ram
from ..ports import accumulator

# More means than this go into a RAM. That cannot serve fewer than five, since a word takes five
# clocks from its read to its write.
MOST_IN_A_RING = 8
# A RAM is asked for a mean this many clocks before its gain comes.
READ_AHEAD = 3


def _updated(config: Config, mean: Value, gained: Value) -> Value:
    change = gained - mean.shift_right(config.forget_shift)
    # The carry keeps these two adders apart. Merged by synthesis, they take far more LUTs.
    return add_with_carry(mean, change, Const(0))


def _delta(config: Config, is_first: Value, from_delta: Value) -> Value:
    """What the first row since a reset, or of a packet, finds in the place of a mean."""
    return Mux(is_first & from_delta, rules.regularisation(config), 0)


def ring_of_means(
    m: Module,
    config: Config,
    gained: Value,
    valid: Value,
    starts: Sequence[int],
    start: tuple[Value, Value] | None,
) -> Value:
    """The means take their gains in order, and move one place round the ring with each.

    They are `starts` after a reset. For packets, `start` comes with the gain: see `_delta`.
    """
    ring = [Signal(accumulator(config), name="mean", init=start) for start in starts]
    old = ring[0]
    if start:
        old = wire(m, Mux(start[0], 0, old) | _delta(config, *start), "old", old.shape())
    with m.If(valid):
        moved = [*ring[1:], _updated(config, old, gained)]
        m.d.sync += [mean.eq(new) for mean, new in zip(ring, moved, strict=True)]
    return ring[-1]


def ram_of_means(
    m: Module,
    config: Config,
    name: str,
    gained: Value,
    slots: int,
    slot: Delayed,
    valid: Delayed,
    start: tuple[Value, Value],
) -> Value:
    """`slot` and `valid` come READ_AHEAD clocks before the gain, and `start` a clock later."""
    read, write = add_ram(m, name, accumulator(config), slots)
    # A block RAM's output is so slow that only a register can follow it.
    old = register(m, Mux(start[0], 0, read.data), "fetched", accumulator(config))
    old = wire(m, old | register(m, _delta(config, *start), "delta"), "old", old.shape())
    kept = register(m, rules.forget(config, old), "kept")
    mean = register(m, kept + gained, "mean", accumulator(config))
    m.d.comb += [
        read.addr.eq(slot[0]),
        write.addr.eq(slot[READ_AHEAD + 1]),
        write.en.eq(valid[READ_AHEAD + 1]),
        write.data.eq(mean),
    ]
    return mean


def restored_mean(
    m: Module, config: Config, mean: Signal, gained: Value, valid: Value, silence: Value
) -> Signal:
    """τ, or η's sum. Once a silence has expired, it gives up all that it gained in that silence.

    `silence` comes with `valid`, and has the bits `silent` and `expired` of `Silence`.
    """
    new = _updated(config, mean, gained) if mean.shape().signed else _filled(config, mean, gained)
    if config.restores_noise:
        silent, expired = silence
        faded = Signal.like(mean, reset_less=True)
        was_silent = Signal()
        source = wire(m, Mux(was_silent, faded, mean), "fading")
        fading = wire(m, source - source.shift_right(config.forget_shift), "less", mean.shape())
        new = Mux(expired, fading, new)
        with m.If(valid):
            m.d.sync += [faded.eq(fading), was_silent.eq(silent)]
    with m.If(valid):
        m.d.sync += mean.eq(new)
    return mean


def _filled(config: Config, total: Value, gained: Value) -> Value:
    return (total - total[config.forget_shift :])[: len(total)] + gained
