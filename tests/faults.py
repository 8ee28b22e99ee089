"""One-line faults of the RTL, for `make mutants`. Most sit on rare paths."""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    arch: str = "folded"

    def planted_in(self, text):
        assert text.count(self.right) == 1, f"{self.name}: {self.file} has changed"
        return text.replace(self.right, self.wrong)


# fmt: off
FAULTS = [Fault(*row) for row in (
    ("forgetting is too slow", "ops/rules.py",
     "value.shift_right(config.forget_shift))", "value.shift_right(config.forget_shift + 1))"),
    ("δ is doubled", "ops/rules.py",
     "return 1 << config.forget_shift", "return 2 << config.forget_shift"),
    ("silence is declared early", "ops/rules.py",
     "power[config.forget_shift :]", "power[config.forget_shift + 1 :]"),
    ("the weights are not rounded", "ops/rules.py",
     "product.shift_right(bits), product[bits - 1])", "product.shift_right(bits), 0)"),
    ("a coarse innovation keeps its scale", "ops/rules.py",
     "product.shift_left(COARSE_SHIFT)", "product.shift_left(COARSE_SHIFT - 1)"),
    ("the exponent passes zero", "ops/rules.py", "~size[0] & (exponent != 0)", "~size[0]"),
    ("the exponent passes its limit", "ops/rules.py",
     "size[1] & (exponent != config.exponent_limit)", "size[1]"),
    ("a tie counts as a runaway", "ops/rules.py",
     "exceeds(weight_bits[RUNAWAY_SHIFT:], m1_bits)", "weight_bits[RUNAWAY_SHIFT:] >= m1_bits"),
    ("the step test is strict", "ops/rules.py",
     "~exceeds(rank, Cat(0, shifted_diagonal[1:]))", "exceeds(Cat(0, shifted_diagonal[1:]), rank)"),
    ("a residual saturates with the wrong sign", "ops/rules.py",
     "clipped & value[-1])", "clipped & ~value[-1])"),
    ("saturation stops one LSB short", "ops/arithmetic.py",
     "Cat((~value[-1]).replicate(width - 1),", "Cat(0, (~value[-1]).replicate(width - 2),"),
    ("a pivot tie goes to the last tap", "ops/pivot.py",
     "~exceeds(Cat(rank(second), second.forced), Cat(rank(first), first.forced))",
     "exceeds(Cat(rank(first), first.forced), Cat(rank(second), second.forced))"),
    ("the detour is ignored", "ops/pivot.py", "entry.forced.eq(forced)", "entry.forced.eq(0)"),
    ("the detour stands still", "folded/step.py", "update.detour_tap + 1", "update.detour_tap + 0"),
    ("an overflowing step is taken", "folded/step.py",
     "busy[done] & ~stopped & ~overflow", "busy[done] & ~stopped"),
    ("the finest step is never taken", "folded/step.py",
     "(step > constant(_CHOSEN - 1, steps.last))", "(step >= constant(_CHOSEN - 1, steps.last))"),
    ("steps grow within a sample", "folded/step.py", "if self._config.updates == 1:", "if True:"),
    ("a residual's saturation is not flagged", "folded/solver.py",
     "active[at.residual_flag] & clipped", "0"),
    ("a zero denominator is accepted", "ops/divider.py", "value[-1] | ~value.any()", "value[-1]"),
    ("the quotient does not saturate", "ops/divider.py",
     "Mux(self.saturated, ~negative, ~moved[-1])", "~moved[-1]"),
    ("the guard's count has no cap", "ops/guard.py", "self.update & is_full", "0"),
    ("the guard lets go a sample late", "ops/guard.py", "above(count, 1)", "above(count, 0)"),
    ("hold lets y in", "folded/estimator.py", "Mux(self.hold, estimate, y)", "y"),
    ("hold lets the exponent move", "folded/exponent.py", " & ~self.hold):", "):"),
    ("the second innovation's flag is lost", "folded/estimator.py",
     "clipped |= register(m, clipped,", "clipped |= 0 & register(m, clipped,"),
    ("γ is read after its sample", "folded/core.py",
     'self._front(self._ports.gamma, "gamma")', "self._ports.gamma"),
    ("tlast comes a sample early", "folded/core.py",
     "payload.last.eq(last)", "payload.last.eq(self._ports.samples.payload.last)"),
    ("a waiting result is overwritten", "folded/sequencer.py",
     "at_end & ~(self.front_valid & self.result_waiting)", "at_end"),
    ("reset leaves the delay line", "folded/regressor.py",
     "Mux(self.issue.clearing, 0,", "Mux(0, 0,"),
    ("Φ stores opposite entries twice", "folded/phi_memory.py", "if taps % 2 == 0:", "if False:"),
    ("both parts of a deep Φ bank take every write", "folded/phi_memory.py",
     "writer.en.eq(write[0] & chosen)", "writer.en.eq(write[0])"),
    ("z of one lane alone sizes the shift", "folded/statistics.py",
     "Mux(is_z[stage], any_of(used), used[0])", "used[0]"),
    ("direct: Φ stops under hold", "direct/core.py",
     "self._accept, [*old.values()", "self._adapt, [*old.values()", "direct"),
    ("direct: back-pressure is ignored", "direct/core.py",
     "~self.results.valid | self.results.ready", "1", "direct"),
    ("direct: the error's saturation is not flagged", "direct/core.py",
     "estimate_clipped | error_clipped", "estimate_clipped", "direct"),
    ("direct: hold forgets a detour", "direct/solver.py",
     "detour & ~running", "detour & 0", "direct"),
    ("direct: the quotient does not saturate", "ops/divider.py",
     "Mux(self.saturated, limit, Cat(bits))", "Cat(bits)", "direct"),
)]
# fmt: on
