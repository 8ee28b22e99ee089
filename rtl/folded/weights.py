"""The folded core's weights: w = m₁ + c·m₂, and their store."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import any_of, index_shape, magnitude_bits, saturate
from ..ops.pipeline import Delayed, register
from ..ops.ram import add_ram
from ..ports import products, words
from .beats import Beats, Clearing, Unit
from .jobs import Into
from .packets import page_ports, paged
from .schedule import Schedule


class Weights(Unit):
    """`w` follows `read_beat` by one clock.

    `saturated` and `runaway` describe the latest WEIGHTS pass. They are ready a clock before
    `guard_known`, so that the guard can decide by then.
    """

    def __init__(self, schedule: Schedule) -> None:
        config, slots = schedule.config, schedule.slots
        super().__init__(
            schedule,
            {
                "m1": In(words(config, slots)),
                "products": In(products(config, slots)),
                "read_beat": In(index_shape(schedule.beats)),
                "w": Out(words(config, slots)),
                "saturated": Out(1),
                "runaway": Out(1),
            }
            | page_ports(config),
        )

    def _build(self, m: Module, beats: Beats) -> None:
        config, at = self._config, self._at
        active = beats.of(Into.W, *Clearing)
        pages = self.pages if config.packets else None
        depth, read_at, write_at = paged(
            pages, self._schedule.beats, self.read_beat, beats.beat[at.weight_write]
        )

        m1_bits, weight_bits, clips = [], [], []
        for slot, product in enumerate(self.products):
            m1 = Delayed(m, self.m1[slot], "m1")[at.product - at.operand]
            exact = register(m, rules.corrected_weight(config, m1, product), "sum")
            weight, clipped = saturate(m, exact, config.width)
            weight = register(m, Mux(self.issue.clearing, 0, weight), "weight")
            m1_bits.append(magnitude_bits(m1))
            weight_bits.append(magnitude_bits(weight))
            clips.append(clipped)

            read, write = add_ram(m, f"w{slot}", signed(config.width), depth)
            m.d.comb += [
                write.addr.eq(write_at),
                write.data.eq(weight),
                write.en.eq(active[at.weight_write]),
                read.addr.eq(read_at),
                self.w[slot].eq(read.data),
            ]

        def over_pass(values: list[Value], stage: int, name: str) -> Value:
            seen = Signal(len(values[0]), name=name, reset_less=True)
            with m.If(active[0] & beats.first[0]):
                m.d.sync += seen.eq(0)
            with m.Elif(active[stage]):
                m.d.sync += seen.eq(seen | any_of(values))
            return seen

        runaway = rules.is_runaway(
            over_pass(weight_bits, at.weight_write, "weight_bits"),
            over_pass(m1_bits, at.product, "m1_bits"),
        )
        m.d.comb += [
            self.saturated.eq(over_pass(clips, at.product + 1, "any_clipped")),
            self.runaway.eq(register(m, runaway, "is_runaway")),
        ]
