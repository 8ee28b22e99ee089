"""The folded core's weights: w = m₁ + c·m₂, and their store."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import any_of, index_shape, magnitude_bits, saturate
from ..ops.pipeline import Delayed, add_ram, register
from ..ports import words
from . import stages
from .beats import Beats, issue_layout
from .schedule import Pass


class Weights(wiring.Component):
    """`w` follows `read_beat` by one clock.

    `saturated` and `runaway` describe the last WEIGHTS pass from the clock of `finished` on.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        super().__init__(
            {
                "issue": In(issue_layout(config, lanes)),
                "clearing": In(1),
                "m1": In(words(config, lanes)),
                "products": In(data.ArrayLayout(signed(2 * config.width), lanes)),
                "read_beat": In(index_shape(config.taps // lanes)),
                "w": Out(words(config, lanes)),
                "finished": Out(1),
                "saturated": Out(1),
                "runaway": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        beats = Beats(m, self.issue)
        active = beats.of(Pass.WEIGHTS)

        m1_bits, weight_bits, clips = [], [], []
        for lane in range(self._lanes):
            m1 = Delayed(m, self.m1[lane], "m1")[stages.PRODUCT - stages.OPERAND]
            exact = register(m, rules.corrected_weight(config, m1, self.products[lane]), "sum")
            weight, clipped = saturate(m, exact, config.width)
            weight = register(m, Mux(self.clearing, 0, weight), "weight")
            m1_bits.append(magnitude_bits(m1))
            weight_bits.append(magnitude_bits(weight))
            clips.append(clipped)

            read, write = add_ram(m, f"w{lane}", signed(config.width), config.taps // self._lanes)
            m.d.comb += [
                write.addr.eq(beats.beat[stages.WEIGHT_WRITE]),
                write.data.eq(weight),
                write.en.eq(active[stages.WEIGHT_WRITE]),
                read.addr.eq(self.read_beat),
                self.w[lane].eq(read.data),
            ]

        def over_pass(values: list[Value], stage: int, name: str) -> Value:
            seen = Signal(len(values[0]), name=name, reset_less=True)
            with m.If(active[0] & beats.first[0]):
                m.d.sync += seen.eq(0)
            with m.Elif(active[stage]):
                m.d.sync += seen.eq(seen | any_of(values))
            return seen

        runaway = rules.is_runaway(
            over_pass(weight_bits, stages.WEIGHT_WRITE, "weight_bits"),
            over_pass(m1_bits, stages.PRODUCT, "m1_bits"),
        )
        m.d.comb += [
            self.finished.eq(beats.ends(Pass.WEIGHTS, stages.GUARD_KNOWN - 1)),
            self.saturated.eq(over_pass(clips, stages.PRODUCT + 1, "any_clipped")),
            self.runaway.eq(register(m, runaway, "is_runaway")),
        ]
        return m
