"""Φ, z and τ as running means, dealt to multipliers."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import index_shape, wire
from ..ops.numbers import multiply, number_shape, power
from ..ops.pipeline import Delayed, register, strobe
from ..ports import accumulator
from .delay_lines import windows
from .means import MOST_IN_A_RING, READ_AHEAD, ram_of_means, restored_mean, ring_of_means
from .operands import Operands, dealt_operands, skewed_operands, stored_operands, systolic_operands
from .records import Records, Slots, request_layout, statistic_layout
from .schedule import Schedule


class Statistics(wiring.Component):
    """Forms the list of products for each row, and gives the solver an entry of a block's end.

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
        slots = self._count_slots(m, written_page)
        records = Records(m, schedule, slots, self.request, ~written_page)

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
            for tau in taus:
                mean = self._tau(m, tau - hand.start, gains[0], slots, stage)
                records.add_tau(tau, mean, stage + 1)
            for part, gained in enumerate(gains if len(hand) > len(taus) else ()):
                mean = self._means(m, hand, part, gained, slots, stage, operands)
                records.add_means(hand, part, mean, stage + 1, taus)

        m.d.comb += [port.eq(part) for port, part in zip(self.entry, records.entry(), strict=True)]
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

    def _count_slots(self, m: Module, written_page: Value) -> Slots:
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
        return Slots(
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
        slots: Slots,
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

    def _tau(self, m: Module, slot: int, gained: Value, slots: Slots, stage: int) -> Value:
        valid, tau = slots.valid[stage], Signal(accumulator(self._config), name="tau")
        if self._schedule.statistics_deal.slots > 1:
            valid &= register(m, slots.slot[stage - 1] == slot, "is_tau")
        return restored_mean(m, self._config, tau, gained, valid, slots.silence[stage])
