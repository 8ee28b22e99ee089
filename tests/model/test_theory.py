import numpy as np
import pytest

from dcd_rtls.analysis.ensemble import Ensemble, run_ensembles
from dcd_rtls.model import Config, InputError, run_reference, scenario_for, theory
from dcd_rtls.model.scenario import PAPER_SYSTEM, paper_covariance

R, H = paper_covariance(), np.array(PAPER_SYSTEM)


def test_the_covariance_has_the_papers_figures():
    eigenvalues = np.linalg.eigvalsh(R)
    assert eigenvalues[[0, -1]] == pytest.approx([0.2, 1.8])
    assert np.sum(1 / eigenvalues) == pytest.approx(12.82)


@pytest.mark.parametrize("noise", [0.0, 0.2, 1.0])
def test_the_bound_follows_from_the_papers_figures(noise):
    expected = 1 - 2 / (12.82 * 1.8 + (1 - noise / 0.2) ** 2 + 1)
    assert theory.forgetting_bound(R, noise=noise) == pytest.approx(expected)


@pytest.mark.parametrize("gamma", [0.2, 5.0])
def test_equation_24_converges_at_the_predicted_rate(gamma):
    noise, w, distances = 1.0, np.zeros(8), []
    for _ in range(110):
        matrix = R + noise * np.eye(8) + np.outer(w, H) @ R / gamma
        w = np.linalg.solve(matrix, R @ H + (H @ R @ H / gamma + noise) * w)
        distances.append(np.linalg.norm(w - H))
    rate = theory.convergence_rate(R, H, noise=noise, gamma=gamma)
    assert distances[-1] / distances[-2] == pytest.approx(rate, rel=1e-3)


def test_equation_49_for_one_tap_worked_by_hand():
    # (0.25 / 1.5) · 0.5 · [(9 + 4)(2 + 0.5) + 0.5 · 9] / 2²
    msd = theory.steady_state_msd([[2.0]], [3.0], noise=0.5, gamma=4.0, forgetting=0.75)
    assert msd == pytest.approx(37 / 48)


@pytest.mark.parametrize(("noise", "gamma"), [(0.001, 1.0), (0.1, 0.2), (0.1, 5.0)])
def test_simulation_meets_the_predicted_msd_and_bias(noise, gamma):
    config = Config(input="vector", gamma=gamma, forget_shift=8)
    ensemble = Ensemble(config, ("rtls", "dcd-rtls", "rls"), noise, 10_000, 20, 8000)
    (averages,) = run_ensembles([ensemble])
    msd = theory.steady_state_msd(R, H, noise=noise, gamma=gamma, forgetting=1 - 2**-8)
    bias = theory.rls_bias(R, H, noise=noise)
    allowance = 0.25 * np.linalg.norm(bias)
    for algorithm in ("rtls", "dcd-rtls"):
        assert abs(10 * np.log10(averages[algorithm].steady_msd / msd)) < 0.5
        assert np.linalg.norm(averages[algorithm].bias) < allowance
    assert np.linalg.norm(averages["rls"].bias - bias) < allowance


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariance": np.ones((8, 7))}, "square"),
        ({"covariance": np.triu(R)}, "symmetric"),
        ({"covariance": np.zeros((8, 8))}, "positive definite"),
        ({"system": [1.0]}, "system must have shape"),
        ({"system": H * np.nan}, "system must be finite"),
        ({"noise": -1.0}, "noise"),
        ({"gamma": 0.0}, "gamma"),
        ({"forgetting": 10}, "forgetting"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    good = {"covariance": R, "system": H, "noise": 0.1, "gamma": 1.0, "forgetting": 0.99}
    with pytest.raises(InputError, match=message):
        theory.steady_state_msd(**good | changes)


def test_bias_and_steady_state_carry_over_to_complex_signals_with_unequal_noise():
    config = Config(taps=3, input="vector", complex=True, tap_noise=(1, 0, 0.4), forget_shift=8)
    clean, noisy = (scenario_for(config, 100_000, noise=noise) for noise in (0, 0.1))
    r, h, shares = clean.x.conj().T @ clean.x / 100_000, clean.system, config.noise_shares
    total, ordinary = (
        run_reference(name, config, noisy.x, noisy.y, history=True).history[2000:] - h
        for name in ("rtls-inverse", "rls")
    )
    bias = theory.rls_bias(r, h, noise=0.1, shares=shares)
    np.testing.assert_allclose(ordinary.mean(axis=0), bias, atol=0.005)
    msd = theory.steady_state_msd(r, h, noise=0.1, gamma=1, forgetting=1 - 2**-8, shares=shares)
    assert 3 * np.mean(np.abs(total) ** 2) == pytest.approx(msd, rel=0.1)
    with pytest.raises(InputError, match="real signals only"):
        theory.forgetting_bound(r, noise=0.1)
