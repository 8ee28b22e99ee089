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


def noise(seed, *shape):
    """Full-scale 16-bit codes that depend on no library's random numbers."""
    data = hashlib.shake_128(seed.encode()).digest(2 * int(np.prod(shape)))
    return np.frombuffer(data, "<i2").astype(np.int64).reshape(shape)


def digest(config):
    """A noisy system, a pause, then unrelated full-scale signals, with all three controls.

    The pause is the longest whose bits are promised: 2^P zeros.
    """
    pause = slice(1 << config.forget_shift)
    shape = config.x_shape(3000)
    clean, wild = noise("clean", *shape) >> 2, noise("wild", *shape)
    output = clean - np.roll(clean, 1) // 2 if config.input == "shift" else clean[:, 1] * 3 // 2
    x = np.concatenate([clean + (noise("u", *shape) >> 5), 0 * wild[pause], wild])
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
    )
    outputs = np.column_stack([result.estimate, result.error, result.status, result.history])
    outputs = np.hstack([outputs.real, outputs.imag]) if config.complex else outputs
    return hashlib.sha256(outputs.astype("<i8").tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_configuration_gives_the_released_bits(name, tmp_path):
    text, released = STORED[name]
    (tmp_path / "core.toml").write_text(text)
    assert digest(load_config(tmp_path / "core.toml")) == released
