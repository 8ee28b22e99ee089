"""A solve: from a block's statistics to its weights."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.controls import controls_of
from ...model.formats import GAMMA_FORMAT, NOISE_FORMAT
from ..ops.arithmetic import index_shape, times
from ..ops.pipeline import register, strobe
from ..ports import STATUS_LAYOUT, preset_layout, words
from .correction import Exponent, KnownNoise, Quotient
from .records import request_layout, statistic_layout
from .schedule import Phase, Schedule
from .sequencer import Position, Sequencer
from .snapshot import Snapshot
from .solver import Solver
from .weights import Weights


def word_layout(config: Config) -> data.StructLayout:
    """One word of a solve's weights, which are counted output by output, I before Q."""
    index = index_shape(config.weight_count * config.parts)
    return data.StructLayout({"valid": 1, "index": index, "value": signed(config.width)})


class BlockSolver(wiring.Component):
    """Solves for each output in turn. The inputs of a sample are of the stage `Schedule.counted`.

    Attributes:
        start: a block ends, and is to be solved. `gamma`, `least_squares` and `fresh` come with it.
        fresh: it is its packet's first, and begins as after a reset.
        counts, first, input_noise, silence: for "bcrls", each row's η; `first` begins a packet.
        request, entry: these join the ports of `Statistics`.
        anchor_index, anchor: a word of the weights in use, two clocks after it is asked for.
        preset: start weights, which stand in for a first solve.
        word, solved: the new weights, or the start weights, as they come and as one set.
        done: pulses `Schedule.solve_clocks` after `start`, when `solved` and `flags` are final.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        count = config.outputs * schedule.size
        super().__init__(
            {
                **{name: In(1) for name in ("start", "fresh", "least_squares", "counts", "first")},
                "gamma": In(GAMMA_FORMAT.width),
                "input_noise": In(NOISE_FORMAT.width),
                "silence": In(2),
                "preset": In(preset_layout(config)),
                "request": Out(request_layout(schedule)),
                "entry": In(statistic_layout(schedule)),
                "anchor_index": Out(index_shape(count)),
                "anchor": In(signed(config.width)),
                "word": Out(word_layout(config)),
                "solved": Out(words(config, count)),
                "flags": Out(STATUS_LAYOUT),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        m.submodules.sequencer = sequencer = Sequencer(schedule)
        m.submodules.snapshot = snapshot = Snapshot(schedule)
        m.submodules.solver = solver = Solver(schedule)
        position = sequencer.position

        flags, refused = Signal(STATUS_LAYOUT, name="turn_flags"), Signal(name="refused")
        m.d.sync += refused.eq(solver.refused | (refused & ~position.during(Phase.WAIT)))
        m.d.comb += [
            sequencer.start.eq(self.start),
            sequencer.fresh.eq(self.fresh),
            self.done.eq(sequencer.done),
            snapshot.begins.eq(sequencer.begins),
            snapshot.position.eq(position),
            self.request.eq(snapshot.request),
            snapshot.statistic.eq(self.entry),
            solver.preset.eq(self.preset),
            solver.position.eq(position),
            solver.entry.eq(snapshot.entry),
            solver.shift.eq(snapshot.shift),
            solver.loading.eq(snapshot.loading),
            flags.step_refused.eq(refused),
        ]
        with m.If(sequencer.ends & position.is_final):
            earlier = Mux(position.output.any(), self.flags.as_value(), 0)
            m.d.sync += self.flags.eq(flags.as_value() | earlier)

        if schedule.has_anchor:
            first = register(m, times(position.output, schedule.size), "first_of_output")
            m.d.comb += self.anchor_index.eq(first + snapshot.weight_index)
            m.d.comb += snapshot.weight.eq(self.anchor)
        if schedule.config.systems == 2:
            self._publish(m, position, self._remove_bias(m, position, snapshot, solver, flags))
        else:
            self._publish(m, position, solver.solutions[0])
        return m

    def _publish(self, m: Module, position: Position, weight: Value) -> None:
        word, index = self.word, Signal.like(self.word.index, name="words_published")
        publishing = strobe(m, position.during(Phase.PUBLISH) & position.is_final, "publishing")
        valid = publishing[self._schedule.word_known]
        m.d.sync += index.eq(Mux(self.done, 0, index + valid))
        m.d.comb += [word.valid.eq(valid), word.index.eq(index), word.value.eq(weight)]
        if self._schedule.config.start_weights is not None:
            with m.If(self.preset.valid):
                m.d.comb += word.eq(self.preset.as_value())
        solved = self.solved.as_value()
        with m.If(word.valid):
            m.d.sync += solved.eq(Cat(solved[len(weight) :], word.value))

    def _remove_bias(
        self, m: Module, position: Position, snapshot: Snapshot, solver: Solver, flags: data.View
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
                correction.first.eq(self.first),
                correction.silence.eq(self.silence),
                correction.shift.eq(snapshot.shift),
            ]
        m.d.comb += [block.position.eq(position) for block in (exponent, correction, weights)]
        m.d.comb += [
            exponent.shift.eq(snapshot.shift),
            exponent.sized.eq(snapshot.sized),
            exponent.m2_size.eq(weights.m2_size),
            solver.exponent.eq(exponent.exponent),
            solver.halve.eq(exponent.halve),
            solver.double.eq(exponent.double),
            correction.start.eq(self.start),
            correction.exponent_known.eq(exponent.known),
            correction.exponent.eq(exponent.exponent),
            weights.preset.eq(self.preset),
            weights.solutions.eq(solver.solutions),
            weights.correction.eq(correction.correction),
            weights.bad_correction.eq(correction.saturated | correction.no_denominator),
            weights.silent.eq(snapshot.silent),
            weights.least_squares.eq(register(m, self.least_squares, "wanted", enable=self.start)),
            weights.w_index.eq(snapshot.weight_index),
            snapshot.weight.eq(weights.w),
            flags.fallback.eq(weights.fallback),
            flags.correction_saturated.eq(correction.saturated),
            flags.no_denominator.eq(correction.no_denominator),
            flags.weight_saturated.eq(weights.saturated),
        ]
        return weights.weight
