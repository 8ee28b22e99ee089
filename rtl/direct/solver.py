"""The DCD solver of the direct core: one system, with all N updates in one clock."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import (
    above,
    add_or_subtract,
    any_of,
    bit_length,
    overflows,
    pick,
    saturate,
    select,
    shift_right,
    tree,
    wire,
)
from ..ops.pivot import candidate, forced_layout, next_forced, pivot_layout, pivot_sizes, rank, wins
from ..ports import accumulators, words


class DirectSolver(wiring.Component):
    """Improves `solution` and `residual`; `offset` counts toward the residual and is not stored.

    `system` is 0 for m₁, which has no offset, and 1 for m₂. Without `adapt`, nothing changes.
    The only state is the pivot that a refused step forces, which moves on with `enable`.
    """

    def __init__(self, config: Config, system: int) -> None:
        self._config, self._system = config, system
        self._steps = rules.Steps(config)
        taps = config.taps
        super().__init__(
            {
                "enable": In(1),
                "adapt": In(1),
                "phi": In(data.ArrayLayout(accumulators(config, taps), taps)),
                "solution": In(words(config, taps)),
                "residual": In(accumulators(config, taps)),
                "offset": In(accumulators(config, taps)),
                "new_solution": Out(words(config, taps)),
                "new_residual": Out(accumulators(config, taps)),
                "residual_saturated": Out(1),
                "step_refused": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        forced = stored = Signal(forced_layout(config.taps), name="forced")
        solution, residual = list(self.solution), list(self.residual)
        step = Const(self._steps.first[self._system], self._steps.shape)
        running = self.adapt
        clips, refusals = [], []

        for _ in range(config.updates):
            pivot = self._find_pivot(m, residual, forced)
            step, stop = self._find_step(m, pivot, step)
            used, running = running, wire(m, running & ~stop, "running")

            change = self._steps.change(step, pivot.negative, self._system)
            moved = wire(m, select(pivot.tap, solution) + change, "moved")
            refused = wire(m, running & overflows(moved, config.width), "refused")
            taken = wire(m, running & ~refused, "taken")
            forced = next_forced(m, config.taps, forced, used, refused)
            refusals.append(refused)

            moves = wire(m, Cat(taken & (pivot.tap == tap) for tap in range(config.taps)), "moves")
            for tap, row in enumerate(self.phi):
                kept = Mux(moves[tap], moved, solution[tap])
                solution[tap] = wire(m, kept, "entry", solution[tap].shape())
                entry = wire(m, pick(moves, list(row)), "column")
                scaled = shift_right(m, self._steps.aligned(entry), step)
                exact = add_or_subtract(residual[tap], scaled, ~pivot.negative)
                residual[tap], clipped = saturate(m, exact, len(residual[tap]))
                clips.append(clipped)

        with m.If(self.enable):
            m.d.sync += stored.eq(forced)
        for tap in range(config.taps):
            m.d.comb += self.new_solution[tap].eq(solution[tap])
            m.d.comb += self.new_residual[tap].eq(residual[tap])
        m.d.comb += self.residual_saturated.eq(any_of(clips))
        m.d.comb += self.step_refused.eq(any_of(refusals))
        return m

    def _find_pivot(self, m: Module, residual: list[Value], forced: data.View) -> data.View:
        layout = pivot_layout(*pivot_sizes(self._config))
        entries = []
        for tap, stored in enumerate(residual):
            whole = stored + (self.offset[tap] if self._system else 0)
            entries.append(candidate(m, layout, wire(m, whole, "whole"), Const(tap), forced))
        best = tree(entries, lambda a, b: wire(m, Mux(wins(layout, a, b), a, b), "winner"))
        return data.View(layout, best)

    def _find_step(self, m: Module, pivot: data.View, largest: Value) -> tuple[Value, Value]:
        """The step, and whether there is none."""
        steps = self._steps
        diagonal = [self.phi[tap][tap] for tap in range(self._config.taps)]
        power = wire(m, select(pivot.tap, diagonal), "diagonal")
        lengths = bit_length(m, power[:-1]), bit_length(m, pivot.magnitude)
        suggested = wire(m, steps.guess(*lengths), "suggested")
        guess = wire(m, Mux(suggested > largest, suggested, largest), "guess")
        shifted = shift_right(m, steps.aligned(power), guess[: steps.shape.width])
        step = wire(m, guess + steps.too_large(rank(pivot), shifted), "step")
        stop = (rank(pivot) == 0) | above(step, steps.last[self._system])
        return wire(m, step, "chosen", steps.shape), stop
