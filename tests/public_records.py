"""Three measured systems as the core takes them, and how to judge the weights that it finds.

The records are nearly free of noise, so white sensor noise is added here.
"""

from functools import cache

import numpy as np
from scipy.signal import lfilter

from dcd_rtls.model import Config
from dcd_rtls.model.batch import moments
from support import shared_data


@cache
def columns(name, *numbers):
    return np.loadtxt(shared_data(name), delimiter=",", skiprows=1, usecols=numbers).T


def decibels(error, signal):
    return 10 * np.log10(np.sum(np.abs(error) ** 2) / np.sum(np.abs(signal) ** 2))


def least_squares(config, x, y, forgetting=1.0):
    psi = moments(config, x, y, 0, len(y), forgetting)
    return np.linalg.solve(psi[:-1, :-1], psi[:-1, -1])


def at_rms(signal, rms):
    centred = signal - signal.mean()
    return centred * rms / centred.std()


class Record:
    """`x` and `y` are the values for a core of `config`."""

    @property
    def codes(self):
        return [self.config.sample_format.to_codes(v, clip=True) for v in (self.x, self.y)]


class Silverbox(Record):
    """An electronic resonator, with 14 dB SNR on y."""

    config = Config(taps=6, feedback=2, tap_noise=0, forget_shift=13)

    def __init__(self, seed=0):
        self.x, self.clean = (at_rms(v, 0.15) for v in columns("silverbox.csv", 0, 1))
        noise = np.random.default_rng(seed).normal(0, 0.15 * 10 ** (-14 / 20), len(self.x))
        self.y = self.clean + noise

    def error_db(self, weights):
        """Of the output that the weights simulate from x alone."""
        simulated = lfilter(weights[:4], [1, *-weights[4:]], self.x)
        return decibels(simulated - self.clean, self.clean)


class Battery(Record):
    """2,000 s of a drive cycle, with 20 dB SNR on the current and 3 mV on the voltage.

    The taps are I[n], I[n−1], a constant, the charge and V[n−1].
    """

    def __init__(self, start, seed=0):
        record = columns("battery_drive_cycle.csv", 1, 2)[:, start - 1 : start + 2000]
        self._ohms = record[1].std() / record[0].std()
        current, voltage = (at_rms(v, 0.15) for v in record)
        charge = at_rms(np.cumsum(record[0]), 0.15)
        noises = 0.015, 0.003 * 0.15 / record[1].std()
        self.config = Config(
            taps=5,
            input="vector",
            feedback=1,
            tap_noise=(1, 1, 0, 0),
            gamma=(noises[1] / noises[0]) ** 2,
            forget_shift=12,
            updates=16,
        )

        def signals(current, voltage):
            x = np.column_stack((current[1:], current[:-1], np.full(2000, 0.15), charge[1:]))
            return x, voltage[1:]

        clean = least_squares(self.config, *signals(current, voltage))
        self.clean_resistance = self.resistance(clean)
        noise = np.random.default_rng(seed).standard_normal(record.shape) * np.c_[noises].T
        self.x, self.y = signals(current + noise[0], voltage + noise[1])

    def resistance(self, weights):
        return weights[0] * self._ohms


class Amplifier(Record):
    """I and Q into and out of a power amplifier, as measured."""

    config = Config(complex=True, forget_shift=12)

    def __init__(self):
        self.x, self.y = (
            at_rms([1, 1j] @ columns(f"amplifier_{side}.csv", 0, 1), 0.1)
            for side in ("input", "output")
        )

    def error_db(self, error):
        """Over the second half."""
        half = len(self.y) // 2
        return decibels(error[half:], self.y[half:])

    @property
    def least_squares_db(self):
        weights = least_squares(self.config, self.x, self.y)
        return self.error_db(self.y - lfilter(weights, [1], self.x))


class NoisyAmplifier(Amplifier):
    """The same with 10 dB SNR on both sides.

    The input's band is too narrow to excite many taps. With two, total least squares has an answer.
    """

    config = Config(taps=2, complex=True, forget_shift=12)

    def __init__(self, seed=0):
        super().__init__()
        self.clean = self.x, self.y
        parts = np.random.default_rng(seed).standard_normal((2, len(self.x), 2))
        self.x, self.y = self.clean + parts @ [1, 1j] * 0.1 * 10 ** (-10 / 20) / 2**0.5

    def model_error_db(self, weights):
        """Of the output that the weights give from the clean input."""
        x, y = self.clean
        return decibels(y - lfilter(weights, [1], x), y)
