"""A run of the bit-accurate filter over a long signal, without an n×L history of weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model import Config, FixedPointFilter, Status
from ...model.codes import Numbers
from ...model.scenario import Codes, Reals

MOST_CHECKPOINTS = 1000
_METHODS = {
    "rtls": "total least squares",
    "bcrls": "compensated least squares",
    "rls": "least squares",
}


@dataclass(frozen=True)
class Trace:
    """The outputs as codes. `weights[k]` holds those published after `checkpoints[k]` samples."""

    config: Config
    least_squares: bool
    estimate: Numbers
    error: Numbers
    status: Codes
    checkpoints: Codes
    weights: Numbers

    @property
    def method(self) -> str:
        return method_name(self.config, self.least_squares)

    @property
    def final_weights(self) -> Numbers:
        return self.config.weight_format.to_real(self.weights[-1])

    def raised(self, flag: Status) -> NDArray[np.bool_]:
        return np.asarray(self.status & int(flag), dtype=np.bool_)

    def misalignment(self, system: Numbers) -> Reals:
        """‖w − h‖² / ‖h‖² at each checkpoint."""
        deviation = self.config.weight_format.to_real(self.weights) - system
        return np.asarray(np.sum(np.abs(deviation) ** 2, axis=1) / np.vdot(system, system).real)

    def block_means(self, values: Reals | NDArray[np.bool_]) -> Reals:
        """The mean of a value per sample from each checkpoint to the next."""
        edges = np.concatenate(([0], self.checkpoints))
        return np.asarray(np.add.reduceat(values, edges[:-1], dtype=np.float64) / np.diff(edges))


def startup_samples(config: Config) -> int:
    """Until Φ has filled and the solver has caught up, the weights and flags say little."""
    filling = abs(config.delay) + (100 + 8 * config.taps) * config.stride
    return filling + (4 * config.block if config.core.solves_in_blocks else 0)


def method_name(config: Config, least_squares: bool = False) -> str:
    return _METHODS["rls" if least_squares else config.algorithm]


def trace_filter(
    config: Config,
    x: Numbers,
    y: Numbers,
    *,
    least_squares: bool = False,
    learn: NDArray[np.bool_] | None = None,
    on_progress: Callable[[float], None] | None = None,
    checkpoints: int = MOST_CHECKPOINTS,
) -> Trace:
    """Run a fresh filter, in at most `checkpoints` parts. `on_progress` gets the fraction done."""
    count = len(y)
    block = -(-count // checkpoints)
    ends = np.minimum(np.arange(block, count + block, block), count)
    kind = np.complex128 if config.complex else np.int64
    estimate, error, status = (
        np.empty(count, kind),
        np.empty(count, kind),
        np.empty(count, np.int64),
    )
    weights = np.empty((len(ends), config.taps), kind)
    model = FixedPointFilter(config)
    for index, end in enumerate(ends.tolist()):
        span = slice(index * block, end)
        learning = None if learn is None else learn[span]
        result = model.run(x[span], y[span], least_squares=least_squares, learn=learning)
        estimate[span], error[span], status[span] = result.estimate, result.error, result.status
        weights[index] = result.weights
        if on_progress:
            on_progress(end / count)
    return Trace(config, least_squares, estimate, error, status, ends, weights)
