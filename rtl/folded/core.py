"""The folded core: `lanes` multipliers shared by all passes, and the state in RAM."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import above, select, split, wire
from ..ops.divider import Divider
from ..ops.guard import Guard
from ..ops.pipeline import Delayed, register, strobe
from ..ports import STATUS_LAYOUT, core_signature
from . import stages
from .beats import Beats
from .estimator import Estimator
from .exponent import BlockExponent
from .multipliers import Multipliers
from .normaliser import Normaliser
from .regressor import Regressor
from .schedule import Pass, Pulse
from .sequencer import Sequencer
from .solver import DcdSolver
from .statistics import Statistics
from .weights import Weights


class FoldedCore(wiring.Component):
    """Wires the blocks together. `schedule.py` says when each is used."""

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        super().__init__(core_signature(config))
        self._sequencer = Sequencer(config, lanes)
        self._regressor = Regressor(config, lanes)
        self._multipliers = Multipliers(config, lanes)
        self._estimator = Estimator(config, lanes)
        self._statistics = Statistics(config, lanes)
        self._exponent = BlockExponent(config, lanes)
        self._solver = DcdSolver(config, lanes)
        self._normaliser = Normaliser(config, lanes)
        self._divider = Divider(config)
        self._weights = Weights(config, lanes)
        self._guard = Guard(config)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sequencer = self._sequencer
        for name, block in vars(self).items():
            if isinstance(block, wiring.Component):
                m.submodules[name.removeprefix("_")] = block
                for broadcast in ("issue", "clearing"):
                    if block is not sequencer and broadcast in block.signature.members:
                        m.d.comb += getattr(block, broadcast).eq(getattr(sequencer, broadcast))

        beats = Beats(m, sequencer.issue)
        self._accept_samples(m)
        self._feed_multipliers(m)
        self._feed_solver(m, beats)
        self._feed_divider(m, beats)
        self._finish_samples(m, beats)
        self._read_weights(m, beats)
        return m

    def _accept_samples(self, m: Module) -> None:
        sequencer, samples = self._sequencer, self.samples
        accept = wire(m, samples.valid & samples.ready, "accept")
        m.d.comb += [
            sequencer.sample_valid.eq(samples.valid),
            samples.ready.eq(sequencer.sample_ready),
            sequencer.result_waiting.eq(self.results.valid),
            sequencer.hold.eq(register(m, self.hold, "front_hold", enable=accept)),
            self._regressor.accept.eq(accept),
            self._regressor.x.eq(samples.payload.x),
            self._estimator.y.eq(register(m, samples.payload.y, "front_y", enable=accept)),
            self._estimator.hold.eq(sequencer.hold),
            self._exponent.hold.eq(sequencer.hold),
            self._solver.adapt.eq(~sequencer.hold),
            self._normaliser.gamma.eq(register(m, self.gamma, "front_gamma", enable=accept)),
        ]

    def _feed_multipliers(self, m: Module) -> None:
        multipliers, estimator, normaliser = self._multipliers, self._estimator, self._normaliser
        m.d.comb += [
            multipliers.x.eq(self._regressor.taps),
            multipliers.row_entry.eq(self._regressor.row_entry),
            multipliers.m1.eq(self._solver.m1),
            multipliers.m2.eq(self._solver.m2),
            multipliers.target.eq(estimator.target),
            multipliers.innovation1.eq(estimator.innovation1),
            multipliers.innovation2.eq(estimator.innovation2),
            multipliers.correction.eq(self._divider.quotient),
            multipliers.z.eq(normaliser.normalised_z),
            multipliers.tau.eq(normaliser.normalised_tau),
            multipliers.gamma.eq(normaliser.normalised_gamma),
            normaliser.z.eq(self._statistics.z),
            normaliser.used_bits.eq(self._statistics.used_bits),
            normaliser.exponent.eq(self._exponent.exponent),
            estimator.total.eq(multipliers.total),
            self._statistics.products.eq(multipliers.products),
            self._weights.products.eq(multipliers.products),
            self._weights.m1.eq(self._solver.m1),
        ]

    def _feed_solver(self, m: Module, beats: Beats) -> None:
        solver, estimator, exponent = self._solver, self._estimator, self._exponent
        second = beats.of(Pass.RESIDUAL2, Pass.ESTIMATE)[stages.PRODUCT - 1]
        coarse = register(m, Mux(second, estimator.coarse2, estimator.coarse1), "coarse")
        products = [
            wire(m, rules.undo_coarse(product, coarse), "true_product")
            for product in self._multipliers.products
        ]
        for increment, product in zip(solver.increments, products, strict=True):
            m.d.comb += increment.eq(rules.increment(self._config, product))
        m.d.comb += [
            estimator.product.eq(products[0]),
            solver.command.eq(self._sequencer.command),
            solver.phi.eq(self._statistics.phi),
            self._statistics.phi_place.eq(solver.phi_place),
            solver.w.eq(self._weights.w),
            solver.exponent.eq(exponent.exponent),
            solver.m2_beat.eq(beats.beat[stages.READ]),
            solver.rescale.eq(beats.of(Pass.WEIGHTS)[stages.READ]),
            solver.halve.eq(exponent.halve),
            solver.double.eq(exponent.double),
            exponent.m2.eq(solver.m2),
        ]

    def _feed_divider(self, m: Module, beats: Beats) -> None:
        divider, total = self._divider, self._multipliers.total
        summed = stages.total_known(self._lanes)
        m.d.comb += [
            divider.denominator.eq(rules.division_operand(self._config, total)),
            divider.numerator.eq(rules.division_operand(self._config, ~total)),
            divider.load.eq(beats.ends(Pass.DENOMINATOR, summed)),
            divider.start.eq(beats.ends(Pass.NUMERATOR, summed)),
        ]

    def _finish_samples(self, m: Module, beats: Beats) -> None:
        sequencer, estimator, solver = self._sequencer, self._estimator, self._solver
        divider, weights, guard = self._divider, self._weights, self._guard
        accept = self._regressor.accept

        def to_back(front: Value, name: str) -> Value:
            back = Signal(name=f"back_{name}")
            with m.If(sequencer.sample_ready & sequencer.front_valid):
                m.d.sync += back.eq(front)
            return back

        last = to_back(register(m, self.samples.payload.last, "front_last", enable=accept), "last")
        wanted = register(m, self.least_squares, "front_least_squares", enable=accept)
        adapted = wire(m, sequencer.back_valid & ~to_back(sequencer.hold, "hold"), "adapted")
        trouble = divider.saturated | divider.no_denominator | weights.saturated | weights.runaway
        m.d.comb += [
            guard.update.eq(weights.finished & adapted),
            guard.trouble.eq(trouble),
            guard.silent.eq(to_back(self._statistics.silent, "silent")),
            estimator.publish_m1.eq(to_back(wanted, "least_squares") | guard.fallback),
        ]

        # These flags are raised while a sample is at the front, and wait here for its result.
        emit = beats.of(Pulse.EMIT)[0]
        status = Signal(STATUS_LAYOUT)
        for name, block in (
            ("output_saturated", estimator),
            ("innovation_saturated", estimator),
            ("residual_saturated", solver),
            ("step_refused", solver),
        ):
            raised = Signal(name=f"raised_{name}")
            m.d.sync += raised.eq(
                Mux(sequencer.clearing, 0, (raised & ~emit) | getattr(block, name))
            )
            m.d.comb += status[name].eq(raised)
        m.d.comb += [
            status.fallback.eq(guard.fallback),
            status.correction_saturated.eq(adapted & divider.saturated),
            status.weight_saturated.eq(adapted & weights.saturated),
            status.no_denominator.eq(adapted & divider.no_denominator),
        ]

        result = self.results.payload
        with m.If(emit):
            m.d.sync += [
                self.results.valid.eq(1),
                result.estimate.eq(estimator.estimate),
                result.error.eq(estimator.error),
                result.status.eq(status),
                result.last.eq(last),
            ]
        with m.Elif(self.results.ready):
            m.d.sync += self.results.valid.eq(0)

    def _read_weights(self, m: Module, beats: Beats) -> None:
        """`weight_addr` has the read ports of w and m₁ whenever no pass needs them."""
        solver, weights, command = self._solver, self._weights, self._sequencer.command
        beat, lane = split(m, self.weight_addr, self._lanes)
        m1_needed = beats.of(Pass.FIT1, Pass.WEIGHTS, Pass.NUMERATOR)[stages.READ]
        w_needed = strobe(m, command.search & command.system, "w_needed")[stages.WEIGHT_READ]
        w_beat = Delayed(m, command.beat, "w_beat")[stages.WEIGHT_READ]
        m.d.comb += [
            solver.m1_beat.eq(Mux(m1_needed, beats.beat[stages.READ], beat)),
            weights.read_beat.eq(Mux(w_needed, w_beat, beat)),
        ]

        readable = Signal()
        exists = ~above(self.weight_addr, self._config.taps - 1)
        m.d.sync += readable.eq(~self._sequencer.clearing & exists)
        lane = register(m, lane, "read_lane")
        weight = Mux(
            self._estimator.publish_m1, select(lane, list(solver.m1)), select(lane, list(weights.w))
        )
        m.d.comb += self.weight_data.eq(Mux(readable, weight, 0))
