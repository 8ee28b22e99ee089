"""Packets and several outputs in the model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from dcd_rtls.model import Config, ConfigError, FixedPointFilter, InputError, scenario_for
from dcd_rtls.model.batch import minor_vector, moments
from dcd_rtls.model.regressor import regressors
from dcd_rtls.model.scenario import default_system

PREAMBLE, LENGTH = 64, 400
RECEIVER = {"complex": True, "algorithm": "rls", "packets": True, "bursts": True, "block": 512}


def decibels(ratio):
    return 10 * np.log10(ratio)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


@settings(max_examples=20)
@given(
    st.sampled_from([1, 7]),
    st.sampled_from([{}, {"delay": 2}, {"delay": -1}, {"feedback": 1}]),
    st.lists(st.integers(1, 30), min_size=2, max_size=4),
)
def test_a_packets_results_depend_on_it_alone(block, options, lengths):
    config = Config(
        terms="x:0-1,1", forget_shift=5, updates=4, packets=True, block=block, **options
    )
    x, y = scenario_for(config, sum(lengths)).codes(config)
    ends = np.cumsum(lengths)
    whole = FixedPointFilter(config).run(x, y, last=np.isin(np.arange(len(y)) + 1, ends))
    # Without a block, a packet is simply what a filter gives after a reset.
    alone = config if block > 1 else replace(config, packets=False)
    packets = zip(np.split(x, ends[:-1]), np.split(y, ends[:-1]), strict=True)
    results = [FixedPointFilter(alone).run(*packet) for packet in packets]
    assert np.array_equal(whole.error, np.concatenate([each.error for each in results]))
    assert np.array_equal(whole.status, np.concatenate([each.status for each in results]))
    assert np.array_equal(whole.weights, results[-1].weights)


def payload_loss(config, packets):
    """In dB, against least squares on each packet's preamble."""
    core = best = 0
    for x, y in packets:
        x, y = (config.sample_format.to_codes(each) for each in (x, y))
        result = FixedPointFilter(config).run(x, y, learn=np.arange(LENGTH) < PREAMBLE)
        rows = regressors(config, x, y)
        weights = np.linalg.lstsq(rows[:PREAMBLE], y[:PREAMBLE])[0]
        core += np.sum(abs(result.error[PREAMBLE:]) ** 2)
        best += np.sum(abs(y - rows @ weights)[PREAMBLE:] ** 2)
    return decibels(core / best)


@pytest.mark.parametrize("jammer_db", [20, 30])
def test_a_beamformer_learns_from_one_preamble(jammer_db):
    rng, packets = np.random.default_rng(jammer_db), []
    for _ in range(20):
        symbols = np.exp(0.5j * np.pi * (rng.integers(0, 4, LENGTH) + 0.5))
        jammer = 10 ** (jammer_db / 20) * np.outer(gaussian(rng, LENGTH), gaussian(rng, 8))
        x = 3 * np.outer(symbols, gaussian(rng, 8)) + jammer + gaussian(rng, LENGTH, 8)
        gain = 0.12 / x.std()
        packets.append((gain * x, 6 * gain * symbols))
    assert payload_loss(Config(input="vector", updates=1024, **RECEIVER), packets) < 1


def test_an_equaliser_learns_from_one_preamble():
    rng, packets = np.random.default_rng(0), []
    for _ in range(20):
        symbols = (rng.choice([-3, -1, 1, 3], (LENGTH, 2)) @ [1, 1j]) / 16
        channel = np.convolve([0.5, 1, 0.5], gaussian(rng, 5) * [0.3, 1, 0.5, 0.3, 0.1])
        x = lfilter(channel / np.linalg.norm(channel), 1, np.kron(symbols, [1, 0]))
        x += 0.01 * gaussian(rng, 2 * LENGTH)
        packets.append((x.reshape(-1, 2), np.append(np.zeros(4), symbols[:-4])))
    assert payload_loss(Config(taps=16, inputs=2, updates=512, **RECEIVER), packets) < 1


@pytest.mark.parametrize("pole", [0, 0.6])
@pytest.mark.parametrize("algorithm", ["rtls", "bcrls"])
def test_one_block_is_enough_to_remove_the_bias(algorithm, pole):
    rng, system, count, errors = np.random.default_rng(0), default_system(8), 2048, np.zeros(2)
    known = {"input_noise": 1e-3} if algorithm == "bcrls" else {}
    config = Config(
        block=count, packets=True, updates=16, forget_shift=15, algorithm=algorithm, **known
    )
    for _ in range(12):
        white, on_x, on_y = rng.standard_normal((3, count)) * [[0.1], [1e-3**0.5], [1e-3**0.5]]
        clean = lfilter([np.sqrt(1 - pole**2)], [1, -pole], white)
        x, y = map(config.sample_format.to_codes, (clean + on_x, lfilter(system, 1, clean) + on_y))
        weights = config.weight_format.to_real(FixedPointFilter(config).run(x, y).weights)
        _, exact = minor_vector(moments(config, x, y, 0, count), [1] * 8, 1)
        errors += [np.sum((each - system) ** 2) for each in (weights, -exact[:8] / exact[8])]
    assert decibels(errors[0] / errors[1]) < 1


@pytest.mark.parametrize("options", [{}, {"packets": True}, {"terms": "x:2,1,x:0", "delay": -2}])
def test_each_output_has_the_bits_of_a_core_of_its_own(options):
    config = Config(taps=3, outputs=3, block=50, updates=6, forget_shift=7, **options)
    x, y = scenario_for(config, 400).codes(config)
    y[:, 1] >>= 5
    hold = np.arange(400) % 90 > 70
    shared = FixedPointFilter(config).run(x, y, history=True, hold=hold)
    alone = replace(config, outputs=1)
    own = [FixedPointFilter(alone).run(x, each, history=True, hold=hold) for each in y.T]
    assert np.array_equal(shared.error, np.stack([each.error for each in own], 1))
    assert np.array_equal(shared.history, np.stack([each.history for each in own], 1))
    assert np.array_equal(shared.weights, [each.weights for each in own])
    assert np.array_equal(shared.status, own[0].status | own[1].status | own[2].status)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": 2}, "give a block"),
        ({"outputs": 2, "block": 99, "feedback": 1}, "outputs does not go with feedback"),
        ({"outputs": 65, "block": 99}, "1 to 64"),
        ({"packets": True, "block": 99, "start_weights": 0}, "its own solve"),
        ({"packets": True, "updates": 0}, "packets does not go with updates 0"),
        ({"packets": True, "block": 1 << 17}, "wait in RAM"),
        ({"levels": 4, "block": 99}, "leave out block"),
        ({"levels": 3}, "power of two from 2 to 16"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, message):
    with pytest.raises(ConfigError, match=message):
        Config(**options)


def test_last_needs_packets_and_y_its_columns():
    with pytest.raises(InputError, match="without packets"):
        FixedPointFilter(Config()).run([1], [1], last=[True])
    with pytest.raises(InputError, match="2 columns"):
        FixedPointFilter(Config(outputs=2, block=9)).run([1], [1])
