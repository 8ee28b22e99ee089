"""The solvers and the dividers, each simulated on its own."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from benches.divider_bench import divide_at_once, divide_serially
from benches.solver_bench import Problem, solve_direct, solve_folded
from dcd_rtls.model import Config, Status, solve_dcd
from support import needs_icarus

pytestmark = needs_icarus


def problems(config, count):
    """Easy ones, then ones with ties, with no solution in range, and with an indefinite Φ."""
    rng, word, taps = np.random.default_rng(config.taps), config.accumulator_format, config.taps
    for n in range(count):
        factor = rng.standard_normal((taps, taps + 2))
        matrix = factor @ factor.T
        matrix *= 2 ** rng.uniform(-6, 0) / matrix.max()
        vector = matrix @ rng.uniform(-1, 1, taps) * 2 ** rng.uniform(-config.width, 3)
        if n % 4 == 1:
            vector = rng.choice([-1, 1], taps) * vector[0]
        elif n % 4 == 2:
            vector = rng.uniform(-0.49, 0.49, taps)
        elif n % 8 == 3:
            matrix = np.where(np.eye(taps), 0.05, 1.0)
            vector = rng.uniform(-0.49, 0.49, taps)
        codes = word.to_codes((matrix + matrix.T) / 2) + np.eye(taps, dtype=int)
        yield Problem(codes.tolist(), word.to_codes(vector.clip(-0.49, 0.49)).tolist())


@pytest.mark.parametrize(
    ("config", "lanes"),
    [
        (Config(taps=5, forget_shift=4, updates=6, amplitude=2), 1),
        (Config(taps=6, forget_shift=4, updates=5, width=9, step_bits=6, amplitude=4), 3),
        (Config(taps=3, forget_shift=4, updates=6, width=11, amplitude=2), None),
    ],
    ids=["one-lane", "three-lanes", "direct"],
)
def test_solver_equals_model(config, lanes):
    posed = list(problems(config, 16 if lanes else 48))
    answers = solve_folded(config, lanes, posed) if lanes else solve_direct(config, posed)
    reached = Status(0)
    for problem, answer in zip(posed, answers, strict=True):
        expected = solve_dcd(config, problem.matrix, problem.vector)
        assert answer.solution == expected.solution.tolist(), problem
        assert answer.step_refused == (Status.STEP_REFUSED in expected.status), problem
        assert answer.residual_saturated == (Status.RESIDUAL_SATURATED in expected.status), problem
        assert lanes or answer.residual == expected.residual.tolist(), problem
        reached |= expected.status
    assert reached == Status.STEP_REFUSED | Status.RESIDUAL_SATURATED


@pytest.mark.parametrize(
    ("lanes", "updates"),
    [(2, 1), *(pytest.param(*rest, marks=pytest.mark.long) for rest in ((1, 1), (4, 1), (2, 3)))],
)
def test_solver_takes_w_at_the_stated_clock(lanes, updates):
    """With a weight range of 2, m₂ has m₁'s format, so `solve_dcd` serves for Φm₂ = 2^−s·w too."""
    config, rng = (
        Config(taps=4, forget_shift=4, width=10, updates=updates),
        np.random.default_rng(0),
    )
    posed = [
        Problem(problem.matrix, rng.integers(-500, 500, config.taps).tolist(), exponent)
        for exponent, problem in enumerate(problems(config, 6), start=1)
    ]
    to_accumulator = config.accumulator_format.fraction_bits - (config.width - 1)
    for problem, answer in zip(posed, solve_folded(config, lanes, posed), strict=True):
        target = [w << to_accumulator >> problem.exponent for w in problem.vector]
        expected = solve_dcd(config, problem.matrix, target).solution
        assert expected.any()
        assert answer.solution == expected.tolist(), problem


def division_pairs(config):
    """The corners, quotients on either side of each limit, and random pairs of every size."""
    random = Random(config.width)
    top, bottom = (config.words[name].format for name in ("numerator", "denominator"))

    def corners(word):
        return [word.min_code, -1, 0, 1, word.max_code]

    def anywhere(word):
        return random.randint(word.min_code, word.max_code) >> random.randrange(word.width)

    pairs = [(n, d) for n in corners(top) for d in corners(bottom)]
    limit = 1 << (config.width - 1 - config.words["correction"].format.fraction_bits)
    for denominator in (1, 3, 100):
        pairs += [
            (s * limit * denominator + off, denominator) for s in (-1, 1) for off in (-1, 0, 1)
        ]
    pairs += [(anywhere(top), anywhere(bottom)) for _ in range(40)]
    for _ in range(150):
        denominator = min(abs(anywhere(bottom)), top.max_code // limit)
        pairs.append((random.randint(-limit * denominator, limit * denominator), denominator))
    return pairs


@pytest.mark.parametrize("divide", [divide_serially, divide_at_once])
@pytest.mark.parametrize(
    "config", [Config(taps=1, width=8), Config(taps=512, width=18)], ids=["8", "18"]
)
def test_divider_rounds_down_and_saturates(divide, config):
    word, pairs = config.words["correction"].format, division_pairs(config)
    for (numerator, denominator), got in zip(pairs, divide(config, pairs), strict=True):
        expected = (0, False, True)
        if denominator > 0:
            exact = math.floor(Fraction(numerator, denominator) * 2**word.fraction_bits)
            kept = max(word.min_code, min(exact, word.max_code))
            expected = (kept, kept != exact, False)
        assert got == expected, (numerator, denominator)
