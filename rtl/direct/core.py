"""The direct core: one operator for each operation of the paper's Table I, a sample every clock."""

from collections.abc import Sequence

from amaranth import Module, Mux, ResetSignal, Shape, Signal, Value, signed
from amaranth.lib import wiring

from ...model import Config
from ..hardware import Hardware
from ..ops import rules
from ..ops.arithmetic import (
    above,
    any_of,
    bit_length,
    magnitude_bits,
    saturate,
    select,
    shift_right,
    tree,
    wire,
)
from ..ops.divider import ArrayDivider
from ..ops.guard import Guard
from ..ops.silence import Silence, is_quiet
from ..ports import STATUS_LAYOUT, accumulator, circuit_signature
from .solver import DirectSolver

Vector = list[Value]


def _dot(left: Sequence[Value], right: Sequence[Value]) -> Value:
    return tree([a * b for a, b in zip(left, right, strict=True)], lambda a, b: a + b)


class DirectCore(wiring.Component):
    """The whole recursion lies between two clock edges, so the clock is slow.

    Each step of Table I is a submodule of its own, which is how gate counts name them.
    """

    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._config = config
        super().__init__(circuit_signature(config, hardware))
        self._accept = Signal(name="accept")
        self._count = Signal(name="count")
        self._held = Signal(name="is_held")
        self._adapt = Signal(name="adapt")
        self._silence = Silence(config)
        self._status = Signal(STATUS_LAYOUT, name="status")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        blocks = ("regressor", "estimator", "statistics", "residuals", "correction", "weights")
        regressor, estimator, statistics, residuals, correction, weights = (
            self._block(m, name) for name in blocks
        )
        m.submodules.guard = guard = Guard(config)
        m.submodules.silence = silence = self._silence
        has_room = ~self.results.valid | self.results.ready
        m.d.comb += [
            # A sample that was taken during reset would be lost.
            self.samples.ready.eq(has_room & ~ResetSignal(allow_reset_less=True)),
            self._accept.eq(self.samples.valid & self.samples.ready),
            silence.step.eq(self._accept),
            silence.quiet.eq(is_quiet(config, [Value.cast(self.samples.payload.x)])),
            self._count.eq(self._accept & ~silence.next_skipped),
            self._held.eq(self.hold | silence.next_skipped),
            self._adapt.eq(self._accept & ~self._held),
        ]

        word = signed(config.width)
        m1, m2, w = (self._registers(name, word) for name in ("m1", "m2", "w"))
        c = Signal(word)
        wants_m1 = Signal()
        publish_m1 = wire(m, wants_m1 | guard.fallback, "publish_m1")

        x = self._regressor(regressor)
        estimate, error, target, innovations = self._estimate(estimator, x, m1, m2, c, publish_m1)
        phi, z, tau = self._statistics(statistics, x, target)
        new_m1, new_m2, exponent = self._solve(m, residuals, x, innovations, phi, (m1, m2), w)
        new_c = self._correction(m, correction, z, tau, exponent, new_m1, new_m2)
        runaway = self._weights(weights, w, new_m1, new_m2, new_c)

        status = self._status
        trouble = status.correction_saturated | status.no_denominator | status.weight_saturated
        m.d.comb += [
            guard.update.eq(self._adapt),
            guard.trouble.eq(trouble | runaway),
            guard.silent.eq(rules.is_silent(config, phi[0][0])),
        ]
        self._store(correction, self._adapt, [c], [new_c])
        self._store(m, self._accept, [wants_m1], [self.least_squares])
        self._present(m, estimate, error, guard.fallback)

        weight = Mux(publish_m1, select(self.weight_addr, m1), select(self.weight_addr, w))
        m.d.sync += self.weight_data.eq(Mux(above(self.weight_addr, config.taps - 1), 0, weight))
        return m

    @staticmethod
    def _block(m: Module, name: str) -> Module:
        m.submodules[name] = block = Module()
        return block

    def _registers(self, name: str, shape: Shape) -> Vector:
        return [Signal(shape, name=f"{name}_{tap}") for tap in range(self._config.taps)]

    @staticmethod
    def _store(m: Module, enable: Value, registers: Vector, values: Vector) -> None:
        with m.If(enable):
            m.d.sync += [old.eq(new) for old, new in zip(registers, values, strict=True)]

    def _regressor(self, m: Module) -> Vector:
        if self._config.input == "vector":
            return list(self.samples.payload.x)
        past = self._registers("x", signed(self._config.width))[1:]
        x = [self.samples.payload.x, *past]
        self._store(m, self._accept, past, x[:-1])
        return x

    def _estimate(
        self, m: Module, x: Vector, m1: Vector, m2: Vector, c: Value, publish_m1: Value
    ) -> tuple[Value, Value, Value, list[tuple[Value, Value]]]:
        """The estimate, the error, the y to learn from, and each innovation's operand and scale."""
        config, y = self._config, self.samples.payload.y
        fit1, fit2 = (
            wire(
                m, rules.rounded_fit(config, _dot(x, solution), name), fit, rules.word(config, fit)
            )
            for solution, name, fit in ((m1, "m1", "fit1"), (m2, "m2", "fit2"))
        )
        (e2,), coarse2, clipped2 = rules.narrow_innovation(m, config, [-fit2])
        bias = wire(m, rules.undo_coarse(wire(m, c * e2, "product"), coarse2), "bias")
        exact = Mux(publish_m1, fit1, rules.corrected_fit(config, fit1, bias))
        estimate, estimate_clipped = saturate(m, exact, config.width)
        error, error_clipped = saturate(m, y - estimate, config.width)
        target = wire(m, Mux(self.hold, estimate, y), "target")
        (e1,), coarse1, clipped1 = rules.narrow_innovation(m, config, [target - fit1])
        self._flag(m, "output_saturated", estimate_clipped | error_clipped)
        self._flag(m, "innovation_saturated", clipped1 | clipped2)
        return estimate, error, target, [(e1, coarse1), (e2, coarse2)]

    def _accumulate(self, m: Module, old: Value, product: Value) -> Value:
        config = self._config
        total = rules.forget(config, old) + rules.increment(config, product)
        return wire(m, total, "updated", accumulator(config))

    def _statistics(self, m: Module, x: Vector, y: Value) -> tuple[list[Vector], Vector, Value]:
        config, taps = self._config, range(self._config.taps)
        shape = accumulator(config)
        upper = [(i, j) for i in taps for j in taps if i <= j]
        delta = rules.regularisation(config)
        old = {(i, j): Signal(shape, name=f"phi_{i}_{j}", init=delta * (i == j)) for i, j in upper}
        new = {
            (i, j): old[i - 1, j - 1]
            if i and config.input == "shift"
            else self._accumulate(m, old[i, j], x[i] * x[j])
            for i, j in upper
        }
        z, tau = self._registers("z", shape), Signal(shape, name="tau")
        new_z = [self._accumulate(m, z[tap], y * x[tap]) for tap in taps]
        new_tau = self._restore(m, self._accumulate(m, tau, y * y))
        self._store(m, self._count, [*old.values(), *z, tau], [*new.values(), *new_z, new_tau])
        return [[new[min(i, j), max(i, j)] for j in taps] for i in taps], new_z, new_tau

    def _restore(self, m: Module, tau: Value) -> Value:
        """If a silence outlasts the wait, τ becomes what it would be had y been silent too."""
        faded = Signal(accumulator(self._config))
        forgotten = wire(m, rules.forget(self._config, faded), "forgotten")
        self._store(m, self._count, [faded], [Mux(self._silence.next_silent, forgotten, tau)])
        return wire(m, Mux(self._silence.next_expired, forgotten, tau), "restored")

    def _solve(
        self,
        top: Module,
        m: Module,
        x: Vector,
        innovations: list[tuple[Value, Value]],
        phi: list[Vector],
        solutions: tuple[Vector, Vector],
        w: Vector,
    ) -> tuple[Vector, Vector, Value]:
        """Form p₁ and p₂ and run both solvers. Returns m₁, m₂ and m₂'s exponent."""
        config = self._config
        exponent = Signal(rules.word(config, "exponent"), init=config.initial_exponent)
        size = wire(m, any_of([rules.m2_size(entry) for entry in solutions[1]]), "size")
        halve, double = rules.choose_rescaling(config, size, exponent)
        halve = wire(m, halve & ~self._held, "halve")
        double = wire(m, double & ~self._held, "double")
        new_exponent = wire(m, exponent + Mux(double, -1, halve), "moved", exponent.shape())
        self._store(m, self._accept, [exponent], [new_exponent])

        solvers = [DirectSolver(config, system) for system in (0, 1)]
        width, clips = config.accumulator_format.width, []
        for system, solver in enumerate(solvers):
            top.submodules[f"solver{system + 1}"] = solver
            m.d.comb += [solver.enable.eq(self._accept), solver.adapt.eq(~self._held)]
            operand, coarse = innovations[system]
            residual = self._registers(f"r{system + 1}", accumulator(config))
            for tap, entry in enumerate(solutions[system]):
                product = rules.undo_coarse(wire(m, operand * x[tap], "product"), coarse)
                exact = rules.forget(config, residual[tap]) + rules.increment(config, product)
                if system:
                    loaded, clipped = rules.rescale_and_saturate(m, exact, halve, double, width)
                    entry = rules.rescale(entry, halve, double)
                    offset = shift_right(m, rules.aligned_weight(config, w[tap]), new_exponent)
                    m.d.comb += solver.offset[tap].eq(offset)
                else:
                    loaded, clipped = saturate(m, exact, width)
                clips.append(clipped)
                m.d.comb += [solver.residual[tap].eq(loaded), solver.solution[tap].eq(entry)]
                m.d.comb += [a.eq(b) for a, b in zip(solver.phi[tap], phi[tap], strict=True)]
            new = [*solver.new_residual, *solver.new_solution]
            self._store(m, self._count, [*residual, *solutions[system]], new)
            clips.append(solver.residual_saturated)

        self._flag(m, "residual_saturated", any_of(clips))
        self._flag(m, "step_refused", solvers[0].step_refused | solvers[1].step_refused)
        return list(solvers[0].new_solution), list(solvers[1].new_solution), new_exponent

    def _correction(
        self, top: Module, m: Module, z: Vector, tau: Value, exponent: Value, m1: Vector, m2: Vector
    ) -> Value:
        config = self._config
        rule = rules.Normalisation(config)
        used = wire(m, any_of([magnitude_bits(value) for value in (*z, tau)]), "used_bits")
        for_gamma = wire(m, rule.shift_for_gamma(bit_length(m, self.gamma), exponent), "for_gamma")
        shift = rule.shift(rule.shift_for_statistics(m, used), for_gamma)
        shift = wire(m, shift, "shift", rule.shift_shape)
        gamma_shift = wire(
            m, rule.gamma_shift(shift, exponent), "gamma_shift", rule.gamma_shift_shape
        )
        gamma = shift_right(m, rule.aligned_gamma(self.gamma), gamma_shift, config.width)
        *z, tau = (shift_right(m, value, shift, config.width) for value in (*z, tau))

        numerator = tau.shift_left(rules.fraction_bits(config, "m1")) - _dot(z, m1)
        denominator = gamma.shift_left(rules.fraction_bits(config, "m2")) + _dot(z, m2)
        top.submodules.divider = divider = ArrayDivider(config)
        m.d.comb += [
            divider.numerator.eq(rules.division_operand(config, numerator)),
            divider.denominator.eq(rules.division_operand(config, denominator)),
        ]
        self._flag(m, "correction_saturated", divider.saturated & ~self._held)
        self._flag(m, "no_denominator", divider.no_denominator & ~self._held)
        return divider.quotient

    def _weights(self, m: Module, w: Vector, m1: Vector, m2: Vector, c: Value) -> Value:
        """Store w = m₁ + c·m₂. Returns whether it has run away."""
        new, clips = [], []
        for least_squares, direction in zip(m1, m2, strict=True):
            product = wire(m, c * direction, "product")
            exact = rules.corrected_weight(self._config, least_squares, product)
            weight, clipped = saturate(m, exact, self._config.width)
            new.append(weight)
            clips.append(clipped)
        self._store(m, self._adapt, w, new)
        self._flag(m, "weight_saturated", any_of(clips) & ~self._held)
        sizes = (any_of([magnitude_bits(entry) for entry in vector]) for vector in (new, m1))
        return wire(m, rules.is_runaway(*sizes), "runaway")

    def _flag(self, m: Module, name: str, value: Value) -> None:
        m.d.comb += self._status[name].eq(value)

    def _present(self, m: Module, estimate: Value, error: Value, fallback: Value) -> None:
        status = Signal(STATUS_LAYOUT, name="held_status")
        result = self.results.payload
        sample = self.samples.payload
        new = {"estimate": estimate, "error": error}
        new |= {name: sample[name] for name in ("last", "user") if name in sample.shape().members}
        held = {name: Signal.like(value, name=f"held_{name}") for name, value in new.items()}
        self._store(m, self._accept, [*held.values(), status], [*new.values(), self._status])
        m.d.comb += [
            *(result[name].eq(value) for name, value in held.items()),
            result.status.eq(status),
            # The guard's register changes with the others.
            result.status.fallback.eq(fallback),
        ]
        with m.If(self.samples.ready):
            m.d.sync += self.results.valid.eq(self.samples.valid)
