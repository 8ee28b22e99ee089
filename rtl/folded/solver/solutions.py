"""The solver's solutions, m₁ and m₂, and the ways in which they are written."""

from amaranth import Mux, Value, signed

from ...ops.arithmetic import select, split, wire
from ...ops.pipeline import Delayed, register, select_next, strobe
from ...ops.ram import add_ram
from ..packets import paged
from .part import Part


class Solutions(Part):
    """A step writes one word. Clearing, and the rescaling of m₂, write a whole beat at a time."""

    def build(self) -> None:
        m, commands, step, stage = self.m, self.commands, self.step, self.at.residual_read
        # `step.moved` is 0 when no step is being written, so it also serves to clear m₁.
        clears = commands.load[stage] & self.ports.clearing
        at_pivots = [self._store(0, [step.moved] * self.slots, clears, commands.beat[stage])]
        if self.config.systems == 2:
            at_pivots.append(self._store_m2())
        entry = select(register(m, step.read_system, "entry_system"), at_pivots)
        m.d.comb += step.entry.eq(register(m, entry, "pivot_entry"))

    def _store_m2(self) -> Value:
        m, ports = self.m, self.ports
        rescale, moves = strobe(m, ports.rescale, "rescale"), ports.halve | ports.double
        is_rescaled = wire(m, rescale[1] & moves & ~ports.clearing, "is_rescaled")
        # A rescaled word and a step are each 0 outside their own clock. An OR then joins them, so
        # one LUT a bit halves, doubles or takes the step.
        olds = [register(m, Mux(is_rescaled, old, 0), "to_rescale") for old in ports.m2]
        rescaled = [Mux(ports.halve, old.shift_right(1), old.shift_left(1)) for old in olds]
        news = [word | self.step.moved for word in rescaled]
        beat = Delayed(m, ports.m2_beat, "rescaled_beat")[2]
        return self._store(1, news, rescale[2] & (moves | ports.clearing), beat)

    def _store(self, system: int, news: list[Value], writes_beat: Value, beat: Value) -> Value:
        """Builds one solution's RAMs. Returns its word at the pivot."""
        m, ports, step = self.m, self.ports, self.step
        asked_beat, output = (ports.m2_beat, ports.m2) if system else (ports.m1_beat, ports.m1)
        pivot_beat, pivot_slot = split(m, step.updates[system].tap, self.slots)
        reading = step.read & (step.read_system == system)
        writes_word = step.write & (step.write_system == system)
        writes_beat = wire(m, writes_beat, "writes_beat")
        read_beat = wire(m, Mux(reading, pivot_beat, asked_beat), "read_beat")
        word_beat, word_slot = pivot_beat, pivot_slot
        if system == 0 and self.config.start_weights is not None:
            # No step is under way while the start weights come, so they go in as a step does.
            presets = strobe(m, ports.preset.valid, "presets")[1]
            place = split(m, register(m, ports.preset.index, "preset_index"), self.slots)
            value = register(m, Mux(ports.preset.valid, ports.preset.value, 0), "preset_value")
            word_beat = Mux(presets, place[0], pivot_beat)
            word_slot = Mux(presets, place[1], pivot_slot)
            news, writes_word = [new | value for new in news], writes_word | presets
        pages = ports.pages if self.config.packets and system == 0 else None
        depth, read_at, write_at = paged(
            pages, self.beats, read_beat, Mux(writes_beat, beat, word_beat)
        )
        for slot, new in enumerate(news):
            read, write = add_ram(m, f"m{system + 1}_{slot}", signed(self.config.width), depth)
            m.d.comb += [
                read.addr.eq(read_at),
                output[slot].eq(read.data),
                write.addr.eq(write_at),
                write.data.eq(new),
                write.en.eq(writes_beat | (writes_word & (word_slot == slot))),
            ]
        return select_next(m, pivot_slot, list(output))
