"""The DCD solver of the folded core: both systems, with adders, comparators and shifters only."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import (
    add_with_carry,
    any_of,
    index_shape,
    invert_if,
    select,
    shift_right,
    split,
    times,
    wire,
)
from ..ops.pipeline import Delayed, add_ram, register, strobe
from ..ops.pivot import PivotSearch
from ..ports import accumulator, accumulators, words
from . import stages
from .phi_memory import place_layout
from .step import StepFinder


def command_layout(config: Config, lanes: int) -> data.StructLayout:
    """One beat of a pass over a residual: `system` is 0 for r₁ and 1 for r₂. Beats count down.

    `load` forgets the residual and adds the increments. `column` subtracts the latest step times
    its column of Φ. With `search`, the pass also finds a pivot, and a step follows by itself.
    """
    flags = dict.fromkeys(("load", "column", "search", "system", "first", "last"), 1)
    return data.StructLayout(flags | {"beat": index_shape(config.taps // lanes)})


class DcdSolver(wiring.Component):
    """Holds m₁, m₂, r₁ and r₂, and makes the updates of the paper's Table II.

    Timing, in clocks after a `command` beat (see `stages`): `increments` are due at PRODUCT.
    `w` is due a clock after WEIGHT_READ; 2^−`exponent`·w counts toward r₂ without being stored.
    `phi` is due PHI_DATA clocks after `phi_place`. A `column` may start once the step is written.

    `m1` and `m2` follow their `*_beat` by one clock, unless a step needs the port. `halve` and
    `double` rescale r₂ as it loads, and m₂ at each beat read with `rescale`. With `clearing`,
    `load` and `rescale` write zeros.
    """

    def __init__(self, config: Config, lanes: int = 1) -> None:
        self._config, self._lanes = config, lanes
        self._beats = config.taps // lanes
        flags = ("adapt", "clearing", "halve", "double", "rescale")
        super().__init__(
            {name: In(1) for name in flags}
            | {
                "command": In(command_layout(config, lanes)),
                "increments": In(accumulators(config, lanes)),
                "w": In(words(config, lanes)),
                "exponent": In(rules.word(config, "exponent")),
                "phi_place": Out(place_layout(config)),
                "phi": In(accumulators(config, lanes)),
                "m1_beat": In(index_shape(self._beats)),
                "m2_beat": In(index_shape(self._beats)),
                "m1": Out(words(config, lanes)),
                "m2": Out(words(config, lanes)),
                "residual_saturated": Out(1),
                "step_refused": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pivot = pivot = PivotSearch(self._config, self._lanes)
        m.submodules.step = step = StepFinder(self._config)
        at = {
            name: Delayed(m, self.command[name], name, reset=name in ("load", "column", "search"))
            for name, _ in self.command.shape()
        }

        def latest(stage: int, field: str) -> Value:
            return select(at["system"][stage], [update[field] for update in step.updates])

        system = Mux(step.wants_diagonal, step.diagonal_system, self.command.system)
        row = wire(m, select(system, [update.tap for update in step.updates]), "row")
        column = Mux(step.wants_diagonal, row, times(self.command.beat, self._lanes))
        m.d.comb += [self.phi_place.row.eq(row), self.phi_place.column.eq(column)]

        shifted, offsets = self._shift(m, at, latest, step)
        subtract = wire(m, ~latest(stages.PRODUCT, "negative"), "subtract")
        residuals = self._update_residuals(m, at, shifted, subtract)
        searched = stages.RESIDUAL_WRITE + 1
        for whole, residual, offset in zip(pivot.residuals, residuals, offsets, strict=True):
            m.d.comb += whole.eq(register(m, residual + offset, "whole"))
        found = stages.pivot_known(self._lanes)
        m.d.comb += [
            pivot.beat.eq(at["beat"][searched]),
            pivot.first.eq(at["first"][searched]),
            pivot.detour.eq(latest(searched, "detour")),
            pivot.detour_tap.eq(latest(searched, "detour_tap")),
            step.found.eq(at["search"][found] & at["last"][found]),
            step.system.eq(at["system"][found]),
            step.restart.eq(at["load"][found] if self._config.updates > 1 else 1),
            step.adapt.eq(self.adapt),
            step.clearing.eq(self.clearing),
            step.pivot.eq(pivot.best),
            step.diagonal.eq(self.phi[0]),
            step.shifted_diagonal.eq(shifted[0]),
            self.step_refused.eq(step.refused),
        ]
        self._store_solutions(m, step)
        return m

    def _shift(
        self,
        m: Module,
        at: dict[str, Delayed],
        latest: Callable[[int, str], Value],
        step: StepFinder,
    ) -> tuple[list[Value], list[Value]]:
        """Returns Φ's entries times the step, and 2^−s·w while r₂ is searched (else 0).

        With one update a sample the two are never due together, so they share a shifter.
        """
        config, steps = self._config, rules.Steps(self._config)
        stage = stages.WEIGHT_SHIFT - 1
        for_w = strobe(m, at["search"][stage] & at["system"][stage], "for_w")
        shared = config.updates == 1
        # w makes its long shifts a clock sooner, so that sharing adds no stage.
        short_shift = self.exponent[: steps.shape.width]
        long_shift = self.exponent[steps.shape.width :]
        amount = latest(stages.PHI_DATA - 1, "step")
        amount = register(m, Mux(for_w[0], short_shift, amount) if shared else amount, "amount")
        skipped = at["column"][stages.PHI_DATA] & ~latest(stages.PHI_DATA, "taken")

        columns, offsets = [], []
        for lane, entry in enumerate(map(steps.aligned, self.phi)):
            own = amount if lane else wire(m, Mux(step.wants_shifter, step.guess, amount), "own")
            weight = rules.aligned_weight(config, self.w[lane])
            for bit, moves in enumerate(long_shift, steps.shape.width):
                weight = wire(m, Mux(moves, weight.shift_right(1 << bit), weight), "far")
            weight = register(m, weight, "weight")
            if shared:
                either = wire(m, Mux(for_w[1], weight, entry), "either")
                column = offset = shift_right(m, either, own)
            else:
                column, offset = shift_right(m, entry, own), shift_right(m, weight, short_shift)
            columns.append(register(m, Mux(skipped, 0, column), "scaled_column", entry.shape()))
            offsets.append(register(m, Mux(for_w[1], offset, 0), "offset", weight.shape()))
        return columns, offsets

    def _update_residuals(
        self, m: Module, at: dict[str, Delayed], columns: list[Value], subtract: Value
    ) -> list[Value]:
        """Returns the residuals as they are written."""
        config = self._config
        stage = stages.PRODUCT
        is_column = at["column"][stage]
        carry = register(m, is_column & subtract, "carry")
        rescaling = at["load"][stage + 1] & at["system"][stage + 1]
        halve = register(m, rescaling & self.halve, "halving")
        double = register(m, rescaling & self.double, "doubling")
        active = strobe(m, self.command.load | self.command.column, "active")

        def address(stage: int) -> Value:
            return Cat(at["system"][stage], at["beat"][stage])

        written, clips = [], []
        for lane, column in enumerate(columns):
            read, write = add_ram(m, f"r{lane}", accumulator(config), 2 * self._beats)
            old = Delayed(m, read.data, "old")
            # λr + increment = r + (increment − r/2^P), so loads and columns share the wide adder.
            top = config.accumulator_format.width - config.forget_shift + 4
            loaded = self.increments[lane][:top].as_signed() - old[1].shift_right(
                config.forget_shift
            )
            stepped = invert_if(column, subtract)
            change = register(m, Mux(is_column, stepped, loaded), "change")
            total = register(m, add_with_carry(old[2], change, carry), "total")
            new, clipped = rules.rescale_and_saturate(m, total, halve, double, len(write.data))
            new = register(m, Mux(self.clearing, 0, new), "new")
            m.d.comb += [
                read.addr.eq(address(stages.RESIDUAL_READ)),
                write.addr.eq(address(stages.RESIDUAL_WRITE)),
                write.data.eq(new),
                write.en.eq(active[stages.RESIDUAL_WRITE]),
            ]
            written.append(new)
            clips.append(clipped)
        # One clock late, so that a sample's first flag comes after the last sample's result.
        clipped = Delayed(m, any_of(clips), "any_clipped")[2]
        m.d.comb += self.residual_saturated.eq(active[stages.RESIDUAL_WRITE + 1] & clipped)
        return written

    def _store_solutions(self, m: Module, step: StepFinder) -> None:
        rescale = strobe(m, self.rescale, "rescale")[2]
        rescaled_beat = Delayed(m, self.m2_beat, "rescaled_beat")[2]
        at_pivots = []
        for index, (beat, output) in enumerate(((self.m1_beat, self.m1), (self.m2_beat, self.m2))):
            pivot_beat, pivot_lane = split(m, step.updates[index].tap, self._lanes)
            reading = step.read & (step.read_system == index)
            writing = step.write & (step.write_system == index)
            moving = self.halve | self.double if index else 0
            sweeping = wire(m, rescale & (self.clearing | moving), "sweeping")
            read_beat = wire(m, Mux(reading, pivot_beat, beat), "read_beat")
            for lane in range(self._lanes):
                word = signed(self._config.width)
                read, write = add_ram(m, f"m{index + 1}_{lane}", word, self._beats)
                new = step.moved
                if index:
                    swept = Mux(self.halve, read.data.shift_right(1), read.data.shift_left(1))
                    swept = register(m, Mux(self.clearing, 0, swept), "rescaled", word)
                    new = Mux(sweeping, swept, new)
                m.d.comb += [
                    read.addr.eq(read_beat),
                    output[lane].eq(read.data),
                    write.addr.eq(Mux(sweeping, rescaled_beat, pivot_beat)),
                    write.data.eq(new),
                    write.en.eq(sweeping | (writing & (pivot_lane == lane))),
                ]
            at_pivots.append(select(pivot_lane, list(output)))
        entry = select(register(m, step.read_system, "entry_system"), at_pivots)
        m.d.comb += step.entry.eq(register(m, entry, "pivot_entry"))
