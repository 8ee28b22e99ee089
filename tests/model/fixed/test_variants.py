"""What the controls do in each variant of the bit-accurate model, and that each one recovers."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, InputError, Status, scenario_for
from stress import LEVELS, STRESSES, normal_level, stress_signal

NOISE = 0.01


def signal(config, samples, seed=0, level=-20.0):
    return scenario_for(config, samples, noise=NOISE, seed=seed).codes(config, level)


def hostile(config, stress, samples, seed):
    if stress in LEVELS:
        return signal(config, samples, seed, LEVELS[stress])
    real = stress_signal(stress, Config(taps=config.x_taps, input=config.input), samples, seed)
    return [part * (1 + 1j) if config.complex else part for part in real]


def history(config, x, y, **controls):
    return FixedPointFilter(config).run(x, y, history=True, **controls).history


@pytest.mark.parametrize("fields", [{}, {"complex": True}, {"block": 256}], ids=str)
def test_rls_gives_the_least_squares_weights_of_rtls(fields):
    config = Config(**fields)
    x, y = signal(config, 3000)
    plain = FixedPointFilter(replace(config, algorithm="rls")).run(x, y, history=True)
    assert np.array_equal(plain.history, history(config, x, y, least_squares=True))
    assert not (plain.status & Status.FALLBACK).any()


@pytest.mark.parametrize("fields", [{}, {"block": 256, "updates": 8}], ids=str)
def test_bcrls_follows_its_noise_port_and_stays_put_under_hold(fields):
    config = Config(algorithm="bcrls", input_noise=0.0, forget_shift=11, **fields)
    scenario = scenario_for(config, 60_000, noise=0.25)
    n = np.arange(60_000)
    known, hold = np.where(n < 10_000, 0, 0.25 * 0.01), (n >= 30_000) & (n < 50_000)
    weights = history(config, *scenario.codes(config), input_noise=known, hold=hold)
    errors = np.linalg.norm(config.weight_format.to_real(weights) - scenario.system, axis=1)
    assert errors[9_999] > 0.15
    # In every algorithm, the solutions take a few samples to catch up when a long hold ends.
    assert max(errors[25_000:50_000].max(), errors[50_050:].max()) < 0.07


def test_feedback_leaves_out_the_samples_before_its_delay_lines_are_full():
    config = Config(taps=5, feedback=2)
    x, y = signal(config, 2000)
    late = x[1000:], y[1000:]
    assert not history(config, *late)[: config.filling_samples].any()
    # These first outputs enter the delay line, and have left it when the statistics begin.
    config = Config(taps=6, feedback=1)
    other = late[0], np.r_[[30_000] * (config.filling_samples - 1), late[1][3:]]
    assert np.array_equal(history(config, *other), history(config, *late))


def test_with_feedback_a_held_y_leaves_no_trace_and_the_gamma_port_has_no_effect():
    config = Config(taps=5, feedback=2)
    x, y = signal(config, 3000)
    hold = (np.arange(3000) >= 1000) & (np.arange(3000) < 1100)
    clean = history(config, x, y, hold=hold)
    assert (clean[1000:1102] == clean[999]).all()
    assert (clean[1102] != clean[999]).any()
    assert np.array_equal(history(config, x, np.where(hold, 30_000, y), hold=hold, gamma=9), clean)


def test_complex_codes_must_have_whole_parts_in_range():
    filter_ = FixedPointFilter(Config(complex=True))
    with pytest.raises(InputError, match="whole parts"):
        filter_.run([0.5j], [0])
    with pytest.raises(InputError, match=r"y.imag\[0\] is 32768"):
        filter_.run([0], [32768j])


@pytest.mark.parametrize(
    "config",
    [
        Config(algorithm="rls", forget_shift=7),
        Config(algorithm="bcrls", input_noise=0.0, forget_shift=7),
        Config(taps=4, complex=True, forget_shift=7),
        Config(taps=5, feedback=2, forget_shift=7, updates=2),
        Config(taps=4, input="vector", tap_noise=(1, 0.5, 0, 0), forget_shift=7),
        Config(block=256, updates=16),
        Config(block=256, updates=16, algorithm="rls"),
        Config(block=256, updates=16, algorithm="bcrls", input_noise=0.0),
        Config(block=256, updates=16, taps=4, complex=True),
    ],
    ids=lambda config: "-".join([config.algorithm, *config.variants]),
)
def test_a_variant_recovers_from_each_stress_without_a_reset(config):
    memory, system = 1 << config.forget_shift, scenario_for(config, 1).system
    excess = {}
    for stress in STRESSES:
        level = normal_level(stress)
        if config.algorithm == "bcrls":
            config = replace(config, input_noise=NOISE * 10 ** (level / 10))
        recovered = fresh = 0
        for seed in range(3):
            filter_ = FixedPointFilter(config)
            filter_.run(*signal(config, 4 * memory, seed + 50, level))
            filter_.run(*hostile(config, stress, 40 * memory, seed))
            x, y = signal(config, 16 * memory, seed + 100, level)
            result = filter_.run(x, y, history=True)
            assert not result.status[-memory:].any(), stress
            errors = (
                np.sum(np.abs(config.weight_format.to_real(weights[-memory:]) - system) ** 2)
                for weights in (result.history, history(config, x, y))
            )
            recovered, fresh = np.add((recovered, fresh), tuple(errors))
        excess[stress] = 10 * np.log10(recovered / fresh)
    print(f"at most {max(excess.values()):.2f} dB above a fresh filter")
    assert {stress: db for stress, db in excess.items() if db > 1} == {}
