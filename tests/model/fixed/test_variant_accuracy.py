"""Each variant of the bit-accurate model against its own exact answer, on the same samples."""

from dataclasses import replace
from itertools import product

import numpy as np
import padasip
import pytest

from dcd_rtls.model import Config, FixedPointFilter, Scenario, run_reference, scenario_for
from dcd_rtls.model.regressor import regressors
from public_records import Amplifier, Battery, Silverbox, least_squares

LEVELS = (-15, -35)
GAMMAS = (0.2, 1, 5)
LINE_RATE = {"block": 1024, "updates": 16, "forget_shift": 12}


def built_in(config, noise):
    """The smaller errors of a long memory need more memories to average out."""
    memories = 24 if config.forget_shift < 12 else 72
    return scenario_for(config, max(memories << config.forget_shift, 24_000), noise=noise, seed=1)


def white(config, noise):
    """The built-in complex system with white input, where the scenario's is lopsided."""
    system, shape = scenario_for(config, 1).system, config.x_shape(24_000)
    rng = np.random.default_rng(1)
    clean, on_x, on_y = (
        rng.standard_normal((*size, 2)) @ [1, 1j] / np.sqrt(2) for size in (shape, shape, shape[:1])
    )
    y = regressors(config, clean, on_y) @ system + np.sqrt(config.gamma * noise) * on_y
    return Scenario(clean + np.sqrt(noise) * on_x, y, system)


def loss_db(config, reference, scenario, level):
    """The growth of |w − h|² from the reference to the model, in the steady state."""
    memory = 1 << config.forget_shift
    x, y = scenario.codes(config, level)
    fixed = config.weight_format.to_real(FixedPointFilter(config).run(x, y, True).history)
    x, y = map(config.sample_format.to_real, (x, y))
    exact = run_reference(reference, config, x, y, history=True, delta=1e-9).history
    # A block's weights are published a block after their snapshot.
    delay = config.block if config.block > 1 else 0
    solves = np.arange(8 * memory - 1, len(y) - delay, config.block)
    ours, theirs = (
        np.sum(np.abs(weights - scenario.system) ** 2)
        for weights in (fixed[solves + delay], exact[solves])
    )
    return 10 * np.log10(ours / theirs)


def check(losses, most, least=None):
    print(f"loss {min(losses.values()):.3f} to {max(losses.values()):.3f} dB")
    assert {
        case: loss for case, loss in losses.items() if not (least or -most) <= loss <= most
    } == {}


def tls_losses(config, signals=built_in):
    losses = {}
    for noise, gamma, level in product((1e-3, 0.1), GAMMAS, LEVELS):
        config = replace(config, gamma=gamma)
        losses[noise, gamma, level] = loss_db(config, "rtls-inverse", signals(config, noise), level)
    return losses


@pytest.mark.parametrize(
    "fields",
    [
        {"input": "vector", "tap_noise": (1, 1, 0.5, 0.3, 0.1, 0.01, 0, 0)},
        {"tap_noise": 0.25},
        {"taps": 6, "feedback": 2},
        {"taps": 6, "feedback": 2, "tap_noise": 0},
        {"taps": 5, "feedback": 1, "input": "vector", "tap_noise": (1, 1, 0, 0)},
        {"taps": 4, "feedback": 1, "input": "vector", "tap_noise": (1, 0.3, 0), "complex": True},
    ],
    ids=str,
)
def test_unequal_noise_is_within_three_tenths_of_a_db_of_weighted_tls(fields):
    check(tls_losses(Config(**fields)), 0.3)


@pytest.mark.parametrize("input", ["shift", "vector"])
@pytest.mark.parametrize(
    ("forget_shift", "updates", "signals"),
    [
        # With so short a memory, one update for twice the unknowns lags, and loses 0.26 dB.
        (7, 2, white),
        (8, 1, white),
        (10, 1, built_in),
        pytest.param(12, 1, built_in, marks=pytest.mark.long),
    ],
)
def test_complex_is_within_a_fifth_of_a_db_of_complex_tls(forget_shift, updates, signals, input):
    config = Config(complex=True, input=input, forget_shift=forget_shift, updates=updates)
    check(tls_losses(config, signals), 0.2)


@pytest.mark.parametrize("algorithm", ["bcrls", "rls"])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"input": "vector"},
        {"complex": True},
        LINE_RATE,
        pytest.param(LINE_RATE | {"complex": True, "taps": 4}, marks=pytest.mark.long),
    ],
    ids=str,
)
def test_a_cheaper_algorithm_is_within_a_fifth_of_a_db_of_its_exact_answer(fields, algorithm):
    losses = {}
    for noise, y_noise, level in product((1e-3, 0.15), (1e-3, 0.5), LEVELS):
        known = noise * 10 ** (level / 10) if algorithm == "bcrls" else None
        config = Config(algorithm=algorithm, input_noise=known, **fields)
        signals = Config(gamma=min(y_noise / noise, 256), **fields)
        losses[noise, y_noise, level] = loss_db(config, algorithm, built_in(signals, noise), level)
    # One step of the correction a block smooths the weights, which can beat the exact answer.
    check(losses, 0.2, -0.6 if config.block > 1 and algorithm == "bcrls" else None)


def test_bcrls_with_feedback_is_within_a_fifth_of_a_db_of_its_exact_answer():
    losses = {}
    for noise, gamma, level in product((1e-3, 0.1), GAMMAS, LEVELS):
        known = noise * 10 ** (level / 10)
        config = Config(taps=6, feedback=2, gamma=gamma, algorithm="bcrls", input_noise=known)
        losses[noise, gamma, level] = loss_db(config, "bcrls", built_in(config, noise), level)
    check(losses, 0.2)


def test_rls_follows_padasip():
    config = Config(algorithm="rls")
    scenario = scenario_for(config, 6000)
    codes = scenario.codes(config)
    x, y = map(config.sample_format.to_real, codes)
    theirs = padasip.filters.FilterRLS(8, mu=config.forgetting_factor, eps=1e-6, w="zeros")
    _, error, before = theirs.run(y, regressors(config, x, y))
    ours = FixedPointFilter(config).run(*codes, history=True)
    after = config.weight_format.to_real(ours.history)
    for mine, exact in (
        (after[999:-1] - scenario.system, before[1000:] - scenario.system),
        (config.sample_format.to_real(ours.error[1000:]), error[1000:]),
    ):
        assert abs(10 * np.log10(np.sum(mine**2) / np.sum(exact**2))) <= 0.2
        assert np.sum((mine - exact) ** 2) < 0.05 * np.sum(exact**2)


def final_weights(record):
    codes = FixedPointFilter(record.config).run(*record.codes).weights
    return record.config.weight_format.to_real(codes)


@pytest.mark.parametrize("seed", range(3))
def test_silverbox_is_simulated_to_minus_17_db(seed):
    record = Silverbox(seed)
    assert record.error_db(final_weights(record)) <= -17
    assert record.error_db(least_squares(record.config, record.x, record.y)) > -5


@pytest.mark.parametrize("start", range(1, 5502, 125))
def test_the_batterys_resistance_is_within_five_percent_on_any_stretch(start):
    records = [Battery(start, seed) for seed in range(9)]
    found = np.median([record.resistance(final_weights(record)) for record in records])
    assert found == pytest.approx(records[0].clean_resistance, rel=0.05)


def test_the_amplifiers_error_is_within_a_db_of_least_squares():
    record = Amplifier()
    error = FixedPointFilter(record.config).run(*record.codes).error
    assert record.least_squares_db == pytest.approx(-26, abs=0.3)
    assert record.error_db(record.config.sample_format.to_real(error)) < record.least_squares_db + 1
