"""The back of the line-rate core: from a block's statistics to its weights."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.controls import controls_of
from ..ops.arithmetic import index_shape
from ..ops.pipeline import register, strobe
from ..ports import STATUS_LAYOUT, accumulators, words
from .correction import Exponent, KnownNoise, Quotient
from .schedule import SOLUTION, WEIGHT, Phase, Schedule
from .sequencer import Position, Sequencer
from .snapshot import Snapshot
from .solver import Solver
from .weights import Weights


class Back(wiring.Component):
    """Solves from `start` on. `solved` and `flags` hold from its end until the next `start`.

    `valid`, `boundary` (a block's last sample) and the controls are of the stage INPUT.
    `read_age`, `phi` and `z` join those of `Statistics`.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                **{control.name: In(control.format.width) for control in controls_of(config)},
                "valid": In(1),
                "boundary": In(1),
                "start": In(1),
                "read_age": Out(index_shape(config.taps)),
                "phi": In(accumulators(config, schedule.size)),
                "z": In(accumulators(config, schedule.rows)),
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

        has_solved, refused = Signal(), Signal()
        m.d.sync += has_solved.eq(has_solved | position.during(Phase.PUBLISH))
        m.d.sync += refused.eq(solver.refused | (refused & ~self.start))
        m.d.comb += [
            sequencer.start.eq(self.start),
            snapshot.position.eq(position),
            self.read_age.eq(snapshot.read_age),
            snapshot.phi.eq(self.phi),
            snapshot.z.eq(self.z),
            snapshot.w_is_known.eq(has_solved),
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
        with m.If(strobe(m, position.during(Phase.PUBLISH), "publishing")[stage]):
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
            m.d.comb += [
                correction.gamma.eq(self.gamma),
                correction.last_row.eq(solver.last_row),
                correction.last_row_of.eq(solver.last_row_of),
            ]
        else:
            m.submodules.correction = correction = KnownNoise(schedule)
            m.d.comb += [
                correction.input_noise.eq(self.input_noise),
                correction.hold.eq(self.hold),
                correction.shift.eq(snapshot.shift),
            ]
        m.d.comb += [block.position.eq(position) for block in (exponent, correction, weights)]
        m.d.comb += [
            exponent.shift.eq(snapshot.shift),
            exponent.m2_size.eq(weights.m2_size),
            solver.exponent.eq(exponent.exponent),
            solver.halve.eq(exponent.halve),
            solver.double.eq(exponent.double),
            correction.valid.eq(self.valid),
            correction.boundary.eq(self.boundary),
            correction.exponent.eq(exponent.exponent),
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
