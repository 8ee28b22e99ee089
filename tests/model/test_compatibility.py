"""A stored `core.toml` keeps opening, and keeps giving the same bits.

The model and the RTL could drift together and still agree. These digests pin what users have, so
one may change only to correct a wrong result.
"""

import hashlib
import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, load_config
from dcd_rtls.rtl import auto_stride, least_block

EVERY_FIELD = """\
format_version = 1
taps = 5
forget_shift = 6
gamma = 0.3
updates = 3
step_bits = 9
amplitude = 4.0
input = "vector"
width = 11
accumulator_width = 20
weight_range = 8.0
"""
STORED = {
    "defaults": ("format_version = 1\n", "b402b1b5e36d59a5"),
    "every-field": (EVERY_FIELD, "18dd4ec8a6d9e225"),
}
# What each adds to a file of version 2.
VARIANTS = {
    "bcrls": ('algorithm = "bcrls"\ninput_noise = 0.0003', "88a746fa5f8b8887"),
    "rls": ('algorithm = "rls"', "705e4387f9c87c72"),
    "shares": (
        "taps = 4\ngamma = 3.0\nfeedback = 1\ntap_noise = [1.0, 0.3, 0.0]",
        "90c8a42d3e539a47",
    ),
    "complex": ("complex = true", "9c77ce74fd7a62b3"),
    "complex-vector": ('complex = true\ninput = "vector"', "cf52203355a29725"),
    "line-rate": ("taps = 3\nblock = 250\nupdates = 8", "f48afff44c104b51"),
    "complex-line-rate": (
        "taps = 2\nblock = 300\nupdates = 8\ncomplex = true\n"
        'algorithm = "bcrls"\ninput_noise = 3e-4',
        "02f51ed2755df010",
    ),
}
STORED |= {name: (f"format_version = 2\n{text}\n", bits) for name, (text, bits) in VARIANTS.items()}

# The options of version 3, each on the folded core and then with a block; None where it is refused.
OPTIONS = {
    "none": ("", "a997f4c7fd70e303", "1523e075b69a7cdc"),
    "gate": ("gate = 0.01", "9f5adc399aff2350", "d5f6ea807e952804"),
    "bursts": ("bursts = true", "7b239cf1b396c4b3", "19b2d960a6538c3a"),
    "delay-x": ("delay = 3", "fcb2c9b80f541a1e", "2b5745a4ab25f54a"),
    "delay-y": ("delay = -2\nbursts = true", "17b85bd5a5603e34", "86bccecc957c5542"),
    "start-weights": (
        "start_weights = [0.5, -0.25, 0.0, 1.0]",
        "91eff63307642c68",
        "3070f34137208f27",
    ),
    "stride": ("stride = 3", None, "b4052bd4ff9d584b"),
    "inputs": ("inputs = 2", "70939f40e06c0975", "b86ffc69b43d3e6d"),
    "vector": (
        'input = "vector"\nalgorithm = "bcrls"\ninput_noise = 3e-4',
        "ed0e3260c890b129",
        "299611c35fe76d3d",
    ),
    "feedback": (
        "feedback = 1\ntap_noise = [1.0, 0.3, 0.0]",
        "d50babd967a32aed",
        "98e90558d0b9c6e5",
    ),
    "basis": (
        'algorithm = "rls"\nbasis = ["x2", "x3", "x5", "x7"]',
        "53d7ab435153f8ed",
        "e15d76dafef8fb99",
    ),
    "complex-basis": (
        'algorithm = "rls"\ncomplex = true\nbasis = ["conj", "x3", "x5", "x7"]',
        "f327549290ea7249",
        "f4f5f5145f8e4205",
    ),
    "together": (
        "complex = true\ninputs = 2\ngate = 0.002\nbursts = true\ndelay = 1\nwidth = 12\n"
        "start_weights = [[0.25, -0.5]]",
        "498675e731d91532",
        "a5f9b48dd53139d7",
    ),
}
VERSION_3 = {
    f"{name}-{core}": (f"format_version = 3\ntaps = 4\nforget_shift = 7\n{block}\n{text}\n", bits)
    for name, (text, *digests) in OPTIONS.items()
    for (core, block), bits in zip(
        {"folded": "", "line-rate": "block = 200\nupdates = 70"}.items(), digests, strict=True
    )
    if bits
}


def noise(seed, *shape):
    """Full-scale 16-bit codes that depend on no library's random numbers."""
    data = hashlib.shake_128(seed.encode()).digest(2 * int(np.prod(shape)))
    return np.frombuffer(data, "<i2").astype(np.int64).reshape(shape)


def digest(config, memories=1):
    """A noisy system, a pause of so many memories, then unrelated full-scale signals.

    Every control is used. With a gate, x is faint in the pause, and otherwise zero.
    """
    pause = slice(memories << config.forget_shift)
    shape = config.x_shape(3000)
    clean, wild = noise("clean", *shape) >> 2, noise("wild", *shape)
    output = clean - np.roll(clean, 1) // 2 if len(shape) == 1 else clean[:, 1] * 3 // 2
    faint = wild[pause] >> 9 if config.gate else 0 * wild[pause]
    x = np.concatenate([clean + (noise("u", *shape) >> 5), faint, wild])
    y = np.concatenate([output + (noise("v", 3000) >> 5), 0 * output[pause], noise("other", 3000)])
    choice = noise("controls", len(y)) % 64
    x, y = x >> (16 - config.width), y >> (16 - config.width)
    if config.complex:
        x, y = x + 1j * np.roll(x, 500, axis=0), ~np.roll(y, 500) + 1j * y
    result = FixedPointFilter(config).run(
        x,
        y,
        history=True,
        gamma=np.where(choice == 0, 7.5, config.gamma),
        hold=choice == 1,
        least_squares=choice == 2,
        learn=np.arange(len(y)) % 170 < 110 if config.bursts else None,
    )
    outputs = np.column_stack([result.estimate, result.error, result.status, result.history])
    outputs = np.hstack([outputs.real, outputs.imag]) if config.complex else outputs
    return hashlib.sha256(outputs.astype("<i8").tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_configuration_gives_the_released_bits(name, tmp_path):
    text, released = STORED[name]
    (tmp_path / "core.toml").write_text(text)
    assert digest(load_config(tmp_path / "core.toml")) == released


@pytest.mark.parametrize("name", VERSION_3)
def test_the_options_of_version_3_give_the_released_bits(name, tmp_path):
    """From that version on, the bits after a long pause are promised too."""
    text, released = VERSION_3[name]
    (tmp_path / "core.toml").write_text(text)
    assert digest(load_config(tmp_path / "core.toml"), memories=5) == released


def auto_choices():
    regressors = [{}, {"bursts": True}, {"input": "vector"}]
    algorithms = [{}, {"algorithm": "rls"}, {"algorithm": "bcrls", "input_noise": 0.01}]
    rates = [(1, 1), (2, 1), (5, 1), (300, 1), (1, 2), (1, 8)]
    for taps, is_complex, regressor, algorithm, (clocks, samples) in product(
        [1, 2, 3, 8, 39], [False, True], regressors, algorithms, rates
    ):
        config = Config(taps, updates=5 * taps, block=2, complex=is_complex)
        config = replace(config, **regressor, **algorithm)
        for stride in (samples, auto_stride(config, clocks, samples)):
            strided = replace(config, stride=stride)
            yield stride, *(least_block(strided, lanes, clocks, samples) for lanes in (1, taps))


def test_auto_chooses_the_released_strides_and_blocks():
    choices = json.dumps(list(auto_choices()))
    assert hashlib.sha256(choices.encode()).hexdigest()[:16] == "94822edd49928e44"
