"""Which samples the folded core learns from."""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import above, wire
from ..ops.pipeline import register
from ..ops.silence import Silence


class Skipping(wiring.Component):
    """The inputs come with `accept`. From the next clock, the outputs describe that sample.

    Attributes:
        quiet: no part of x is above the gate.
        skipped: the sample is filtered, and changes nothing but the delay lines.
        held: the weights stand still, because the sample is skipped or came with `hold`.
        silent, expired: as in `Silence`.
        was_silent: `silent`, for the sample before.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {name: In(1) for name in ("accept", "quiet", "hold", "learn")}
            | {name: Out(1) for name in ("skipped", "held", "silent", "expired", "was_silent")}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.silence = silence = Silence(config)
        skipped, held = silence.skipped, self.skipped
        if config.skips_held_samples:
            skipped |= self._is_tainted(m, wire(m, self.hold | ~self.learn, "unusable"))
        else:
            held |= register(m, self.hold, "current_hold", enable=self.accept)
            if config.bursts:
                skipped |= ~register(m, self.learn, "current_learn", enable=self.accept)
        m.d.comb += [
            silence.step.eq(self.accept),
            silence.quiet.eq(self.quiet),
            self.skipped.eq(skipped),
            self.held.eq(held),
            self.silent.eq(silence.silent),
            self.expired.eq(silence.expired),
            self.was_silent.eq(register(m, silence.silent, "last_silent", enable=self.accept)),
        ]
        return m

    def _is_tainted(self, m: Module, unusable: Value) -> Value:
        """With feedback, a y that must teach nothing also spoils the samples whose taps hold it.

        The first samples after reset are skipped likewise, until the delay lines are full.
        """
        config = self._config
        to_skip = Signal(range(config.filling_samples + 1), init=config.filling_samples)
        with m.If(self.accept & unusable & ~above(to_skip, config.feedback)):
            m.d.sync += to_skip.eq(config.feedback)
        with m.Elif(self.accept & to_skip.any()):
            m.d.sync += to_skip.eq(to_skip - 1)
        return register(m, unusable | to_skip.any(), "tainted", enable=self.accept)
