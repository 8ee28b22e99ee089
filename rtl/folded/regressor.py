"""The folded core's store of x."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import select
from ..ops.pipeline import add_ram, register
from ..ports import words
from .beats import Beats, Sweep, Unit
from .passes import Operand, Pass
from .schedule import Schedule


class Regressor(Unit):
    """Gives each beat's `taps`, and the `row_entry` that scales a row of Φ, at the operand stage.

    `x` comes with `accept`, when `last_y` is the y of the sample before.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "accept": In(1),
                "x": In(words(config, config.inputs * config.parts)),
                "last_y": In(words(config, config.parts)),
                "taps": Out(words(config, schedule.slots)),
                "row_entry": Out(words(config, config.parts)),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        if self._config.shifts_phi:
            self._in_ram(m, beats)
        else:
            self._in_registers(m, beats)

    def _in_registers(self, m: Module, beats: Beats) -> None:
        """Updating all of Φ reads two places at once."""
        config, lanes, read = self._config, self._lanes, self._at.read
        width = config.width * config.parts
        x: list[Value] = []
        for tap in range(config.taps):
            is_input = tap < config.inputs
            if is_input:
                source = self.x.as_value()[tap * width :][:width]
            else:
                source = self.last_y.as_value() if tap == config.x_taps else x[-1]
            # A delay line starts from zeros; an input that nothing follows needs no reset.
            x.append(
                Signal(width, name=f"x{tap}", reset_less=is_input and config.input == "vector")
            )
            with m.If(self.accept):
                m.d.sync += x[tap].eq(source)
        taps = [select(beats.beat[read], x[lane::lanes]) for lane in range(lanes)]
        m.d.comb += self.taps.eq(register(m, Cat(taps), "beat_taps"))
        m.d.comb += self.row_entry.eq(register(m, select(beats.row[read], x), "entry"))

    def _in_ram(self, m: Module, beats: Beats) -> None:
        """The frame's last pass over x writes each entry back one tap further on."""
        config, schedule = self._config, self._schedule
        m.d.comb += self.row_entry.eq(register(m, self.x.as_value(), "newest", enable=self.accept))
        # Every pass starts with x₀ at the far end, so there is time to write it.
        entering = register(m, self.accept, "entering")
        last_use = max(schedule.passes_with(Operand.X), key=schedule.starts.__getitem__)
        assert isinstance(last_use, Pass)
        stage = self._at.operand + 1
        moving, beat = beats.of(last_use, *Sweep)[stage], beats.beat[stage]

        for slot in range(schedule.slots):
            read, write = add_ram(m, f"x{slot}", signed(config.width), schedule.beats)
            m.d.comb += [read.addr.eq(beats.beat[self._at.read]), self.taps[slot].eq(read.data)]
            moved = Mux(self.issue.clearing, 0, self.taps[slot - config.parts])
            moved = register(m, moved, "moved", signed(config.width))
            if slot >= config.parts:
                m.d.comb += [write.addr.eq(beat), write.data.eq(moved), write.en.eq(moving)]
            else:
                m.d.comb += [
                    write.addr.eq(Mux(entering, 0, beat + 1)),
                    write.data.eq(Mux(entering, self.row_entry[slot], moved)),
                    write.en.eq(entering | (moving & ~beats.first[stage])),
                ]
