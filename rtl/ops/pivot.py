"""The solver's search for the largest residual, fused into the pass that writes the residuals.

To the solver, the I and the Q of a complex tap are two neighbouring taps.
"""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from .arithmetic import exceeds, index_shape, magnitude_bits, times, wire, wrap
from .pipeline import Delayed, pipelined_tree, register, tree_depth


def pivot_sizes(config: Config) -> tuple[int, int]:
    """The entries and the residual width of a per-sample solver, in which w is added to r₂."""
    return config.taps * config.parts, config.accumulator_format.width + 1


def pivot_layout(entries: int, residual_width: int) -> data.StructLayout:
    """A candidate: |r| is `magnitude` + `negative`. A `forced` one beats any magnitude."""
    return data.StructLayout(
        {"tap": index_shape(entries), "negative": 1, "magnitude": residual_width - 1, "forced": 1}
    )


def forced_layout(entries: int) -> data.StructLayout:
    """While it is `active`, the next pivot is `tap`, whatever the residuals are."""
    return data.StructLayout({"active": 1, "tap": index_shape(entries)})


def next_forced(m: Module, entries: int, forced: data.View, used: Value, refused: Value) -> Signal:
    """The forced pivot after an update `used` its pivot, or had its step `refused`.

    A step is refused when it would overflow the solution. That entry may then keep the largest
    residual for good, and starve the others. So each refusal forces one pivot, on the entry after
    the one that was forced last.
    """
    following = Signal(forced_layout(entries), name="next_forced")
    m.d.comb += [
        following.active.eq(refused | (forced.active & ~used)),
        following.tap.eq(Mux(refused, wrap(m, forced.tap + 1, entries), forced.tap)),
    ]
    return following


def candidate(
    m: Module, layout: data.StructLayout, residual: Value, tap: Value, forced: data.View
) -> Value:
    entry = Signal(layout, name="candidate")
    m.d.comb += [
        entry.tap.eq(tap),
        entry.negative.eq(residual[-1]),
        entry.magnitude.eq(magnitude_bits(residual)),
        entry.forced.eq(forced.active & (forced.tap == tap)),
    ]
    return entry.as_value()


def rank(pivot: data.View) -> Value:
    """2|r| − `negative`, which orders residuals by size without negating any."""
    return Cat(pivot.negative, pivot.magnitude)


def wins(
    layout: data.StructLayout, lower_tap: Value, higher_tap: Value, in_order: bool = True
) -> Value:
    """Whether the first candidate is the better pivot. On a tie, that is the lower tap."""
    first, second = (data.View(layout, entry) for entry in (lower_tap, higher_tap))
    keys = [Cat(rank(each), each.forced) for each in (second, first)]
    if not in_order:
        keys = [Cat(~second.tap, keys[0]), Cat(~first.tap, keys[1])]
    return ~exceeds(*keys)


class PivotSearch(wiring.Component):
    """`best` covers the beats since `first`, 2 + ⌈log2 lanes⌉ clocks after each.

    The beats come from the highest down. With two `parts`, a lane's I and Q take a beat each. If
    there is only one beat, a search that `hurries` takes a clock less, and does not hold `best`.
    """

    def __init__(
        self, entries: int, residual_width: int, lanes: int, parts: int = 1, hurries: bool = False
    ) -> None:
        self._layout, self._lanes = pivot_layout(entries, residual_width), lanes
        self._part_bits, self._hurries = (parts - 1) * (lanes > 1), hurries and entries == lanes
        super().__init__(
            {
                "residuals": In(data.ArrayLayout(signed(residual_width), lanes)),
                "beat": In(index_shape(entries // lanes)),
                "first": In(1),
                "forced": In(forced_layout(entries)),
                "best": Out(self._layout),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layout = self._layout
        entries, part, beat = [], self.beat[: self._part_bits], self.beat[self._part_bits :]
        for lane, residual in enumerate(self.residuals):
            tap = Cat(part, times(beat, self._lanes) + lane)
            tap = wire(m, tap, "tap", self.forced.tap.shape())
            entry = candidate(m, layout, residual, tap, self.forced)
            entries.append(register(m, entry, "entry"))
        winner = pipelined_tree(m, entries, lambda a, b: Mux(wins(layout, a, b), a, b), "winner")
        if self._hurries:
            m.d.comb += self.best.eq(winner)
            return m

        best = Signal.like(winner, name="best_so_far", reset_less=True)
        first = Delayed(m, self.first, "first")[1 + tree_depth(self._lanes)]
        with m.If(first | wins(layout, winner, best, in_order=not self._part_bits)):
            m.d.sync += best.eq(winner)
        m.d.comb += self.best.eq(best)
        return m
