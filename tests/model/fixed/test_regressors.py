"""Bulk delay, several inputs, bases, strides and start weights in the bit-accurate model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from configs import any_regressor
from dcd_rtls.model import Config, FixedPointFilter, InputError, scenario_for
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.model.regressor import at_the_taps, regressors


def signals(config, samples=300, **options):
    return scenario_for(config, samples, **options).codes(config)


@settings(max_examples=40)
@given(any_regressor(), st.integers(0, 300))
def test_two_runs_on_the_halves_equal_one_on_the_whole(config, cut):
    x, y = signals(config)
    learn = {"learn": np.arange(300) % 50 < 30} if config.bursts else {}
    whole, model = FixedPointFilter(config).run(x, y, **learn), FixedPointFilter(config)
    halves = [
        model.run(x[half], y[half], **{name: each[half] for name, each in learn.items()})
        for half in (slice(cut), slice(cut, None))
    ]
    assert np.array_equal(np.concatenate([half.error for half in halves]), whole.error)
    assert np.array_equal(model.weights, whole.weights)


@settings(max_examples=40)
@given(any_regressor())
def test_a_held_filter_is_the_fir_of_its_start_weights(config):
    x, y = signals(config)
    model = FixedPointFilter(config)
    start, result = model.weights, model.run(x, y, hold=True)
    plain, x, y = at_the_taps(config, x, y)
    exact = regressors(plain, x, y) @ start * config.weight_format.lsb
    word = config.sample_format
    for part in (np.real, np.imag):
        nearest = np.floor(part(exact) + 0.5).clip(word.min_code, word.max_code)
        assert np.array_equal(part(result.estimate), nearest)
    assert np.array_equal(result.weights, start)


@pytest.mark.parametrize("block", [1, 400])
@pytest.mark.parametrize(
    "options",
    [
        {"inputs": 2, "delay": 300},
        {"inputs": 2, "feedback": 2, "complex": True, "delay": -7},
        {"input": "vector", "tap_noise": (1, 0.5, 0, 1, 0.2, 1)},
        {"tap_noise": 0.25},
        {"basis": ("x", "conj", "x3"), "complex": True, "algorithm": "rls"},
    ],
    ids=lambda options: "-".join(options),
)
def test_any_regressor_finds_its_system(options, block):
    config = Config(
        taps=6, forget_shift=12, updates=4 if block == 1 else 48, block=block, **options
    )
    scenario = scenario_for(config, 40_000, noise=0.003 if config.basis else 0.1)
    weights = FixedPointFilter(config).run(*scenario.codes(config)).weights
    # Least squares would be off by 0.05 or more at this noise.
    assert np.abs(config.weight_format.to_real(weights) - scenario.system).max() < 0.025


@pytest.mark.parametrize(
    "config",
    [
        Config(block=2, updates=16, stride=47),
        Config(taps=7, complex=True, block=2, updates=28, stride=37),
    ],
    ids=["real", "complex"],
)
@pytest.mark.parametrize("noise", [0.001, 0.1])
def test_a_stride_loses_under_half_a_db_to_exact_tls_on_the_same_rows(config, noise):
    config = with_auto_block(replace(config, forget_shift=8))
    scenario = scenario_for(config, 400 * config.block, noise=noise)
    x, y = scenario.codes(config)
    rows, model = np.column_stack([regressors(config, x, y), y]), FixedPointFilter(config)
    psi, ours, exact = 0, [], []
    for start in range(0, len(y), config.block):
        block = slice(start, start + config.block)
        for row in rows[block][(-start - 1) % config.stride :: config.stride]:
            psi = config.forgetting_factor * psi + np.outer(row.conj(), row)
        minor = np.linalg.eigh(psi)[1][:, 0]
        exact.append(-minor[:-1] / minor[-1])
        ours.append(config.weight_format.to_real(model.run(x[block], y[block]).weights))
    errors = [np.sum(np.abs(each - scenario.system) ** 2) for each in (ours[51:], exact[50:-1])]
    loss = 10 * np.log10(errors[0] / errors[1])
    print(f"{loss:+.2f} dB")
    assert loss <= 0.5


@pytest.mark.parametrize(
    "config", [Config(), Config(block=657, updates=16)], ids=["folded", "block"]
)
class TestStartWeights:
    def test_they_outlast_a_silent_start_and_then_adapt(self, config):
        scenario = scenario_for(config, 9000, noise=1e-4)
        known = replace(config, start_weights=0.9 * scenario.system)
        x, y = (np.r_[np.zeros(5000, int), each] for each in scenario.codes(config))
        model = FixedPointFilter(known)
        start, history = model.weights, model.run(x, y, history=True).history
        assert (history[:5000] == start).all()
        assert np.abs(config.weight_format.to_real(history[-1]) - scenario.system).max() < 0.005

    def test_zeros_give_the_bits_of_none_and_with_hold_a_bypass(self, config):
        x, y = signals(config, 3000)
        zeros = replace(config, start_weights=0)
        plain, started = (FixedPointFilter(each).run(x, y) for each in (config, zeros))
        assert np.array_equal(plain.error, started.error)
        assert np.array_equal(FixedPointFilter(zeros).run(x, y, hold=True).error, y)

    def test_loading_is_a_reset_to_those_weights(self, config):
        x, y = signals(config, 3000)
        model = FixedPointFilter(replace(config, start_weights=0.25))
        saved = model.run(x, y).weights
        model.reset(weights=saved)
        built_in = replace(config, start_weights=config.weight_format.to_real(saved))
        assert np.array_equal(model.run(x, y).error, FixedPointFilter(built_in).run(x, y).error)
        with pytest.raises(InputError, match="weights must have shape"):
            model.reset(weights=saved[1:])
