"""The bit-accurate model against floating point, on the same samples."""

import csv
from itertools import product

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, make_scenario, scenario_for
from dcd_rtls.model.reference import run_reference
from support import shared_data

LEVELS = (-15, -35)
GAMMAS = (0.2, 1, 5)


def squared_deviations(config, scenario, level, reference):
    """|w − h|² after each sample, of the model and of the reference."""
    x, y = scenario.codes(config, level)
    fixed = config.weight_format.to_real(FixedPointFilter(config).run(x, y, True).history)
    unit = 10 ** (level / 20) / config.sample_format.lsb
    exact = run_reference(reference, config, x / unit, y / unit, history=True).history
    return np.array([((weights - scenario.system) ** 2).sum(axis=1) for weights in (fixed, exact)])


def loss_db(deviations):
    return 10 * np.log10(deviations[0] / deviations[1])


@pytest.mark.parametrize("input", ["shift", "vector"])
@pytest.mark.parametrize("forget_shift", range(7, 13))
def test_steady_state_is_within_a_fifth_of_a_db_of_rtls(forget_shift, input):
    memory = 1 << forget_shift
    noises = (1e-3, 0.1) if forget_shift < 10 else (1e-3, 0.1, 0.5)
    losses = {}
    for noise, gamma, level in product(noises, GAMMAS, LEVELS):
        config = Config(forget_shift=forget_shift, gamma=gamma, input=input)
        scenario = scenario_for(config, max(24 * memory, 30_000), noise=noise, seed=1)
        steady = squared_deviations(config, scenario, level, "rtls")[:, 8 * memory :]
        losses[noise, gamma, level] = loss_db(steady.mean(axis=1))
    print(f"loss {min(losses.values()):.3f} to {max(losses.values()):.3f} dB")
    assert all(abs(loss) <= 0.2 for loss in losses.values()), losses


@pytest.mark.parametrize("path", [f"D{n}" for n in range(2, 10)])
def test_g168_paths_are_within_half_a_db_of_rtls(path):
    with shared_data("g168_echo_paths.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == path]
    system = [int(row["coeff_int"]) * float(row["gain"]) for row in rows]
    config = Config(taps=len(system), forget_shift=12)
    for noise, level in ((1e-3, -35), (0.03, -20)):
        scenario = make_scenario(30_000, system=system, noise=noise)
        steady = squared_deviations(config, scenario, level, "rtls-inverse")[:, 20_000:]
        loss = loss_db(steady.mean(axis=1))
        print(f"loss {loss:.3f} dB")
        assert abs(loss) <= 0.5


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("noise", [1e-3, 0.01, 0.1])
def test_learning_curve_is_within_half_a_db_of_float_dcd_rtls(noise, level):
    for gamma in GAMMAS:
        config = Config(gamma=gamma, input="vector")
        runs = [scenario_for(config, 1500, noise=noise, seed=seed) for seed in range(200)]
        mean = np.mean([squared_deviations(config, run, level, "dcd-rtls") for run in runs], axis=0)
        worst = loss_db(mean[:, 99:]).max()
        print(f"at most {worst:.3f} dB above")
        assert worst <= 0.5
