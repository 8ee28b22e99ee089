"""w = m₁ + c·m₂, and the guard's choice between that and m₁."""

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import index_shape, magnitude_bits, round_shift, saturate, select
from ..ops.guard import Guard
from ..ops.pipeline import Delayed, register, strobe
from ..ops.ram import add_ram
from ..ports import preset_layout, words
from .schedule import SOLUTION, WEIGHT, Phase, Schedule
from .sequencer import PositionLayout


class Weights(wiring.Component):
    """WEIGHTS forms w and stores it. PUBLISH forms it again, with c = 0 if m₁ is to stand in.

    Attributes:
        weight: the round's weight, at the stage WEIGHT.
        w: the stored w times its tap's relative noise, `Schedule.recall_clocks` after `w_index`.
        m2_size, saturated, fallback: these hold from PUBLISH to the next solve's WEIGHTS.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "position": In(PositionLayout(schedule)),
                "preset": In(preset_layout(config)),
                "solutions": In(words(config, 2)),
                "correction": In(rules.word(config, "correction")),
                "bad_correction": In(1),
                "silent": In(1),
                "least_squares": In(1),
                "weight": Out(signed(config.width)),
                "w_index": In(index_shape(schedule.size)),
                "w": Out(signed(config.width)),
                "m2_size": Out(2),
                "saturated": Out(1),
                "fallback": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, position = self._schedule.config, self.position
        m.submodules.guard = guard = Guard(config, position.keep)
        forming = strobe(m, position.during(Phase.WEIGHTS), "forming")
        m1, m2 = (Delayed(m, value, f"m{n + 1}") for n, value in enumerate(self.solutions))
        publishes_w = ~(self.least_squares | guard.fallback)
        corrects = register(m, forming[SOLUTION - 1] | publishes_w, "corrects")
        recalled = self._store(m, forming[WEIGHT])
        product = self._multiply(m, Mux(corrects, self.correction, 0), m2, recalled)
        exact = register(m, rules.corrected_weight(config, m1[2], product), "exact_weight")
        weight, clipped = saturate(m, exact, config.width)
        m.d.comb += self.weight.eq(register(m, weight, "kept"))

        def gather(bits: Value, stage: int, name: str) -> Signal:
            """The OR of `bits` over the rounds of WEIGHTS."""
            gathered = Signal(len(bits), name=name)
            with m.If(forming[1] & ~forming[2]):
                m.d.sync += gathered.eq(0)
            with m.Elif(forming[stage]):
                m.d.sync += gathered.eq(gathered | bits)
            return gathered

        runaway = rules.is_runaway(
            gather(magnitude_bits(self.weight), WEIGHT, "w_bits"),
            gather(magnitude_bits(m1[1]), SOLUTION + 1, "m1_bits"),
        )
        trouble = runaway | self.saturated | self.bad_correction
        m2_size = gather(rules.m2_size(m2[1]), SOLUTION + 1, "m2_bits")
        position.keep(m, m2_size)
        m.d.comb += [
            self.m2_size.eq(m2_size),
            self.saturated.eq(gather(clipped, WEIGHT - 1, "any_clipped")),
            guard.trouble.eq(register(m, trouble, "trouble")),
            guard.update.eq(forming[WEIGHT + 2] & ~forming[WEIGHT + 1]),
            guard.silent.eq(self.silent),
            self.fallback.eq(guard.fallback),
        ]
        return m

    def _store(self, m: Module, is_formed: Value) -> Value:
        """Returns the stored w, a clock after `w_index`."""
        config, preset, position = self._schedule.config, self.preset, self.position
        read, write = add_ram(m, "stored", signed(config.width), position.shape().places)
        index = Delayed(m, position.round[: len(self.w_index)], "index")[WEIGHT]
        m.d.comb += [
            write.en.eq(is_formed),
            write.addr.eq(position.place_of(index)),
            write.data.eq(self.weight),
            read.addr.eq(position.place_of(self.w_index)),
        ]
        if config.start_weights is not None:
            with m.If(preset.valid):
                m.d.comb += [
                    write.en.eq(1),
                    write.addr.eq(preset.index),
                    write.data.eq(preset.value),
                ]
        return read.data

    def _multiply(self, m: Module, correction: Value, m2: Delayed, recalled: Value) -> Value:
        """Returns c·m₂. In the other phases, the same multiplier weighs the recalled w."""
        config, word = self._schedule.config, signed(self._schedule.config.width)
        if config.share_codes is None:
            m.d.comb += self.w.eq(register(m, recalled, "recalled"))
            return register(m, register(m, correction, "c") * m2[1], "product")
        for_weights = strobe(m, self.position.during(Phase.WEIGHTS, Phase.PUBLISH), "for_weights")
        codes = [Const(code, word) for code in config.share_codes]
        share = register(m, select(self.w_index[config.complex :], codes), "relative_noise")
        left = register(m, Mux(for_weights[SOLUTION], correction, share), "left")
        right = register(m, Mux(for_weights[SOLUTION], m2[0], recalled), "right")
        product = register(m, left * right, "product")
        weighed = round_shift(product, rules.fraction_bits(config, "share"))
        m.d.comb += self.w.eq(register(m, weighed, "weighed", word))
        return product
