"""No word wraps, and no intermediate of the model leaves int64."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from configs import configs, variants
from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.config import MAX_ACCUMULATOR_WIDTH
from dcd_rtls.model.fixed import filter as filter_module
from dcd_rtls.model.fixed import kernel, line_rate, solver, state, statistics
from dcd_rtls.model.words import NEVER


def violent_signal(config, samples, seed):
    """Runs of rails, full-scale noise and silence, with γ anywhere in its port's range."""
    rng, word = np.random.default_rng(seed), config.sample_format

    def one(*shape):
        kind = np.repeat(rng.integers(0, 5, samples // 25 + 1), 25)[:samples]
        noise = rng.integers(word.min_code, word.max_code + 1, (*shape, samples))
        return np.choose(kind, [noise, word.min_code, word.max_code, 0, noise >> 6]).T

    def number(*shape):
        return one(*shape) + 1j * one(*shape) if config.complex else one(*shape)

    x = number(*config.x_shape(samples)[1:])
    codes = rng.integers(0, config.gamma_format.max_code + 1, samples)
    return x, number(), config.gamma_format.to_real(codes >> rng.integers(0, 25, samples))


@given(configs() | variants())
def test_a_word_that_cannot_overflow_holds_its_bound(config):
    for name, word in config.words.items():
        reach = max(-word.format.min_code, word.format.max_code) * word.format.lsb
        assert word.bound <= reach if word.overflow == NEVER else word.bound >= reach, name


@settings(max_examples=200)
@given(configs(12, 6) | variants(12, 6, max_block=50), st.integers(0, 2**32))
def test_stored_words_stay_inside_their_bounds(config, seed):
    x, y, gamma = violent_signal(config, 2000, seed)
    for name, peak in FixedPointFilter(config).run(x, y, gamma=gamma, peaks=True).peaks.items():
        word = config.words[name]
        assert peak * word.format.lsb <= word.bound, name
        assert peak <= max(-word.format.min_code, word.format.max_code), name


@pytest.mark.parametrize("direction", [1, 1 + 1j])
def test_the_bound_on_phi_is_reached(direction):
    config = Config(forget_shift=4, complex=direction != 1)
    rail = np.full(1000, config.sample_format.min_code * direction)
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
            complex=True,
        )
        k = state.Constants.of(config)
        largest = {name: word.bound / word.format.lsb for name, word in config.words.items()}
        widest = [
            largest["fit1"] * 2**k.solver1.fraction_bits,
            largest["fit2"] * 2**k.solver2.fraction_bits,
            largest["numerator"] * 2 ** max(k.division_drop, k.correction_fraction_bits),
            largest["denominator"] * 2**k.division_drop,
            largest["r1"],
            largest["r2"],
            3 * 2**config.accumulator_format.fraction_bits * 2 * 2**10
            + 1023,  # the pivot search's key
        ]
        assert max(widest) < 2**63
        blocks = replace(config, block=2).words
        widest = [
            blocks[name].bound / blocks[name].format.lsb for name in ("r1", "r2", "numerator")
        ]
        assert max(widest) * 2**k.correction_fraction_bits < 2**63


def run_on_unbounded_integers(config, x, y, **controls):
    """The kernels' own source, interpreted, on Python integers that cannot wrap."""

    def unbounded(value):
        if isinstance(value, np.ndarray):
            return value.astype(object)
        if isinstance(value, tuple):
            members = map(unbounded, value)
            return type(value)(*members) if hasattr(value, "_fields") else tuple(members)
        return value

    def interpreted(compiled):
        def run(*arguments):
            *others, outputs, peaks = map(unbounded, arguments)
            compiled.py_func(*others, outputs, peaks)
            for target, exact in zip(arguments[-2], outputs, strict=True):
                target[...] = exact

        return run

    with pytest.MonkeyPatch.context() as patch:
        for module in (solver, state, statistics, line_rate):
            patch.setattr(module, "phi_column", PHI_COLUMN)
        patch.setattr(filter_module, "run_samples", interpreted(kernel.run_samples))
        patch.setattr(filter_module, "run_blocks", interpreted(line_rate.run_blocks))
        return FixedPointFilter(config).run(x, y, history=True, **controls)


PHI_COLUMN = solver.phi_column.py_func


@settings(max_examples=120)
@given(configs(max_taps=5) | variants(max_taps=4, max_block=12), st.integers(0, 2**32))
def test_compiled_model_equals_unbounded_arithmetic(config, seed):
    x, y, gamma = violent_signal(config, 150, seed)
    compiled = FixedPointFilter(config).run(x, y, history=True, gamma=gamma)
    exact = run_on_unbounded_integers(config, x, y, gamma=gamma)
    for name in ("estimate", "error", "status", "history"):
        assert getattr(exact, name).tolist() == getattr(compiled, name).tolist()
