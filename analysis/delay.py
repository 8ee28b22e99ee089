"""The bulk delay between x and y, found from a recording."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..model import Config, InputError
from ..model.checks import MAX_DELAY
from ..model.codes import Numbers
from ..model.regressor import delay_line, delayed
from ..model.scenario import Reals
from ..signals.notes import Doubt
from .recording.stretch import loudest_stretch

_MOST_SAMPLES = 1 << 19
_MOST_VALUES = 1 << 22
_MOST_PLACINGS = 32
# The peak of the correlation must be this many times the RMS of its other lags.
_SIGNIFICANT = 6.0
# A placing of the taps whose error is within this factor of the least is as good.
_AS_GOOD = 10 ** (0.1 / 10)
# x has a period where its correlation comes back to this share of its power.
_ALIKE = 0.95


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
    columns, y = (np.asarray(signal).reshape(len(y), -1) for signal in (x, y))
    stretch = loudest_stretch(columns, min(_MOST_SAMPLES, _MOST_VALUES // columns.shape[1]))
    columns, y = (signal[stretch] - signal[stretch].mean(axis=0) for signal in (columns, y))
    peak = _peak_lag(columns, y)
    if peak is None and config.complex:
        # A carrier offset turns y against x, but hardly from one sample to the next.
        peak = _peak_lag(_turns(columns), _turns(y))
        y = y if peak is None else _turned_back(columns, y, peak)
    if peak is None and config.complex:
        peak = _peak_lag(columns := columns.conj(), y)
    if peak is None:
        return None
    first, taps = _linear_span(config)
    margin = int(taps > 2)
    delays = np.arange(peak - (taps - 1 - margin), peak - margin + 1) - first
    delays = delays[(delays % multiple == 0) & (np.abs(delays) <= MAX_DELAY)]
    if len(delays) < 2:
        nearest = np.clip(
            round((peak - first - taps // 2) / multiple) * multiple, -MAX_DELAY, MAX_DELAY
        )
        return Placing(int(delays[0] if len(delays) else nearest), peak)
    # No delay at all costs nothing to build, so it is always among those tried.
    spaced = delays[np.linspace(0, len(delays) - 1, _MOST_PLACINGS).round().astype(int)]
    delays = np.union1d(spaced, delays[delays == 0])
    leads = peak - first - delays
    errors = np.sum([_errors(taps, config.feedback, columns, each, peak, leads) for each in y.T], 0)
    good = delays[errors <= _AS_GOOD * errors.min()]
    return Placing(0 if 0 in good else int(good[len(good) // 2]), peak)


def period_doubts(x: Numbers, delay: int) -> list[Doubt]:
    """The name is period. A transmitter that loops a buffer gives such an x."""
    column = np.asarray(x).reshape(len(x), -1)[:, 0]
    column = column[loudest_stretch(column, _MOST_SAMPLES)]
    count, lags = len(column), np.arange(min(len(column) // 2, 2 * MAX_DELAY) + 1)
    spectrum = fft.fft(column - column.mean(), fft.next_fast_len(count + len(lags)))
    likeness = fft.ifft(np.abs(spectrum) ** 2)[lags].real / (count - lags)
    has_changed = np.cumsum(likeness < likeness[0] / 2) > 0
    returns = np.flatnonzero(has_changed & (likeness > _ALIKE * likeness[0]))
    if not len(returns):
        return []
    first_peak = np.split(returns, np.flatnonzero(np.diff(returns) > 1) + 1)[0]
    period = int(first_peak[likeness[first_peak].argmax()])
    others = [n for n in (delay % period + k * period for k in range(3)) if n != delay][:2]
    text = (
        f"x has a period of {period:,} samples, so the delay is known only up to that: "
        f"{others[0]:,} or {others[1]:,} fits as well as {delay:,}, and only the true one holds "
        "for another x. Record an x that does not repeat, or give the delay as a number."
    )
    return [Doubt("period", text)]


def _linear_span(config: Config) -> tuple[int, int]:
    """The first lag and the number of lags that are to cover the response."""
    lags = [term.lag for term in config.regressor if term.source.name == "x"]
    return (min(lags), max(lags) - min(lags) + 1) if lags else (0, config.line_taps)


def _turns(signals: Numbers) -> Numbers:
    products = signals * delayed(signals, 1).conj()
    return np.asarray(products - products.mean(axis=0))


def _turned_back(columns: Numbers, y: Numbers, peak: int) -> Numbers:
    """y without its carrier offset, so that least squares can place the taps."""
    size = fft.next_fast_len(8 * len(y))
    beat = y[:, 0] * np.roll(columns[:, 0], peak).conj()
    cycles = np.abs(fft.fft(beat, size)).argmax() / size
    return np.asarray(y * np.exp(-2j * np.pi * cycles * np.arange(len(y)))[:, np.newaxis])


def _peak_lag(columns: Numbers, y: Numbers) -> int | None:
    """Of the cross-correlation, with x whitened so that it looks like the impulse response."""
    reach = min(MAX_DELAY + 512, len(y) - 1)
    size = fft.next_fast_len(len(y) + reach)
    lags = np.arange(-reach, reach + 1)
    y_spectra, strength = fft.fft(y.T, size), np.zeros(len(lags))
    for column in columns.T:
        spectrum = fft.fft(column, size)
        power = np.abs(spectrum) ** 2
        if power.any():
            # The floor keeps the noise in x's empty bands from being raised.
            whitening = 1 / (_smoothed(power) + 0.01 * power.mean())
            responses = fft.ifft(y_spectra * spectrum.conj() * whitening)[:, lags]
            strength += np.sum(np.abs(responses) ** 2, axis=0) * power.mean()
    best = int(strength.argmax())
    chance = np.median(strength) / 0.455  # The median of a squared Gaussian.
    return int(lags[best]) if strength[best] > _SIGNIFICANT**2 * chance else None


def _smoothed(power: Reals) -> Reals:
    return np.asarray(uniform_filter1d(power, max(len(power) // 512, 32), mode="wrap"))


def _errors(
    taps: int, feedback: int, columns: Numbers, y: Numbers, peak: int, leads: Numbers
) -> Reals:
    """What least squares leaves with each number of taps ahead of the peak, from one wider fit."""
    lines, span = columns.shape[1], 2 * taps - 1
    # Row n holds x from n − peak + taps − 1 back, in the part of the signals that overlaps.
    newest = peak - (taps - 1)
    columns, y = columns[max(-newest, 0) :], y[max(newest, 0) :]
    count = min(len(columns), len(y))
    if count < 2 * span * lines:
        return np.ones(len(leads))
    stretch = loudest_stretch(columns[:count], max(_MOST_VALUES // (span * lines), 8 * span))
    columns, y = columns[stretch], y[stretch]
    parts = [delay_line(column, span) for column in columns.T]
    rows = np.hstack([*parts, delay_line(y, feedback + 1)[:, ::-1]])[span:]
    psi = rows.conj().T @ rows
    psi += (1e-10 * np.trace(psi).real / len(psi) + math.ulp(0)) * np.eye(len(psi))
    errors = []
    for lead in leads:
        first = taps - 1 - lead + span * np.arange(lines)
        used = np.append(first[:, np.newaxis] + np.arange(taps), np.arange(span * lines, len(psi)))
        errors.append(abs(np.linalg.cholesky(psi[np.ix_(used, used)])[-1, -1]) ** 2)
    return np.array(errors)
