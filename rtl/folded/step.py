"""The solver's choice of step for a pivot, and the step's effect on the solution."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import above, bit_length, index_shape, overflows, select, wire, wrap
from ..ops.pipeline import Delayed, register, strobe
from ..ops.pivot import pivot_layout, pivot_sizes, rank
from ..ports import accumulator
from . import stages

_SIZED = stages.DIAGONAL_REQUESTS[0] + stages.PHI_DATA + 1
_CHOSEN = stages.STEP_TEST + 2


def update_layout(config: Config) -> data.StructLayout:
    """A system's latest update. After a refused one, the next pivot is `detour_tap`."""
    tap = index_shape(config.taps * config.parts)
    return data.StructLayout(
        {
            "tap": tap,
            "negative": 1,
            "step": rules.Steps(config).shape,
            "taken": 1,
            "stopped": 1,
            "detour": 1,
            "detour_tap": tap,
        }
    )


class StepFinder(wiring.Component):
    """Runs from `found` for SOLUTION_WRITE clocks, on the timetable in `stages`.

    It asks for the pivot's diagonal entry (`wants_diagonal`), has the column shifter shift that
    by `guess` a clock later (`wants_shifter`), reads the solution's entry, and writes it back
    `moved`, which is 0 in other clocks. Each `*_system` says which system the request beside it is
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

        # `Steps.guess`, with its constant in one of the lengths.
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
            with m.If(self.found & (self.system == index)):
                self._begin(m, update, index)
            with m.If(busy[_CHOSEN] & (system[_CHOSEN] == index)):
                m.d.sync += [update.step.eq(step), update.stopped.eq(stop)]
            with m.If(busy[done] & (system[done] == index)):
                m.d.sync += update.taken.eq(self.write)
                with m.If(self.refused):
                    next_tap = wrap(m, update.detour_tap + 1, entries)
                    m.d.sync += [update.detour.eq(1), update.detour_tap.eq(next_tap)]
        return m

    def _begin(self, m: Module, update: data.View, index: int) -> None:
        m.d.sync += [update.tap.eq(self.pivot.tap), update.negative.eq(self.pivot.negative)]
        with m.If(self.restart):
            m.d.sync += update.stopped.eq(~self.adapt)
            if self._config.updates > 1:
                m.d.sync += update.step.eq(self._steps.first[index])
        with m.If(Mux(self.restart, self.adapt, ~update.stopped)):
            m.d.sync += update.detour.eq(0)
