"""A run of the bit-accurate filter over a long signal, without an n×L history of weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...model import Config, Status
from ...model.codes import Numbers
from ...model.scenario import Codes, Reals
from .recording import Recording

MOST_CHECKPOINTS = 1000
_MOST_HISTORY = 1 << 19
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

    @classmethod
    def of(
        cls,
        recording: Recording,
        *,
        least_squares: bool = False,
        on_progress: Callable[[float], None] | None = None,
        checkpoints: int = MOST_CHECKPOINTS,
    ) -> Trace:
        """Run a fresh filter, in at most `checkpoints` parts. `on_progress` gets the share done."""
        config, count = recording.config, recording.samples
        block = -(-count // checkpoints)
        ends = np.minimum(np.arange(block, count + block, block), count)
        if config.packets:
            edges = recording.packet_edges
            ends = np.unique(edges[np.searchsorted(edges, ends)])
        kind = np.complex128 if config.complex else np.int64
        estimate, error = np.empty((2, *config.y_shape(count)), kind)
        status = np.empty(count, np.int64)
        weights: list[Numbers] = []
        model = recording.filter_for(config)
        # A call of the model costs as much as hundreds of samples, so a short run takes only one.
        is_short = checkpoints > 1 and count * config.weight_count <= _MOST_HISTORY
        options = {"least_squares": least_squares, "history": is_short}
        for begin, end in pairwise([0, count] if is_short else [0, *ends.tolist()]):
            for result in recording.play(model, begin, end, **options):
                span = slice(begin, begin + len(result.status))
                estimate[span], error[span] = result.estimate, result.error
                status[span], begin = result.status, span.stop
            weights.extend([result.weights] if result.history is None else result.history[ends - 1])
            if on_progress:
                on_progress(end / count)
        return cls(config, least_squares, estimate, error, status, ends, np.array(weights))

    @property
    def method(self) -> str:
        return method_name(self.config, self.least_squares)

    @property
    def final_weights(self) -> Numbers:
        return self.config.weight_format.to_real(self.weights[-1])

    def raised(self, flag: Status) -> NDArray[np.bool_]:
        return np.asarray(self.status & int(flag), dtype=np.bool_)

    def misalignment(self, system: Numbers, output: int | None = None) -> Reals:
        """‖w − h‖² / ‖h‖² at each checkpoint, of one output or of all."""
        weights = self.config.weight_format.to_real(self.weights)
        if output is not None:
            weights, system = weights[:, output], system[output]
        deviation = np.abs(weights - system).reshape(len(weights), -1)
        return np.asarray(np.sum(deviation**2, axis=1) / np.vdot(system, system).real)

    def block_means(self, values: Reals | NDArray[np.bool_]) -> Reals:
        """The mean of a value per sample from each checkpoint to the next."""
        edges = np.concatenate(([0], self.checkpoints))
        return np.asarray(np.add.reduceat(values, edges[:-1], dtype=np.float64) / np.diff(edges))


def startup_samples(config: Config) -> int:
    """Until Φ has filled and the solver has caught up, the weights and flags say little."""
    filling = abs(config.delay) + (100 + 8 * config.taps) * config.stride
    return filling + (4 * config.block if config.core.solves_in_blocks else 0)


def method_name(config: Config, least_squares: bool = False) -> str:
    if not config.adapts:
        return "fixed weights"
    return _METHODS["rls" if least_squares else config.algorithm]
