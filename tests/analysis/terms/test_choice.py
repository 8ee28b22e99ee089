"""`choose_terms` finds the terms that a system has, and prices what they cost."""

import numpy as np
import pytest

from dcd_rtls.analysis.terms import choose_terms
from dcd_rtls.analysis.terms.candidates import Candidates
from dcd_rtls.analysis.terms.choice import signal_multipliers
from dcd_rtls.model import Config, InputError
from dcd_rtls.model.regressor import at_the_taps, delayed, regressors
from dcd_rtls.model.terms import terms_text
from dcd_rtls.rtl.ops.basis import Basis

COUNT = 5000


def noise(seed, is_complex):
    parts = np.random.default_rng(seed).uniform(-0.7, 0.7, (COUNT, 2))
    return parts @ [1, 1j] if is_complex else parts[:, 0]


def system(terms, weights, is_complex=True, floor=1e-3):
    config, x = Config(terms=terms, algorithm="rls", complex=is_complex), noise(0, is_complex)
    rows = regressors(*at_the_taps(config, x, x, codes=False))
    return x, rows @ weights + floor * noise(1, is_complex)


def chosen(x, y, taps, multiple=None, **fields):
    config = Config(taps=taps, complex=np.iscomplexobj(x), **{"algorithm": "rls"} | fields)
    return choose_terms(config, x, y, delay_multiple=multiple)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_moments_are_those_of_the_rows(is_complex):
    signals = np.column_stack([noise(seed, is_complex) for seed in range(2)])
    y, is_row = noise(2, is_complex)[:, np.newaxis], noise(3, False) > 0
    rows = np.column_stack([delayed(s, lag) for s in signals.T for lag in range(70)])[is_row]
    phi, candidates = rows.conj().T @ rows / len(rows), Candidates(signals, y, is_row, 70)
    np.testing.assert_allclose(candidates.columns([3, 139]), phi[:, [3, 139]], atol=1e-12)
    np.testing.assert_allclose(candidates.diagonal, phi.diagonal().real)
    np.testing.assert_allclose(candidates.z, rows.conj().T @ y[is_row] / len(rows), atol=1e-12)


@pytest.mark.parametrize(
    ("terms", "is_complex"), [("1,x:2,x:90,conj:5,x3@1:4", True), ("x:0-1,x2:3,x3:1,x7@2:0", False)]
)
def test_a_systems_own_terms_are_found_and_more_gain_nothing(terms, is_complex):
    choice = chosen(*system(terms, [0.3, 0.4, -0.1, 0.1, 0.3], is_complex), taps=5)
    assert terms_text(choice.chosen.terms) == terms
    errors = [each.error_db for each in choice.selections]
    assert errors[3] - 10 > errors[4] == pytest.approx(errors[-1], abs=0.5)
    # The judged samples had no part in the choice, so useless terms do a little harm there.
    assert errors[-1] > errors[4]


@pytest.mark.parametrize(("lag", "multiple"), [(300, 1), (-41, 4)])
def test_the_delay_leaves_no_lag_unused(lag, multiple):
    x, y = system("x:0,x:7,x3:7", [0.1, 0.5, -0.1])
    found = chosen(delayed(x, -lag), delayed(y, lag), 3, multiple).chosen
    assert found.delay == lag // multiple * multiple
    assert [term.lag + found.delay - lag for term in found.terms] == [0, 7, 7]


def test_a_new_signal_must_earn_its_multipliers():
    # The power of x7's own part is a little above that of the second tap.
    x, y = system("x:0-1,x7:9", [0.5, 0.005, 0.03], floor=0.03)
    assert terms_text(chosen(x, y, 2).chosen.terms) == "x:0-1"
    x, y = system("x:0-1,x7:9", [0.5, 0.005, 0.1], floor=0.03)
    assert terms_text(chosen(x, y, 2).chosen.terms) == "x:0,x7:9"


def test_a_faint_term_is_found_in_a_clean_recording():
    x, y = system("x:0,x5:3", [0.5, 0.001], floor=1e-5)
    assert terms_text(chosen(x, y, 2).chosen.terms) == "x:0,x5:3"


def test_terms_whose_weights_fit_are_preferred():
    x, y = system("x:0,x5:0", [0.3, 2.0], is_complex=False, floor=0.1)
    tight, wide = (chosen(x, y, 2, weight_range=limit).chosen for limit in (2, 4))
    assert tight.largest_weight < 1.5 < wide.largest_weight
    assert wide.error_db < tight.error_db < wide.error_db + 1


def test_feedback_outputs_and_total_least_squares_get_terms_that_they_take():
    x, y = system("1,x:3,x3:3", [0.4, 0.3, 0.3], is_complex=False)
    assert terms_text(chosen(x, y, 2, algorithm="rtls").chosen.terms) == "1,x:3"
    both = np.column_stack((y, 0.01 * delayed(x, 8) + 1e-5 * noise(2, False)))
    assert terms_text(chosen(x, both, 4, outputs=2, block=2).chosen.terms) == "1,x:3,x:8,x3:3"
    for n in range(1, COUNT):
        y[n] += 0.5 * y[n - 1]
    assert terms_text(chosen(x, y, 4, feedback=1).chosen.terms) == "1,x:3,x3:3"


@pytest.mark.parametrize("terms", ["x:0,1", "x2:0", "x7:0,x3:1", "x3@1:0,x5:0,x5@2:3"])
def test_the_multipliers_are_those_of_the_core(terms):
    config = Config(terms=terms, algorithm="rls", complex="x2" not in terms)
    assert signal_multipliers(config.sources, config.parts) == Basis.multipliers(config, 1)


@pytest.mark.parametrize(
    ("samples", "level", "fields", "message"),
    [
        (40, 1, {}, "needs 64 samples"),
        (COUNT, 0, {}, "y is silent"),
        (COUNT, 1, {"packets": True}, "each packet"),
        (COUNT, 1, {"inputs": 2}, "one x"),
    ],
)
def test_what_cannot_be_chosen_from_is_refused(samples, level, fields, message):
    x = noise(0, False)[:samples]
    with pytest.raises(InputError, match=message):
        chosen(x, level * x, 4, **fields)
