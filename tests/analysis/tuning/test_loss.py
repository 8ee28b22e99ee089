"""The loss needs no true system, yet agrees with one, and no lazy core escapes it."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.analysis.recording.recording import Recording
from dcd_rtls.analysis.tuning.loss import ErrorJudge, WeightJudge
from dcd_rtls.analysis.tuning.reference import checkpoints, follow
from dcd_rtls.model import Config, FixedPointFilter, run_reference, scenario_for

SETTLE = 256


def signal(config, samples, noise=0.1, gain=0.1):
    scenario = scenario_for(config, samples, noise=noise)
    return gain * scenario.x, gain * scenario.y, scenario.system


def reference(config, x, y):
    return follow(config, Recording(config, x, y), checkpoints(config, len(y), SETTLE))


def judge(config, x, y):
    return WeightJudge(config, Recording(config, x, y), SETTLE)


@pytest.mark.parametrize(
    "config",
    [
        Config(gamma=4),
        Config(taps=3, input="vector", gamma=0.5),
        Config(taps=4, input="vector", feedback=1, tap_noise=(1, 0, 0.5), complex=True),
    ],
)
def test_the_reference_is_the_eigendecomposition_at_each_checkpoint(config):
    x, y, _ = signal(config, 1500)
    exact = reference(config, x, y)
    history = run_reference("tls", config, x, y, history=True, delta=1e-12).history
    usable = exact.usable(SETTLE)
    assert usable.sum() > 20
    np.testing.assert_allclose(exact.total[usable], history[exact.ends[usable] - 1], atol=1e-8)


@pytest.mark.parametrize("kind", ["shift", "vector"])
@pytest.mark.parametrize("noise", [0.001, 0.1])
def test_floating_points_own_error_follows_from_the_data_alone(kind, noise):
    config = Config(input=kind, forget_shift=9)
    x, y, system = signal(config, 60_000, noise)
    exact = reference(config, x, y)
    late = exact.ends > 4000
    measured = np.sum((exact.total[late] - system) ** 2, axis=1).mean()
    assert 10 * np.log10(exact.total_error[late].mean() / measured) == pytest.approx(0, abs=0.7)


def estimated_and_true_loss(core, gain):
    x, y, system = signal(Config(), 200_000, noise=0.01, gain=gain)
    scorer = judge(Config(), x, y)
    return scorer.score(core).late_db, scorer.true_loss_db(core, system)


def test_the_loss_from_rounded_samples_is_the_loss_against_the_true_system():
    estimated, true = estimated_and_true_loss(Config(width=14, accumulator_width=38), gain=0.0004)
    assert true > 2
    assert estimated == pytest.approx(true, abs=0.6)


@pytest.mark.parametrize(
    "core", [Config(width=9), Config(step_bits=7), Config(accumulator_width=26)]
)
def test_the_loss_of_a_coarse_core_errs_on_the_safe_side(core):
    # Coarse weights ignore some of floating point's jitter, which is a distance but no harm.
    estimated, true = estimated_and_true_loss(core, gain=0.1 if core.width < 16 else 0.015)
    assert true > 0.5
    assert true - 0.3 < estimated < 2 * true


def test_a_slow_core_fails_however_long_the_signal():
    x, y, _ = signal(Config(), 200_000)
    score = judge(Config(), x, y).score(Config(amplitude=2**-7))
    assert score.late_db < 0.2
    assert score.loss_db > 3


def test_a_core_that_falls_back_fails_even_where_least_squares_is_close():
    # Too little range for the largest weight, 0.6; a loss this large would let anything else pass.
    x, y, _ = signal(Config(), 5000, noise=0.001)
    scorer = judge(Config(), x, y)
    assert scorer.score(Config(weight_range=1)).meets(100)
    score = scorer.score(Config(weight_range=0.5))
    assert score.loss_db < 100
    assert not score.meets(100)


def test_a_pause_is_left_out():
    config = Config(forget_shift=8)
    x, y, _ = signal(config, 12_000)
    x[3000:8000] = y[3000:8000] = 0
    exact = reference(config, x, y)
    assert not exact.usable(SETTLE)[(exact.ends > 5500) & (exact.ends <= 8000)].any()
    assert exact.usable(SETTLE)[exact.ends > 9000].all()
    assert exact.answered_share(SETTLE) > 0.9


def test_the_loss_of_least_squares_is_its_extra_error_power():
    config = Config()
    x, y, _ = signal(config, 8000, noise=0.001)
    scorer, coarse = ErrorJudge(config, Recording(config, x, y), SETTLE), replace(config, width=9)
    assert abs(scorer.score(config).loss_db) < 0.05

    codes = Recording(coarse, x, y).codes(coarse)
    estimate = FixedPointFilter(coarse).run(*codes, least_squares=True).estimate
    errors = y - coarse.sample_format.to_real(estimate), run_reference("rls", config, x, y).error
    core, exact = (np.mean(error[2 * SETTLE :] ** 2) for error in errors)
    assert core > 1.1 * exact
    assert scorer.score(coarse).late_db == pytest.approx(10 * np.log10(core / exact), abs=0.01)


@pytest.mark.parametrize("judge_of", [ErrorJudge, WeightJudge])
def test_a_block_and_a_stride_are_no_loss_but_too_few_updates_are(judge_of):
    config = Config(algorithm="rls", block=2000, stride=7, updates=64)
    x, y, _ = signal(config, 40_000, noise=0.001)
    scorer = judge_of(config, Recording(config, x, y), 8000)
    assert abs(scorer.score(config).loss_db) < 0.02
    assert scorer.score(replace(config, updates=1)).loss_db > 3
