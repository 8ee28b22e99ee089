"""The filter's parameters, and the sizes and formats that follow from them.

`Config` is these with their checks. The checks and the table of words build on this class alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from .cores import FOLDED, LINE_RATE, Core
from .formats import GAMMA_FORMAT, WordFormat
from .terms import (
    CONSTANT,
    CONSTANT_VALUE,
    FEEDBACK,
    DelayLine,
    Source,
    Term,
    delay_lines,
    parse_terms,
)

# From a cold start, each solve shrinks the bias that is left by about η/(1 + η).
_COLD_ROUNDS = 4


class Derived(int):
    """Marks a number that nobody chose, so that the other fields may decide it."""


@dataclass(frozen=True)
class Parameters:
    """See `Config`."""

    taps: int = Derived(8)
    forget_shift: int = 10
    gamma: float = 1.0
    updates: int = 1
    step_bits: int = 16
    amplitude: float = 1.0
    input: Literal["shift", "vector"] = "shift"
    width: int = 16
    accumulator_width: int | None = None
    weight_range: float = 2.0
    block: int = 1
    algorithm: Literal["rtls", "bcrls", "rls"] = "rtls"
    input_noise: float | None = None
    feedback: int = 0
    tap_noise: Sequence[float] = (1.0,)
    complex: bool = False
    delay: int = 0
    gate: float | None = None
    bursts: bool = False
    start_weights: Sequence[Any] | None = None
    stride: int = 1
    inputs: int = 1
    basis: Sequence[str] | None = None
    loading: float | None = None
    two_path: int = 0
    terms: Sequence[str] | None = None
    packets: bool = False
    outputs: int = 1
    levels: int = 0

    @property
    def core(self) -> Core:
        """The core whose arithmetic this is. The direct core has the folded core's."""
        return LINE_RATE if self.block > 1 or not self.adapts else FOLDED

    @property
    def adapts(self) -> bool:
        """Whether there are statistics and a solver, and not only a filter of loaded weights."""
        return self.updates != 0

    @property
    def replays_blocks(self) -> bool:
        """Whether each block waits for the weights of its own solve."""
        return self.packets and self.core.solves_in_blocks

    # The regressor.

    @property
    def parts(self) -> int:
        """The real values in a number: 1, or I and Q."""
        return 2 if self.complex else 1

    @property
    def x_taps(self) -> int:
        """The taps that x feeds."""
        return self.taps - self.feedback

    @cached_property
    def regressor(self) -> tuple[Term, ...]:
        """What each weight multiplies. Every way to ask for taps comes down to this list."""
        if self.terms:
            forward = parse_terms(self.terms, self.complex)
        else:
            sources = [Source(name) for name in self.basis or ()]
            sources = sources or [Source("x", column=column) for column in range(self.inputs)]
            lags = range(self.x_taps // len(sources))
            forward = tuple(Term(source, lag) for source in sources for lag in lags)
        return (*forward, *(Term(FEEDBACK, lag + 1) for lag in range(self.feedback)))

    @cached_property
    def delay_lines(self) -> tuple[DelayLine, ...]:
        """The taps that x feeds, in order."""
        return delay_lines(self.regressor[: self.x_taps])

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        """The distinct signals in those lines."""
        return tuple(dict.fromkeys(line.source for line in self.delay_lines))

    @property
    def lines(self) -> int:
        return len(self.delay_lines)

    @cached_property
    def line_taps(self) -> int:
        """The samples of x on which a regressor depends. With vector input, that is one."""
        return max(line.source.envelope_lag + line.first + line.taps for line in self.delay_lines)

    @property
    def has_basis(self) -> bool:
        """Whether the sources are computed from one x, and are not simply its columns."""
        return bool(self.basis or self.terms)

    @property
    def is_nonlinear(self) -> bool:
        """Whether the weights depend on x's scale."""
        return any(source.is_nonlinear for source in self.sources)

    @property
    def constant_code(self) -> int:
        """The real part of the term `1`."""
        return round(CONSTANT_VALUE / self.sample_format.lsb)

    @property
    def weight_count(self) -> int:
        """Those of all outputs."""
        return self.outputs * self.taps

    @property
    def has_columns(self) -> bool:
        """Whether x has a column for each input, and not one dimension."""
        return self.input == "vector" or self.inputs > 1

    def x_shape(self, samples: int) -> tuple[int, ...]:
        return (samples, self.inputs) if self.has_columns else (samples,)

    def y_shape(self, samples: int) -> tuple[int, ...]:
        return (samples, self.outputs) if self.outputs > 1 else (samples,)

    @property
    def filling_samples(self) -> int:
        """With feedback, the samples after reset whose delay lines are not yet full."""
        return max(self.feedback, self.line_taps - 1) if self.feedback else 0

    # The statistics.

    @property
    def shifts_phi(self) -> bool:
        """Whether only Φ's first column is new each sample.

        That needs all taps to be one delay line, and no row to be left out of the statistics.
        """
        is_one_line = self.lines == 1 and self.line_taps == self.taps and not self.feedback
        is_one_line &= self.input == "shift" and CONSTANT not in self.sources
        return is_one_line and self.stride == 1 and not self.bursts and not self.replays_blocks

    @property
    def skips_held_samples(self) -> bool:
        """Whether `hold` leaves a sample out of the statistics. Else the estimate replaces y."""
        return self.feedback > 0 or (self.core.solves_in_blocks and not self.shifts_phi)

    @property
    def gate_code(self) -> int:
        """x is silent while the magnitude of no part's code is above this."""
        return 0 if self.gate is None else math.floor(self.gate / self.sample_format.lsb)

    @property
    def silence_wait(self) -> int | None:
        """The zeros of x that still count, or None if a silent regressor is skipped at once.

        Short pauses count in some cores, since the bits that they give there are a promise.
        """
        skips_at_once = self.bursts or (self.core.solves_in_blocks and not self.shifts_phi)
        if self.gate is not None or skips_at_once or CONSTANT in self.sources:
            return None
        return 1 << max(self.forget_shift, (self.line_taps - 1).bit_length())

    @property
    def restores_noise(self) -> bool:
        """Whether τ, or η's sum, gives up what it gained during that wait."""
        return self.silence_wait is not None and self.systems == 2 and not self.feedback

    @property
    def loading_code(self) -> int:
        """What Φ's diagonal gains, in its LSBs: δ, and enough to outweigh the means' rounding.

        A running mean can stick 2^P LSBs from its true value. Complex samples' Φ is halved.
        """
        if self.loading is None:
            return 0
        one = (1 << self.accumulator_format.fraction_bits) // self.parts
        return min(round(self.loading * one) + (self.least_loading << self.forget_shift), one)

    @property
    def least_loading(self) -> int:
        """The LSBs that a loaded snapshot's diagonal gains even for δ = 0.

        The rounding errors of n × n entries move an eigenvalue by up to about √n of them.
        """
        return math.isqrt(self.taps * self.parts - 1) + 1

    # The solver and the words.

    @property
    def solve_rounds(self) -> int:
        """How often a block's solve is made, each time from the last one's result."""
        return _COLD_ROUNDS if self.replays_blocks and self.systems == 2 else 1

    @property
    def systems(self) -> int:
        """The systems that the solver works on: Φm₁ = z and, to remove its bias, Φm₂ = w."""
        return 1 if self.algorithm == "rls" or not self.adapts else 2

    @property
    def start_codes(self) -> tuple[int, ...] | None:
        """`start_weights` as weight codes; I and then Q of each, if complex."""
        if self.start_weights is None:
            return None
        parts = (part for w in self.start_weights for part in (w.real, w.imag)[: self.parts])
        return tuple(round(part / self.weight_format.lsb) for part in parts)

    @property
    def noise_shares(self) -> tuple[float, ...]:
        """Every tap's relative noise: its variance over η. A feedback tap has y's."""
        pairs = zip(self.regressor, (*self.tap_noise, *[self.gamma] * self.feedback), strict=True)
        return tuple(0.0 if term.source == CONSTANT else noise for term, noise in pairs)

    @property
    def share_exponent(self) -> int:
        """The core holds those and γ over 2 to this power, which brings the largest near 1."""
        return math.ceil(math.log2(max(*self.noise_shares, 2.0**-8)))

    @property
    def share_codes(self) -> tuple[int, ...] | None:
        """Those as the core holds them; None where all are 1, and there is nothing to weigh."""
        one = 1 << (self.width - 2)
        codes = tuple(round(one * share / 2.0**self.share_exponent) for share in self.noise_shares)
        return None if self.systems == 1 or min(codes) == one else codes

    @property
    def forgetting_factor(self) -> float:
        return 1 - 2.0**-self.forget_shift

    @property
    def range_bits(self) -> int:
        """log2 of `weight_range`."""
        return round(math.log2(self.weight_range))

    @property
    def sample_format(self) -> WordFormat:
        """Of x, y, the estimate and the error."""
        return WordFormat(self.width, self.width - 1)

    @property
    def weight_format(self) -> WordFormat:
        """Of the published weights."""
        return WordFormat(self.width, self.width - 1 - self.range_bits)

    @property
    def accumulator_format(self) -> WordFormat:
        """Of Φ, z, τ and the residuals."""
        assert self.accumulator_width is not None
        return WordFormat(int(self.accumulator_width), self.accumulator_width - 2)

    @property
    def gamma_format(self) -> WordFormat:
        """Of the `gamma` port."""
        return GAMMA_FORMAT

    @property
    def gamma_code(self) -> int:
        """`gamma` as the core's `gamma` port takes it."""
        return round(self.gamma / GAMMA_FORMAT.lsb)

    @property
    def step_exponents(self) -> range:
        """The solver's steps are 2^j weight LSBs, for j in this range."""
        amplitude_bits = round(math.log2(self.amplitude)) + self.weight_format.fraction_bits
        return range(max(amplitude_bits - self.step_bits, 0), min(amplitude_bits, self.width - 1))

    @property
    def product_exponent(self) -> int:
        """A product of two sample codes times 2 to this power is what a statistic gains.

        That is 2^−P of it, and half of that for complex samples, whose power reaches 2.
        """
        product_bits = 2 * self.sample_format.fraction_bits + self.forget_shift + self.complex
        return self.accumulator_format.fraction_bits - product_bits

    @property
    def exponent_limit(self) -> int:
        """The largest block exponent of m₂: beyond it, 2^−s·w would drown in Φ's rounding."""
        if self.core.solves_in_blocks:
            return 15
        return self.accumulator_format.fraction_bits - self.forget_shift

    @property
    def initial_exponent(self) -> int:
        """The block exponent after reset, when Φ holds about 2^−P of a sample's power.

        A snapshot of Φ is normalised, and so needs none to begin with.
        """
        return 0 if self.core.solves_in_blocks else min(self.forget_shift + 2, self.exponent_limit)

    @property
    def memory(self) -> int:
        """About how many samples of the signal the statistics remember."""
        return self.stride << self.forget_shift

    @property
    def guard_limit(self) -> int:
        """The most that the guard's counter holds: the solves in one memory.

        It is an eighth of that with unequal noise. Such columns, as a constant beside a slow ramp,
        leave Φ near singular for long, and the fallback would outlast a short record.
        """
        is_unequal = self.feedback or self.share_codes is not None
        return max(self.memory // (self.block * (8 if is_unequal else 1)), 1)
