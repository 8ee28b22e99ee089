"""The folded core's store of x."""

from amaranth import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import index_shape, rotate, select
from ..ops.pipeline import register, strobe
from ..ops.ram import add_ram
from ..ports import words
from .beats import Beats, Clearing, Unit
from .schedule import Schedule


class Regressor(Unit):
    """Gives each beat's `taps`, and the `row_entry` that scales a row of Φ, at the operand stage.

    `x` comes with `accept`, when `last_y` is the y of the sample before. The taps move up by
    `rotation` lanes, which is due at the read stage.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "accept": In(1),
                "x": In(words(config, config.lines * config.parts)),
                "last_y": In(words(config, config.parts)),
                "rotation": In(index_shape(schedule.lanes)),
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
        """Updating all of Φ needs two taps at once, which a RAM's one read port cannot give."""
        config, lanes, read = self._config, self._lanes, self._at.read
        width = config.width * config.parts
        x: list[Value] = []
        for tap in range(config.taps):
            line, age = divmod(tap, config.line_taps)
            is_input = line < config.lines and age == 0
            if is_input:
                source = self.x.as_value().word_select(line, width)
            else:
                source = self.last_y.as_value() if tap == config.x_taps else x[-1]
            # A delay line starts from zeros; an input that nothing follows needs no reset.
            x.append(Signal(width, name=f"x{tap}", reset_less=is_input and config.line_taps == 1))
            with m.If(self.accept):
                m.d.sync += x[tap].eq(source)
        taps = [select(beats.beat[read], x[lane::lanes]) for lane in range(lanes)]
        m.d.comb += self.taps.eq(self._rotated(m, taps))
        m.d.comb += self.row_entry.eq(register(m, select(beats.row[read], x), "entry"))

    def _in_ram(self, m: Module, beats: Beats) -> None:
        """The frame's last pass over x writes each entry back one tap further on."""
        config, schedule = self._config, self._schedule
        m.d.comb += self.row_entry.eq(register(m, self.x.as_value(), "newest", enable=self.accept))
        # Every pass reaches the newest x last, so there is time to write it first.
        entering = register(m, self.accept, "entering")
        # Rotating the taps takes a clock.
        rotates = self._lanes > 1
        read_stage = self._at.read - rotates
        stage = read_stage + 2
        moving, beat = beats.of(schedule.last_pass_over_x, *Clearing)[stage], beats.beat[stage]
        if schedule.advances_alone:
            moving |= strobe(m, self.issue.advance, "advance")[stage]

        word = unsigned(config.width * config.parts)
        ports = [add_ram(m, f"x{lane}", word, schedule.beats) for lane in range(self._lanes)]
        taps = [read.data for read, _ in ports]
        m.d.comb += self.taps.eq(self._rotated(m, taps) if rotates else taps[0])
        for lane, (read, write) in enumerate(ports):
            m.d.comb += read.addr.eq(beats.beat[read_stage])
            moved = register(m, Mux(self.issue.clearing, 0, taps[lane - 1]), "moved")
            if lane:
                m.d.comb += [write.addr.eq(beat), write.data.eq(moved), write.en.eq(moving)]
            else:
                m.d.comb += [
                    write.addr.eq(Mux(entering, 0, beat + 1)),
                    write.data.eq(Mux(entering, self.row_entry, moved)),
                    write.en.eq(entering | (moving & ~beats.first[stage])),
                ]

    def _rotated(self, m: Module, taps: list[Value]) -> Value:
        return register(m, Cat(rotate(m, taps, self.rotation, -1)), "rotated")
