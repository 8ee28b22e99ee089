"""No word wraps, and no intermediate of the model leaves int64."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from configs import configs
from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.config import MAX_ACCUMULATOR_WIDTH
from dcd_rtls.model.fixed import arithmetic, kernel, solver
from dcd_rtls.model.formats import NEVER


def violent_signal(config, samples, seed):
    """Runs of rails, full-scale noise and silence, with γ anywhere in its port's range."""
    rng, word = np.random.default_rng(seed), config.sample_format

    def one(*shape):
        kind = np.repeat(rng.integers(0, 5, samples // 25 + 1), 25)[:samples]
        noise = rng.integers(word.min_code, word.max_code + 1, (*shape, samples))
        return np.choose(kind, [noise, word.min_code, word.max_code, 0, noise >> 6]).T

    x = one() if config.input == "shift" else one(config.taps)
    codes = rng.integers(0, config.gamma_format.max_code + 1, samples)
    return x, one(), config.gamma_format.to_real(codes >> rng.integers(0, 25, samples))


@given(configs())
def test_a_word_that_cannot_overflow_holds_its_bound(config):
    for name, word in config.words.items():
        reach = max(-word.format.min_code, word.format.max_code) * word.format.lsb
        assert word.bound <= reach if word.overflow == NEVER else word.bound >= reach, name


@settings(max_examples=60)
@given(configs(max_taps=12, max_forget_shift=6), st.integers(0, 2**32))
def test_stored_words_stay_inside_their_bounds(config, seed):
    x, y, gamma = violent_signal(config, 2000, seed)
    for name, peak in FixedPointFilter(config).run(x, y, gamma=gamma, peaks=True).peaks.items():
        word = config.words[name]
        assert peak * word.format.lsb <= word.bound, name
        assert peak <= max(-word.format.min_code, word.format.max_code), name


def test_the_bound_on_phi_is_reached():
    config = Config(forget_shift=4)
    rail = np.full(1000, config.sample_format.min_code)
    peak = FixedPointFilter(config).run(rail, rail, peaks=True).peaks["phi"]
    assert 1 <= peak * config.accumulator_format.lsb <= config.words["phi"].bound


@pytest.mark.parametrize(("width", "forget_shift"), list(product(range(8, 19), (4, 16))))
def test_worst_cases_fit_int64(width, forget_shift):
    """Intermediates grow with the taps and the accumulator, and peak at an extreme range."""
    for range_bits in (-8, min(8, width - 3)):
        config = Config(
            taps=512,
            forget_shift=forget_shift,
            width=width,
            accumulator_width=MAX_ACCUMULATOR_WIDTH,
            weight_range=2.0**range_bits,
            amplitude=2.0**range_bits,
        )
        k = kernel.Constants.of(config)
        largest = {name: word.bound / word.format.lsb for name, word in config.words.items()}
        widest = [
            largest["fit1"] * 2**k.solver1.fraction_bits,
            largest["fit2"] * 2**k.solver2.fraction_bits,
            largest["numerator"] * 2 ** max(k.division_drop, k.correction_fraction_bits),
            largest["denominator"] * 2**k.division_drop,
            largest["r1"],
            largest["r2"],
            3 * 2**config.accumulator_format.fraction_bits * 2**9 + 511,  # the pivot search's key
        ]
        assert max(widest) < 2**63
        longest_gamma_shift = MAX_ACCUMULATOR_WIDTH - width + k.exponent_limit - k.gamma_exponent
        assert longest_gamma_shift < 64


def run_on_unbounded_integers(config, x, y, gamma):
    """The kernel's own source, interpreted, on Python integers that cannot wrap."""

    def unbounded(value):
        if isinstance(value, tuple):
            return type(value)(*map(unbounded, value))
        return value.astype(object)

    state = unbounded(kernel.State.after_reset(config))
    codes = (x.reshape(len(y), -1), y, config.gamma_format.to_codes(gamma))
    outputs = [np.zeros(shape, object) for shape in (*[len(y)] * 3, (len(y), config.taps), 0)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arithmetic, "leading_zeros", lambda value: 64 - value.bit_length())
        for module in (arithmetic, solver, kernel):
            for name, function in list(vars(module).items()):
                if hasattr(function, "py_func"):
                    patch.setattr(module, name, function.py_func)
        inputs = (*map(unbounded, codes), [False], [False])
        kernel.run_samples(kernel.Constants.of(config), state, inputs, outputs)
    return outputs[:4]


@settings(max_examples=50)
@given(configs(max_taps=5), st.integers(0, 2**32))
def test_compiled_model_equals_unbounded_arithmetic(config, seed):
    x, y, gamma = violent_signal(config, 150, seed)
    result = FixedPointFilter(config).run(x, y, history=True, gamma=gamma)
    compiled = result.estimate, result.error, result.status, result.history
    for exact, actual in zip(run_on_unbounded_integers(config, x, y, gamma), compiled, strict=True):
        assert exact.tolist() == actual.tolist()
