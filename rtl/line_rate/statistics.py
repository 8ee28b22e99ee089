"""Φ, z and τ as running means, and their values at the end of a block, by row and column."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import above, exceeds, index_shape, select, wire
from ..ops.numbers import multiply, number_shape, power
from ..ops.pipeline import Delayed, gather, register, strobe, tree_depth
from ..ops.ram import add_ram
from ..ports import accumulator
from .delay_lines import windows
from .means import MOST_IN_A_RING, READ_AHEAD, ram_of_means, restored_mean, ring_of_means
from .operands import Operands, dealt_operands, skewed_operands, systolic_operands
from .schedule import MOST_PAGES_IN_REGISTERS, Schedule


class _Slots(NamedTuple):
    """What goes with each slot of a row. Stage 0 of these is a clock after the row is taken.

    `record` says that the new means are to be kept for the solver, on the `page` that it names.
    """

    valid: Delayed
    slot: Delayed
    is_first_row: Delayed
    record: Delayed
    page: Delayed
    silence: Delayed


class _Request(NamedTuple):
    """An entry that the solver wants: its place in the list of products, its part and its page."""

    place: Value
    part: Value
    page: Value


class Statistics(wiring.Component):
    """Forms the list of products for each row, and gives the solver an entry of a block's end.

    The means run on while the solver reads, so they are recorded on pages. Where Φ shifts, entry
    (i, j) is entry |i − j| of its first column as it was min(i, j) rows earlier, and there is a
    page for each of a block's last L rows. Otherwise a shared multiplier has two pages: one that
    every row writes, and one that the solver reads. They change places when a block is solved. An
    unshared one has a register, which takes its mean at the block's end.

    Attributes:
        take, values: a row at the stage `Schedule.row_taken`: the regressor and y. Where Φ shifts,
            it is the newest x and y, for a delay line that is kept here.
        counts, capture, age, silent, expired, solve: as `Rows` has them, a clock after `take`.
        row, column, entry: an entry of the solver's real matrix, but for the sign of a Q part,
            `Schedule.entry_known` clocks later. The last row and the column after Φ both hold z.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._config = schedule, schedule.config
        config = schedule.config
        values = 2 if config.shifts_phi else config.taps + 1
        flags = ("take", "counts", "capture", "silent", "expired", "solve")
        super().__init__(
            {
                **{name: In(1) for name in flags},
                "values": In(data.ArrayLayout(number_shape(config), values)),
                "age": In(index_shape(config.taps)),
                "row": In(index_shape(schedule.rows)),
                "column": In(index_shape(schedule.columns)),
                "entry": Out(accumulator(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, config = self._schedule, self._config
        written_page = Signal()
        m.d.sync += written_page.eq(written_page ^ self.solve)
        slots, request = self._count_slots(m, written_page), self._locate(m, ~written_page)

        stores = []
        for hand, operands in zip(schedule.statistics_deal.hands, self._operands(m), strict=True):
            if schedule.statistics.is_power(hand):
                products = power(m, operands.left, schedule.is_spread)
            else:
                products = multiply(
                    m, operands.left, operands.right, True, spare=schedule.is_spread
                )
            # With a register to spare, a multiplier may lie far from its sum.
            gains = [register(m, rules.increment(config, each), "gained") for each in products]
            stage = operands.stage + schedule.multiplying

            # τ, the last product, has a register of its own if a silence can restore it.
            if config.restores_noise and hand.stop > 2 * config.taps:
                hand, tau = hand[:-1], self._tau(m, hand, gains[0], slots, stage)
                stores.append(((request.place == hand.stop) & (request.part == 0), tau))
            for part, gained in enumerate(gains if hand else ()):
                mean = self._means(m, hand, part, gained, slots, stage, operands)
                is_here = _is_in(request.place, hand) & (request.part == part)
                pages = self._record(m, hand, part, mean, slots, stage + 1, request)
                stores += [(is_here & is_page, recorded) for is_page, recorded in pages]

        choices = [(~register(m, ~wanted, "unwanted"), recorded) for wanted, recorded in stores]
        assert len(choices) <= schedule.stores
        m.d.comb += self.entry.eq(gather(m, choices, schedule.stores))
        return m

    def _operands(self, m: Module) -> list[Operands]:
        schedule, take = self._schedule, strobe(m, self.take, "take")
        *regressor, y = (Value.cast(value) for value in self.values)
        if schedule.is_systolic:
            return systolic_operands(m, schedule, regressor[0], y, take)
        if self._config.shifts_phi:
            (regressor,) = windows(m, "x", regressor, self._config.taps, self.take)
        else:
            regressor = [register(m, tap, "row", enable=self.take) for tap in regressor]
        row = [*regressor, register(m, y, "y", enable=self.take)]
        if schedule.is_spread:
            return skewed_operands(m, schedule, row)
        return dealt_operands(m, schedule, row, take)

    def _count_slots(self, m: Module, written_page: Value) -> _Slots:
        count, shifts = self._schedule.statistics_deal.slots, self._config.shifts_phi
        slot, is_running = Signal(index_shape(count), name="slot"), Signal(name="is_running")
        valid = wire(m, self.counts | is_running, "valid") if count > 1 else self.counts
        is_first_row = Signal(init=1)
        if count > 1:
            is_last = wire(m, slot == count - 1, "is_last")
            m.d.sync += [
                is_running.eq(valid & ~is_last),
                slot.eq(Mux(valid & ~is_last, slot + 1, 0)),
                is_first_row.eq(is_first_row & ~is_last),
            ]

        def for_row(value: Value, name: str) -> Value:
            if count == 1:
                return value
            return Mux(is_running, register(m, value, name, enable=self.counts), value)

        if count == 1:
            record = self.capture if shifts else self.solve
        else:
            record = valid & for_row(self.capture, "captured") if shifts else valid
        return _Slots(
            strobe(m, valid, "valid"),
            Delayed(m, slot, "slot"),
            Delayed(m, is_first_row, "is_first_row"),
            strobe(m, record, "record"),
            Delayed(m, for_row(self.age if shifts else written_page, "page"), "page"),
            Delayed(m, for_row(Cat(self.silent, self.expired), "silence"), "silence"),
        )

    def _means(
        self,
        m: Module,
        hand: range,
        part: int,
        gained: Value,
        slots: _Slots,
        stage: int,
        operands: Operands,
    ) -> Value:
        """`stage` is that of `slots` which goes with the gain."""
        config, count = self._config, self._schedule.statistics_deal.slots
        if count <= MOST_IN_A_RING:
            delta = rules.regularisation(config) if part == 0 else 0
            starts = [delta * self._schedule.statistics.is_on_diagonal(place) for place in hand]
            starts += [0] * (count - len(hand))
            return ring_of_means(m, config, gained, slots.valid[stage], starts)
        read = stage - READ_AHEAD
        slot, valid = Delayed(m, slots.slot[read], "at"), strobe(m, slots.valid[read], "due")
        from_delta = Delayed(m, operands.on_diagonal, "on_diagonal")[read + 1] if part == 0 else 0
        start = slots.is_first_row[read + 1], from_delta
        name = f"means_{hand.start}_{part}"
        return ram_of_means(m, config, name, gained, count, slot, valid, start)

    def _tau(self, m: Module, hand: range, gained: Value, slots: _Slots, stage: int) -> Value:
        """τ at the end of a block."""
        valid, tau = slots.valid[stage], Signal(accumulator(self._config), name="tau")
        if self._schedule.statistics_deal.slots > 1:
            valid &= register(m, slots.slot[stage - 1] == len(hand) - 1, "is_tau")
        restored_mean(m, self._config, tau, gained, valid, slots.silence[stage])
        return register(m, tau, "last_tau", enable=slots.record[stage + 1])

    def _record(
        self,
        m: Module,
        hand: range,
        part: int,
        mean: Value,
        slots: _Slots,
        stage: int,
        request: _Request,
    ) -> list[tuple[Value, Value]]:
        """Keep a multiplier's means for the solver.

        Returns each store's word, a clock after the request, and whether it has the page asked for.
        """
        slot_bits = tree_depth(self._schedule.statistics_deal.slots)
        pages = self._schedule.pages(hand)
        if slot_bits == 0 and pages <= MOST_PAGES_IN_REGISTERS:
            recorded = []
            for _ in range(pages):
                mean = register(m, mean, "recorded", enable=slots.record[stage])
                recorded.append(mean)
            asked = request.page[: tree_depth(pages)]
            return [
                (asked == page if pages > 1 else Const(1), word)
                for page, word in enumerate(recorded)
            ]
        # Pages of greater ages wrap around, and are overwritten.
        page_bits = tree_depth(pages)
        name = f"record_{hand.start}_{part}"
        read, write = add_ram(m, name, mean.shape(), 1 << (slot_bits + page_bits))
        # A multiplier's places are consecutive, so their low bits tell them apart.
        place = slots.slot[stage] + hand.start % (1 << slot_bits)
        m.d.comb += [
            write.en.eq(slots.record[stage]),
            write.addr.eq(Cat(place[:slot_bits], slots.page[stage])),
            write.data.eq(mean),
            read.addr.eq(Cat(request.place[:slot_bits], request.page)),
        ]
        return [(Const(1), read.data)]

    def _locate(self, m: Module, solved_page: Value) -> _Request:
        schedule, config = self._schedule, self._config
        row, column, q_bits = self.row, self.column, int(config.complex)
        upper = wire(m, exceeds(column, row), "upper")
        low = wire(m, Mux(upper, row, column) >> q_bits, "low")
        high = wire(m, Mux(upper, column, row), "high")
        is_z, high = above(high, schedule.size - 1), high >> q_bits
        part = Delayed(m, (row ^ column)[0], "part")[schedule.place_known] if q_bits else Const(0)
        offsets, shape = (
            schedule.statistics.column_offsets,
            index_shape(schedule.statistics_deal.count),
        )
        if config.shifts_phi:
            place = register(m, Mux(is_z, low + offsets[-1], high - low), "place", shape)
            # z and τ are wanted as they were last. A register has only that page.
            age = low if schedule.is_systolic else Mux(is_z, 0, low)
            return _Request(place, part, register(m, age, "age", self.age.shape()))
        left = Delayed(m, Mux(is_z, low, high), "left")
        right = register(m, Mux(is_z, config.taps, low), "right", index_shape(len(offsets)))
        offset = register(m, select(right, [Const(each, shape) for each in offsets]), "offset")
        return _Request(register(m, offset + left[2], "place", shape), part, solved_page)


def _is_in(place: Value, hand: range) -> Value:
    if len(hand) == 1:
        return place == hand.start
    return above(place, hand.start - 1) & ~above(place, hand.stop - 1)
