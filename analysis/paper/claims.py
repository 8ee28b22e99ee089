"""The paper's claims, each held against the simulations by a stated criterion."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...model.complexity import estimate_gates
from ..ensemble import FIXED_POINT
from ..power import decibels
from .experiments import (
    BOUND_NOISES,
    DIVERGED_ABOVE_DB,
    GATE_TAPS,
    LABELS,
    RIVALS,
    Case,
    Experiments,
    bound_at,
)

TOLERANCE_DB = 0.5
MODERATE_NOISE = 0.1
# A quarter of the window at P=10, or the first 5% of a learning curve.
OVERLAY_FROM_SAMPLE = 256
SETTLED_WITHIN_DB = 10
FASTER_BY = 0.05
BIAS_SHARE = 0.05
BIAS_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Claim:
    """A claim and its outcome. `fails_at` names the cases that miss the criterion."""

    key: str
    statement: str
    criterion: str
    measured: str
    verdict: Literal["holds", "fails in part", "fails"]
    fails_at: str = ""


def check_claims(experiments: Experiments) -> list[Claim]:
    learning, steady = experiments.learning, experiments.steady
    moderate = [case for case in steady if case.noise <= MODERATE_NOISE]
    loud = [case for case in steady if case.noise > MODERATE_NOISE]
    return [
        _fewest_gates(),
        _overlay(learning),
        _unbiased(learning, experiments.runs),
        _rls_biased(learning, experiments.runs),
        _predicted("equation_49", f"η ≤ {MODERATE_NOISE:g}", moderate),
        _predicted("equation_49_high_noise", f"η > {MODERATE_NOISE:g}", loud),
        _bound_at_low_noise(),
        _stable_above_bound(steady, experiments.runs),
        *(_faster_than(rival, learning) for rival in RIVALS),
        _ends_level(learning),
        _fixed_point_follows(moderate),
    ]


def _judged(
    key: str,
    statement: str,
    criterion: str,
    measured: str,
    cases: Sequence[Case],
    passes: Callable[[Case], bool],
) -> Claim:
    failed = [case for case in cases if not passes(case)]
    if not failed:
        return Claim(key, statement, criterion, measured, "holds")
    if len(failed) == len(cases):
        return Claim(key, statement, criterion, measured, "fails", "every case")
    return Claim(key, statement, criterion, measured, "fails in part", _name_cases(failed, cases))


def _name_cases(chosen: Sequence[Case], among: Sequence[Case]) -> str:
    """Name cases by η, adding γ and P only where they are needed to tell which."""

    def where(cases: Sequence[Case], **wanted: float) -> list[Case]:
        return [c for c in cases if all(getattr(c, k) == v for k, v in wanted.items())]

    names = []
    for noise in sorted({case.noise for case in chosen}):
        if len(where(chosen, noise=noise)) == len(where(among, noise=noise)):
            names.append(f"η={noise:g}")
            continue
        for gamma in sorted({case.gamma for case in where(chosen, noise=noise)}):
            cases = where(chosen, noise=noise, gamma=gamma)
            name = f"η={noise:g} γ={gamma:g}"
            if len(cases) < len(where(among, noise=noise, gamma=gamma)):
                name += " P=" + ",".join(str(case.forget_shift) for case in cases)
            names.append(name)
    return "; ".join(names)


def _holds_from(satisfied: NDArray[np.bool_]) -> int:
    """The first sample, counted from 1, of the unbroken stretch that ends a curve."""
    misses = np.flatnonzero(~satisfied)
    return int(misses[-1]) + 2 if len(misses) else 1


def _fewest_gates() -> Claim:
    shares = [
        estimate_gates("dcd-rtls", taps, kind) / min(estimate_gates(r, taps, kind) for r in RIVALS)
        for kind in ("shift", "vector")
        for taps in GATE_TAPS
    ]
    return Claim(
        "fewest_gates",
        "DCD-RTLS needs the fewest gates",
        f"by Table III, for both input kinds and L up to {GATE_TAPS[-1]}",
        f"{min(shares):.0%} to {max(shares):.0%} of the smallest rival",
        "holds" if max(shares) < 1 else "fails",
    )


def _overlay(cases: Sequence[Case]) -> Claim:
    def joins_at(case: Case) -> int:
        gap = decibels(case.averages["dcd-rtls"].msd / case.averages["rtls"].msd)
        return _holds_from(np.abs(gap) <= TOLERANCE_DB)

    joins = [joins_at(case) for case in cases]
    return _judged(
        "overlays_rtls",
        "DCD-RTLS at N=1 overlays RTLS",
        f"within {TOLERANCE_DB} dB from sample {OVERLAY_FROM_SAMPLE} on",
        f"apart at first; the curves join at sample {min(joins):,} to {max(joins):,}",
        cases,
        lambda case: joins_at(case) <= OVERLAY_FROM_SAMPLE,
    )


def _bias_claim(
    key: str, statement: str, algorithm: str, biased: bool, cases: Sequence[Case], runs: int
) -> Claim:
    def miss_and_allowance(case: Case) -> tuple[float, float]:
        """Both as shares of the length of the predicted RLS bias."""
        predicted = case.predicted_rls_bias
        length = float(np.linalg.norm(predicted))
        miss = float(np.linalg.norm(case.averages[algorithm].bias - predicted * biased))
        # Taken from theory, so that runs that go astray cannot widen their own allowance.
        standard_error = math.sqrt(case.predicted_msd / runs)
        return miss / length, BIAS_SHARE + BIAS_STANDARD_ERRORS * standard_error / length

    def passes(case: Case) -> bool:
        miss, allowance = miss_and_allowance(case)
        return miss <= allowance

    def worst_at(noise: float) -> str:
        miss, allowance = max(miss_and_allowance(case) for case in cases if case.noise == noise)
        return f"{miss:.1%} at η={noise:g} ({allowance:.0%} allowed)"

    noises = sorted({case.noise for case in cases})
    return _judged(
        key,
        statement,
        f"within {BIAS_SHARE:.0%} of the RLS bias plus {BIAS_STANDARD_ERRORS} standard errors",
        "the mean weights miss by " + ", ".join(map(worst_at, noises)),
        cases,
        passes,
    )


def _unbiased(cases: Sequence[Case], runs: int) -> Claim:
    return _bias_claim("unbiased", "DCD-RTLS is unbiased", "dcd-rtls", False, cases, runs)


def _rls_biased(cases: Sequence[Case], runs: int) -> Claim:
    return _bias_claim("rls_bias", "RLS has the bias −η(R + ηI)⁻¹h", "rls", True, cases, runs)


def _gap_claim(
    key: str, statement: str, cases: Sequence[Case], gaps_db: Callable[[Case], list[float]]
) -> Claim:
    gaps = [gap for case in cases for gap in gaps_db(case)]
    return _judged(
        key,
        statement,
        f"within {TOLERANCE_DB} dB",
        f"{min(gaps):+.2f} to {max(gaps):+.2f} dB",
        cases,
        lambda case: all(abs(gap) <= TOLERANCE_DB for gap in gaps_db(case)),
    )


def _predicted(key: str, condition: str, cases: Sequence[Case]) -> Claim:
    return _gap_claim(
        key,
        f"Equation 49 predicts the steady state, {condition}",
        cases,
        lambda case: [case.steady_db("dcd-rtls") - float(decibels(case.predicted_msd))],
    )


def _ends_level(cases: Sequence[Case]) -> Claim:
    return _gap_claim(
        "ends_level",
        "DCD-RTLS ends level with the three rivals",
        cases,
        lambda case: [case.steady_db("dcd-rtls") - case.steady_db(rival) for rival in RIVALS],
    )


def _fixed_point_follows(cases: Sequence[Case]) -> Claim:
    return _gap_claim(
        "fixed_point",
        f"Not in the paper: the bit-accurate model ends level with float, η ≤ {MODERATE_NOISE:g}",
        cases,
        lambda case: [case.steady_db(FIXED_POINT) - case.steady_db("dcd-rtls")],
    )


def _bound_at_low_noise() -> Claim:
    noise = BOUND_NOISES[0]
    return Claim(
        "bound",
        "The bound on λ is about 0.92 at low noise",
        "equation 46 rounds to 0.92",
        f"{bound_at(noise):.4f} at η={noise:g}",
        "holds" if round(bound_at(noise), 2) == 0.92 else "fails",
    )


def _stable_above_bound(cases: Sequence[Case], runs: int) -> Claim:
    covered = [case for case in cases if case.forgetting > bound_at(case.noise)]
    worst = max(case.diverged_runs("dcd-rtls") for case in covered)
    return _judged(
        "stable",
        "DCD-RTLS is stable for λ above the bound",
        f"no run's steady state is {DIVERGED_ABOVE_DB} dB above equation 49",
        f"{worst:,} of {runs:,} runs diverge in the worst case",
        covered,
        lambda case: case.diverged_runs("dcd-rtls") == 0,
    )


def _faster_than(rival: str, cases: Sequence[Case]) -> Claim:
    def settles_at(case: Case, algorithm: str) -> int:
        excess = decibels(case.averages[algorithm].msd / case.predicted_msd)
        return _holds_from(excess <= SETTLED_WITHIN_DB)

    def share(case: Case) -> float:
        return settles_at(case, "dcd-rtls") / settles_at(case, rival)

    shares = [share(case) for case in cases]
    return _judged(
        f"faster_than_{rival}",
        f"DCD-RTLS converges faster than {LABELS[rival]}",
        f"{FASTER_BY:.0%} fewer samples to stay within {SETTLED_WITHIN_DB} dB of equation 49",
        f"it takes {min(shares):.2f} to {max(shares):.2f} times the samples",
        cases,
        lambda case: share(case) <= 1 - FASTER_BY,
    )
