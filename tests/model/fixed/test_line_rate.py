"""The line-rate model: its accuracy, and when its weights, controls and flags take effect."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.signal import lfilter

from dcd_rtls.model import Config, FixedPointFilter, Scenario, Status, scenario_for
from dcd_rtls.model.regressor import regressors

HEADLINE = Config(block=1024, updates=16, forget_shift=12)
SHORT = Config(taps=3, block=100, updates=8, forget_shift=8)


def noisy_system(config, noise, pole, samples, seed):
    rng, system = np.random.default_rng(seed), scenario_for(config, 1).system
    parts = np.array([1, 1j][: config.parts]) / config.parts**0.5
    white, on_x, on_y = rng.standard_normal((3, samples, config.parts)) @ parts
    clean = lfilter([(1 - abs(pole) ** 2) ** 0.5], [1, -pole], white)
    y = np.convolve(clean, system)[:samples] + (config.gamma * noise) ** 0.5 * on_y
    return Scenario(clean + noise**0.5 * on_x, y, system)


def exact_tls(config, x, y):
    """After each block, from an eigendecomposition."""
    block, fading = config.block, config.forgetting_factor ** np.arange(config.block)[::-1]
    rows = np.column_stack([regressors(config, x, y), y / config.gamma**0.5])
    moments, weights = 0, []
    for part in rows.reshape(-1, block, config.taps + 1):
        moments = moments * config.forgetting_factor**block + (part.conj().T * fading) @ part
        minor = np.linalg.eigh(moments)[1][:, 0]
        weights.append(-minor[:-1] / minor[-1] * config.gamma**0.5)
    return np.array(weights)


def squared_errors(config, noise, pole, level, blocks, seed=0):
    """Of the model and of exact TLS, at the end of each block."""
    scenario = noisy_system(config, noise, pole, blocks * config.block, seed)
    x, y = scenario.codes(config, level)
    published = FixedPointFilter(config).run(x, y, True).history[config.block - 1 :: config.block]
    return [
        np.sum(np.abs(weights - scenario.system) ** 2, axis=1)
        for weights in (config.weight_format.to_real(published), exact_tls(config, x, y))
    ]


def loss_db(config, noise, pole, level):
    ours, exact = squared_errors(config, noise, pole, level, blocks=160)
    return 10 * np.log10(ours[33:].sum() / exact[32:-1].sum())


@pytest.mark.parametrize(
    ("config", "pole", "noises", "gammas", "most"),
    [
        (HEADLINE, 0, (0.001, 0.1), (0.2, 1, 5), 0.3),
        (HEADLINE, 0.9, (0.001, 0.01), (1,), 1.2),
        (replace(HEADLINE, taps=4, complex=True), 0, (0.001, 0.1), (0.2, 1, 5), 0.3),
        (replace(HEADLINE, taps=7, updates=28, complex=True), 0.5j, (0.001, 0.1), (1,), 0.3),
    ],
    ids=["white", "coloured", "complex", "complex-lopsided"],
)
def test_loss_to_exact_tls(config, pole, noises, gammas, most):
    losses = {
        (noise, gamma, level): loss_db(replace(config, gamma=gamma), noise, pole, level)
        for noise, gamma, level in product(noises, gammas, (-15, -35))
    }
    print(f"loss {min(losses.values()):.2f} to {max(losses.values()):.2f} dB")
    assert {case: loss for case, loss in losses.items() if loss > most} == {}


@pytest.mark.parametrize("noise", [0.001, 0.1])
def test_it_nears_the_floor_within_two_blocks_of_exact_tls(noise):
    runs = [squared_errors(HEADLINE, noise, 0, -25, 32, seed) for seed in range(12)]
    ours, exact = np.mean(runs, axis=0)
    near = 2 * exact[16:].mean()
    assert ours[-1] < near
    assert np.argmax(ours < near) <= np.argmax(exact < near) + 2


def run(x, y, **controls):
    return FixedPointFilter(SHORT).run(x, y, history=True, **controls)


@pytest.fixture(scope="module")
def signal():
    return scenario_for(SHORT, 2000).codes(SHORT)


def test_weights_change_at_the_end_of_a_block_and_a_block_after_their_samples(signal):
    x, y = signal
    result = run(x, y)
    changes = np.flatnonzero(np.diff(result.history, axis=0).any(axis=1)) + 1
    assert changes.tolist() == list(range(199, 2000, 100))
    for disturbed, first_change in ((999, 1099), (1000, 1199)):
        other = run(x, np.where(np.arange(2000) == disturbed, 30_000, y))
        assert np.argmax((other.history != result.history).any(axis=1)) == first_change


def test_the_estimate_is_the_fir_of_the_weights_before_the_sample(signal):
    x, y = signal
    result = run(x, y)
    exact = np.einsum("ij,ij->i", regressors(SHORT, x, y)[1:], result.history[:-1])
    assert np.array_equal(result.estimate[1:], np.floor(exact * SHORT.weight_format.lsb + 0.5))


@pytest.mark.parametrize("control", ["gamma", "least_squares"])
def test_a_solve_takes_its_controls_with_a_blocks_last_sample(signal, control):
    n, (usual, other) = np.arange(2000), (1, 50) if control == "gamma" else (False, True)
    plain = run(*signal).history
    assert np.array_equal(
        run(*signal, **{control: np.where(n % 100 < 99, other, usual)}).history, plain
    )
    changed = run(*signal, **{control: np.where(n == 999, other, usual)}).history
    assert np.argmax((changed != plain).any(axis=1)) == 1099


def test_hold_freezes_the_weights_and_ignores_y(signal):
    x, y = signal
    hold = (np.arange(2000) >= 950) & (np.arange(2000) < 1350)
    clean = run(x, y, hold=hold).history
    assert (clean[950:1399] == clean[949]).all()
    assert (clean[1399] != clean[949]).any()
    assert np.array_equal(run(x, np.where(hold, 30_000, y), hold=hold).history, clean)


def test_a_solves_flags_last_as_long_as_its_weights(signal):
    x, y = (np.r_[np.zeros(300, int), part] for part in signal)
    fallback = np.flatnonzero(run(x, y).status & Status.FALLBACK)
    assert fallback.tolist() == list(range(199, 499))
