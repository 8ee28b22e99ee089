"""Φ in RAM banks. Only its lower triangle is stored, and shifting it never moves an entry.

Entry (i, j) has the positions a = i + origin and b = j + origin on a ring of L. It is stored by
its distance round the ring, the shorter way, and the position where that way starts. Bank
(a + b) mod lanes holds it, so any `lanes` neighbours in a row are in different banks.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import (
    above,
    index_shape,
    is_power_of_two,
    rotate,
    select,
    split,
    times,
    wire,
    wrap,
)
from ..ops.pipeline import Delayed, add_ram, register
from ..ports import accumulators
from . import stages

# More words than this take several block RAMs.
_DEEP = 1024


def place_layout(config: Config) -> data.StructLayout:
    """`lanes` entries of a row, from `column` upward."""
    return data.StructLayout({"row": index_shape(config.taps), "column": index_shape(config.taps)})


class PhiMemory(wiring.Component):
    """`read_data` follows `read_place` by PHI_DATA clocks; `write_data` and `write_enable` follow
    `write_place` by PHI_ADDRESS clocks. A place above the diagonal stands for its mirror image.

    Where Φ shifts, writes go to the next sample's Φ. Strobe `read_done` and `write_done` with the
    last place of its first row; reads then see the new Φ.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        self._depth = (config.taps // 2 // lanes + 1) * config.taps
        self._width = config.accumulator_format.width * config.parts
        super().__init__(
            {
                "read_place": In(place_layout(config)),
                "read_done": In(1),
                "read_data": Out(accumulators(config, lanes * config.parts)),
                "write_place": In(place_layout(config)),
                "write_done": In(1),
                "write_data": In(accumulators(config, lanes * config.parts)),
                "write_enable": In(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        read_origin = self._origin(m, "read_origin", 0, self.read_done)
        write_origin = self._origin(m, "write_origin", self._config.taps - 1, self.write_done)
        read_addresses, read_bank = self._locate(m, self.read_place, read_origin)
        write_addresses, write_bank = self._locate(m, self.write_place, write_origin)
        words = [self.write_data.as_value().word_select(n, self._width) for n in range(self._lanes)]
        writes = [Cat(pair) for pair in zip(self.write_enable, words, strict=True)]
        writes = rotate(m, writes, write_bank[stages.PHI_ADDRESS], -1)

        entries = [
            self._bank(m, f"bank{bank}", read_addresses[bank], write_addresses[bank], writes[bank])
            for bank in range(self._lanes)
        ]
        # A block RAM's output is slow, so most of the rotation comes after the register.
        early, late = (read_bank[stages.PHI_DATA - clocks] for clocks in (1, 0))
        entries = [register(m, entry, "entry") for entry in rotate(m, entries, early & 1, 1)]
        m.d.comb += self.read_data.eq(Cat(rotate(m, entries, late & ~1, 1)))
        return m

    def _bank(self, m: Module, name: str, read_at: Value, write_at: Value, write: Value) -> Value:
        """Returns the word read. `write` is the enable, and the data above it."""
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
                writer.en.eq(write[0] & chosen),
                writer.data.eq(write[1:]),
            ]
            words.append(reader.data)
        return select(register(m, read_at[-1], "part"), words) if is_split else words[0]

    def _origin(self, m: Module, name: str, initial: int, step: Value) -> Value:
        taps = self._config.taps
        if not self._config.shifts_phi:
            return Const(0, 1)
        origin = Signal(index_shape(taps), name=name, init=initial)
        with m.If(step):
            m.d.sync += origin.eq(wrap(m, origin + (taps - 1), taps))
        return origin

    def _locate(self, m: Module, place: data.View, origin: Value) -> tuple[list[Value], Delayed]:
        """Each bank's address, PHI_ADDRESS clocks later, and lane 0's bank by clocks later."""
        assert stages.PHI_ADDRESS == 3
        taps, lanes = self._config.taps, self._lanes
        a = register(m, wrap(m, place.row + origin, taps), "a")
        first_b = register(m, wrap(m, place.column + origin, taps), "b")
        forward = wrap(m, (place.column + taps - place.row).as_unsigned()[: len(a) + 1], taps)
        first_forward = register(m, forward, "forward")
        _, first_bank = split(m, place.row + place.column + origin.shift_left(1), lanes)
        first_bank = Delayed(m, first_bank, "bank")

        # One bank has no lane to add, so its middle register is of more use a step later.
        if lanes == 1:
            distance, start = self._shorter_way(m, a, first_b, first_forward)
            ways = [(register(m, distance, "distance"), register(m, start, "start"))]
        else:
            a, ways = register(m, a, "a"), []
            for bank in range(lanes):
                lanes_here = [Const((bank - first) % lanes) for first in range(lanes)]
                lane = wire(m, select(first_bank[1], lanes_here), "lane")
                b = register(m, wrap(m, first_b + lane, taps), "b")
                forward = register(m, wrap(m, first_forward + lane, taps), "forward")
                ways.append(self._shorter_way(m, a, b, forward))

        addresses = []
        for distance, start in ways:
            group, _ = split(m, distance, lanes)
            address = Cat(start, group) if is_power_of_two(taps) else times(group, taps) + start
            addresses.append(register(m, address, "address", index_shape(self._depth)))
        return addresses, first_bank

    def _shorter_way(self, m: Module, a: Value, b: Value, forward: Value) -> tuple[Value, Value]:
        """Its distance and its start, given the distance `forward` from a to b."""
        taps = self._config.taps
        backward = above(forward, taps // 2)
        if taps % 2 == 0:
            backward |= (forward == taps // 2) & (a >= taps // 2)
        backward = wire(m, backward, "backward")
        distance = Mux(backward, taps - forward, forward)
        return wire(m, distance, "distance", index_shape(taps // 2 + 1)), Mux(backward, b, a)
