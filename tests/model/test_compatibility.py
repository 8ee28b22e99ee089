"""A stored `core.toml` keeps opening, and keeps giving the same bits.

The model and the RTL could drift together and still agree. These digests pin what users have, so
one may change only to correct a wrong result.
"""

import hashlib

import numpy as np
import pytest

from dcd_rtls.model import FixedPointFilter, load_config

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
    "defaults": ("format_version = 1\n", "6b2b1eee707d428d"),
    "every-field": (EVERY_FIELD, "b66ddb1ee65eff74"),
}
# What each adds to a file of version 2.
VARIANTS = {
    "bcrls": ('algorithm = "bcrls"\ninput_noise = 0.0003', "af134d26faf17450"),
    "rls": ('algorithm = "rls"', "b9d095a2deb6cd6e"),
    "shares": (
        "taps = 4\ngamma = 3.0\nfeedback = 1\ntap_noise = [1.0, 0.3, 0.0]",
        "8a627898a2ced7ee",
    ),
    "complex": ("complex = true", "7e3c2746a553d51d"),
    "complex-vector": ('complex = true\ninput = "vector"', "556aaf6da9324a7c"),
    "line-rate": ("taps = 3\nblock = 250\nupdates = 8", "f727f8e3e841291a"),
    "complex-line-rate": (
        "taps = 2\nblock = 300\nupdates = 8\ncomplex = true\n"
        'algorithm = "bcrls"\ninput_noise = 3e-4',
        "5af99d97892511e3",
    ),
}
STORED |= {name: (f"format_version = 2\n{text}\n", bits) for name, (text, bits) in VARIANTS.items()}


def noise(seed, *shape):
    """Full-scale 16-bit codes that depend on no library's random numbers."""
    data = hashlib.shake_128(seed.encode()).digest(2 * int(np.prod(shape)))
    return np.frombuffer(data, "<i2").astype(np.int64).reshape(shape)


def digest(config):
    """A noisy system, then silence, then unrelated full-scale signals, with all three controls."""
    shape = config.x_shape(3000)
    clean, wild = noise("clean", *shape) >> 2, noise("wild", *shape)
    output = clean - np.roll(clean, 1) // 2 if config.input == "shift" else clean[:, 1] * 3 // 2
    x = np.concatenate([clean + (noise("u", *shape) >> 5), 0 * wild, wild])
    y = np.concatenate([output + (noise("v", 3000) >> 5), 0 * output, noise("other", 3000)])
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
    )
    outputs = np.column_stack([result.estimate, result.error, result.status, result.history])
    outputs = np.hstack([outputs.real, outputs.imag]) if config.complex else outputs
    return hashlib.sha256(outputs.astype("<i8").tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_configuration_gives_the_released_bits(name, tmp_path):
    text, released = STORED[name]
    (tmp_path / "core.toml").write_text(text)
    assert digest(load_config(tmp_path / "core.toml")) == released
