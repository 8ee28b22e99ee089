"""The solver's choice of step for a pivot, and the step's effect on the solution."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....model import Config
from ...ops import rules
from ...ops.arithmetic import above, bit_length, index_shape, overflows, select, wire
from ...ops.pipeline import Delayed, register, strobe
from ...ops.pivot import forced_layout, next_forced, pivot_layout, pivot_sizes, rank
from ...ports import accumulator
from .. import stages

_SIZED = stages.DIAGONAL_REQUESTS[0] + stages.PHI_DATA + 1
_CHOSEN = stages.STEP_TEST + 2


def update_layout(config: Config) -> data.StructLayout:
    """A system's latest update, and what it leaves for the next.

    `stopped` says that no step was fine enough, which ends the sample's updates of that system.
    """
    entries, _ = pivot_sizes(config)
    return data.StructLayout(
        {
            "tap": index_shape(entries),
            "negative": 1,
            "step": rules.Steps(config).shape,
            "taken": 1,
            "stopped": 1,
            "forced": forced_layout(entries),
        }
    )


class StepFinder(wiring.Component):
    """Takes a pivot with `found`, and writes its step SOLUTION_WRITE clocks later.

    The paper halves the step until it is small enough. Here the bit lengths of the residual and of
    Φ's diagonal entry give a `guess` that is right or one size too large, and one comparison
    settles which. On the timetable in `stages`, it does four things:

    1. It asks for the pivot's diagonal entry (`wants_diagonal`), twice.
    2. It has the shifter of the columns shift the second by `guess` (`wants_shifter`).
    3. It reads the solution's `entry` at the pivot.
    4. It writes that back, `moved` by the step. `moved` is 0 in all other clocks.

    The two systems' steps can overlap, so each `*_system` says which one the request beside it is
    for. `restart` marks a sample's first pivot; without `adapt`, that sample takes no step.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._steps = rules.Steps(config)
        column = self._steps.aligned(Const(0, accumulator(config))).shape()
        strobes = ("wants_diagonal", "wants_shifter", "read", "write", "refused")
        systems = ("diagonal_system", "read_system", "write_system")
        super().__init__(
            {name: In(1) for name in ("found", "system", "restart", "adapt")}
            | {
                "pivot": In(pivot_layout(*pivot_sizes(config))),
                "diagonal": In(accumulator(config)),
                "shifted_diagonal": In(column),
                "entry": In(signed(config.width)),
                "guess": Out(self._steps.shape),
                "moved": Out(signed(config.width)),
                "updates": Out(data.ArrayLayout(update_layout(config), config.systems)),
            }
            | {name: Out(1) for name in (*strobes, *systems)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self._steps
        busy = strobe(m, self.found, "busy")
        system = Delayed(m, self.system, "system")
        size = register(m, rank(self.pivot), "size", enable=self.found)

        def of_system(clock: int, field: str) -> Value:
            return select(system[clock], [update[field] for update in self.updates])

        def length(magnitude: Value, plus: int, name: str) -> Value:
            return register(m, bit_length(m, Cat(Const(1).replicate(plus), magnitude)), name)

        # This is `Steps.guess`. Padding one operand adds the constant to its length with no adder.
        added, taken = max(steps.guess_offset, 0), max(-steps.guess_offset, 0)
        diagonal_length = length(self.diagonal[:-1], added, "diagonal_length")
        residual_length = length(size[1:], taken, "residual_length")
        suggested = wire(m, diagonal_length - residual_length, "suggested")
        # Within a sample, steps only shrink.
        if self._config.updates == 1:
            largest = select(system[_SIZED], [Const(first) for first in steps.first])
            is_finer = select(system[_SIZED], [above(suggested, first) for first in steps.first])
        else:
            largest = of_system(_SIZED, "step")
            is_finer = suggested > largest
        guess = wire(m, Mux(is_finer, suggested, largest), "guessed")
        guesses = Delayed(m, guess, "guessed")
        is_zero = Delayed(m, ~size[0] & (residual_length == taken), "is_zero")

        too_large = register(m, steps.too_large(size, self.shifted_diagonal), "too_large")
        step = wire(m, guesses[stages.STEP_TEST + 1 - _SIZED] + too_large, "step")
        too_fine = select(system[_CHOSEN - 1], [above(step, last) for last in steps.last])
        stop = is_zero[_CHOSEN - 1 - _SIZED] | too_fine
        stop = register(m, stop | of_system(_CHOSEN - 1, "stopped"), "stop")
        step = register(m, step, "chosen", steps.shape)

        negative = of_system(_CHOSEN, "negative")
        changes = [steps.change(step, negative, index) for index in range(self._config.systems)]
        change = select(system[_CHOSEN], changes)
        moved = register(m, Mux(busy[_CHOSEN], self.entry + change, 0), "moved_entry")
        done = stages.SOLUTION_WRITE
        stopped = register(m, stop, "stopped")
        overflow = wire(m, overflows(moved, self._config.width), "overflow")

        first_request, second_request = stages.DIAGONAL_REQUESTS
        m.d.comb += [
            self.wants_diagonal.eq(busy[first_request] | busy[second_request]),
            self.diagonal_system.eq(
                Mux(busy[first_request], system[first_request], system[second_request])
            ),
            self.wants_shifter.eq(busy[_SIZED]),
            self.guess.eq(guess),
            self.read.eq(busy[stages.SOLUTION_READ]),
            self.read_system.eq(system[stages.SOLUTION_READ]),
            self.write.eq(busy[done] & ~stopped & ~overflow),
            self.write_system.eq(system[done]),
            self.moved.eq(moved),
            self.refused.eq(busy[done] & ~stopped & overflow),
        ]

        entries, _ = pivot_sizes(self._config)
        for index, update in enumerate(self.updates):
            begins, ends = self.found & (self.system == index), busy[done] & (system[done] == index)
            used = begins & Mux(self.restart, self.adapt, ~update.stopped)
            forced = next_forced(m, entries, update.forced, used, ends & self.refused)
            m.d.sync += update.forced.eq(forced)
            with m.If(begins):
                self._begin(m, update, index)
            with m.If(busy[_CHOSEN] & (system[_CHOSEN] == index)):
                m.d.sync += [update.step.eq(step), update.stopped.eq(stop)]
            with m.If(ends):
                m.d.sync += update.taken.eq(self.write)
        return m

    def _begin(self, m: Module, update: data.View, index: int) -> None:
        m.d.sync += [update.tap.eq(self.pivot.tap), update.negative.eq(self.pivot.negative)]
        with m.If(self.restart):
            m.d.sync += update.stopped.eq(~self.adapt)
            if self._config.updates > 1:
                m.d.sync += update.step.eq(self._steps.first[index])
