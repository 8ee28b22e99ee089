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
from ..ports import accumulator, accumulators
from .delay_lines import windows
from .means import MOST_IN_A_RING, READ_AHEAD, ram_of_means, restored_mean, ring_of_means
from .operands import Operands, dealt_operands, skewed_operands, stored_operands, systolic_operands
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


class Statistics(wiring.Component):
    """Forms the list of products for each row, and gives the solver an entry of a block's end.

    The means run on while the solver reads, so they are recorded on pages. Where Φ shifts, entry
    (i, j) is entry |i − j| of its first column as it was min(i, j) rows earlier, and there is a
    page for each of a block's last L rows. Otherwise a shared multiplier has two pages: one that
    every row writes, and one that the solver reads. They change places when a block is solved. An
    unshared one has a register, which takes its mean at the block's end.

    Attributes:
        take, values: a row at the stage `Schedule.row_taken`: the regressor and each y. Where Φ
            shifts, the newest x stands for the regressor, whose delay line is kept here.
        counts, capture, age, silent, expired, solve: as `Rows` has them, a clock after `take`.
        first: with `counts`, the row is its packet's first, and the means start as after a reset.
        request, entry: these lie `Schedule.entry_known` apart. An entry above the diagonal comes as
            the one below it, and not conjugated.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._config = schedule, schedule.config
        config = schedule.config
        self._folding = schedule.place_known - 1 if config.shifts_phi else 0
        values = 1 + config.outputs if config.shifts_phi else schedule.row_values
        flags = ("take", "counts", "first", "capture", "silent", "expired", "solve")
        super().__init__(
            {
                **{name: In(1) for name in flags},
                "values": In(data.ArrayLayout(number_shape(config), values)),
                "age": In(index_shape(config.taps)),
                "request": In(request_layout(schedule)),
                "entry": Out(statistic_layout(schedule)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, config = self._schedule, self._config
        written_page = Signal()
        m.d.sync += written_page.eq(written_page ^ self.solve)
        slots, request = self._count_slots(m, written_page), self._locate(m, ~written_page)

        place, wanted_part = request.place[self._folding], request.part[self._folding]
        stores: list[list[tuple[Value, Value]]] = [[] for _ in self.entry]

        def add_store(part: int, is_here: Value, recorded: Value) -> None:
            if schedule.entry_clocks > 1:
                is_here &= wanted_part == part
            is_wanted = ~register(m, ~is_here, "unwanted")
            stores[part % len(stores)].append((is_wanted, recorded))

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

            # τ has a register of its own if a silence can restore it.
            taus = [*filter(schedule.statistics.is_tau, hand)] if config.restores_noise else []
            is_mean = _is_in(place, hand)
            for tau in taus:
                add_store(0, place == tau, self._tau(m, tau - hand.start, gains[0], slots, stage))
                is_mean &= place != tau
            for part, gained in enumerate(gains if len(hand) > len(taus) else ()):
                mean = self._means(m, hand, part, gained, slots, stage, operands)
                pages = self._record(m, hand, part, mean, slots, stage + 1, request)
                for is_page, recorded in pages:
                    add_store(part, is_mean & is_page, recorded)

        for entry, choices in zip(self.entry, stores, strict=True):
            assert len(choices) <= schedule.stores
            m.d.comb += entry.eq(gather(m, choices, schedule.stores))
        return m

    def _operands(self, m: Module) -> list[Operands]:
        schedule, config, take = self._schedule, self._config, strobe(m, self.take, "take")
        values = [Value.cast(value) for value in self.values]
        regressor, ys = values[: -config.outputs], values[-config.outputs :]
        if schedule.is_systolic:
            return systolic_operands(m, schedule, regressor[0], ys, take)
        if schedule.has_line_in_ram:
            return stored_operands(m, schedule, regressor[0], ys, take)
        if config.shifts_phi:
            (regressor,) = windows(m, "x", regressor, config.taps, self.take)
        else:
            regressor = [register(m, tap, "row", enable=self.take) for tap in regressor]
        row = [*regressor, *(register(m, y, "y", enable=self.take) for y in ys)]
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

        if self._config.replays_blocks:
            is_first_row = for_row(self.first, "is_first")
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
        on_diagonal = Delayed(m, operands.on_diagonal & (part == 0), "on_diagonal")
        if count <= MOST_IN_A_RING:
            delta = rules.regularisation(config) if part == 0 else 0
            starts = [delta * self._schedule.statistics.is_on_diagonal(place) for place in hand]
            starts += [0] * (count - len(hand))
            start = None
            if config.replays_blocks:
                from_delta = on_diagonal[stage] if count > 1 else Const(starts[0] != 0)
                start = slots.is_first_row[stage], from_delta
            return ring_of_means(m, config, gained, slots.valid[stage], starts, start)
        read = stage - READ_AHEAD
        slot, valid = Delayed(m, slots.slot[read], "at"), strobe(m, slots.valid[read], "due")
        start = slots.is_first_row[read + 1], on_diagonal[read + 1]
        name = f"means_{hand.start}_{part}"
        return ram_of_means(m, config, name, gained, count, slot, valid, start)

    def _tau(self, m: Module, slot: int, gained: Value, slots: _Slots, stage: int) -> Value:
        """τ at the end of a block."""
        valid, tau = slots.valid[stage], Signal(accumulator(self._config), name="tau")
        if self._schedule.statistics_deal.slots > 1:
            valid &= register(m, slots.slot[stage - 1] == slot, "is_tau")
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
        count, pages = self._schedule.statistics_deal.slots, self._schedule.pages(hand)
        place, page = request.place[self._folding], request.page[self._folding]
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

    def _locate(self, m: Module, solved_page: Value) -> _Request:
        schedule, config, products = self._schedule, self._config, self._schedule.statistics
        row, column, output = self.request.row, self.request.column, self.request.output
        upper = wire(m, exceeds(column, row), "upper")
        low = wire(m, Mux(upper, row, column), "low")
        high = wire(m, Mux(upper, column, row), "high")
        is_z, shape = above(high, config.taps - 1), index_shape(products.count)
        z_offsets = [Const(products.z_offset(each), shape) for each in range(config.outputs)]
        part = Delayed(m, self.request.part, "part")[schedule.place_known - self._folding]
        if config.shifts_phi:
            place = Mux(is_z, low + select(output, z_offsets), high - low)
            # z and τ are wanted as they were last. A register has only that page.
            age = low if schedule.is_systolic else Mux(is_z, 0, low)
            page = register(m, age, "age", self.age.shape())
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
