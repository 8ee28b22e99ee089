"""The core's least-squares solver in floating point, to tell its rounding from its slowness.

It has the core's memory, rows and number of updates, but no least step and no limit on a weight.
"""

import numpy as np

from ....model.codes import Numbers
from ....model.jit import compiled
from ....model.regressor import delayed
from ....model.scenario import Reals
from ...recording.playback import Flags
from ..trial import Trial

# Solves are bunched into this many groups. That makes the weights older, and so never flatters.
_MOST_GROUPS = 2000
_LEAST_GROUP = 16


def unrounded_error(trial: Trial) -> Numbers:
    """The error of each sample, where full scale is 1."""
    config, count = trial.config, len(trial.y)
    solves = -(-max(count // _MOST_GROUPS, _LEAST_GROUP, config.taps // 2) // config.block)
    group = solves * config.block
    largest = 2.0 ** config.step_exponents[-1] * config.weight_format.lsb
    solution = trial.start_weights.copy()
    published = solution.copy()
    sums = np.zeros((config.taps, config.taps + 1), solution.dtype)
    error = np.empty(count, solution.dtype)
    is_row = _rows_taken(trial)
    for chunk, rows, y in trial.chunks(slice(None), group):
        for first in range(0, len(y), group):
            span = slice(first, first + group)
            error[chunk][span] = y[span] - rows[span] @ published
            used = np.column_stack((rows[span], y[span]))[is_row[chunk][span]]
            fading = config.forgetting_factor ** np.arange(len(used), -1, -1)
            sums = fading[0] * sums + (used[:, :-1].conj().T * fading[1:]) @ used
            # A line-rate core publishes a solve one block after it took the statistics.
            before = solution.copy()
            residual = sums[:, -1] - sums[:, :-1] @ solution
            phi, parts = _as_real(sums[:, :-1]), (residual.view(float), solution.view(float))
            _descend(phi, *parts, solves, config.updates, largest, config.core.solves_in_blocks)
            published = before if config.core.solves_in_blocks else solution
    return error


def _rows_taken(trial: Trial) -> Flags:
    """Which samples the stride, `learn` and the gate let into the statistics."""
    config, count = trial.config, len(trial.y)
    x = delayed(trial.x, config.delay).reshape(count, -1)
    is_loud = (np.maximum(np.abs(x.real), np.abs(x.imag)) > config.gate_code).any(axis=1)
    loud_so_far = np.cumsum(is_loud)
    is_heard = loud_so_far > delayed(loud_so_far, config.line_taps)
    on_stride = np.arange(1, count + 1) % config.stride == 0
    return np.asarray(trial.learning(slice(None)) & is_heard & on_stride)


def _as_real(phi: Numbers) -> Reals:
    """Row k is the column of Φ for part k of the weights, where I and Q alternate."""
    if not np.iscomplexobj(phi):
        return np.ascontiguousarray(phi)
    columns = np.ascontiguousarray(np.stack((phi.T, 1j * phi.T), axis=1))
    return columns.view(float).reshape(2 * len(phi), -1)


@compiled
def _descend(
    phi: Reals,
    residual: Reals,
    solution: Reals,
    solves: int,
    updates: int,
    largest: float,
    restarts: bool,
) -> None:
    for _ in range(solves):
        step = largest
        for _ in range(updates):
            pivot = 0
            for index in range(len(residual)):
                if abs(residual[index]) > abs(residual[pivot]):
                    pivot = index
            if not abs(residual[pivot]) > 1e-12 * phi[pivot, pivot] > 1e-200:
                return
            step = largest if restarts else step
            while abs(residual[pivot]) <= step / 2 * phi[pivot, pivot]:
                step /= 2
            move = step if residual[pivot] > 0 else -step
            solution[pivot] += move
            for index in range(len(residual)):
                residual[index] -= move * phi[pivot, index]
