"""The DCD solver of the folded core, with adders, comparators and shifters only."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import (
    add_with_carry,
    any_of,
    floor_scale,
    index_shape,
    invert_if,
    rotate,
    saturate,
    select,
    shift_right,
    split,
    times,
    wire,
)
from ..ops.pipeline import Delayed, register, select_next, spread, strobe
from ..ops.pivot import PivotSearch, pivot_sizes
from ..ops.ram import add_ram
from ..ports import accumulator, accumulators, preset_layout, words
from .phi_memory import place_layout
from .stages import Stages
from .step import StepFinder


def command_layout(config: Config, lanes: int) -> data.StructLayout:
    """One beat of a pass over a residual: `system` is 0 for r₁ and 1 for r₂. Beats count down.

    `load` forgets the residual and adds the increments. `column` subtracts the latest step times
    its column of Φ. With `search`, the pass also finds a pivot, and a step follows by itself.
    """
    flags = dict.fromkeys(("load", "column", "search", "system", "first", "last"), 1)
    return data.StructLayout(flags | {"beat": index_shape(config.taps // lanes)})


class _Commands:
    """The commands as each stage sees them."""

    def __init__(self, m: Module, command: data.View, step: StepFinder) -> None:
        self._updates = list(step.updates)
        self.load = strobe(m, command.load, "load")
        self.column = strobe(m, command.column, "column")
        self.search = strobe(m, command.search, "search")
        self.system = Delayed(m, command.system if self._updates[1:] else Const(0), "system")
        self.first = Delayed(m, command.first, "first")
        self.last = Delayed(m, command.last, "last")
        self.beat = Delayed(m, command.beat, "beat")

    def latest(self, stage: int, field: str) -> Value:
        """Of the latest update of the system that a stage works on."""
        return select(self.system[stage], [update[field] for update in self._updates])


class DcdSolver(wiring.Component):
    """Holds m₁ and r₁, and m₂ and r₂ if there are any, and makes the updates of Table II.

    Timing, in clocks after a `command` beat (see `Stages`): `increments` are due at `product`.
    `w` is due a clock after `weight_read`; 2^−`exponent`·w counts toward r₂ without being stored.
    `phi` is due PHI_DATA clocks after `phi_place`, and may come moved up by `phi_turn` lanes.
    A `column` may start once the step is written.

    `m1` and `m2` follow their `*_beat` by one clock, unless a step needs the port. `halve` and
    `double` rescale r₂ as it loads, and m₂ at each beat read with `rescale`. With `clearing`,
    `load` writes zeros to a residual and to m₁, and `rescale` to m₂.

    A complex number takes two words of a port, I and then Q. `phi` is from the lower triangle.
    """

    def __init__(self, config: Config, lanes: int = 1) -> None:
        self._config, self._lanes, self._at = config, lanes, Stages(config, lanes)
        self._beats, self._slots = config.taps // lanes, lanes * config.parts
        beat, solution = index_shape(self._beats), words(config, self._slots)
        ports = {
            "adapt": In(1),
            "clearing": In(1),
            "command": In(command_layout(config, lanes)),
            "increments": In(accumulators(config, self._slots)),
            "phi_place": Out(place_layout(config)),
            "phi": In(accumulators(config, self._slots)),
            "phi_turn": In(index_shape(lanes)),
            "m1_beat": In(beat),
            "m1": Out(solution),
            "residual_saturated": Out(1),
            "step_refused": Out(1),
        }
        if config.systems == 2:
            ports |= {name: In(1) for name in ("halve", "double", "rescale")}
            ports |= {"w": In(solution), "exponent": In(rules.word(config, "exponent"))}
            ports |= {"m2_beat": In(beat), "m2": Out(solution)}
        if config.start_weights is not None:
            ports["preset"] = In(preset_layout(config))
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, at = self._config, self._at
        m.submodules.pivot = pivot = PivotSearch(*pivot_sizes(config), self._slots)
        m.submodules.step = step = StepFinder(config)
        commands = _Commands(m, self.command, step)

        system = Mux(step.wants_diagonal, step.diagonal_system, commands.system[at.phi_request])
        row = select(system, [update.tap for update in step.updates]).shift_right(config.complex)
        row = wire(m, row, "row", index_shape(config.taps))
        column = Mux(step.wants_diagonal, row, times(commands.beat[at.phi_request], self._lanes))
        m.d.comb += [self.phi_place.row.eq(row), self.phi_place.column.eq(column)]

        shifted, offsets = self._shift(m, commands, step)
        residuals = self._update_residuals(m, commands, self._turn(m, commands, shifted, step))
        for whole, residual, offset in zip(pivot.residuals, residuals, offsets, strict=True):
            m.d.comb += whole.eq(register(m, residual + offset, "whole"))
        searched, found = at.residual_write + 1, at.pivot_known
        m.d.comb += [
            pivot.beat.eq(commands.beat[searched]),
            pivot.first.eq(commands.first[searched]),
            pivot.detour.eq(commands.latest(searched, "detour")),
            pivot.detour_tap.eq(commands.latest(searched, "detour_tap")),
            step.found.eq(commands.search[found] & commands.last[found]),
            step.system.eq(commands.system[found]),
            step.restart.eq(commands.load[found] if config.updates > 1 else 1),
            step.adapt.eq(self.adapt),
            step.pivot.eq(pivot.best),
            self.step_refused.eq(step.refused),
        ]
        self._store_solutions(m, commands, step)
        return m

    def _shift(
        self, m: Module, commands: _Commands, step: StepFinder
    ) -> tuple[list[Value], list[Value]]:
        """Returns Φ's entries times the step, and 2^−s·w while r₂ is searched (else 0).

        With one update a sample the two are never due together, so they share a shifter.
        """
        config, steps = self._config, rules.Steps(self._config)
        stage, weight_stage = self._at.product - 1, self._at.weight_shift - 1
        has_w = config.systems == 2
        shared = has_w and config.updates == 1
        for_w = strobe(m, commands.search[weight_stage] & commands.system[weight_stage], "for_w")
        amount = commands.latest(stage - 1, "step")
        if shared:
            amount = Mux(for_w[0], self.exponent[: steps.shape.width], amount)
        amount = register(m, Mux(step.wants_shifter, step.guess, amount), "amount")
        skipped = commands.column[stage] & ~commands.latest(stage, "taken")

        columns, offsets = [], []
        for_w_in = spread(m, for_w, self._lanes)
        for slot, entry in enumerate(map(steps.aligned, self.phi)):
            weight = self._far_shifted(m, self.w[slot], steps.shape.width) if has_w else None
            is_w = for_w_in(slot // config.parts) if has_w else Const(0)
            either = wire(m, Mux(is_w, weight, entry), "either") if shared else entry
            column = shift_right(m, either, amount)
            columns.append(register(m, Mux(skipped, 0, column), "scaled_column", either.shape()))
            if weight is None:
                offsets.append(Const(0))
                continue
            if self._at.relays_weight:
                offset, is_w = columns[-1], for_w[2]
            else:
                offset = column if shared else shift_right(m, weight, self.exponent[: len(amount)])
            offsets.append(register(m, Mux(is_w, offset, 0), "offset", weight.shape()))
        return columns, offsets

    def _far_shifted(self, m: Module, w: Value, short_bits: int) -> Value:
        """w makes its long shifts a clock sooner, so that sharing adds no stage."""
        weight, amount = rules.aligned_weight(self._config, w), self.exponent[short_bits:]
        if not len(amount):
            return register(m, weight, "weight")
        # The last one fills in the sign after the register, whose reset can then do most of it.
        weight = shift_right(m, weight, amount[1:], unit=2 << short_bits)
        kept = max(len(weight) - (1 << short_bits), 0)
        moved = Mux(amount[0], weight.as_unsigned()[len(weight) - kept :], weight.as_unsigned())
        fill = register(m, amount[0] & weight[-1], "fill").replicate(len(weight) - kept)
        return (register(m, moved, "weight") | fill.shift_left(kept)).as_signed()

    def _turn(
        self, m: Module, commands: _Commands, shifted: list[Value], step: StepFinder
    ) -> list[tuple[Value, Value]]:
        """Returns what each slot adds to its residual for a column, and a carry.

        With lanes it is 0 at other times. Sign and zero take spare inputs of the turn's LUTs.
        """
        config, lanes, stage = self._config, self._lanes, self._at.product
        is_column = commands.column[stage]
        subtract = commands.column[stage - 1] & ~commands.latest(stage - 1, "negative")
        subtract = register(m, subtract, "subtract")
        turn = register(m, self.phi_turn, "turn")
        # With an even number of lanes, the diagonal is in the even banks.
        even = ~1 if lanes % 2 == 0 else ~0
        diagonals = list(self.phi)[:: config.parts]
        m.d.comb += step.diagonal.eq(select(self.phi_turn & even, diagonals))

        parts = []
        for part in range(config.parts):
            words = [invert_if(word, subtract) for word in shifted[part :: config.parts]]
            words = rotate(m, words, turn & even, 1)
            if part == 0:
                m.d.comb += step.shifted_diagonal.eq(words[0] if lanes > 1 else shifted[0])
            if lanes > 1:
                words = [wire(m, Mux(is_column, word, 0), "wanted") for word in words]
            parts.append(rotate(m, words, turn & ~even, 1) if lanes % 2 == 0 else words)
        if not config.complex:
            return [(word, subtract) for word in parts[0]]

        # A step in Q multiplies the column by j, and above the diagonal Φ is the conjugate.
        pivot = wire(m, commands.latest(stage - 1, "tap"), "stepped")
        by_j = register(m, pivot[0], "by_j")
        terms = []
        for lane, (i, q) in enumerate(zip(*parts, strict=True)):
            tap = times(commands.beat[stage - 1], lanes) + lane
            negates_q = commands.column[stage - 1] & ((tap < pivot[1:]) ^ pivot[0])
            for own, other, takes_q in ((i, q, pivot[0]), (q, i, ~pivot[0])):
                negates = register(m, negates_q & takes_q, "negates")
                terms.append((invert_if(Mux(by_j, other, own), negates), subtract ^ negates))
        return terms

    def _update_residuals(
        self, m: Module, commands: _Commands, columns: list[tuple[Value, Value]]
    ) -> list[Value]:
        """Returns the residuals as they are written."""
        config, at = self._config, self._at
        forget, is_load = config.forget_shift, commands.load[at.product]
        # For each power of two, whether the sum is to be scaled by it.
        scalings: dict[int, Value] = {0: Const(1)}
        if config.systems == 2:
            rescaling = is_load & commands.system[at.product]
            halve, double = rescaling & self.halve, rescaling & self.double
            scalings = {-1: halve, 0: ~halve & ~double, 1: double}
            scalings = {power: register(m, on, "scaling") for power, on in scalings.items()}
        active = strobe(m, self.command.load | self.command.column, "active")

        def address(stage: int) -> Value:
            return Cat(commands.system[stage][: config.systems - 1], commands.beat[stage])

        written, clips = [], []
        for slot, (column, carry) in enumerate(columns):
            read, write = add_ram(m, f"r{slot}", accumulator(config), config.systems * self._beats)
            old = Delayed(m, read.data, "old")
            # λr + increment = r + (increment − r/2^P), so loads and columns share the wide adder.
            top = config.accumulator_format.width - forget + 4
            increment = self.increments[slot][:top].as_signed()
            if self._lanes == 1:
                change = Mux(is_load, increment - old[1].shift_right(forget), column)
            else:
                # A load that is 0 when not due shares the LUTs of the turn.
                lost = Mux(commands.load[at.product - 1], read.data.shift_right(forget), 0)
                lost = register(m, lost, "lost")
                change = column | (Mux(is_load, increment, 0) - lost)
            change = register(m, change, "change")
            total = wire(m, add_with_carry(old[2], change, register(m, carry, "carry")), "total")
            # All but one of these are 0, so one LUT a bit chooses and saturates.
            scaled = [
                register(m, Mux(on, floor_scale(total, power), 0), "scaled")
                for power, on in scalings.items()
            ]
            new, clipped = saturate(m, any_of(scaled), len(write.data))
            new = register(m, Mux(self.clearing, 0, new), "new")
            m.d.comb += [
                read.addr.eq(address(at.residual_read)),
                write.addr.eq(address(at.residual_write)),
                write.data.eq(new),
                write.en.eq(active[at.residual_write]),
            ]
            written.append(new)
            clips.append(clipped)
        # One clock late, so that a sample's first flag comes after the last sample's result.
        clipped = Delayed(m, any_of(clips), "any_clipped")[2]
        m.d.comb += self.residual_saturated.eq(active[at.residual_flag] & clipped)
        return written

    def _store_solutions(self, m: Module, commands: _Commands, step: StepFinder) -> None:
        stage = self._at.residual_read
        clears = commands.load[stage] & self.clearing
        moved = [step.moved] * self._slots
        at_pivots = [self._store(m, step, 0, moved, clears, commands.beat[stage])]
        if self._config.systems == 2:
            rescale, moves = strobe(m, self.rescale, "rescale"), self.halve | self.double
            is_rescaled = wire(m, rescale[1] & moves & ~self.clearing, "is_rescaled")
            # Each of the two sources is 0 but in its own clock, so one LUT a bit does it all.
            olds = [register(m, Mux(is_rescaled, old, 0), "to_rescale") for old in self.m2]
            news = [
                Mux(self.halve, old.shift_right(1), old.shift_left(1)) | step.moved for old in olds
            ]
            sweeps, beat = rescale[2] & (moves | self.clearing), Delayed(m, self.m2_beat, "swept")
            at_pivots.append(self._store(m, step, 1, news, sweeps, beat[2]))
        entry = select(register(m, step.read_system, "entry_system"), at_pivots)
        m.d.comb += step.entry.eq(register(m, entry, "pivot_entry"))

    def _store(
        self,
        m: Module,
        step: StepFinder,
        system: int,
        news: list[Value],
        sweeping: Value,
        swept_beat: Value,
    ) -> Value:
        """A step writes one word of a solution, and `sweeping` a beat. Returns the pivot's word."""
        beat, output = (self.m2_beat, self.m2) if system else (self.m1_beat, self.m1)
        pivot_beat, pivot_slot = split(m, step.updates[system].tap, self._slots)
        reading = step.read & (step.read_system == system)
        writing = step.write & (step.write_system == system)
        sweeping = wire(m, sweeping, "sweeping")
        read_beat = wire(m, Mux(reading, pivot_beat, beat), "read_beat")
        write_beat, write_slot = pivot_beat, pivot_slot
        if system == 0 and self._config.start_weights is not None:
            # No step is under way while the start weights come, so they go in as a step does.
            presets = strobe(m, self.preset.valid, "presets")[1]
            place = split(m, register(m, self.preset.index, "preset_index"), self._slots)
            value = register(m, Mux(self.preset.valid, self.preset.value, 0), "preset_value")
            write_beat = Mux(presets, place[0], pivot_beat)
            write_slot = Mux(presets, place[1], pivot_slot)
            news, writing = [new | value for new in news], writing | presets
        for slot, new in enumerate(news):
            name = f"m{system + 1}_{slot}"
            read, write = add_ram(m, name, signed(self._config.width), self._beats)
            m.d.comb += [
                read.addr.eq(read_beat),
                output[slot].eq(read.data),
                write.addr.eq(Mux(sweeping, swept_beat, write_beat)),
                write.data.eq(new),
                write.en.eq(sweeping | (writing & (write_slot == slot))),
            ]
        return select_next(m, pivot_slot, list(output))
