import numpy as np
import padasip
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from dcd_rtls.model import Config, InputError, make_scenario, scenario_for
from dcd_rtls.model.reference import ALGORITHMS, run_reference
from dcd_rtls.model.regressor import regressors

VECTOR = Config(input="vector")
DELTA = 0.01


def statistics(config, scenario):
    """Yield x, y, Φ, z and τ at each sample."""
    forgetting = config.forgetting_factor
    phi, z, tau = DELTA * np.eye(config.taps), np.zeros(config.taps), 0.0
    for x, y in zip(regressors(config, scenario.x, scenario.y), scenario.y, strict=True):
        phi, z = forgetting * phi + np.outer(x.conj(), x), forgetting * z + y * x.conj()
        tau = forgetting * tau + abs(y) ** 2
        yield x, y, phi, z, tau


def steps(algorithm, config, scenario, **options):
    """Yield the weights before and after each sample, then x, Φ, z and τ."""
    after = history_of(algorithm, config, scenario, **options)
    before = np.vstack((np.zeros(config.taps), after[:-1]))
    for old, new, (x, _, *sums) in zip(before, after, statistics(config, scenario), strict=True):
        yield old, new, x, *sums


def history_of(algorithm, config, scenario, **options):
    return run_reference(
        algorithm, config, scenario.x, scenario.y, history=True, delta=DELTA, **options
    ).history


def table_2(config, phi, p):
    if np.iscomplexobj(p):
        interleaved = np.kron(phi.real, np.eye(2)) + np.kron(phi.imag, [[0, -1], [1, 0]])
        return table_2(config, interleaved, p.view(float)).view(complex)
    level, step, d, r = 1, config.amplitude / 2, np.zeros(len(p)), p.copy()
    for _ in range(config.updates):
        leader = np.abs(r).argmax()
        if r.any() and np.isclose(np.abs(r), abs(r[leader]), rtol=1e-12, atol=0).sum() > 1:
            reject()  # Rounding would settle this tie.
        while abs(r[leader]) <= step / 2 * phi[leader, leader] and level <= config.step_bits:
            level, step = level + 1, step / 2
        if level > config.step_bits:
            break
        d[leader] += np.sign(r[leader]) * step
        r = r - np.sign(r[leader]) * step * phi[:, leader]
    return d


@settings(max_examples=40)
@given(
    taps=st.integers(1, 9),
    kind=st.sampled_from(["shift", "vector"]),
    forget_shift=st.integers(5, 12),
    gamma=st.sampled_from([0.5, 1.0, 5.0]),
    updates=st.integers(1, 4),
    step_bits=st.integers(4, 20),
    amplitude=st.sampled_from([0.25, 1.0, 2.0]),
)
def test_dcd_rtls_equals_the_equations_with_residuals_computed_afresh(kind, **fields):
    check_dcd_rtls(Config(input=kind, **fields))


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("kind", ["shift", "vector"])
def test_so_it_does_with_unequal_noise_and_complex_signals(kind, complex):
    check_dcd_rtls(Config(taps=3, input=kind, updates=4, tap_noise=(1, 0, 0.3), complex=complex))


def check_dcd_rtls(config):
    scenario = scenario_for(config, 80, noise=0.01)
    m1, m2 = np.zeros(config.taps), np.zeros(config.taps)
    for old, new, _, phi, z, tau in steps("dcd-rtls", config, scenario):
        m1 = m1 + table_2(config, phi, z - phi @ m1)
        m2 = m2 + table_2(config, phi, config.noise_shares * old - phi @ m2)
        expected = m1 + (tau - np.vdot(z, m1).real) / (config.gamma + np.vdot(z, m2).real) * m2
        np.testing.assert_allclose(new, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("algorithm", ["rtls", "rtls-inverse"])
@pytest.mark.parametrize("kind", ["shift", "vector"])
def test_rtls_takes_one_inverse_power_step_a_sample(algorithm, kind):
    config = Config(input=kind, gamma=5.0, forget_shift=6)
    root = np.sqrt(config.gamma)
    for old, new, _, phi, z, tau in steps(algorithm, config, scenario_for(config, 300)):
        psi = np.block([[phi, z[:, None] / root], [z / root, tau / config.gamma]])
        q = np.linalg.solve(psi, np.append(old, -root))
        np.testing.assert_allclose(new, -root * q[:-1] / q[-1], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("gamma", [0.2, 1.0, 5.0])
def test_total_least_squares_algorithms_reach_the_singular_vector_of_the_weighted_data(gamma):
    config = Config(input="vector", gamma=gamma)
    scenario = scenario_for(config, 3000)
    ages = np.arange(3000)[::-1, None]
    data = np.column_stack((scenario.x, scenario.y / np.sqrt(gamma)))
    minor = np.linalg.svd(data * config.forgetting_factor ** (ages / 2), full_matrices=False).Vh[-1]
    answer = -np.sqrt(gamma) * minor[:-1] / minor[-1]

    def distance(algorithm):
        weights = run_reference(algorithm, config, scenario.x, scenario.y, noise=0.1).weights
        return np.linalg.norm(weights - answer)

    assert distance("tls") < 1e-9
    assert distance("rtls") < 1e-3
    assert distance("dcd-rtls") < 5e-3
    for algorithm in ("krtls", "xrtls", "aip", "bcrls"):
        assert distance(algorithm) < 0.03, algorithm
    assert distance("rls") > 0.08


def test_rls_equals_padasip():
    scenario = scenario_for(VECTOR, 500)
    theirs = padasip.filters.FilterRLS(8, mu=VECTOR.forgetting_factor, eps=DELTA, w="zeros")
    estimate, error, _ = theirs.run(scenario.y, scenario.x)
    ours = run_reference("rls", VECTOR, scenario.x, scenario.y, delta=DELTA)
    np.testing.assert_allclose(ours.estimate, estimate, atol=1e-9)
    np.testing.assert_allclose(ours.error, error, atol=1e-9)
    np.testing.assert_allclose(ours.weights, theirs.w, atol=1e-9)


def test_bcrls_settles_into_equation_30():
    config = Config(input="vector", forget_shift=6)
    *_, (old, new, _, phi, z, _) = steps("bcrls", config, scenario_for(config, 1500), noise=0.1)
    np.testing.assert_allclose(new, np.linalg.solve(phi, z + 2**6 * 0.1 * old), atol=1e-9)


@pytest.mark.parametrize("algorithm", ["krtls", "xrtls"])
def test_line_search_finds_the_least_rayleigh_quotient_on_its_line(algorithm):
    config = Config(input="vector", gamma=0.2)
    for old, new, x, phi, z, tau in steps(algorithm, config, scenario_for(config, 100)):
        direction = np.linalg.solve(phi, x) if algorithm == "krtls" else x
        # The line is a plane in homogeneous coordinates, where the minimum is an eigenvector.
        plane = np.linalg.qr(np.array([[*direction, 0], [*old, -np.sqrt(0.2)]]).T).Q
        psi = np.block([[phi, z[:, None] / np.sqrt(0.2)], [z / np.sqrt(0.2), tau / 0.2]])
        minor = plane @ np.linalg.eigh(plane.T @ psi @ plane).eigenvectors[:, 0]
        np.testing.assert_allclose(new, -np.sqrt(0.2) * minor[:-1] / minor[-1], atol=1e-6)


def test_aip_takes_the_inverse_power_step_within_the_plane_of_x_and_the_old_weights():
    for old, new, x, phi, z, tau in steps("aip", VECTOR, scenario_for(VECTOR, 100)):
        plane = np.array([[*x, 0], [*old, -1]]).T
        psi = np.block([[phi, z[:, None]], [z, tau]])
        q = plane @ np.linalg.solve(plane.T @ psi @ plane, plane.T @ plane[:, 1])
        np.testing.assert_allclose(new, -q[:-1] / q[-1], atol=1e-8)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_estimate_uses_the_weights_from_before_the_sample(algorithm):
    config = Config(taps=5)
    scenario = scenario_for(config, 200)
    result = run_reference(algorithm, config, scenario.x, scenario.y, history=True, noise=0.1)
    expected = np.sum(regressors(config, scenario.x, scenario.y)[1:] * result.history[:-1], axis=1)
    np.testing.assert_allclose(result.estimate, [0, *expected], atol=1e-9)
    np.testing.assert_array_equal(result.error, scenario.y - result.estimate)
    plain = run_reference(algorithm, config, scenario.x, scenario.y, noise=0.1)
    assert plain.history is None
    np.testing.assert_array_equal(plain.weights, result.history[-1])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("wave", [np.zeros_like, np.ones_like, np.sin])
def test_a_singular_phi_leaves_the_outputs_finite(algorithm, wave):
    # At P=4, 13,000 samples take every unexcited part of Φ below the smallest float.
    x = wave(np.arange(13_000.0))
    result = run_reference(algorithm, Config(taps=4, forget_shift=4), x, x / 2, noise=0.1)
    assert np.isfinite(result.weights).all()
    assert np.isfinite(result.estimate).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_learning_resumes_after_a_long_silence(algorithm):
    first = make_scenario(200, system=[-0.5, 0.1, 0.3], noise=1e-4)
    second = make_scenario(600, system=[0.5, -0.25, 0.1], noise=1e-4, seed=1)
    x = np.concatenate((first.x, np.zeros(13_000), second.x))
    y = np.concatenate((first.y, np.zeros(13_000), second.y))
    result = run_reference(algorithm, Config(taps=3, forget_shift=4), x, y, noise=1e-4)
    np.testing.assert_allclose(result.weights, second.system, atol=0.02)


def test_lists_integers_and_read_only_or_empty_arrays_are_taken():
    config = Config(taps=1)
    assert run_reference("rls", config, [1, 2], [2, 4]).weights == pytest.approx([2], abs=1e-5)
    frozen = np.broadcast_to(1.0, 5)
    assert run_reference("rls", config, frozen, frozen).weights == pytest.approx([1], abs=1e-5)
    assert run_reference("rls", config, [], [], history=True).history.shape == (0, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"algorithm": "lms"}, "must be one of dcd-rtls"),
        ({"algorithm": "bcrls"}, "bcrls needs noise"),
        ({"delta": 0}, "delta must be a positive"),
        ({"x": [1.0, 2.0]}, r"x must have shape \(3,\)"),
        ({"config": VECTOR}, r"x must have shape \(3, 8\)"),
        ({"y": [[1.0, 2.0, 3.0]]}, "y must have shape"),
        ({"x": [1.0, np.nan, 3.0]}, "x must be finite"),
        ({"y": [1.0, -np.inf, 3.0]}, "y must be finite"),
        ({"x": [1j, 2, 3]}, "real numbers"),
        ({"x": [[1], [2, 3], 4]}, "rectangular"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    good = {"algorithm": "rls", "config": Config(), "x": [1.0, 2.0, 3.0], "y": [1.0, 2.0, 3.0]}
    with pytest.raises(InputError, match=message):
        run_reference(**good | changes)
