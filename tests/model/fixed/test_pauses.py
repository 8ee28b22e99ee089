"""The first samples after a pause, and learning from bursts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from dcd_rtls.model import Config, FixedPointFilter, InputError, scenario_for
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.model.regressor import regressors

LINE_RATE = Config(block=657, updates=16, forget_shift=12)
CORES = {
    "folded": Config(forget_shift=12),
    "folded-complex": Config(taps=4, complex=True),
    "folded-bcrls": Config(algorithm="bcrls", input_noise=1e-6),
    "folded-96": Config(taps=96, algorithm="rls", updates=4, forget_shift=12),
    "line-rate": LINE_RATE,
    "line-rate-complex": with_auto_block(replace(LINE_RATE, taps=4, complex=True)),
    "line-rate-bcrls": replace(LINE_RATE, algorithm="bcrls", input_noise=1e-6, block=700),
    "strided": Config(block=800, updates=16, forget_shift=8, stride=11),
}


def db(power):
    return 10 * np.log10(power)


def power(values):
    return np.mean(np.abs(values) ** 2)


def gaussian(config, rng, samples):
    parts = np.array([1, 1j][: config.parts]) / config.parts**0.5
    return rng.standard_normal((samples, config.parts)) @ parts


@cache
def error_after(config, pause, floor=0.0, talker=0.0, hold=False):
    """The error's power in the 1,000 samples after a pause, in dB. y has 40 dB of SNR."""
    rng, before = np.random.default_rng(1), 8 * config.memory
    pole = 0.9 if config.taps > 8 else 0
    speech = lfilter([0.1 * (1 - pole**2) ** 0.5], [1, -pole], gaussian(config, rng, before + 1000))
    on_y = 0.001 * gaussian(config, rng, before + 1000)
    in_pause = np.repeat([False, True, False], [before, pause, 1000])
    x, y = (
        floor * gaussian(config, rng, len(in_pause)),
        0.001 * gaussian(config, rng, len(in_pause)),
    )
    x[~in_pause], y[~in_pause] = speech, on_y
    y += lfilter(scenario_for(config, 1).system, 1, np.where(in_pause, 0, x))
    talk = slice(before + config.taps, before + pause)
    y[talk] += talker * gaussian(config, rng, len(y[talk]))
    x, y = (config.sample_format.to_codes(signal, clip=True) for signal in (x, y))
    return db(power(FixedPointFilter(config).run(x, y, hold=in_pause & hold).error[-1000:]))


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(("talker", "hold"), [(0, False), (0, True), (0.1, False), (0.5, False)])
def test_digital_silence_of_any_length_costs_under_2_db(core, talker, hold):
    config = CORES[core]
    # A talker's harm is undone once 2^P zeros have come, and a block's solve has been published.
    least = (1 << config.forget_shift) + 2 * config.block + 1
    pauses = [least, 16 * config.memory + 5, 40 * config.memory]
    pauses += [] if talker else [config.memory // 2, config.memory]
    losses = [error_after(config, n, 0.0, talker, hold) - error_after(config, 0) for n in pauses]
    print(f"at most {max(losses):+.2f} dB")
    assert max(losses) <= 2


@pytest.mark.parametrize("core", CORES)
def test_a_gate_keeps_the_weights_through_a_noisy_pause(core):
    config, floor = CORES[core], 10 ** (-70 / 20)
    gated, long = replace(config, gate=6 * floor), 24 * config.memory
    assert error_after(config, long, floor, 0.1) - error_after(config, 0) > 10
    pauses = (config.memory // 2, long, long + config.block // 2)
    losses = [error_after(gated, n, floor, 0.1) - error_after(config, 0) for n in pauses]
    print(f"at most {max(losses):+.2f} dB")
    assert max(losses) <= 2


@pytest.mark.parametrize("gate", [None, 0.001])
def test_a_pause_may_start_and_end_anywhere_in_a_block(gate):
    config = Config(taps=6, block=20, updates=12, forget_shift=8, gate=gate, algorithm="rls")
    rng, system = np.random.default_rng(0), scenario_for(config, 1).system
    for offset in range(config.block):
        x = np.r_[
            rng.normal(0, 0.1, 2000 + offset), np.zeros(2000 + offset), rng.normal(0, 0.1, 60)
        ]
        codes = map(config.sample_format.to_codes, (x, lfilter(system, 1, x)))
        history = FixedPointFilter(config).run(*codes, history=True).history[2000:]
        assert np.abs(config.weight_format.to_real(history) - system).max() < 1e-3


@pytest.mark.parametrize("block", [1, 1500])
def test_an_equaliser_learns_from_its_preambles_alone(block):
    config = Config(
        taps=8, complex=True, algorithm="rls", bursts=True, block=block, updates=16, delay=-3
    )
    rng, count = np.random.default_rng(0), 40_000
    symbols = 0.1 * (rng.choice([-1, 1], count) + 1j * rng.choice([-1, 1], count))
    received = lfilter([0.3j, 1, -0.4 + 0.2j], 1, symbols) + 0.01 * gaussian(config, rng, count)
    learn = np.arange(count) % 1000 < 80
    x, sent = map(config.sample_format.to_codes, (received, symbols))
    result, other = (
        FixedPointFilter(config).run(x, np.where(learn, sent, junk), learn=learn)
        for junk in (0, 30_000)
    )
    assert np.array_equal(result.estimate, other.estimate)

    payload = np.roll(~learn, 3) & (np.arange(count) >= count // 2)
    rows, wanted = regressors(replace(config, delay=0), x, x)[payload], np.roll(sent, 3)[payload]
    best = wanted - rows @ np.linalg.lstsq(rows, wanted)[0]
    loss = db(power(wanted - result.estimate[payload]) / power(best))
    print(f"{loss:.2f} dB above least squares")
    assert loss <= 0.5


def test_learn_needs_bursts():
    with pytest.raises(InputError, match="without bursts has no control learn"):
        FixedPointFilter(Config()).run([0], [0], learn=True)
