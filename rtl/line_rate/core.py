"""The line-rate core: a pipeline of samples that never stalls, beside a solver of blocks."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...model import Config
from ..hardware import Hardware
from ..ops.arithmetic import select
from ..ops.pipeline import Delayed, register, strobe
from ..ports import circuit_signature
from .filtering import Filtering
from .intake import Intake
from .learning import Learning
from .packets import filter_after_the_solve
from .schedule import Schedule
from .trial import Trial


class LineRateCore(wiring.Component):
    """A sample is accepted only if there is room for its result, so nothing else waits.

    Blocks are counted in samples and a solve in clocks, so gaps only give the solver more time.
    """

    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._schedule = Schedule(config, hardware)
        super().__init__(circuit_signature(config, hardware))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        intake = Intake(m, self._schedule, self)
        if self._schedule.config.packets:
            filter_after_the_solve(m, self._schedule, self, intake)
        else:
            _FilterAtOnce(m, self._schedule, self, intake)
        return m


class _FilterAtOnce:
    """Filters each sample as it comes, with the weights that have been published by then."""

    def __init__(self, m: Module, at: Schedule, ports: LineRateCore, intake: Intake) -> None:
        self._m, self._at, self._ports, self._intake = m, at, ports, intake
        self._filtering = filtering = Filtering(m, at, ports, intake.beats, intake.y, intake.passed)
        m.d.comb += ports.samples.ready.eq(filtering.ready)
        m.d.comb += filtering.accept.eq(intake.beats.valid[0])
        self._preset: Value = Const(0)
        if at.config.start_weights is not None:
            self._preset = strobe(m, ports.preset.valid, "preset")[1]
        if at.config.adapts:
            word = self._publish_solves(Learning(m, at, ports, intake, filtering))
        else:
            word = self._publish_presets()
        if at.filter_plan.streams:
            filtering.take_line(intake.sources[0], word)
        else:
            filtering.take_rows(intake.rows)

    def _publish_presets(self) -> Value:
        """No sample flows during a load, so its words shift into the filter's own registers."""
        value = register(self._m, self._ports.preset.value, "preset_value")
        shifted = Cat(self._ports.weights.as_value()[len(value) :], value)
        self._filtering.publish(shifted, self._preset)
        return self._ports.preset.as_value()

    def _publish_solves(self, learning: Learning) -> Value:
        """After a block's last sample, unless that is held. Returns the solver's words."""
        m, at, ports, solver = self._m, self._at, self._ports, learning.solver
        m.d.comb += [
            solver.gamma.eq(self._intake.beats.carry(ports.gamma, "gamma")[at.counted]),
            solver.least_squares.eq(
                self._intake.beats.carry(ports.least_squares, "m1")[at.counted]
            ),
        ]
        ends = strobe(m, learning.rows.boundary & ~self._intake.hold[at.entering], "publish")
        with_estimate, publish = ends[at.estimate - at.entering], ends[at.filtered - at.entering]
        with m.If(with_estimate):
            m.d.sync += self._filtering.flags.eq(solver.flags)
        if at.config.two_path:
            self._try_first(learning, ends)
        else:
            strobes = (publish | self._preset).replicate(at.config.outputs)
            self._filtering.publish(solver.solved.as_value(), strobes)
            is_new = Signal(name="is_new")
            m.d.sync += is_new.eq((is_new | solver.done) & ~publish)
            m.d.comb += ports.published.eq(publish & (is_new | solver.done))
        return solver.word.as_value()

    def _try_first(self, learning: Learning, ends: Delayed) -> None:
        m, at, intake, rows, solver = (
            self._m,
            self._at,
            self._intake,
            learning.rows,
            learning.solver,
        )
        m.submodules.trial = trial = Trial(at)
        closes = strobe(m, ends[0] & trial.closed, "closes")[at.filtered - at.entering]
        takes_over = Mux(closes, trial.wins, 0)
        lane = Delayed(m, rows.lane, "lane")[at.estimate - at.filtering]
        estimates = [self._filtering.estimates(sample) for sample in range(len(intake.y))]
        m.d.comb += [
            trial.take.eq(rows.take),
            trial.row.eq(learning.row()),
            trial.scores.eq(rows.counts & ~rows.pads & ~intake.hold[at.counted]),
            trial.ends.eq(ends[at.counted - at.entering]),
            trial.y.eq(select(lane, [y[at.estimate] for y in intake.y])),
            trial.estimates.eq(select(lane, estimates)),
            trial.solved.eq(solver.solved.as_value()),
            trial.taken.eq(closes | self._preset),
            self._ports.published.eq(takes_over.any()),
        ]
        # Start weights pass through the candidates, and so come a clock later.
        presets = strobe(m, self._preset, "preset")[1]
        self._filtering.publish(trial.candidates.as_value(), takes_over | presets)
        if at.has_anchor:
            words, width = self._ports.weights.as_value(), at.config.width
            parts = [words[start : start + width] for start in range(0, len(words), width)]
            anchor = select(register(m, solver.anchor_index, "anchor_index"), parts)
            m.d.comb += solver.anchor.eq(register(m, anchor, "anchor"))
