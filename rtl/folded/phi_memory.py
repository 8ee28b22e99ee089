"""Φ in RAM banks. Only its lower triangle is stored, and shifting it never moves an entry.

Entry (i, j) has the positions a = i + origin and b = j + origin on a ring of L. It is stored by
its distance round the ring, the shorter way, and the position where that way starts. Bank
(a + b) mod lanes holds it, so any `lanes` neighbours in a row are in different banks.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import above, index_shape, is_power_of_two, select, split, times, wire, wrap
from ..ops.pipeline import Delayed, register
from ..ops.ram import add_ram
from ..ports import accumulators
from . import stages

# More words than this take several block RAMs.
_DEEP = 1024
# Clocks from a place to its distances and starts.
_LOCATED = 2


def place_layout(config: Config) -> data.StructLayout:
    """`lanes` entries of a row, from `column` upward."""
    return data.StructLayout({"row": index_shape(config.taps), "column": index_shape(config.taps)})


class PhiMemory(wiring.Component):
    """`entries` follows `place` by PHI_DATA clocks. Above the diagonal it gives the mirror images.

    It is in the order of the banks, of which `rotation` holds the place's first column.

    A place that comes with `update` is written back: `updated` and `write_enable` are due
    PHI_WRITE clocks after it, in the same order. `update_rotation` is that place's rotation at
    once, and is 0 without `update`. Where Φ shifts, the writes go to the next sample's Φ, which
    reads see once `last` has come with an update.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        self._depth = (config.taps // 2 // lanes + 1) * config.taps
        self._width = config.accumulator_format.width * config.parts
        super().__init__(
            {
                "place": In(place_layout(config)),
                "entries": Out(accumulators(config, lanes * config.parts)),
                "rotation": Out(index_shape(lanes)),
                "update": In(1),
                "last": In(1),
                "update_rotation": Out(index_shape(lanes)),
                "updated": In(accumulators(config, lanes * config.parts)),
                "write_enable": In(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taps, lanes, shifts = self._config.taps, self._lanes, self._config.shifts_phi
        origin = Signal(index_shape(taps), name="origin") if shifts else Const(0, 1)
        if shifts:
            with m.If(self.update & self.last):
                m.d.sync += origin.eq(self._before(m, origin))
        _, rotation = split(m, self.place.row + self.place.column + origin.shift_left(1), lanes)
        rotation = Delayed(m, rotation, "rotation")
        m.d.comb += self.rotation.eq(rotation[stages.PHI_DATA])
        # An update's columns start at a multiple of the lanes, and where Φ shifts its row is 0.
        _, update_rotation = split(m, origin.shift_left(1) if shifts else self.place.row, lanes)
        m.d.comb += self.update_rotation.eq(Mux(self.update, update_rotation, 0))

        # A block RAM's output is slow. Where the address is mere wiring, it gives up its register.
        read_stage = stages.PHI_ADDRESS - (lanes == 1 and is_power_of_two(taps))
        entries = []
        places = self._locate(m, origin, rotation[1])
        for bank, (group, start) in enumerate(places):
            # The same entry of the next Φ is one position back at both ends, so two banks down.
            source = (bank + 2 * shifts) % lanes
            late = stages.PHI_WRITE - 1 - _LOCATED
            old_group, old_start = (Delayed(m, old, "old")[late] for old in places[source])
            new_start = self._before(m, old_start) if shifts else old_start
            word = self._bank(
                m,
                f"bank{bank}",
                Delayed(m, self._address(m, group, start), "read_at")[read_stage - _LOCATED],
                register(m, self._address(m, old_group, new_start), "write_at"),
                self.write_enable[source],
                self.updated.as_value().word_select(source, self._width),
            )
            entries.append(Delayed(m, word, "entry")[stages.PHI_DATA - 1 - read_stage])
        m.d.comb += self.entries.eq(Cat(entries))
        return m

    def _before(self, m: Module, position: Value) -> Value:
        return wrap(m, position + (self._config.taps - 1), self._config.taps)

    def _address(self, m: Module, group: Value, start: Value) -> Value:
        taps = self._config.taps
        address = Cat(start, group) if is_power_of_two(taps) else times(group, taps) + start
        return wire(m, address, "address", index_shape(self._depth))

    def _bank(
        self, m: Module, name: str, read_at: Value, write_at: Value, enable: Value, word: Value
    ) -> Value:
        """Returns the word read."""
        taps = self._config.taps
        # The last L words spill over a power of two. Left in a deep RAM, they make synthesis tile
        # it in many rows, with a wide multiplexer after the slowest output in the core.
        is_split = is_power_of_two(taps) and self._depth > _DEEP
        depths = [self._depth - taps, taps] if is_split else [self._depth]
        words = []
        for part, depth in enumerate(depths):
            reader, writer = add_ram(m, name + "_rest" * part, unsigned(self._width), depth)
            chosen = write_at[-1] == part if is_split else 1
            m.d.comb += [
                reader.addr.eq(read_at),
                writer.addr.eq(write_at),
                writer.en.eq(enable & chosen),
                writer.data.eq(word),
            ]
            words.append(reader.data)
        return select(register(m, read_at[-1], "part"), words) if is_split else words[0]

    def _locate(self, m: Module, origin: Value, rotation: Value) -> list[tuple[Value, Value]]:
        """Each bank's distance in whole groups of `lanes`, and its start."""
        taps, lanes, place = self._config.taps, self._lanes, self.place
        a = register(m, wrap(m, place.row + origin, taps), "a")
        first_b = register(m, wrap(m, place.column + origin, taps), "b")
        forward = wrap(m, (place.column + taps - place.row).as_unsigned()[: len(a) + 1], taps)
        first_forward = register(m, forward, "forward")
        is_late_row = register(m, above(place.row, taps // 2 - 1), "is_late_row")

        # One bank has no lane to add, so its middle register is of more use a step later.
        if lanes == 1:
            group, start = self._shorter_way(m, a, first_b, first_forward, is_late_row)
            return [(register(m, group, "group"), register(m, start, "start"))]
        a, is_late_row, ways = register(m, a, "a"), register(m, is_late_row, "is_late_row"), []
        for bank in range(lanes):
            lane = wire(
                m, select(rotation, [Const((bank - n) % lanes) for n in range(lanes)]), "lane"
            )
            b = register(m, wrap(m, first_b + lane, taps), "b")
            forward = register(m, wrap(m, first_forward + lane, taps), "forward")
            ways.append(self._shorter_way(m, a, b, forward, is_late_row))
        return ways

    def _shorter_way(
        self, m: Module, a: Value, b: Value, forward: Value, is_late_row: Value
    ) -> tuple[Value, Value]:
        """`forward` is the distance from a to b. Half-way round, the earlier tap is the start."""
        taps = self._config.taps
        backward = above(forward, taps // 2)
        if taps % 2 == 0:
            backward |= (forward == taps // 2) & is_late_row
        backward = wire(m, backward, "backward")
        distance = Mux(backward, taps - forward, forward)
        group, _ = split(m, wire(m, distance, "distance", index_shape(taps // 2 + 1)), self._lanes)
        return group, wire(m, Mux(backward, b, a), "start")
