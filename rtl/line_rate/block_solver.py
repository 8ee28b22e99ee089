"""A solve: from a block's statistics to its weights."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.controls import controls_of
from ...model.formats import GAMMA_FORMAT, NOISE_FORMAT
from ..ops.arithmetic import index_shape
from ..ops.pipeline import register, strobe
from ..ports import STATUS_LAYOUT, accumulator, preset_layout, words
from .correction import Exponent, KnownNoise, Quotient
from .schedule import SOLUTION, WEIGHT, Phase, Schedule
from .sequencer import Position, Sequencer
from .snapshot import Snapshot
from .solver import Solver
from .weights import Weights


class BlockSolver(wiring.Component):
    """Solves from `start` on. `solved` and `flags` hold from its end until the next `start`.

    Attributes:
        boundary: marks a block's last sample, whose `gamma` and `least_squares` come with it.
        counts, input_noise, silence: for "bcrls", each row's η, two clocks later.
        row, column, entry: these join the ports of `Statistics`.
        preset: start weights, which stand in for a first solve.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                **{name: In(1) for name in ("boundary", "least_squares", "counts", "start")},
                "gamma": In(GAMMA_FORMAT.width),
                "input_noise": In(NOISE_FORMAT.width),
                "silence": In(2),
                "preset": In(preset_layout(config)),
                "row": Out(index_shape(schedule.rows)),
                "column": Out(index_shape(schedule.columns)),
                "entry": In(accumulator(config)),
                "solved": Out(words(config, schedule.size)),
                "flags": Out(STATUS_LAYOUT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        m.submodules.sequencer = sequencer = Sequencer(schedule)
        m.submodules.snapshot = snapshot = Snapshot(schedule)
        m.submodules.solver = solver = Solver(schedule)
        position = sequencer.position

        has_preset = schedule.config.start_weights is not None
        has_solved, refused = Signal(name="has_solved"), Signal(name="refused")
        m.d.sync += has_solved.eq(has_solved | position.during(Phase.PUBLISH))
        m.d.sync += refused.eq(solver.refused | (refused & ~self.start))
        m.d.comb += [
            sequencer.start.eq(self.start),
            snapshot.position.eq(position),
            self.row.eq(snapshot.row),
            self.column.eq(snapshot.column),
            snapshot.statistic.eq(self.entry),
            snapshot.w_is_known.eq(has_solved | has_preset),
            solver.preset.eq(self.preset),
            solver.position.eq(position),
            solver.entry.eq(snapshot.entry),
            solver.has_solved.eq(has_solved),
            self.flags.step_refused.eq(refused),
        ]

        if schedule.config.systems == 2:
            weight, stage = self._remove_bias(m, position, snapshot, solver), WEIGHT
        else:
            weight, stage = solver.solutions[0], SOLUTION
        solved = self.solved.as_value()
        publishing = strobe(m, position.during(Phase.PUBLISH), "publishing")[stage]
        if has_preset:
            publishing |= self.preset.valid
            weight = Mux(self.preset.valid, self.preset.value, weight)
        with m.If(publishing):
            m.d.sync += solved.eq(Cat(solved[len(weight) :], weight))
        return m

    def _remove_bias(
        self, m: Module, position: Position, snapshot: Snapshot, solver: Solver
    ) -> Value:
        schedule = self._schedule
        m.submodules.exponent = exponent = Exponent(schedule)
        m.submodules.weights = weights = Weights(schedule)
        correction: Quotient | KnownNoise
        if schedule.config.algorithm == "rtls":
            m.submodules.correction = correction = Quotient(schedule)
            gamma = next(each for each in controls_of(schedule.config) if each.name == "gamma")
            m.d.comb += [
                correction.gamma.eq(self.gamma if gamma.used else gamma.default),
                correction.last_row.eq(solver.last_row),
                correction.last_row_of.eq(solver.last_row_of),
            ]
        else:
            m.submodules.correction = correction = KnownNoise(schedule)
            m.d.comb += [
                correction.input_noise.eq(self.input_noise),
                correction.counts.eq(self.counts),
                correction.silence.eq(self.silence),
                correction.shift.eq(snapshot.shift),
            ]
        m.d.comb += [block.position.eq(position) for block in (correction, weights)]
        m.d.comb += [
            exponent.shift.eq(snapshot.shift),
            exponent.sized.eq(snapshot.sized),
            exponent.m2_size.eq(weights.m2_size),
            solver.exponent.eq(exponent.exponent),
            solver.halve.eq(exponent.halve),
            solver.double.eq(exponent.double),
            correction.boundary.eq(self.boundary),
            correction.exponent.eq(exponent.exponent),
            weights.preset.eq(self.preset),
            weights.solutions.eq(solver.solutions),
            weights.correction.eq(correction.correction),
            weights.bad_correction.eq(correction.saturated | correction.no_denominator),
            weights.silent.eq(snapshot.silent),
            weights.least_squares.eq(
                register(m, self.least_squares, "wanted", enable=self.boundary)
            ),
            weights.w_index.eq(snapshot.w_index),
            snapshot.w.eq(weights.w),
            self.flags.fallback.eq(weights.fallback),
            self.flags.correction_saturated.eq(correction.saturated),
            self.flags.no_denominator.eq(correction.no_denominator),
            self.flags.weight_saturated.eq(weights.saturated),
        ]
        return weights.weight
