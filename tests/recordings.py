"""Seeded recordings with one fault each, as values whose full scale is 1."""

import numpy as np
from scipy.signal import lfilter

from dcd_rtls.model.scenario import default_system


def gaussian(rng, *shape, is_complex=False):
    real = rng.standard_normal(shape)
    return (real + 1j * rng.standard_normal(shape)) / np.sqrt(2) if is_complex else real


def echo(samples=12_000, delay=0, pole=0.0, system=None, noise=1e-3, seed=0):
    """It starts far from rest. Below 0, the delay puts y ahead of x."""
    rng, system = np.random.default_rng(seed), default_system(8) if system is None else system
    is_complex, lead = np.iscomplexobj(system), abs(delay) + 200
    white = gaussian(rng, samples + 2 * lead, is_complex=is_complex)
    x = 0.1 * lfilter([np.sqrt(1 - abs(pole) ** 2)], [1, -pole], white)
    y = lfilter(system, 1, x) + noise * gaussian(rng, len(x), is_complex=is_complex)
    return x[lead:][:samples], y[lead - delay :][:samples]


def jammed(jammer_db, samples=8000, seed=0):
    """Four antennas, and a wanted signal 10 dB above the noise. x is at −16.5 dBFS."""
    rng = np.random.default_rng(seed)
    wanted, jammer = gaussian(rng, 2, samples, is_complex=True)
    x = gaussian(rng, samples, 4, is_complex=True)
    for signal, level_db, angle in ((wanted, 10, 0.3), (jammer, jammer_db, 1.9)):
        x += 10 ** (level_db / 20) * np.outer(signal, np.exp(1j * angle * np.arange(4)))
    scale = 0.15 / x.std()
    return scale * x, scale * 10**0.5 * wanted


def paused(floor, pause=20_000, after=2000, seed=0):
    """x falls to noise of RMS `floor`, which is its converter's and does not reach y."""
    rng = np.random.default_rng(seed)
    x = 0.1 * gaussian(rng, 4000 + pause + after)
    x[4000 : 4000 + pause] = 0
    y = lfilter(default_system(8), 1, x) + 1e-3 * gaussian(rng, len(x))
    return x + floor * gaussian(rng, len(x)), y


def amplified(samples=16_000, peak=0.95, seed=0):
    """An amplifier that compresses, and has a little memory."""
    rng = np.random.default_rng(seed)
    x = lfilter([1, 0.5], 1, gaussian(rng, samples, is_complex=True))
    x /= np.maximum(np.abs(x), 2.5)
    y = lfilter([0.9, 0.1j], 1, x - 0.5 * x * np.abs(x) ** 2 + 0.3 * x * np.abs(x) ** 4)
    return peak * x, peak * (y + 1e-3 * gaussian(rng, samples, is_complex=True))


def equalised(samples=40_000, seed=0):
    """QPSK symbols as y, and as x what a channel makes of them."""
    rng = np.random.default_rng(seed)
    symbols = 0.15 * np.exp(0.5j * np.pi * (rng.integers(4, size=samples) + 0.5))
    received = lfilter([0.3j, 1, 0.3], 1, symbols)
    return received + 0.01 * gaussian(rng, samples, is_complex=True), symbols
