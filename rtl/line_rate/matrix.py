"""The solver's matrix: stored by complex entries, and read by real columns."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ..ops.arithmetic import above, index_shape, invert_if, select, split, times, wire
from ..ops.pipeline import Delayed, register, strobe
from ..ops.ram import add_ram
from .schedule import Schedule
from .snapshot import ENTRY, ENTRY_LEAD


class Matrix:
    """Each lane has a RAM, which holds its rows of one column after another."""

    def __init__(self, m: Module, schedule: Schedule, entry: data.View) -> None:
        self._m, self._schedule = m, schedule
        self._height = -(-schedule.rows // schedule.lanes)
        words = schedule.columns * self._height
        self._address = index_shape(words)
        self._reads = []
        for lane, (writes, address) in enumerate(self._writes(entry)):
            shape = ENTRY if not schedule.config.complex else entry.value.as_value().shape()
            read, write = add_ram(m, f"matrix_{lane}", shape, words)
            m.d.comb += [write.en.eq(writes), write.addr.eq(address), write.data.eq(entry.value)]
            self._reads.append(read)

    def _writes(self, entry: data.View) -> list[tuple[Value, Value]]:
        """For each lane, whether and where it stores the entry: see `Walk`."""
        m, lanes = self._m, self._schedule.lanes
        if lanes == 1:
            # It takes every entry, in order.
            valid = strobe(m, entry.valid, "storing")[ENTRY_LEAD]
            is_first = register(m, ~entry.row.any() & ~entry.column.any(), "is_first")
            address = Signal(self._address, reset_less=True)
            m.d.sync += address.eq(Mux(is_first, 0, address + valid))
            return [(valid, address)]

        def place(row: Value, column: Value, is_valid: Value) -> tuple[Value, Value]:
            """A clock later, a bit for each lane, and the address."""
            beat, lane = split(m, row, lanes)
            address = register(m, times(column, self._height) + beat, "place", self._address)
            chosen = Cat(is_valid & (lane == each) for each in range(lanes))
            return strobe(m, chosen, "lane")[1], address

        has_mirror = entry.valid & ~above(entry.column, self._schedule.rows - 1)
        direct, here = place(entry.row, entry.column, entry.valid)
        mirror, there = place(entry.column, entry.row, has_mirror)
        storing = strobe(m, direct | mirror, "storing")[ENTRY_LEAD - 1]
        return [
            (storing[lane], register(m, Mux(direct[lane], here, there), "address"))
            for lane in range(lanes)
        ]

    def read(self, start: Value, column: Value, beat: Value, negates: Value) -> list[Value]:
        """Each lane's entry at the stage OPERANDS, for a `beat` at INDEX.

        The real `column` comes with the pass's `start`. With `negates`, −Q is exact.
        """
        m, q_bits = self._m, int(self._schedule.config.complex)
        base = register(m, times(column[q_bits:], self._height), "base", self._address, start)
        address = wire(m, base + beat[q_bits:], "read_address", self._address)
        m.d.comb += [read.addr.eq(address) for read in self._reads]
        # A block RAM's output is so slow that only a register can follow it.
        words = [register(m, read.data, "fetched") for read in self._reads]
        if q_bits:
            words = self._real_block(words, register(m, column, "of", enable=start), beat, negates)
        return [register(m, word, "operand", ENTRY) for word in words]

    def _real_block(
        self, words: list[Value], column: Value, beat: Value, negates: Value
    ) -> list[Value]:
        """An entry I + jQ is the real block [I −Q; Q I]. Above the diagonal, it is conjugated."""
        m, schedule = self._m, self._schedule
        is_q = Delayed(m, column[0] ^ beat[0], "is_q")
        last_beat = schedule.size // schedule.lanes - 1
        in_phi = ~above(column, schedule.size - 1) & ~above(beat, last_beat)
        has_sign = register(m, is_q[0] & in_phi, "has_sign")
        is_odd = register(m, column[0], "is_odd")
        to_diagonal = register(m, column[1:] - times(beat[1:], schedule.lanes), "to_diagonal")
        entries = []
        for lane, word in enumerate(words):
            negate = register(m, has_sign & (above(to_diagonal, lane) ^ is_odd), "negate")
            entry = invert_if(select(is_q[2], [word[: ENTRY.width], word[ENTRY.width :]]), negate)
            entries.append(entry + (negate & negates) if schedule.is_loaded else entry)
        return entries
