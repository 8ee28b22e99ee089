"""The integer solver against the paper's Table II in exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from configs import configs
from dcd_rtls.model import Config, InputError, Status, solve_dcd


def table_two(config, phi, residual):
    """Halves α one step at a time, as the table does. Stops where the table has no rule."""
    lsb, limit = Fraction(config.weight_format.lsb), config.accumulator_format.max_code
    alpha, level = Fraction(config.amplitude) / 2, 1
    solution, residual = [0] * config.taps, list(residual)
    for _ in range(config.updates):
        pivot = max(range(config.taps), key=lambda tap: (abs(residual[tap]), residual[tap]))
        while level <= config.step_bits and (
            abs(residual[pivot]) <= alpha / 2 * phi[pivot][pivot] or alpha > config.weight_range / 2
        ):
            level, alpha = level + 1, alpha / 2
        if level > config.step_bits or alpha < lsb:
            break
        sign = 1 if residual[pivot] > 0 else -1
        solution[pivot] += sign * int(alpha / lsb)
        residual = [
            r - sign * math.floor(alpha * p) for r, p in zip(residual, phi[pivot], strict=True)
        ]
        if not config.weight_format.min_code <= solution[pivot] <= config.weight_format.max_code:
            return None
        if not all(-limit - 1 <= r <= limit for r in residual):
            return None
    return solution, residual


def covariance(config, rng, level=0.1):
    data = rng.standard_normal((config.taps, 4 * config.taps))
    matrix = config.accumulator_format.to_codes(level * data @ data.T / data.shape[1], clip=True)
    return np.triu(matrix) + np.triu(matrix, 1).T + np.eye(config.taps, dtype=np.int64)


@given(configs(max_taps=6), st.integers(0, 2**32), st.integers(0, 20))
def test_solver_follows_table_two(config, seed, quieter):
    rng = np.random.default_rng(seed)
    phi = covariance(config, rng)
    residual = rng.integers(-phi.max(), phi.max() + 1, config.taps) >> quieter
    solved = solve_dcd(config, phi, residual)
    expected = table_two(config, phi.tolist(), residual.tolist())
    if expected is None:
        assert solved.status
    else:
        assert (solved.solution.tolist(), solved.residual.tolist()) == expected
        assert not solved.status


def test_repeated_calls_reach_the_exact_solution():
    config, rng = Config(updates=16), np.random.default_rng(1)
    phi, truth = covariance(config, rng), rng.uniform(-1, 1, 8)
    solved = solve_dcd(config, phi, np.rint(phi @ truth).astype(np.int64))
    for _ in range(40):
        solved = solve_dcd(config, phi, solved.residual, solved.solution)
    assert np.abs(config.weight_format.to_real(solved.solution) - truth).max() < 3 * 2**-14


def test_a_step_that_would_overflow_is_refused_whole_and_another_tap_gets_a_turn():
    phi, residual, start = np.eye(2, dtype=np.int64) << 20, [1 << 20, 1 << 18], [32000, 0]
    refused = solve_dcd(Config(taps=2), phi, residual, start)
    assert (refused.solution.tolist(), refused.residual.tolist()) == (start, residual)
    assert refused.status == Status.STEP_REFUSED
    assert solve_dcd(Config(taps=2, updates=2), phi, residual, start).solution.tolist() == [
        32000,
        4096,
    ]


@pytest.mark.parametrize("matrix", [[[1, 2], [3, 4]], [[0, 0], [0, 1]], [[1.0, 0], [0, 1]], [1, 1]])
def test_unusable_matrix_is_refused(matrix):
    with pytest.raises(InputError, match=r"^matrix"):
        solve_dcd(Config(taps=2), matrix, [1, 1])
