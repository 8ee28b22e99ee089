"""Two paths: a second filter tries the new weights on the statistics' rows."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.formats import CREEP_SHIFT, TRIAL_MARGIN
from ..ops.arithmetic import exceeds
from ..ops.numbers import as_number, number_shape
from ..ops.pipeline import Delayed, register, strobe, tree_depth
from .beats import Beats
from .fir import Fir
from .schedule import Schedule


class Trial(wiring.Component):
    """Sums the errors of the tried weights and of those in use over W rows, and then judges.

    Attributes:
        take, row: the regressor and each y, at the stage `Schedule.filtering`.
        scores, ends: at the stage `Schedule.counted`, the row's y is to be trusted, and a block
            ends that is not held.
        y, estimates: the row's, from the weights in use, at the stage `Schedule.estimate`.
        closed: the trial is over, and `candidates` stay until the next block's `taken`.
        wins: for each output, whether they are to take over then.
        taken: the weights in use have had their chance to change.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        number = number_shape(config)
        each_output = data.ArrayLayout(number, config.outputs)
        weights = data.ArrayLayout(number, config.weight_count)
        super().__init__(
            {
                **{name: In(1) for name in ("take", "scores", "ends", "taken")},
                "row": In(data.ArrayLayout(number, config.taps + config.outputs)),
                "y": In(each_output),
                "estimates": In(each_output),
                "solved": In(weights),
                "candidates": Out(weights),
                "closed": Out(1),
                "wins": Out(config.outputs),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        at, config, plan = self._schedule, self._schedule.config, self._schedule.trial_plan
        # The delay lines hold a row long enough only if each sample is one, with clocks to spare.
        is_latched = config.stride > 1 or at.hardware.clocks_per_sample == 1
        row = Value.cast(self.row)
        row = register(m, row, "row", enable=self.take) if is_latched else row
        rows = Beats(m, strobe(m, self.take, "take")[is_latched], plan.deal.clocks, "row_valid")
        tried_stage = at.filtering + is_latched + plan.clocks
        taps = len(row) // len(self.row) * config.taps
        ys = data.View(self.y.shape(), rows.carry(row[taps:], "y")[plan.clocks])

        scored, renews = self._count_rows(m)
        renew = self._between_rows(m, renews, rows.valid) | self.taken
        firs = [Fir(plan) for _ in range(config.outputs)]
        for output, fir in enumerate(firs):
            m.submodules[f"fir_{output}"] = fir
            m.d.comb += [
                fir.regressors.eq(row[:taps]),
                fir.valid.eq(rows.valid[0]),
                fir.publish.eq(renew),
            ]
            tried = self._sum(m, ys[output], fir.estimates[0], scored, tried_stage)
            in_use = self._sum(m, self.y[output], self.estimates[output], scored, at.estimate)
            m.d.comb += self.wins[output].eq(self._judge(m, tried, in_use))
        m.d.comb += [
            Cat(fir.solved for fir in firs).eq(self.solved),
            self.candidates.eq(Cat(fir.weights for fir in firs)),
        ]
        return m

    def _count_rows(self, m: Module) -> tuple[Delayed, Value]:
        """Returns the strobes of a scored row, and of an open trial that wants newer weights."""
        rows = Signal(range(self._schedule.config.two_path + 1))
        is_full, lacks_one = rows[-1], Signal(name="lacks_one")
        scored = self.scores & ~is_full
        fills = is_full | (self.scores & lacks_one)
        with m.If(scored):
            m.d.sync += [
                rows.eq(rows + 1),
                lacks_one.eq(rows == self._schedule.config.two_path - 2),
            ]
        with m.If(self.ends):
            m.d.sync += self.closed.eq(fills & ~self.closed)
        with m.If(self.ends & self.closed):
            m.d.sync += rows.eq(0)
        return strobe(m, scored, "scored"), self.ends & ~fills

    def _between_rows(self, m: Module, wanted: Value, valid: Delayed) -> Value:
        """That strobe, held back while a row still needs the old weights after this clock."""
        slots = self._schedule.trial_plan.deal.slots
        if slots == 1:
            return wanted
        is_reading, waits = Signal(name="is_reading"), Signal(name="waits")
        m.d.sync += is_reading.eq((is_reading | valid[0]) & ~valid[slots - 2])
        m.d.sync += waits.eq((wanted | waits) & (is_reading | valid[0]))
        return (wanted | waits) & ~is_reading & ~valid[0]

    def _sum(self, m: Module, y: Value, estimate: Value, scored: Delayed, stage: int) -> Value:
        """Of |I| + |Q| of the scored rows' errors, which are known at that stage."""
        config = self._schedule.config
        pairs = zip(*(as_number(config, Value.cast(each)) for each in (y, estimate)), strict=True)
        errors = [register(m, wanted - fitted, "error") for wanted, fitted in pairs]
        sizes = [register(m, abs(error)[: config.width], "size") for error in errors]
        size = register(m, sizes[0] + sizes[1], "sizes") if config.complex else sizes[0]
        due = scored[stage + 2 + config.complex - self._schedule.counted]
        total = Signal(config.width + tree_depth(config.two_path) + 1, name="error_sum")
        with m.If(due):
            m.d.sync += total.eq(total + size)
        with m.If(self.ends & self.closed):
            m.d.sync += total.eq(0)
        return total

    def _judge(self, m: Module, tried: Value, in_use: Value) -> Value:
        """The sums stand still for a block, which is far longer than these registers take."""
        config = self._schedule.config
        usual = Signal(len(tried), name="usual_error", init=config.two_path << config.width)
        is_disturbed = register(m, exceeds(tried[1:], usual), "is_disturbed")
        margin = Mux(
            is_disturbed, in_use[1:], in_use[tree_depth(config.two_path // TRIAL_MARGIN) :]
        )
        to_beat = register(m, in_use - margin, "to_beat", in_use.shape())
        # A slow filter takes the verdict long after the sums have been cleared.
        wins = register(m, exceeds(to_beat, tried), "wins", enable=self.closed)
        with m.If(self.ends & self.closed & (wins | is_disturbed)):
            m.d.sync += usual.eq(Mux(wins, tried, usual + usual[CREEP_SHIFT:] + 1))
        return wins
