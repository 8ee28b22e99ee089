"""The model on signals for which total least squares has no answer, and after them."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, Status, scenario_for
from dcd_rtls.model.reference import run_reference
from dcd_rtls.model.scenario import default_system
from stress import (
    INTERRUPTIONS,
    PAUSE_FLOOR,
    STRESSES,
    interrupted,
    normal_level,
    ordinary,
    stress_signal,
)
from support import shared_data

LINE_RATE = Config(block=657, updates=16, forget_shift=12)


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


def excess_after_the_rails(config, level, memories, weights_of):
    """In dB: the deviation in the last of so many memories at `level`, over a fresh filter's."""
    recovered = fresh = 0
    for seed in range(4):
        rails = stress_signal("opposite_rails", config, 20 * config.memory, seed)
        signal = ordinary(config, memories * config.memory, seed, level)
        both = map(np.concatenate, zip(rails, signal, strict=True))
        recovered += deviation(config, weights_of(*both)[-config.memory :])
        fresh += deviation(config, weights_of(*signal)[-config.memory :])
    return db(recovered / fresh)


@pytest.mark.parametrize(("level", "memories"), [(-20, 16), (-30, 18), (-40, 20), (-50, 22)])
@pytest.mark.parametrize("config", [Config(), LINE_RATE], ids=["folded", "line-rate"])
def test_recovery_from_the_rails_takes_two_more_memories_for_each_10_db(config, level, memories):
    def weights_of(x, y):
        return FixedPointFilter(config).run(x, y, history=True).history

    assert excess_after_the_rails(config, level, memories, weights_of) <= 1


def test_exact_total_least_squares_needs_that_time_too():
    """The rails fade from Φ by only 4.3 dB a memory, however it is computed."""
    config = Config(forget_shift=7)

    def weights_of(x, y):
        values = map(config.sample_format.to_real, (x, y))
        exact = run_reference("tls", config, *values, history=True, delta=1e-9).history
        return exact / config.weight_format.lsb

    assert excess_after_the_rails(config, -50, 14, weights_of) > 3
    assert excess_after_the_rails(config, -50, 22, weights_of) <= 1


@pytest.mark.parametrize("kind", INTERRUPTIONS)
@pytest.mark.parametrize(
    "config",
    [
        Config(),
        # c is computed from z and τ in W bits, which a jammer fills: 16 bits lose 4 dB after it.
        Config(taps=4, input="vector", complex=True, width=18),
        LINE_RATE,
        Config(block=800, updates=16, forget_shift=9, stride=7),
    ],
    ids=["folded", "folded-antennas", "line-rate", "strided"],
)
def test_the_first_samples_after_each_of_many_interruptions_lose_under_2_db(config, kind):
    """The signal comes in bursts of a quarter of a memory, up to four memories apart."""
    needs = {"noisy_pause": {"gate": 6 * PAUSE_FLOOR}, "payload": {"bursts": True}}
    config, memory = replace(config, **needs.get(kind, {})), config.memory
    breaks = np.geomspace(config.taps, 4 * memory, 12).astype(int)
    lengths = [12 * memory, *(n for off in (*breaks, *breaks[::-1]) for n in (off, memory // 4))]
    starts = np.cumsum(lengths)[1::2]

    def first_errors(kind):
        x, y, controls, _ = interrupted(kind, config, lengths, seed=0)
        error = FixedPointFilter(config).run(x, y, **controls).error
        return np.array([np.mean(np.abs(error[start : start + 100]) ** 2) for start in starts])

    losses = db(first_errors(kind) / first_errors(None))
    print(f"at most {losses.max():+.2f} dB")
    assert losses.max() <= 2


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
