"""The verdicts, on made-up results in which every claim holds until a test spoils one."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.analysis.ensemble import Average
from dcd_rtls.analysis.paper import claims as paper_claims
from dcd_rtls.analysis.paper.claims import check_claims
from dcd_rtls.analysis.paper.experiments import (
    LEARNING_ALGORITHMS,
    RIVALS,
    Case,
    Experiments,
    run_experiments,
)

RUNS = 1000


def ideal_case(noise, gamma, forget_shift=10):
    case = Case(noise, gamma, forget_shift, {})
    rls_bias = case.predicted_rls_bias
    for algorithm in LEARNING_ALGORITHMS:
        msd = np.full(1000, case.predicted_msd)
        msd[: 200 if algorithm in RIVALS else 100] *= 100
        by_run = np.full(RUNS, case.predicted_msd)
        case.averages[algorithm] = Average(msd, by_run, rls_bias * (algorithm == "rls"))
    return case


@pytest.fixture
def ideal():
    learning = [ideal_case(noise, gamma) for noise in (0.01, 0.1) for gamma in (1, 5)]
    steady = [ideal_case(n, gamma, shift) for n in (0.1, 1) for gamma in (1, 2) for shift in (7, 8)]
    return Experiments(RUNS, 0, learning, steady)


def failures(experiments):
    claims = check_claims(experiments)
    return {claim.key: claim.fails_at for claim in claims if claim.verdict != "holds"}


def scale(case, algorithm, field, factor):
    average = case.averages[algorithm]
    case.averages[algorithm] = replace(average, **{field: getattr(average, field) * factor})


def test_ideal_results_hold_every_claim(ideal):
    assert failures(ideal) == {}


@pytest.mark.parametrize(
    ("figure", "algorithm", "field", "factor", "key", "where"),
    [
        ("learning", "rtls", "msd", 1.13, "overlays_rtls", "η=0.01 γ=1"),
        ("learning", "rls", "bias", 0.8, "rls_bias", "η=0.01 γ=1"),
        ("learning", "krtls", "msd", 0.01, "faster_than_krtls", "η=0.01 γ=1"),
        ("learning", "aip", "msd", 0.01, "faster_than_aip", "η=0.01 γ=1"),
        ("learning", "aip", "steady_msd_by_run", 0.88, "ends_level", "η=0.01 γ=1"),
        ("steady", "fixed-point", "steady_msd_by_run", 1.13, "fixed_point", "η=0.1 γ=1 P=7"),
    ],
)
def test_a_spoilt_case_fails_its_claim_and_is_named(
    ideal, figure, algorithm, field, factor, key, where
):
    scale(getattr(ideal, figure)[0], algorithm, field, factor)
    assert failures(ideal) == {key: where}


def test_a_tie_is_not_faster_and_a_biased_filter_is_not_unbiased(ideal):
    for case in ideal.learning:
        case.averages["xrtls"] = case.averages["dcd-rtls"] = case.averages["rls"]
    assert failures(ideal) == {"faster_than_xrtls": "every case", "unbiased": "every case"}


def test_one_diverged_run_fails_stability_and_the_prediction(ideal):
    for case in ideal.steady[4:]:
        case.averages["dcd-rtls"].steady_msd_by_run[0] = 1e4
    assert failures(ideal) == {"stable": "η=1", "equation_49_high_noise": "every case"}


def test_a_steady_state_under_the_prediction_fails_it_too(ideal):
    for algorithm in ("dcd-rtls", "fixed-point"):
        scale(ideal.steady[0], algorithm, "steady_msd_by_run", 0.88)
    assert failures(ideal) == {"equation_49": "η=0.1 γ=1 P=7"}


def test_the_claims_that_rest_on_formulas_follow_them(ideal, monkeypatch):
    monkeypatch.setattr(paper_claims, "estimate_gates", lambda *_: 1000)
    monkeypatch.setattr(paper_claims, "bound_at", lambda _: 0.93)
    assert set(failures(ideal)) == {"fewest_gates", "bound"}


@pytest.mark.long
def test_the_papers_central_claims_hold_over_its_thousand_runs():
    central = {"overlays_rtls", "unbiased", "rls_bias", "equation_49", "ends_level", "fixed_point"}
    assert not central & set(failures(run_experiments()))
