"""What `FixedPointFilter` promises its callers."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from configs import configs, variants
from dcd_rtls.model import Config, FixedPointFilter, InputError, Status, scenario_for


def signal(config, samples, seed=0):
    return scenario_for(config, samples, noise=0.1, seed=seed).codes(config)


@settings(max_examples=80)
@given(configs(max_taps=9) | variants(max_taps=9, max_block=60), st.integers(0, 200))
def test_two_calls_equal_one(config, cut):
    x, y = signal(config, 200)
    whole = FixedPointFilter(config).run(x, y, history=True)
    filter_ = FixedPointFilter(config)
    parts = [filter_.run(x[part], y[part], history=True) for part in (slice(cut), slice(cut, None))]
    for name in ("estimate", "error", "status", "history"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        assert np.array_equal(joined, getattr(whole, name))
    assert np.array_equal(parts[1].weights, whole.history[-1])


def test_reset_forgets_everything():
    x, y = signal(Config(), 300)
    filter_ = FixedPointFilter(Config())
    first = filter_.run(x, y)
    filter_.reset()
    assert np.array_equal(filter_.run(x, y).estimate, first.estimate)


def test_shift_input_equals_vector_input_fed_a_sliding_window():
    x, y = signal(Config(taps=5), 3000)
    windows = np.lib.stride_tricks.sliding_window_view(np.r_[[0] * 4, x], 5)[:, ::-1]
    shift = FixedPointFilter(Config(taps=5)).run(x, y, history=True)
    vector = FixedPointFilter(Config(taps=5, input="vector")).run(windows, y, history=True)
    # Not bit for bit: δ decays in one and travels down the diagonal in the other.
    assert np.abs(shift.history[500:] - vector.history[500:]).mean() < 0.002 * 2**14


def test_estimate_uses_the_weights_published_before_the_sample():
    config = Config(input="vector")
    x, y = signal(config, 5000)
    switches = np.random.default_rng(1).random((2, 5000)) < 0.3
    result = FixedPointFilter(config).run(x, y, True, hold=switches[0], least_squares=switches[1])
    exact = np.einsum("ij,ij->i", x[1:], result.history[:-1]) * config.weight_format.lsb
    assert np.abs(result.estimate[1:] - exact)[100:].max() < 2
    assert np.array_equal(result.error, y - result.estimate)


def test_hold_freezes_the_weights_and_ignores_y():
    x, y = signal(Config(), 4000)
    hold = (np.arange(4000) >= 2000) & (np.arange(4000) < 3000)
    clean = FixedPointFilter(Config()).run(x, y, history=True, hold=hold)
    junk = FixedPointFilter(Config()).run(x, np.where(hold, 30000, y), history=True, hold=hold)
    assert (clean.history[2000:3000] == clean.history[1999]).all()
    assert np.array_equal(junk.history, clean.history)


def test_least_squares_publishes_the_biased_weights_and_leaves_the_state_alone():
    config = Config(forget_shift=13)
    scenario = scenario_for(config, 40000, noise=0.25)
    x, y = scenario.codes(config)
    switched = FixedPointFilter(config).run(x, y, True, least_squares=np.arange(40000) < 39999)
    published = config.weight_format.to_real(switched.history)
    assert np.linalg.norm(published[-2] - scenario.system / 1.25) < 0.03
    assert np.linalg.norm(published[-1] - scenario.system) < 0.03
    assert np.array_equal(switched.weights, FixedPointFilter(config).run(x, y).weights)


def test_gamma_may_change_with_each_sample():
    config = Config(gamma=5)
    x, y = signal(config, 6000)
    gamma = np.where(np.arange(6000) < 3000, 0.2, 5)
    changed = FixedPointFilter(config).run(x, y, history=True, gamma=gamma).history
    wrong = FixedPointFilter(Config(gamma=0.2)).run(x, y, history=True).history
    right = FixedPointFilter(config).run(x, y, history=True).history
    assert np.array_equal(changed[:3000], wrong[:3000])
    assert np.abs(changed[-1] - right[-1]).max() < np.abs(wrong[-1] - right[-1]).max() / 20


def test_silence_is_flagged_and_does_not_delay_the_first_answer():
    x, y = signal(Config(), 300)
    filter_ = FixedPointFilter(Config())
    assert (filter_.run([0] * 3000, [0] * 3000).status == Status.FALLBACK).all()
    assert not filter_.run(x, y).status[200:].any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x": [0.5, 0.1]}, "x must hold integer codes"),
        ({"x": [0, 40000]}, r"x\[1\] is 40000"),
        ({"y": np.array([2**63, 0], np.uint64)}, r"y\[0\]"),
        ({"x": [1, 2, 3]}, r"x must have shape \(2,\)"),
        ({"x": [[1], [2, 3]]}, "not a rectangular"),
        ({"y": 3}, "one dimension"),
        ({"hold": [True]}, "hold must be one"),
        ({"least_squares": 2}, "true or false"),
        ({"gamma": 32768}, "gamma must be a real value"),
        ({"gamma": np.nan}, "gamma must be a real value"),
        ({"input_noise": 0.01}, "'rtls' has no control input_noise"),
        ({"x": [1j, 2]}, "set complex=True"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(arguments, cause):
    filter_ = FixedPointFilter(Config())
    with pytest.raises(InputError, match=cause):
        filter_.run(**{"x": [1000, 2000], "y": [3000, 4000]} | arguments)
    assert not filter_.weights.any()


def test_memory_is_only_that_of_the_results():
    config = Config(taps=32)
    x, y = signal(config, 100_000)
    filter_ = FixedPointFilter(config)
    filter_.run(x[:1], y[:1])
    tracemalloc.start()
    filter_.run(x, y)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3.1 * y.nbytes
