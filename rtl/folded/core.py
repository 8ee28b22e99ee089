"""The folded core: `lanes` multipliers shared by all passes, and the state in RAM."""

from typing import TypeVar

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring

from ...model import Config
from ...model.controls import controls_of
from ..hardware import Hardware
from ..ops import rules
from ..ops.arithmetic import above, split, wire
from ..ops.divider import Divider
from ..ops.guard import Guard
from ..ops.pipeline import Delayed, register, select_next, strobe
from ..ports import STATUS_LAYOUT, circuit_signature
from .beats import Beats, Clearing, Unit
from .estimator import Estimator
from .exponent import BlockExponent
from .intake import take_samples
from .jobs import Into, Operand, Pass, Pulse
from .multipliers import Multipliers
from .noise import KnownNoise
from .normaliser import Normaliser
from .packets import Packets
from .regressor import Regressor
from .relative_noise import RelativeNoise
from .schedule import make_schedule
from .sequencer import Sequencer
from .skipping import Skipping
from .solver import Solver
from .stages import Stages
from .statistics import Statistics
from .weights import Weights

Part = TypeVar("Part", bound=wiring.Component)


class FoldedCore(wiring.Component):
    """Has the units that the table in `passes.py` calls for."""

    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._config, self._hardware = config, hardware
        super().__init__(circuit_signature(config, hardware))

    def elaborate(self, platform: object) -> Module:
        return _Wiring(self, self._config, self._hardware).top


class _Wiring:
    """Connects the units: first those of least squares, and then those that remove its bias.

    They are in `m`. With packets, each packet's end resets that, and `top` holds what outlasts it.
    """

    def __init__(self, ports: FoldedCore, config: Config, hardware: Hardware) -> None:
        self.top = self.m = m = Module()
        lanes = hardware.lanes
        self._ports, self._config, self._at = ports, config, Stages.in_core(config, lanes)
        self._schedule = schedule = make_schedule(config, lanes)
        m.submodules.sequencer = self._sequencer = Sequencer(schedule)
        self._packets = packets = self._restart_after_packets() if config.packets else None
        self._is_between = packets.is_between if packets else Const(0)
        self._beats = Beats(m, schedule, self._sequencer.issue)
        self._multipliers = self._add("multipliers", Multipliers(schedule))
        self._estimator = self._add("estimator", Estimator(schedule))
        self._statistics = self._add("statistics", Statistics(schedule))
        self._solver = self._add("solver", Solver(config, lanes, self._at))
        self._skipping = self._add("skipping", Skipping(config))
        samples = take_samples(m, ports, config, hardware, packets.is_open if packets else Const(1))
        self._sample = samples.payload
        self._accept = wire(m, samples.valid & samples.ready, "accept")
        self._status = Signal(STATUS_LAYOUT, name="status")
        self._read_beat, self._read_lane = split(m, ports.weight_addr, lanes)

        self._accept_samples(samples)
        self._solve()
        published = (
            self._remove_bias() if Pass.WEIGHTS in schedule.table else self._read(self._solver.m1)
        )
        self._present_results()
        self._read_weights(published)

    def _restart_after_packets(self) -> Packets:
        self.top = top = Module()
        top.submodules.packets = packets = Packets(self._config)
        top.submodules.core = ResetInserter(packets.restart)(self.m)
        samples, results = self._ports.samples, self._ports.results
        top.d.comb += [
            packets.accept.eq(samples.valid & samples.ready),
            packets.last.eq(samples.payload.last),
            packets.finished.eq(results.valid & results.ready & results.payload.last),
            packets.ready.eq(self._sequencer.sample_ready),
        ]
        if self._config.start_weights is not None:
            top.d.comb += packets.loaded.eq(self._ports.preset)
        return packets

    def _add(self, name: str, part: Part) -> Part:
        self.m.submodules[name] = part
        if isinstance(part, Unit):
            self.m.d.comb += part.issue.eq(self._sequencer.issue)
        if self._packets and "pages" in part.signature.members:
            self.m.d.comb += part.pages.eq(self._packets.pages)
        return part

    def _supply(self, operand: Operand, value: Value | data.View) -> None:
        """A real value leaves a complex operand's Q at 0."""
        if self._schedule.passes_with(operand):
            self.m.d.comb += self._multipliers.operand(operand).eq(Value.cast(value).as_unsigned())

    def _current(self, value: Value, name: str) -> Value:
        """A value that came with the current sample."""
        return register(self.m, value, f"current_{name}", enable=self._accept)

    def _previous(self, current: Value, name: str, init: int = 0) -> Value:
        """What a value of the current sample was for the previous one."""
        previous = Signal(len(current), name=f"previous_{name}", init=init)
        with self.m.If(self._sequencer.handing_over):
            self.m.d.sync += previous.eq(current)
        return previous

    def _accept_samples(self, samples: stream.Interface) -> None:
        m, sequencer, skipping = self.m, self._sequencer, self._skipping
        regressor = self._add("regressor", Regressor(self._schedule))
        restores_tau = self._config.restores_noise and Pass.TAU in self._schedule.table
        # With feedback, y is also the start of a delay line.
        y = Signal(
            self._estimator.y.shape(), name="current_y", reset_less=not self._config.feedback
        )
        with m.If(self._accept):
            m.d.sync += y.eq(samples.payload.y)
            if self._config.levels:
                m.d.sync += self._estimator.decide.eq(samples.payload.decide)
        m.d.comb += [
            sequencer.sample_valid.eq(samples.valid),
            samples.ready.eq(sequencer.sample_ready),
            sequencer.result_waiting.eq(self._ports.results.valid),
            sequencer.skipped.eq(skipping.skipped),
            sequencer.held.eq(skipping.held),
            skipping.accept.eq(self._accept),
            skipping.quiet.eq(samples.payload.quiet),
            skipping.hold.eq(samples.payload.hold),
            skipping.learn.eq(samples.payload.learn if self._config.bursts else 1),
            self._statistics.was_silent.eq(skipping.was_silent),
            self._statistics.expired.eq(skipping.expired),
            regressor.accept.eq(self._accept),
            regressor.x.eq(Value.cast(samples.payload.x)),
            regressor.last_y.eq(self._estimator.wanted),
            regressor.rotation.eq(self._statistics.x_rotation),
            self._estimator.y.eq(y),
            # In silence the estimate is 0, so it keeps y out of the τ that is being restored.
            self._estimator.hold.eq(skipping.held | (skipping.expired & restores_tau)),
        ]
        self._supply(Operand.X, regressor.taps)
        self._supply(Operand.ROW_ENTRY, regressor.row_entry)

    def _solve(self) -> None:
        m = self.m
        solver, estimator, multipliers = self._solver, self._estimator, self._multipliers
        coarse = Delayed(m, estimator.coarse, "coarse")[self._at.product - self._at.operand]
        for slot, product in enumerate(multipliers.products):
            product = wire(m, rules.undo_coarse(product, coarse), "true_product")
            m.d.comb += solver.increments[slot].eq(rules.increment(self._config, product))
            if slot < self._config.parts:
                m.d.comb += estimator.product[slot].eq(product)
        m.d.comb += [
            estimator.total.eq(multipliers.total),
            self._statistics.products.eq(multipliers.products),
            self._statistics.phi_place.eq(solver.phi_place),
            solver.phi.eq(self._statistics.phi),
            solver.phi_turn.eq(self._statistics.phi_rotation),
            solver.command.eq(self._sequencer.command),
            solver.adapt.eq(~self._skipping.held),
            solver.clearing.eq(self._sequencer.issue.clearing),
            solver.m1_beat.eq(self._beat_of(Operand.M1)),
        ]
        if self._config.start_weights is not None:
            m.d.comb += solver.preset.eq((self._packets or self._ports).preset)
        self._supply(Operand.M1, solver.m1)
        self._supply(Operand.TARGET, estimator.target)
        self._supply(Operand.INNOVATION, estimator.innovation)

    def _beat_of(self, operand: Operand) -> Value:
        """`weight_addr` has the read ports of m₁ and w whenever no pass needs them."""
        stage = self._at.read
        is_needed = self._beats.of(operand)[stage] & ~self._is_between
        return Mux(is_needed, self._beats.beat[stage], self._read_beat)

    def _remove_bias(self) -> Value:
        """m₂ and w = m₁ + c·m₂. Returns the published weight that is being read."""
        m, beats, solver, estimator = self.m, self._beats, self._solver, self._estimator
        exponent = self._add("exponent", BlockExponent(self._schedule))
        weights = self._add("weights", Weights(self._schedule))
        guard = self._add("guard", Guard(self._config))
        m.d.comb += [
            exponent.hold.eq(self._skipping.held),
            exponent.m2.eq(solver.m2),
            solver.exponent.eq(exponent.exponent),
            solver.halve.eq(exponent.halve),
            solver.double.eq(exponent.double),
            solver.m2_beat.eq(beats.beat[self._at.read]),
            solver.rescale.eq(beats.of(Into.W, *Clearing)[self._at.read]),
            weights.m1.eq(solver.m1),
            weights.products.eq(self._multipliers.products),
        ]
        self._supply(Operand.M2, solver.m2)
        self._feed_back_weights(weights)

        is_quotient = Pass.NUMERATOR in self._schedule.table
        troubles = (self._divide if is_quotient else self._scale_noise)(exponent.exponent)
        troubles["weight_saturated"] = weights.saturated
        adapts = self._previous(~self._skipping.held, "adapts")
        # Start weights are written to m₁ alone. It stands in for w until a frame has copied it.
        wanted = self._current(self._sample.least_squares, "least_squares")
        wanted = self._previous(wanted, "least_squares", self._config.start_weights is not None)
        m.d.comb += [self._status[name].eq(adapts & flag) for name, flag in troubles.items()]
        m.d.comb += [
            guard.update.eq(self._sequencer.finishing & adapts),
            guard.trouble.eq(Cat(*troubles.values(), weights.runaway).any()),
            guard.silent.eq(self._previous(self._statistics.silent, "silent")),
            self._status.fallback.eq(guard.fallback),
            estimator.publish_m1.eq(wanted | guard.fallback),
        ]
        reads_m1 = estimator.publish_m1
        if self._packets:
            at_end = register(m, reads_m1, "ended_on_m1", enable=self._packets.restart)
            reads_m1 = Mux(self._is_between, at_end, reads_m1)
        return Mux(reads_m1, self._read(solver.m1), self._read(weights.w))

    def _feed_back_weights(self, weights: Weights) -> None:
        """The solver reads w, weighed by any relative noise, while it searches r₂."""
        m, command, stage = self.m, self._sequencer.command, self._at.weight_read
        beat = Delayed(m, command.beat, "w_beat")[stage]
        if Pass.WEIGH in self._schedule.table:
            # The name of a block is a key of the gate report, and so stays as it was released.
            relative = self._add("shares", RelativeNoise(self._schedule))
            m.d.comb += [
                weights.read_beat.eq(self._beat_of(Operand.W)),
                relative.products.eq(self._multipliers.products),
                relative.read_beat.eq(beat),
                self._solver.w.eq(relative.weighed),
            ]
            self._supply(Operand.RELATIVE_NOISE, relative.noise)
            self._supply(Operand.W, weights.w)
        else:
            needed = strobe(m, command.search & command.system, "w_needed")[stage]
            m.d.comb += weights.read_beat.eq(Mux(needed, beat, self._read_beat))
            m.d.comb += self._solver.w.eq(weights.w)

    def _divide(self, exponent: Value) -> dict[str, Value]:
        """c = (τ − zᴴm₁) / (γ + zᴴm₂). Returns its status flags."""
        config, multipliers, summed = self._config, self._multipliers, self._at.total_known
        normaliser = self._add("normaliser", Normaliser(self._schedule))
        divider = self._add("divider", Divider(config))
        gamma = next(control for control in controls_of(config) if control.name == "gamma")
        total = multipliers.total[0]
        self.m.d.comb += [
            normaliser.accept.eq(self._accept),
            normaliser.gamma.eq(self._sample.gamma if gamma.used else gamma.default),
            normaliser.z.eq(self._statistics.z),
            normaliser.used_bits.eq(self._statistics.used_bits),
            normaliser.exponent.eq(exponent),
            multipliers.tau.eq(normaliser.normalised_tau),
            multipliers.gamma.eq(normaliser.normalised_gamma),
            divider.denominator.eq(rules.division_operand(config, total)),
            divider.numerator.eq(rules.division_operand(config, ~total)),
            divider.load.eq(self._beats.ends(Pass.DENOMINATOR, summed)),
            divider.start.eq(self._beats.ends(Pass.NUMERATOR, summed)),
        ]
        self._supply(Operand.Z, normaliser.normalised_z)
        self._supply(Operand.CORRECTION, divider.quotient)
        return {"correction_saturated": divider.saturated, "no_denominator": divider.no_denominator}

    def _scale_noise(self, exponent: Value) -> dict[str, Value]:
        """c = η. Returns its status flags."""
        noise = self._add("noise", KnownNoise(self._schedule))
        # A held sample lies on the fit, and brings no bias.
        given = Mux(self._sample.hold, 0, self._sample.input_noise)
        self.m.d.comb += [
            noise.input_noise.eq(self._current(given, "input_noise")),
            noise.silent.eq(self._skipping.silent),
            noise.expired.eq(self._skipping.expired),
            noise.exponent.eq(exponent),
        ]
        self._supply(Operand.CORRECTION, noise.correction)
        return {"correction_saturated": noise.saturated}

    def _present_results(self) -> None:
        m, estimator, results = self.m, self._estimator, self._ports.results
        emit = self._beats.of(Pulse.EMIT)[0]
        # These flags are raised before a sample's result is due, and wait here for it.
        for name, flag in (
            ("output_saturated", estimator.output_saturated),
            ("innovation_saturated", estimator.innovation_saturated),
            ("residual_saturated", self._solver.residual_saturated),
            ("step_refused", self._solver.step_refused),
        ):
            raised = Signal(name=f"raised_{name}")
            m.d.sync += raised.eq(Mux(self._sequencer.issue.clearing, 0, (raised & ~emit) | flag))
            m.d.comb += self._status[name].eq(raised)

        passed_on = {
            name: self._previous(self._current(self._sample[name], name), name)
            for name in ("last", "user")
            if name in results.payload.shape().members
        }
        with m.If(emit):
            m.d.sync += [
                results.valid.eq(1),
                results.payload.estimate.eq(estimator.estimate.as_value()),
                results.payload.error.eq(estimator.error.as_value()),
                results.payload.status.eq(self._status),
                *(results.payload[name].eq(value) for name, value in passed_on.items()),
            ]
        with m.Elif(results.ready):
            m.d.sync += results.valid.eq(0)

    def _read(self, beat: data.View) -> Value:
        """The number that `weight_addr` names, out of its beat."""
        parts = self._config.parts
        return Cat(select_next(self.m, self._read_lane, [*beat][n::parts]) for n in range(parts))

    def _read_weights(self, published: Value) -> None:
        readable = Signal()
        exists = ~above(self._ports.weight_addr, self._config.taps - 1)
        self.top.d.sync += readable.eq(
            (~self._sequencer.issue.clearing | self._is_between) & exists
        )
        self.m.d.comb += self._ports.weight_data.eq(Mux(readable, published, 0))
