"""The bulk delay between x and y, found from a recording."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..model import Config, InputError
from ..model.checks import MAX_DELAY
from ..model.codes import Numbers
from ..model.regressor import delay_line
from ..model.scenario import Reals
from .recording.stretch import loudest_stretch

_MOST_SAMPLES = 1 << 19
_MOST_VALUES = 1 << 22
_MOST_PLACINGS = 32
# The peak of the correlation must be this many times the RMS of its other lags.
_SIGNIFICANT = 6.0
# A placing of the taps whose error is within this factor of the least is as good.
_AS_GOOD = 10 ** (0.1 / 10)


class Placing(NamedTuple):
    """A `delay` for the taps, and the lag at which the response peaks."""

    delay: int
    peak: int


def find_delay(config: Config, x: Numbers, y: Numbers, *, multiple: int = 1) -> int:
    """The `delay` with the least error that leaves taps on both sides of the response's peak.

    It is a `multiple` of the samples a clock. x and y may be codes or real values. Where y shows
    no trace of x, this raises `InputError`.
    """
    if (placing := place_taps(config, x, y, multiple)) is None:
        raise InputError(
            f"--delay auto: y shows no clear trace of x at any delay up to {MAX_DELAY:,}. "
            "Check that x is the input and y the output, or give the delay as a number"
        )
    return placing.delay


def place_taps(config: Config, x: Numbers, y: Numbers, multiple: int = 1) -> Placing | None:
    """None where the correlation has no peak."""
    columns = np.asarray(x).reshape(len(y), -1)
    stretch = loudest_stretch(columns, min(_MOST_SAMPLES, _MOST_VALUES // columns.shape[1]))
    columns, y = (
        signal[stretch] - signal[stretch].mean(axis=0) for signal in (columns, np.asarray(y))
    )
    if (peak := _peak_lag(columns, y)) is None:
        return None
    taps = config.line_taps
    margin = int(taps > 2)
    delays = np.arange(peak - (taps - 1 - margin), peak - margin + 1)
    delays = delays[(delays % multiple == 0) & (np.abs(delays) <= MAX_DELAY)]
    if len(delays) < 2:
        nearest = np.clip(round((peak - taps // 2) / multiple) * multiple, -MAX_DELAY, MAX_DELAY)
        return Placing(int(delays[0] if len(delays) else nearest), peak)
    # No delay at all costs nothing to build, so it is always among those tried.
    spaced = delays[np.linspace(0, len(delays) - 1, _MOST_PLACINGS).round().astype(int)]
    delays = np.union1d(spaced, delays[delays == 0])
    errors = _errors(config, columns, y, peak, peak - delays)
    good = delays[errors <= _AS_GOOD * errors.min()]
    return Placing(0 if 0 in good else int(good[len(good) // 2]), peak)


def _peak_lag(columns: Numbers, y: Numbers) -> int | None:
    """Of the cross-correlation, with x whitened so that it looks like the impulse response."""
    reach = min(MAX_DELAY + 512, len(y) - 1)
    size = fft.next_fast_len(len(y) + reach)
    lags = np.arange(-reach, reach + 1)
    y_spectrum, strength = fft.fft(y, size), np.zeros(len(lags))
    for column in columns.T:
        spectrum = fft.fft(column, size)
        power = np.abs(spectrum) ** 2
        if power.any():
            # The floor keeps the noise in x's empty bands from being raised.
            whitening = 1 / (_smoothed(power) + 0.01 * power.mean())
            response = fft.ifft(y_spectrum * spectrum.conj() * whitening)[lags]
            strength += np.abs(response) ** 2 * power.mean()
    best = int(strength.argmax())
    chance = np.median(strength) / 0.455  # The median of a squared Gaussian.
    return int(lags[best]) if strength[best] > _SIGNIFICANT**2 * chance else None


def _smoothed(power: Reals) -> Reals:
    return np.asarray(uniform_filter1d(power, max(len(power) // 512, 32), mode="wrap"))


def _errors(config: Config, columns: Numbers, y: Numbers, peak: int, leads: Numbers) -> Reals:
    """What least squares leaves with each number of taps ahead of the peak, from one wider fit."""
    taps, lines = config.line_taps, columns.shape[1]
    span = 2 * taps - 1
    # Row n holds x from n − peak + taps − 1 back, in the part of the signals that overlaps.
    newest = peak - (taps - 1)
    columns, y = columns[max(-newest, 0) :], y[max(newest, 0) :]
    count = min(len(columns), len(y))
    if count < 2 * span * lines:
        return np.ones(len(leads))
    stretch = loudest_stretch(columns[:count], max(_MOST_VALUES // (span * lines), 8 * span))
    columns, y = columns[stretch], y[stretch]
    parts = [delay_line(column, span) for column in columns.T]
    rows = np.hstack([*parts, delay_line(y, config.feedback + 1)[:, ::-1]])[span:]
    psi = rows.conj().T @ rows
    psi += (1e-10 * np.trace(psi).real / len(psi) + math.ulp(0)) * np.eye(len(psi))
    errors = []
    for lead in leads:
        first = taps - 1 - lead + span * np.arange(lines)
        used = np.append(first[:, np.newaxis] + np.arange(taps), np.arange(span * lines, len(psi)))
        errors.append(abs(np.linalg.cholesky(psi[np.ix_(used, used)])[-1, -1]) ** 2)
    return np.array(errors)
