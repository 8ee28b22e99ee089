"""The floating-point algorithms of the paper, behind one function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from .codes import Numbers
from .config import Config
from .floating import dcd, exact, rivals
from .floating.steps import Settings
from .regressor import at_the_taps, regressors
from .terms import CONSTANT

_KERNELS: dict[str, Callable[[Numbers, Numbers, Settings, Numbers, Numbers, Numbers], None]] = {
    "dcd-rtls": dcd.dcd_rtls,
    "rtls": exact.rtls,
    "rtls-inverse": exact.rtls_inverse,
    "tls": exact.tls,
    "rls": exact.rls,
    "bcrls": exact.rls,
    "krtls": partial(rivals.line_search, along_gain=True, inverse_power=False),
    "xrtls": partial(rivals.line_search, along_gain=False, inverse_power=False),
    "aip": partial(rivals.line_search, along_gain=False, inverse_power=True),
}
ALGORITHMS = tuple(_KERNELS)
_RIVALS = ("krtls", "xrtls", "aip")

# The rivals' line search takes the eighth power of the signals, which must not overflow.
_LARGEST_SAMPLE = 1e15
# Φ⁻¹ times the peak input power stays under this, which leaves its update four good digits.
_LARGEST_CONDITION = 1e12


@dataclass(frozen=True)
class ReferenceResult:
    """Values, laid out as the bit-accurate filter lays out its codes.

    Attributes:
        weights: (L,), after the last sample.
        history: (n, L), the weights after each sample; None unless asked for.
        estimate: (n,), xᵀw before the update.
        error: (n,), y − estimate.
    """

    weights: Numbers
    history: Numbers | None
    estimate: Numbers
    error: Numbers


def run_reference(
    algorithm: str,
    config: Config,
    x: ArrayLike,
    y: ArrayLike,
    *,
    history: bool = False,
    delta: float = 1e-6,
    noise: float | None = None,
) -> ReferenceResult:
    """Run one of `ALGORITHMS` from its initial state, with a solve at every sample.

    `config` gives the regressor, the noise and the solver. Its word lengths, `algorithm`, `block`,
    `stride`, `gate`, `start_weights`, `loading`, `two_path` and `levels` play no part. A call is
    one packet of one output. Where an update is undefined, as with a singular Φ, the weights stay
    as they were. As in the filter, the samples before the delay lines of `feedback` are full teach
    nothing.

    Args:
        algorithm: "dcd-rtls" (Tables I and II), "rtls" (equation 11), "rtls-inverse" (equation
            12), "tls" (an eigendecomposition a sample), "rls", "bcrls" (equation 30), or one of
            the reconstructed rivals "krtls", "xrtls" and "aip", which have no variants.
        x: values, (n,) or (n, `config.inputs`). For a basis, their full scale is 1.
        y: values, (n,).
        history: keep the weights after each sample.
        delta: δ in Φ₀ = δI; it should be small beside the input power.
        noise: the input noise variance η, for "bcrls" alone; by default `config.input_noise`.
    """
    if algorithm not in ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if not 0 < delta < math.inf:
        raise InputError(f"delta must be a positive number, not {delta}")
    if algorithm == "dcd-rtls" and not config.adapts:
        raise InputError("dcd-rtls needs 1 or more updates; with 0 it would learn nothing")
    variants = [*config.variants, *["constant term"] * (CONSTANT in config.sources)]
    for variant in variants if algorithm in _RIVALS else ():
        if variant in ("feedback", "tap_noise", "complex", "constant term"):
            raise InputError(f"{algorithm} is for real taps of equal noise, and has no {variant}")
    if noise is None:
        noise = config.input_noise
    if algorithm != "bcrls":
        noise = 0.0
    elif noise is None or not 0 <= noise < math.inf:
        raise InputError(f"bcrls needs noise, an input noise variance of 0 or more, not {noise}")
    (inputs, input_peak), (outputs, output_peak) = (
        _as_values(config, "x", x),
        _as_values(config, "y", y),
    )
    samples = _count_samples(config, inputs, outputs)
    # Terms become vector input, which no longer knows how long their delay lines were.
    used = slice(config.filling_samples, None)
    config, inputs, outputs = at_the_taps(config, inputs, outputs, codes=False)
    if config.feedback or config.lines > 1:
        inputs = regressors(config, inputs, outputs)
        input_peak = max(input_peak, output_peak if config.feedback else 0.0)

    settings = Settings(
        forgetting=config.forgetting_factor,
        gamma=config.gamma,
        shares=np.array(config.noise_shares),
        delta=float(delta),
        updates=config.updates,
        step_bits=config.step_bits,
        amplitude=config.amplitude,
        noise=float(noise),
        inverse_ceiling=_LARGEST_CONDITION / max(input_peak**2, delta),
    )
    weights, estimate = np.zeros(config.taps, outputs.dtype), np.zeros_like(outputs)
    trajectory = np.zeros((samples if history else 0, config.taps), outputs.dtype)
    rows = np.ascontiguousarray(inputs if inputs.ndim == 2 else inputs[:, np.newaxis])
    kernel = _KERNELS[algorithm]
    kernel(rows[used], outputs[used], settings, weights, estimate[used], trajectory[used])
    return ReferenceResult(weights, trajectory if history else None, estimate, outputs - estimate)


def _as_values(config: Config, name: str, signal: ArrayLike) -> tuple[Numbers, float]:
    """The signal in the one layout that the kernels are compiled for, and its peak."""
    try:
        given = np.asarray(signal)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers") from error
    if given.dtype.kind not in ("iufc" if config.complex else "iuf"):
        kind = "numbers" if config.complex else "real numbers, unless `config.complex` is set"
        raise InputError(f"{name} must hold {kind}, not {given.dtype}")
    values = np.require(given, complex if config.complex else float, ["C", "A", "W"])
    peak = float(np.abs(values).max(initial=0.0))
    if not peak <= _LARGEST_SAMPLE:
        raise InputError(f"{name} must be finite and within ±{_LARGEST_SAMPLE:g}, but holds {peak}")
    return values, peak


def _count_samples(config: Config, x: Numbers, y: Numbers) -> int:
    if y.ndim != 1:
        each = "; give each output in a call of its own" if config.outputs > 1 else ""
        raise InputError(f"y must have shape (n,), not {y.shape}{each}")
    expected = config.x_shape(len(y))
    if x.shape != expected:
        raise InputError(
            f"x must have shape {expected} for {config.input} input and this y, not {x.shape}"
        )
    return len(y)
