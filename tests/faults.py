"""One-line faults of the RTL, for `make mutants`. Most sit on rare paths."""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    cores: str = "folded"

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
    ("a residual saturates with the wrong sign", "folded/solver.py",
     "Mux(self.clearing, 0, new)", "Mux(self.clearing, 0, Mux(clipped, ~new, new))"),
    ("saturation stops one LSB short", "ops/arithmetic.py",
     "(clipped & ~negative).replicate(len(word) - 1)",
     "(clipped & ~negative).replicate(len(word) - 1) & ~1"),
    ("a pivot tie goes to the last tap", "ops/pivot.py",
     "~exceeds(Cat(rank(second), second.forced), Cat(rank(first), first.forced))",
     "exceeds(Cat(rank(first), first.forced), Cat(rank(second), second.forced))"),
    ("the detour is ignored", "ops/pivot.py", "entry.forced.eq(forced)", "entry.forced.eq(0)"),
    ("the detour stands still", "folded/step.py", "update.detour_tap + 1", "update.detour_tap + 0"),
    ("an overflowing step is taken", "folded/step.py",
     "busy[done] & ~stopped & ~overflow", "busy[done] & ~stopped"),
    ("the finest step is never taken", "folded/step.py",
     "above(step, last)", "above(step, last - 1)"),
    ("steps grow within a sample", "folded/step.py", "if self._config.updates == 1:", "if True:"),
    ("w leaves the lanes' shifter a clock early", "folded/solver.py",
     "columns[-1], for_w[2]", "columns[-1], for_w[1]"),
    ("a residual's saturation is not flagged", "folded/solver.py",
     "active[at.residual_flag] & clipped", "0"),
    ("a zero denominator is accepted", "ops/divider.py", "value[-1] | ~value.any()", "value[-1]"),
    ("the quotient does not saturate", "ops/divider.py",
     "Mux(self.saturated, ~negative, ~ends_below)", "~ends_below"),
    ("the guard's count has no cap", "ops/guard.py", "self.update & is_full", "0"),
    ("the guard lets go a sample late", "ops/guard.py", "above(count, 1)", "above(count, 0)"),
    ("hold lets y in", "folded/estimator.py", "Mux(self.hold, estimate, y)", "y"),
    ("hold lets the exponent move", "folded/exponent.py", " & ~self.hold):", "):"),
    ("the second innovation's flag is lost", "folded/estimator.py",
     "clipped |= register(m, clipped,", "clipped |= 0 & register(m, clipped,"),
    ("γ is read after its sample", "folded/core.py",
     "normaliser.accept.eq(self._accept)",
     'normaliser.accept.eq(strobe(self.m, self._accept, "late")[1])'),
    ("tlast comes a sample early", "folded/core.py",
     "payload.last.eq(last)", "payload.last.eq(self._ports.samples.payload.last)"),
    ("a waiting result is overwritten", "folded/sequencer.py",
     "at_end & ~(self.front_valid & self.result_waiting)", "at_end"),
    ("reset leaves the delay line", "folded/regressor.py",
     "Mux(self.issue.clearing, 0,", "Mux(0, 0,"),
    ("Φ stores opposite entries twice", "folded/phi_memory.py", "if taps % 2 == 0:", "if False:"),
    ("both parts of a deep Φ bank take every write", "folded/phi_memory.py",
     "writer.en.eq(enable & chosen)", "writer.en.eq(enable)"),
    ("z of one lane alone sizes the shift", "folded/statistics.py",
     "Mux(is_z[stage], any_of(used), used[0])", "used[0]"),
    ("direct: Φ stops under hold", "direct/core.py",
     "self._accept, [*old.values()", "self._adapt, [*old.values()", "direct"),
    ("direct: back-pressure is ignored", "direct/core.py",
     "~self.results.valid | self.results.ready", "1", "direct"),
    ("direct: the error's saturation is not flagged", "direct/core.py",
     "estimate_clipped | error_clipped", "estimate_clipped", "direct"),
    ("direct: a residual saturates with the wrong sign", "ops/rules.py",
     "clipped & value[-1])", "clipped & ~value[-1])", "direct"),
    ("direct: hold forgets a detour", "direct/solver.py",
     "detour & ~running", "detour & 0", "direct"),
    ("direct: the quotient does not saturate", "ops/divider.py",
     "Mux(self.saturated, limit, Cat(bits))", "Cat(bits)", "direct"),
)]
FAULTS += [Fault(*row, cores="variants") for row in (
    ("a fit is conjugated", "folded/multipliers.py",
     "~beats.of(*plain)[self._at.operand + 1] if", "True if"),
    ("Φ is symmetric, not Hermitian", "folded/solver.py",
     "((tap < pivot[1:]) ^ pivot[0])", "pivot[0]"),
    ("I alone makes an innovation coarse", "ops/rules.py",
     "overflows(part, config.width) for part in exact]", "overflows(exact[0], config.width)]"),
    ("feedback counts its unfilled samples", "folded/sequencer.py",
     ", init=config.filling_samples)", ", init=1)"),
    ("a held y enters through feedback", "folded/sequencer.py",
     "to_skip.eq(config.feedback)", "to_skip.eq(config.feedback - 1)"),
    ("D·w is not rounded", "folded/shares.py",
     "round_shift(product, rules", "product.shift_right(rules"),
    ("the known noise does not saturate", "folded/noise.py",
     "Mux(clipped, (1 << bits) - 1, scaled)", "scaled"),
)]
FAULTS += [Fault(f"line rate: {name}", f"line_rate/{file}.py", *lines, "line-rate")
           for name, file, *lines in (
    ("hold lets new weights in", "core", "boundary[0] & ~hold[INPUT]", "boundary[0]"),
    ("hold lets y in", "core", "Mux(hold[estimated], fir.estimate, y)", "y"),
    ("the queue overflows", "core", "accept, room - 1)", "accept, room)"),
    ("the error's saturation is not flagged", "core", "clipped.append(overflow)", "pass"),
    ("the estimate is not rounded", "fir", "round_shift(total, ", "total.shift_right("),
    ("a gap enters the delay line", "statistics", "with m.If(valid[tap]):", "with m.If(1):"),
    ("z is not conjugated", "statistics", "target, True)", "target, False)"),
    ("Φ is taken as Toeplitz", "snapshot", 'm, low >> q_bits, "age"', 'm, low >> 8, "age"'),
    ("the snapshot has no headroom", "snapshot", "used + (2 << config.forget_shift)", "used + 0"),
    ("a diagonal entry may be even", "snapshot", "(i == j) & (j != size)", "(i == j) & 0"),
    ("an overflowing step is taken", "solver", "stepping & ~overflow", "stepping"),
    ("the detour stands still", "solver", "0, entries[-1] + 1)", "0, entries[-1])"),
    ("the step test is strict", "step", "rank(pivot) - ~pivot.negative", "rank(pivot) - 0"),
    ("the exponent passes zero", "correction",
     "exceeds(before, self.shift) & (exponent != 0)", "exceeds(before, self.shift)"),
    ("γ is read after its block", "correction",
     "aligned, self.boundary,", "aligned, self.position.at(0, Phase.SCALE),"),
    ("a held sample adds noise", "correction",
     "Mux(self.hold, 0, self.input_noise)", "self.input_noise"),
    ("a clipped weight is no trouble", "weights", "runaway | self.saturated |", "runaway |"),
    ("a refused step stays flagged", "back", "(refused & ~self.start)", "refused"),
)]
# fmt: on
