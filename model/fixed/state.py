"""What the compiled filters work on: a `Config` as plain integers, and the stored words."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..codes import Codes
from ..config import Config
from ..formats import GAMMA_FORMAT, NOISE_FORMAT, SNAPSHOT_FORMAT
from ..jit import inlined
from .events import Event
from .solver import SolverConstants, System, empty_phi, phi_column
from .vectors import Rows, Vector, push, read_number, set_tap

# The words whose largest magnitude a run can record, in the order of `record_peaks`.
PROBED_WORDS = ("phi", "z", "tau", "r1", "r2", "m1", "m2", "correction", "exponent", "weight")


class Constants(NamedTuple):
    taps: int
    line_taps: int
    feedback: int
    shifts_phi: bool
    skips_held_samples: bool
    gate: int
    skipped_run: int
    restores_noise: bool
    corrects_bias: bool
    estimates_noise: bool
    block: int
    stride: int
    forget_shift: int
    width: int
    accumulator_width: int
    product_exponent: int
    rhs_exponent: int
    gamma_exponent: int
    noise_exponent: int
    correction_fraction_bits: int
    division_drop: int
    exponent_limit: int
    guard_limit: int
    m1_fraction_bits: int
    m2_fraction_bits: int
    adapts: bool
    is_loaded: bool
    loading: int
    least_loading: int
    trial_rows: int
    replays_blocks: bool
    solve_rounds: int
    level_shift: int
    solver1: SolverConstants
    solver2: SolverConstants

    @classmethod
    def of(cls, config: Config) -> "Constants":
        m1_bits, m2_bits = config.weight_format.fraction_bits, config.width - 2
        stored_bits = config.accumulator_format.fraction_bits
        # The fraction bits of r₂, and of the statistics beside which γ stands in the quotient.
        r2_bits = statistic_bits = stored_bits
        noise_exponent = config.share_exponent + m2_bits - NOISE_FORMAT.width - config.complex
        if config.core.solves_in_blocks:
            r2_bits = statistic_bits = SNAPSHOT_FORMAT.fraction_bits + m2_bits
            noise_exponent += stored_bits - SNAPSHOT_FORMAT.fraction_bits
        gamma_bits = GAMMA_FORMAT.fraction_bits + config.range_bits + config.share_exponent
        return cls(
            taps=config.taps,
            line_taps=config.line_taps,
            feedback=config.feedback,
            shifts_phi=config.shifts_phi,
            skips_held_samples=config.skips_held_samples,
            gate=config.gate_code,
            skipped_run=_skipped_run(config),
            restores_noise=config.restores_noise,
            corrects_bias=config.systems == 2,
            estimates_noise=config.algorithm == "rtls",
            block=config.block,
            stride=config.stride,
            forget_shift=config.forget_shift,
            width=config.width,
            accumulator_width=config.accumulator_format.width,
            product_exponent=config.product_exponent,
            rhs_exponent=r2_bits - (config.width - 1),
            gamma_exponent=statistic_bits - gamma_bits,
            noise_exponent=noise_exponent,
            correction_fraction_bits=config.width - 3,
            division_drop=config.width // 2,
            exponent_limit=config.exponent_limit,
            guard_limit=config.guard_limit,
            m1_fraction_bits=m1_bits,
            m2_fraction_bits=m2_bits,
            adapts=config.adapts,
            is_loaded=config.loading is not None,
            loading=config.loading_code,
            least_loading=config.least_loading,
            trial_rows=config.two_path,
            replays_blocks=config.replays_blocks,
            solve_rounds=config.solve_rounds,
            level_shift=config.width - config.levels.bit_length(),
            solver1=SolverConstants.of(config, m1_bits),
            solver2=SolverConstants.of(config, m2_bits),
        )


def _skipped_run(config: Config) -> int:
    """The first silent sample in a row that is skipped. One after the wait restores the noise."""
    return config.line_taps if config.silence_wait is None else config.silence_wait + 2


class Scalar(IntEnum):
    """An index into `State.scalars`."""

    TAU = 0
    NOISE_SUM = 1
    CORRECTION = 2
    EXPONENT = 3
    GUARD = 4
    NO_ANSWER = 5
    ORIGIN = 6
    PUBLISH_M1 = 7
    SAMPLES_TO_SKIP = 8
    SILENT_RUN = 9
    FADED_NOISE = 10


class State(NamedTuple):
    """`phi` is laid out as `phi_column` says. `shares` is empty where all noise is equal."""

    x: Rows
    line_ends: Codes
    phi: Codes
    z: Codes
    system1: System
    system2: System
    w: Vector
    shares: Vector
    scalars: Codes
    events: Codes

    @classmethod
    def after_reset(cls, config: Config, weights: Codes | None) -> "State":
        """`weights` are the parts of the weights to start from, if there are any."""
        size = config.taps * config.parts
        phi = empty_phi(config.taps, size)
        # δ is 2^P LSBs, the least value that forgetting still moves.
        phi[:, size] = 1 << config.forget_shift
        scalars = np.zeros(len(Scalar), np.int64)
        scalars[Scalar.EXPONENT] = config.initial_exponent
        scalars[Scalar.SAMPLES_TO_SKIP] = config.filling_samples
        # A filter that knows its weights waits for its signal, so that zeros cannot erase them.
        if weights is not None or config.silence_wait is None:
            scalars[Scalar.SILENT_RUN] = _skipped_run(config)
        state = cls(
            x=tuple(np.zeros(size, np.int32) for _ in range(config.parts)),
            line_ends=np.cumsum([line.taps for line in config.delay_lines]),
            phi=phi,
            z=np.zeros(size, np.int64),
            system1=System.at_rest(size),
            system2=System.at_rest(size),
            w=np.zeros(size, np.int32),
            shares=np.repeat(np.array(config.share_codes or (), np.int32), config.parts),
            scalars=scalars,
            events=np.zeros(len(Event), np.int64),
        )
        if weights is not None:
            state.system1.solution[:] = state.w[:] = weights
        return state


class Inputs(NamedTuple):
    """The samples after their bulk delay. A control of length 1 is constant.

    x is (n, inputs, parts) and y is (n, parts). `entering` is what the delay lines take: x, or the
    terms of its basis.
    """

    x: Codes
    entering: Codes
    y: Codes
    gamma: Codes
    hold: Codes
    least_squares: Codes
    input_noise: Codes
    learn: Codes
    decide: Codes


class Outputs(NamedTuple):
    """An empty `history` is not recorded."""

    estimate: Codes
    error: Codes
    status: Codes
    history: Codes


@inlined
def control_at(control: Codes, sample: int) -> int:
    value: int = control[min(sample, len(control) - 1)]
    return value


@inlined
def feed_lines(k: Constants, s: State, x: Rows, entering: Codes, n: int) -> None:
    """Advance each delay line of x by sample n. The two usual cases are spelt out, for speed."""
    lines, x_taps = entering.shape[1], k.taps - k.feedback
    if lines == 1:
        push(x, 0, x_taps, read_number(x, entering[n, 0]))
    elif lines == x_taps:
        for tap in range(lines):
            set_tap(x, tap, read_number(x, entering[n, tap]))
    else:
        first = 0
        for line in range(lines):
            push(x, first, s.line_ends[line], read_number(x, entering[n, line]))
            first = s.line_ends[line]


@inlined
def newest_power(s: State) -> int:
    """Φ's first entry."""
    power: int = phi_column(s.phi, s.scalars[Scalar.ORIGIN.value], 0)[0]
    return power


@inlined
def _peak(values: Vector) -> int:
    peak = 0
    for index in range(len(values)):
        peak = max(peak, abs(values[index]))
    return peak


@inlined
def record_peaks(s: State, peaks: Codes) -> None:
    # No entry of Φ exceeds the diagonal, rounding apart, so the diagonal stands for all of it.
    diagonal = 0
    for tap in range(len(s.phi)):
        diagonal = max(diagonal, s.phi[tap, len(s.z)])
    now = (
        diagonal,
        _peak(s.z),
        abs(s.scalars[Scalar.TAU.value]),
        _peak(s.system1.residual),
        _peak(s.system2.residual),
        _peak(s.system1.solution),
        _peak(s.system2.solution),
        abs(s.scalars[Scalar.CORRECTION.value]),
        s.scalars[Scalar.EXPONENT.value],
        _peak(s.w),
    )
    for word in range(len(now)):
        peaks[word] = max(peaks[word], now[word])
