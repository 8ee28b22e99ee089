"""Listed terms: the short ways to write them, what they model, and a filter with no solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import firwin, lfilter

from dcd_rtls.model import Config, ConfigError, FixedPointFilter, scenario_for
from dcd_rtls.model.regressor import at_the_taps, regressors
from dcd_rtls.model.terms import CONSTANT_VALUE, parse_terms, terms_text

CANCELLER = "x:0-8,1,conj:4-5,x3:4,x3@1:4,x5:4,x7:4"


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("block", [1, 60])
@pytest.mark.parametrize(
    ("terms", "short"),
    [
        ("x:0-2", {"taps": 3}),
        ("x:0-1,x3:0-1", {"taps": 4, "basis": ("x", "x3"), "algorithm": "rls"}),
    ],
)
def test_a_short_way_to_write_terms_gives_their_bits(terms, short, block):
    plain = Config(**short, block=block, updates=4, forget_shift=6)
    listed = Config(terms=terms, algorithm=plain.algorithm, block=block, updates=4, forget_shift=6)
    x, y = scenario_for(plain, 900).codes(plain)
    x[300:500] = 0
    results = [FixedPointFilter(each).run(x, y, history=True) for each in (plain, listed)]
    assert np.array_equal(results[0].history, results[1].history)


def test_each_weight_multiplies_its_term_however_the_calls_are_cut():
    weights = [0.5, -0.25, 1.0, 0.75]
    config = Config(terms="x:70,1,x3@2:1,x:0", updates=0, start_weights=weights)
    x = config.sample_format.to_codes(np.random.default_rng(0).uniform(-0.6, 0.6, 200))
    player = FixedPointFilter(config)
    parts = [player.run(part, 0 * part).estimate for part in np.split(x, [1, 1, 50, 120])]

    def late(lag):
        return np.append(np.zeros(lag), x[: len(x) - lag] / 2**15)

    exact = 0.5 * late(70) - 0.25 * CONSTANT_VALUE + late(1) * late(3) ** 2 + 0.75 * late(0)
    assert np.abs(np.concatenate(parts) - exact * 2**15).max() <= 1.5
    assert np.array_equal(player.weights, config.weight_format.to_codes(weights))


def test_the_canceller_is_within_half_a_db_of_least_squares_on_its_terms():
    rng, count = np.random.default_rng(0), 60_000
    white = rng.standard_normal((2, count)) + 1j * rng.standard_normal((2, count))
    x = lfilter(firwin(31, 0.7), 1, white[0])
    x *= 0.97 / np.abs(x).max()
    sent = x - 0.12 * x * abs(x) ** 2 + 0.05 * x * abs(x) ** 4 + 0.03 * x.conj()
    path = [0.01, -0.02, 0.05, 0.1j, 0.6, 0.2 - 0.1j, -0.05, 0.02, 0.01]
    y = lfilter(path, 1, sent) + 0.03 - 0.02j + 7e-4 * white[1]
    config = Config(
        terms=CANCELLER,
        complex=True,
        algorithm="rls",
        block=1024,
        stride=31,
        updates=64,
        forget_shift=11,
    )
    x, y = map(config.sample_format.to_codes, (x, y))
    error = FixedPointFilter(config).run(x, y).error[count // 2 :]
    rows, wanted = regressors(*at_the_taps(config, x, y))[count // 2 :], y[count // 2 :]
    best = wanted - rows @ np.linalg.lstsq(rows, wanted)[0]
    assert decibels(np.mean(abs(error) ** 2) / np.mean(abs(best) ** 2)) < 0.5


@pytest.mark.parametrize("block", [1, 256])
@pytest.mark.parametrize("algorithm", ["rtls", "bcrls"])
def test_the_constant_has_no_noise_and_so_no_bias(algorithm, block):
    rng, count, level = np.random.default_rng(1), 60_000, 0.15
    clean, on_x, on_y = level * rng.standard_normal((3, count)) * [[1], [0.316], [0.316]]
    config = Config(
        terms="x:0,x:3,1",
        algorithm=algorithm,
        input_noise=0.1 * level**2 if algorithm == "bcrls" else None,
        block=block,
        updates=8,
        forget_shift=14,
    )
    y = lfilter([0.8, 0, 0, -0.5], 1, clean) + 0.1 + on_y
    codes = (config.sample_format.to_codes(each, clip=True) for each in (clean + on_x, y))
    weights = config.weight_format.to_real(FixedPointFilter(config).run(*codes).weights)
    assert weights == pytest.approx([0.8, -0.5, 0.1 / CONSTANT_VALUE], abs=0.012)


_SIGNALS = st.sampled_from(["x", "conj", "x3", "x5@1", "x7@64"])
_TERMS = st.just("1") | st.builds("{}:{}".format, _SIGNALS, st.integers(0, 5) | st.just(255))


@given(st.lists(_TERMS, min_size=1, max_size=12, unique=True))
def test_printed_terms_read_back_in_order(entries):
    config = Config(terms=entries, complex=True, algorithm="rls")
    assert (config.taps, config.terms) == (len(entries), tuple(entries))
    assert parse_terms(terms_text(config.regressor), True) == config.regressor


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": "x:0,x4:1"}, "'x4:1': the signals of a real x"),
        ({"terms": "conj:0"}, "'conj:0'"),
        ({"terms": "x:3-1"}, "'x:3-1': the first lag"),
        ({"terms": "x:256"}, "'x:256': lags reach 255"),
        ({"terms": "x:-1"}, "'x:-1': a term is"),
        ({"terms": "x"}, "'x': a term is"),
        ({"terms": "1:0"}, "no lag"),
        ({"terms": "x@1:0"}, "'x@1:0': only x3"),
        ({"terms": "x3@65:0"}, "at most 64"),
        ({"terms": "x:0-2,x:1"}, "x:1 twice"),
        ({"terms": ()}, "at least one"),
        ({"terms": "x:0-2", "taps": 8}, "must be 3 or left out"),
        ({"terms": "x:0,x3:2"}, "x3:2 needs the algorithm 'rls'"),
        ({"terms": "x:0-1", "inputs": 2}, "terms does not go with inputs"),
        ({"terms": "x:0", "basis": ["x"]}, "terms does not go with basis"),
    ],
)
def test_a_bad_list_is_refused_by_its_term(options, message):
    with pytest.raises(ConfigError, match=message):
        Config(**options)
