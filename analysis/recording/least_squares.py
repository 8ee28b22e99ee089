"""Exact least squares on a recording: with fixed weights, or with a core's memory."""

from collections.abc import Callable

import numpy as np

from ...model import Config
from ...model.codes import Codes, Numbers
from ..power import TINY, decibels
from .recording import Recording

# Eigenvalues this far below the largest are rounding noise.
RESOLUTION = 1e-13
_MOST_SCORED = 1 << 16
# Shares of x's power to add to Φ's diagonal, and the growth of the error that is put up with.
_RIDGES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_AS_GOOD = 10 ** (0.1 / 10)
_ROWS_A_TAP = 8
_MOST_FURTHER_TAPS = 256


def least_squares_weights(psi: Numbers, ridge: float = 0.0) -> Numbers:
    """Φ⁻¹z, with enough added to Φ's diagonal that a singular one has an answer."""
    phi = psi[:-1, :-1]
    ridge += RESOLUTION * float(np.trace(phi).real) + 1e-100
    return np.asarray(np.linalg.solve(phi + ridge * np.eye(len(phi)), psi[:-1, -1]))


def needed_weights(psi: Numbers) -> Numbers:
    """Those weights, less what x hardly excites: that can be huge, yet moves no output."""
    level = float(psi.diagonal()[:-1].real.mean())
    fits = [least_squares_weights(psi, share * level) for share in _RIDGES]
    most = _AS_GOOD * error_power(psi, fits[-1])
    return next(weights for weights in fits if error_power(psi, weights) <= most)


def error_power(psi: Numbers, weights: Numbers | None = None) -> float:
    """What fixed weights leave of y, on the samples that make up Ψ; by default the best do."""
    augmented = np.append(-(least_squares_weights(psi) if weights is None else weights), 1)
    least = max(np.finfo(float).eps * psi[-1, -1].real, TINY)
    return float(max(np.vdot(augmented, psi @ augmented).real, least))


def batch_errors(recording: Recording, at: Codes) -> Numbers:
    """The errors of the fixed weights that suit the whole recording best."""
    weights = np.append(-least_squares_weights(recording.mean_moments), 1)
    return np.concatenate([rows @ weights for _, rows in recording.chunks(at)])


def block_errors(config: Config, recording: Recording, block: int, at: Codes) -> Numbers:
    """The errors of exact least squares that forgets and publishes as a line-rate core does."""
    solved_at = np.maximum(at // block - 1, 0) * block
    ends, firsts = np.unique(solved_at, return_index=True)
    start = start_regularisation(recording)
    errors = []
    for (psi, count), samples in zip(
        recording.running_moments(config, ends), np.split(at, firsts[1:]), strict=True
    ):
        weights = least_squares_weights(psi, start * config.forgetting_factor**count)
        errors += [rows @ np.append(-weights, 1) for _, rows in recording.chunks(samples)]
    return np.concatenate(errors)


def start_regularisation(recording: Recording) -> float:
    """δ in Φ₀ = δI."""
    return 1e-3 * recording.x_power


def offset_gain_db(recording: Recording, at: Codes) -> float:
    """What a constant term would take off the error of least squares."""
    return _gain_db(recording, at, 1, lambda chosen: np.ones((len(chosen), 1)))


def more_lags_gain_db(recording: Recording, at: Codes) -> float:
    """The same for delay lines four times as long, as far as the samples allow."""
    config, x = recording.config, recording.x.reshape(len(recording.y), -1)
    room = min(len(at) // _ROWS_A_TAP - config.taps, _MOST_FURTHER_TAPS) // x.shape[1]
    lags = config.line_taps + np.arange(min(3 * config.line_taps, room))

    def older(chosen: Codes) -> Numbers:
        places = np.maximum(recording.place(chosen)[:, np.newaxis] - lags, 0)
        return np.asarray(x[places].reshape(len(chosen), -1) / max(np.abs(x).max(), TINY))

    return _gain_db(recording, at, len(lags) * x.shape[1], older)


def _gain_db(
    recording: Recording, at: Codes, count: int, columns: Callable[[Codes], Numbers]
) -> float:
    """What `count` further taps would gain. `columns` gives them at some samples."""
    least = _ROWS_A_TAP * (recording.config.taps + count)
    if len(at) < least:
        return 0.0
    at = spread_over(at, max(least, 4096))
    rows = np.column_stack((columns(at), recording.rows(at)))
    psi = rows.conj().T @ rows / len(rows)
    floor = recording.config.sample_format.lsb**2
    return decibels((error_power(psi[count:, count:]) + floor) / (error_power(psi) + floor))


def spread_over(samples: range | Codes, most: int = _MOST_SCORED) -> Codes:
    """All of a few samples, or a random choice, which no period of a signal can meet."""
    chosen = np.arange(min(len(samples), most))
    if len(samples) > most:
        chosen = np.sort(np.random.default_rng(0).choice(len(samples), most, replace=False))
    return samples.start + samples.step * chosen if isinstance(samples, range) else samples[chosen]
