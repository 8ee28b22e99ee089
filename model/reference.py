"""The floating-point algorithms of the paper, behind one function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from .config import Config
from .floating import dcd, exact, rivals
from .floating.steps import Settings
from .scenario import Reals

_KERNELS: dict[str, Callable[[Reals, Reals, Settings, Reals, Reals, Reals], None]] = {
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

# The rivals' line search takes the eighth power of the signals, which must not overflow.
_LARGEST_SAMPLE = 1e15
# Φ⁻¹ times the peak input power stays under this, which leaves its update four good digits.
_LARGEST_CONDITION = 1e12


@dataclass(frozen=True)
class ReferenceResult:
    """Real values, laid out as the bit-accurate filter lays out its codes.

    Attributes:
        weights: (L,), after the last sample.
        history: (n, L), the weights after each sample; None unless asked for.
        estimate: (n,), xᵀw before the update.
        error: (n,), y − estimate.
    """

    weights: Reals
    history: Reals | None
    estimate: Reals
    error: Reals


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
    """Run one of `ALGORITHMS` from its initial state. The word lengths of `config` play no part.

    Where an update is undefined, as with a singular Φ, the weights stay as they were.

    Args:
        algorithm: "dcd-rtls" (Tables I and II), "rtls" (equation 11), "rtls-inverse" (equation
            12), "tls" (an eigendecomposition a sample), "rls", "bcrls" (equation 30), or one of
            the reconstructed rivals "krtls", "xrtls" and "aip".
        x: real values, (n,) for shift input and (n, L) for vector input.
        y: real values, (n,).
        history: keep the weights after each sample.
        delta: δ in Φ₀ = δI; it should be small beside the input power.
        noise: the input noise variance η, which "bcrls" needs and the others ignore.
    """
    if algorithm not in ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if not 0 < delta < math.inf:
        raise InputError(f"delta must be a positive number, not {delta}")
    if algorithm != "bcrls":
        noise = 0.0
    elif noise is None or not 0 <= noise < math.inf:
        raise InputError(f"bcrls needs noise, an input noise variance of 0 or more, not {noise}")
    (inputs, input_peak), (outputs, _) = _as_reals("x", x), _as_reals("y", y)
    samples = _count_samples(config, inputs, outputs)

    settings = Settings(
        forgetting=config.forgetting_factor,
        gamma=config.gamma,
        delta=float(delta),
        updates=config.updates,
        step_bits=config.step_bits,
        amplitude=config.amplitude,
        noise=float(noise),
        inverse_ceiling=_LARGEST_CONDITION / max(input_peak**2, delta),
    )
    weights, estimate = np.zeros(config.taps), np.empty(samples)
    trajectory = np.empty((samples if history else 0, config.taps))
    rows = inputs if config.input == "vector" else inputs[:, np.newaxis]
    _KERNELS[algorithm](rows, outputs, settings, weights, estimate, trajectory)
    return ReferenceResult(weights, trajectory if history else None, estimate, outputs - estimate)


def _as_reals(name: str, signal: ArrayLike) -> tuple[Reals, float]:
    """The signal in the one layout that the kernels are compiled for, and its peak."""
    try:
        given = np.asarray(signal)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of real numbers") from error
    if given.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {given.dtype}")
    values = np.require(given, np.float64, ["C", "A", "W"])
    peak = float(np.maximum(values.max(initial=0.0), -values.min(initial=0.0)))
    if not peak <= _LARGEST_SAMPLE:
        raise InputError(f"{name} must be finite and within ±{_LARGEST_SAMPLE:g}, but holds {peak}")
    return values, peak


def _count_samples(config: Config, x: Reals, y: Reals) -> int:
    if y.ndim != 1:
        raise InputError(f"y must have shape (n,), not {y.shape}")
    expected = (len(y), config.taps) if config.input == "vector" else (len(y),)
    if x.shape != expected:
        raise InputError(
            f"x must have shape {expected} for {config.input} input and this y, not {x.shape}"
        )
    return len(y)
