"""The model on signals for which total least squares has no answer, and after them."""

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, Status, scenario_for
from dcd_rtls.model.reference import run_reference
from dcd_rtls.model.scenario import default_system
from stress import STRESSES, normal_level, ordinary, stress_signal
from support import shared_data


def db(ratio):
    return 10 * np.log10(ratio)


def deviation(config, history):
    errors = config.weight_format.to_real(history) - default_system(config.taps)
    return (errors**2).sum(axis=1).mean()


@pytest.mark.parametrize("stress", STRESSES)
@pytest.mark.parametrize(
    "config",
    [Config(forget_shift=6), Config(), Config(forget_shift=8, input="vector"), Config(taps=31)],
    ids=["short-memory", "default", "vector", "31-taps"],
)
def test_filter_recovers_without_a_reset(config, stress):
    memory, level = 1 << config.forget_shift, normal_level(stress)
    recovered = fresh = 0
    for seed in range(4):
        filter_ = FixedPointFilter(config)
        filter_.run(*ordinary(config, 4 * memory, seed + 50, level))
        filter_.run(*stress_signal(stress, config, 100 * memory, seed))
        x, y = ordinary(config, 16 * memory, seed + 100, level)
        result = filter_.run(x, y, history=True)
        assert not result.status[-memory:].any()
        recovered += deviation(config, result.history[-memory:])
        fresh += deviation(config, FixedPointFilter(config).run(x, y, True).history[-memory:])
    print(f"{db(recovered / fresh):.2f} dB above a fresh filter")
    assert db(recovered / fresh) <= 1


def raw_record(name):
    if name == "silverbox":
        data = np.loadtxt(shared_data("silverbox.csv"), delimiter=",", skiprows=1, usecols=(0, 1))
        return Config(taps=64, forget_shift=12), data
    if name == "ecg":
        data = np.loadtxt(shared_data("daisy_foetal_ecg.dat"), usecols=(7, 2))
        return Config(forget_shift=9), data / data.std(axis=0)
    return Config(), np.random.default_rng(0).standard_normal((40_000, 2))


@pytest.mark.parametrize("peak", [0.9, 0.1])
@pytest.mark.parametrize("name", ["silverbox", "ecg", "unrelated"])
def test_output_stays_near_least_squares_where_there_is_no_answer(name, peak):
    config, data = raw_record(name)
    data = data - data.mean(axis=0)
    x, y = config.sample_format.to_codes(peak * data / np.abs(data).max()).T
    result = FixedPointFilter(config).run(x, y)
    least_squares = run_reference("rls", config, x / x.std(), y / x.std()).error * x.std()
    # Floating-point least squares is wild until Φ has full rank, which would flatter the model.
    settled = slice(10 * config.taps, None)
    excess = db(np.mean(result.error[settled] ** 2.0) / np.mean(least_squares[settled] ** 2))
    print(f"{excess:.2f} dB above least squares")
    assert excess <= 3
    assert np.mean(result.status & Status.FALLBACK) > 0.9


def test_weights_out_of_range_do_not_stall_the_others():
    config, system = Config(taps=4), [3.0, 0.5, -0.25, 0.1]
    result = FixedPointFilter(config).run(*ordinary(config, 20_000, 0, -26, 1e-3, system))
    assert result.status[-1] & Status.FALLBACK
    assert np.abs(config.weight_format.to_real(result.weights)[1:] - system[1:]).max() < 0.1


@pytest.mark.parametrize("input", ["shift", "vector"])
@pytest.mark.parametrize("burst", [1, 300])
def test_filter_converges_while_hold_toggles_at_random(burst, input):
    config, rng = Config(input=input), np.random.default_rng(2)
    x, y = scenario_for(config, 120_000).codes(config)
    hold = np.repeat(rng.random(len(y) // burst) < 0.5, burst)
    double_talk = np.where(hold, rng.integers(-20_000, 20_000, len(y)), y)
    held = FixedPointFilter(config).run(x, double_talk, history=True, hold=hold).history
    free = FixedPointFilter(config).run(x, y, history=True).history
    assert db(deviation(config, held[20_000:]) / deviation(config, free[20_000:])) <= 1


@pytest.mark.long
def test_no_drift_in_a_hundred_million_samples():
    config = Config()
    filter_, deviations = FixedPointFilter(config), []
    for block in range(100):
        x, y = ordinary(config, 1_000_000, block)
        # The clean input restarts with each block, which disturbs the first few samples of y.
        result = filter_.run(x, y, history=True)
        assert not result.status[10_000:].any()
        deviations.append(deviation(config, result.history[10_000:]))
    drift = db(np.mean(deviations[-10:]) / np.mean(deviations[:10]))
    print(f"drift {drift:.3f} dB")
    assert abs(drift) <= 0.1
