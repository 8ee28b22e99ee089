"""The means at the end of a block, kept for the solver to read by row and column."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data

from ..ops.arithmetic import above, exceeds, index_shape, select, wire
from ..ops.pipeline import Delayed, gather, register, tree_depth
from ..ops.ram import add_ram
from ..ports import accumulators
from .schedule import MOST_PAGES_IN_REGISTERS, Schedule


class Slots(NamedTuple):
    """What goes with each slot of a row. Stage 0 of these is a clock after the row is taken.

    `record` says that the new means are to be kept for the solver, on the `page` that it names.
    """

    valid: Delayed
    slot: Delayed
    is_first_row: Delayed
    record: Delayed
    page: Delayed
    silence: Delayed


def request_layout(schedule: Schedule) -> data.StructLayout:
    """An entry of Φ. Row L and column L both hold that output's z, and τ where they meet."""
    counts = {"row": schedule.rows, "column": schedule.columns, "output": schedule.config.outputs}
    return data.StructLayout({**{name: index_shape(n) for name, n in counts.items()}, "part": 1})


def statistic_layout(schedule: Schedule) -> data.ArrayLayout:
    """I and Q of an entry, or only the part that was asked for: see `Schedule.entry_clocks`."""
    return accumulators(schedule.config, schedule.config.parts // schedule.entry_clocks)


class _Request(NamedTuple):
    """An entry that the solver wants: its place in the list of products, its part and its page.

    Stage 0 of these is a clock before the RAMs are read if any is folded, and else in that clock.
    """

    place: Delayed
    part: Delayed
    page: Delayed


class Records:
    """The means run on while the solver reads, so they are recorded on pages.

    Where Φ shifts, entry (i, j) is entry |i − j| of its first column as it was min(i, j) rows
    earlier, and there is a page for each of a block's last L rows. Otherwise a shared multiplier
    has two pages: one that every row writes, and one that the solver reads. They change places when
    a block is solved. An unshared one has a register, which takes its mean at the block's end.
    """

    def __init__(
        self, m: Module, schedule: Schedule, slots: Slots, asked: data.View, solved_page: Value
    ) -> None:
        self._m, self._schedule, self._slots = m, schedule, slots
        self._folding = schedule.place_known - 1 if schedule.config.shifts_phi else 0
        self._request = request = self._locate(asked, solved_page)
        self._place, self._part = request.place[self._folding], request.part[self._folding]
        self._stores: list[list[tuple[Value, Value]]] = [
            [] for _ in range(statistic_layout(schedule).length)
        ]

    def add_means(self, hand: range, part: int, mean: Value, stage: int, taus: list[int]) -> None:
        """A multiplier's new means, which come at that stage of the slots, but for `taus`."""
        is_mean = _is_in(self._place, hand)
        for tau in taus:
            is_mean &= self._place != tau
        for is_page, recorded in self._record(hand, part, mean, stage):
            self._add_store(part, is_mean & is_page, recorded)

    def add_tau(self, place: int, tau: Value, stage: int) -> None:
        """A τ that has a register of its own."""
        last = register(self._m, tau, "last_tau", enable=self._slots.record[stage])
        self._add_store(0, self._place == place, last)

    def entry(self) -> list[Value]:
        """What was asked for, `Schedule.entry_known` clocks later. Add all of the means first."""
        assert max(map(len, self._stores)) <= self._schedule.stores
        return [gather(self._m, choices, self._schedule.stores) for choices in self._stores]

    def _add_store(self, part: int, is_here: Value, recorded: Value) -> None:
        if self._schedule.entry_clocks > 1:
            is_here &= self._part == part
        is_wanted = ~register(self._m, ~is_here, "unwanted")
        self._stores[part % len(self._stores)].append((is_wanted, recorded))

    def _record(self, hand: range, part: int, mean: Value, stage: int) -> list[tuple[Value, Value]]:
        """For each store: whether it has the page asked for, and its word a clock later."""
        count, pages = self._schedule.statistics_deal.slots, self._schedule.pages(hand)
        m, slots, request = self._m, self._slots, self._request
        place, page = self._place, request.page[self._folding]
        if count == 1 and pages <= MOST_PAGES_IN_REGISTERS:
            recorded = []
            for _ in range(pages):
                mean = register(m, mean, "recorded", enable=slots.record[stage])
                recorded.append(mean)
            if pages == 1:
                return [(Const(1), mean)]
            return [(page[: tree_depth(pages)] == n, word) for n, word in enumerate(recorded)]

        slot_bits, page_bits, writes = tree_depth(count), tree_depth(pages), slots.record[stage]
        if self._schedule.is_folded(hand):
            fold = _Fold(pages, len(hand))
            slot, age = slots.slot[stage - 1], slots.page[stage - 1]
            words, written = fold.words, register(m, fold.address(slot, age), "written")
            writes &= register(m, fold.holds(slot, age), "is_held")
            wanted = wire(m, request.place[0] - hand.start, "wanted", slot.shape())
            address = register(m, fold.address(wanted, request.page[0]), "folded")
        else:
            # A multiplier's places are consecutive, so their low bits tell them apart. Pages of
            # greater ages wrap around, and are overwritten.
            own = slots.slot[stage] + hand.start % (1 << slot_bits)
            words = (1 << slot_bits if hand.start else count) << page_bits
            written = Cat(slots.page[stage][:page_bits], own[:slot_bits])
            address = Cat(page[:page_bits], place[:slot_bits])
        read, write = add_ram(m, f"record_{hand.start}_{part}", mean.shape(), words)
        m.d.comb += [
            write.en.eq(writes),
            write.addr.eq(written),
            write.data.eq(mean),
            read.addr.eq(address),
        ]
        return [(Const(1), read.data)]

    def _locate(self, asked: data.View, solved_page: Value) -> _Request:
        m, schedule = self._m, self._schedule
        config, products = schedule.config, schedule.statistics
        row, column, output = asked.row, asked.column, asked.output
        upper = wire(m, exceeds(column, row), "upper")
        low = wire(m, Mux(upper, row, column), "low")
        high = wire(m, Mux(upper, column, row), "high")
        is_z, shape = above(high, config.taps - 1), index_shape(products.count)
        z_offsets = [Const(products.z_offset(each), shape) for each in range(config.outputs)]
        part = Delayed(m, asked.part, "part")[schedule.place_known - self._folding]
        if config.shifts_phi:
            place = Mux(is_z, low + select(output, z_offsets), high - low)
            # z and τ are wanted as they were last. A register has only that page.
            age = low if schedule.is_systolic else Mux(is_z, 0, low)
            page = register(m, age, "age", index_shape(config.taps))
        else:
            # Φ's last column has nothing below the diagonal, which takes its number.
            offsets = [*(Const(each, shape) for each in products.column_offsets), Const(0, shape)]
            run = Mux(is_z, config.taps + output, Mux(row == column, config.taps - 1, low))
            run = register(m, run, "run", index_shape(schedule.row_values))
            offset = register(m, select(run, [*offsets, *z_offsets]), "offset")
            place, page = offset + Delayed(m, Mux(is_z, low, high), "along")[2], solved_page
        place = Delayed(m, register(m, place, "place", shape), "place")
        return _Request(place, Delayed(m, part, "part"), Delayed(m, page, "page"))


class _Fold(NamedTuple):
    """The addresses of a multiplier's pages, where its first `lags` of `slots` are the last of Φ.

    Page a needs only `lags` − a of those, so its row of the RAM also holds page `lags` − a, from
    the other end. The slots of z and τ follow the rows, and have one page.
    """

    lags: int
    slots: int

    @property
    def _rows_end(self) -> int:
        return (self.lags // 2 + 1) << tree_depth(self.lags)

    @property
    def words(self) -> int:
        return self._rows_end + self.slots - self.lags

    def holds(self, slot: Value, age: Value) -> Value:
        is_z = above(slot, self.lags - 1) & ~above(slot, self.slots - 1)
        return is_z | ~above(slot + age, self.lags - 1)

    def address(self, slot: Value, age: Value) -> Value:
        lag = slot[: tree_depth(self.lags)]
        of_phi = Mux(above(age, self.lags // 2), Cat(~lag, self.lags - age), Cat(lag, age))
        address = Mux(above(slot, self.lags - 1), slot + (self._rows_end - self.lags), of_phi)
        return address[: tree_depth(self.words)]


def _is_in(place: Value, hand: range) -> Value:
    if len(hand) == 1:
        return place == hand.start
    return above(place, hand.start - 1) & ~above(place, hand.stop - 1)
