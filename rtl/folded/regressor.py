"""The folded core's store of x."""

from amaranth import Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import select, wire
from ..ops.pipeline import add_ram, register
from ..ports import sample_layout, words
from . import stages
from .beats import Beats, issue_layout
from .schedule import Pass, make_schedule


class Regressor(wiring.Component):
    """Gives each beat's taps of x, and the entry that scales a row of Φ, at the operand stage."""

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        super().__init__(
            {
                "issue": In(issue_layout(config, lanes)),
                "clearing": In(1),
                "accept": In(1),
                "x": In(sample_layout(config)["x"].shape),
                "taps": Out(words(config, lanes)),
                "row_entry": Out(signed(config.width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._config.input == "shift":
            self._delay_line(m, Beats(m, self.issue))
        else:
            self._vector(m, Beats(m, self.issue))
        return m

    def _vector(self, m: Module, beats: Beats) -> None:
        x = [register(m, entry, f"x{tap}", enable=self.accept) for tap, entry in enumerate(self.x)]
        for lane, output in enumerate(self.taps):
            entry = select(beats.beat[stages.READ], x[lane :: self._lanes])
            m.d.comb += output.eq(register(m, entry, "tap"))
        m.d.comb += self.row_entry.eq(register(m, select(beats.row[stages.READ], x), "entry"))

    def _delay_line(self, m: Module, beats: Beats) -> None:
        """A RAM. The frame's last pass over x writes each entry back one tap further on."""
        config, lanes = self._config, self._lanes
        depth = config.taps // lanes
        m.d.comb += self.row_entry.eq(register(m, self.x, "newest", enable=self.accept))
        # Every pass starts with x₀ at the far end, so there is time to write it.
        entering = register(m, self.accept, "entering")
        last_use = make_schedule(config, lanes).last_use_of_x
        moving = beats.of(last_use)[stages.OPERAND]
        moving |= self.clearing & beats.of(Pass.PHI)[stages.OPERAND]
        moving = wire(m, moving, "moving")
        beat = beats.beat[stages.OPERAND]

        for lane in range(lanes):
            read, write = add_ram(m, f"lane{lane}", signed(config.width), depth)
            m.d.comb += [read.addr.eq(beats.beat[stages.READ]), self.taps[lane].eq(read.data)]
            moved = Mux(self.clearing, 0, self.taps[lane - 1])
            if lane:
                m.d.comb += [write.addr.eq(beat), write.data.eq(moved), write.en.eq(moving)]
            else:
                m.d.comb += [
                    write.addr.eq(Mux(entering, 0, beat + 1)),
                    write.data.eq(Mux(entering, self.row_entry, moved)),
                    write.en.eq(entering | (moving & ~beats.first[stages.OPERAND])),
                ]
