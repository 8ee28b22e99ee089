"""The references with unequal noise, feedback and complex signals, against SciPy's eigensolver."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from dcd_rtls.model import Config, InputError, run_reference, scenario_for

SHARED = {"taps": 5, "forget_shift": 12, "gamma": 2.0, "updates": 4}
VARIANTS = {
    "clean columns": Config(input="vector", tap_noise=(1, 0, 0.3, 0, 0.5), **SHARED),
    "feedback": Config(feedback=2, tap_noise=0, **SHARED),
    "complex": Config(complex=True, **SHARED),
    "all": Config(complex=True, input="vector", feedback=2, tap_noise=(1, 0, 0.5), **SHARED),
}
variants = pytest.mark.parametrize("config", VARIANTS.values(), ids=VARIANTS)


def psi_of(config, x, y):
    """Ψ of the rows whose delay lines are full, and the sum of their weights."""
    rows = []
    for n in range(config.filling_samples, len(y)):
        taps = range(config.x_taps)
        fresh = x[n] if x.ndim == 2 else [x[n - k] if n >= k else 0 for k in taps]
        rows.append([*fresh, *(y[n - 1 - k] for k in range(config.feedback)), y[n]])
    weights = config.forgetting_factor ** np.arange(len(rows))[::-1]
    return np.conj(rows).T * weights @ rows, weights.sum()


def weighted_tls(config, x, y):
    noise = np.diag([*config.noise_shares, config.gamma])
    vector = scipy.linalg.eigh(noise, psi_of(config, x, y)[0])[1][:, -1]
    return -vector[:-1] / vector[-1]


@variants
def test_each_total_least_squares_reference_reaches_the_generalised_eigenvector(config):
    scenario = scenario_for(config, 3000)
    answer = weighted_tls(config, scenario.x, scenario.y)
    for algorithm, tolerance in (
        ("tls", 1e-8),
        ("rtls", 3e-4),
        ("rtls-inverse", 3e-4),
        ("dcd-rtls", 5e-3),
    ):
        weights = run_reference(algorithm, config, scenario.x, scenario.y).weights
        np.testing.assert_allclose(weights, answer, atol=tolerance, err_msg=algorithm)


@variants
def test_rls_and_bcrls_solve_their_own_equations(config):
    scenario = scenario_for(config, 3000)
    psi, window = psi_of(config, scenario.x, scenario.y)
    phi, z = psi[:-1, :-1], psi[:-1, -1]
    rls = run_reference("rls", config, scenario.x, scenario.y)
    np.testing.assert_allclose(rls.weights, np.linalg.solve(phi, z), atol=1e-7)
    known = replace(config, algorithm="bcrls", input_noise=0.1)
    answer = np.linalg.solve(phi - window * 0.1 * np.diag(config.noise_shares), z)
    bcrls = run_reference("bcrls", known, scenario.x, scenario.y)
    np.testing.assert_allclose(bcrls.weights, answer, atol=1e-3)


@pytest.mark.parametrize(
    "config",
    [
        *VARIANTS.values(),
        Config(tap_noise=(1, 0, 1, 0.5, 1), **SHARED),
        Config(taps=16, feedback=7),
    ],
    ids=[*VARIANTS, "unequal shares of one signal", "many poles"],
)
def test_the_scenario_has_the_noise_that_its_config_assumes(config):
    config = replace(config, forget_shift=16)
    scenario = scenario_for(config, 40_000)
    total, ordinary = (
        np.linalg.norm(
            run_reference(name, config, scenario.x, scenario.y).weights - scenario.system
        )
        for name in ("rtls-inverse", "rls")
    )
    assert total < 0.3 * ordinary
    assert 0.7 < np.mean(np.abs(scenario.y) ** 2) < 2


def test_a_complex_scenario_shows_a_missing_conjugate():
    scenario = scenario_for(Config(complex=True), 4096)
    assert np.linalg.norm(scenario.system.imag) > 0.4
    positive, negative = np.split(np.abs(np.fft.fft(scenario.x)) ** 2, 2)
    assert positive.sum() > 2 * negative.sum()


def test_the_scenarios_of_rls_and_bcrls_have_the_input_noise_that_they_assume():
    def input_noise(config, level):
        noisy, clean = (scenario_for(config, 20_000, noise=n, level_dbfs=level) for n in (None, 0))
        return np.var(noisy.x - clean.x) * 10 ** (level / 10)

    assert input_noise(Config(algorithm="rls"), -20) == 0
    known = Config(algorithm="bcrls", input_noise=3e-5)
    assert input_noise(known, -30) == pytest.approx(3e-5, rel=0.03)


@pytest.mark.parametrize("config", [VARIANTS["feedback"], Config(terms="x:0,x:5", feedback=1)])
def test_a_start_far_from_rest_teaches_nothing(config):
    scenario = scenario_for(config, 400, noise=0)
    result = run_reference("rls", config, scenario.x[100:], scenario.y[100:], history=True)
    assert not result.history[: config.filling_samples].any()
    np.testing.assert_allclose(result.weights, scenario.system, atol=1e-6)


@pytest.mark.parametrize("algorithm", ["tls", "rtls", "rtls-inverse", "dcd-rtls", "bcrls"])
def test_a_singular_complex_phi_leaves_the_outputs_finite(algorithm):
    config = Config(taps=3, forget_shift=4, complex=True, feedback=1, tap_noise=0)
    x = np.append(np.exp(1j * np.arange(100)), np.zeros(13_000))
    assert np.isfinite(run_reference(algorithm, config, x, x / 2, noise=0.1).estimate).all()


@variants
def test_the_rivals_refuse_the_variants(config):
    scenario = scenario_for(config, 10)
    with pytest.raises(InputError, match=f"krtls .* has no {config.variants[0]}"):
        run_reference("krtls", config, scenario.x, scenario.y)


@pytest.mark.parametrize(
    ("algorithm", "options", "cause"),
    [
        ("krtls", {"terms": "x:0,1"}, "has no constant term"),
        ("dcd-rtls", {"updates": 0}, "needs 1 or more updates"),
        ("rls", {"block": 99, "outputs": 2}, "each output in a call of its own"),
    ],
)
def test_what_a_reference_cannot_do_is_refused(algorithm, options, cause):
    config = Config(**options)
    scenario = scenario_for(config, 10)
    with pytest.raises(InputError, match=cause):
        run_reference(algorithm, config, scenario.x, scenario.y)
