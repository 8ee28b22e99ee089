"""The moments of every signal at every lag.

There are thousands of candidates, and few are ever chosen. So Φ is formed a column at a time, as
the correlation of one candidate with each signal.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ...model.codes import Numbers
from ...model.regressor import delayed

_FRAME = 2048


class Candidates:
    """Candidate `signal * lags + lag` is that column of `signals`, that many samples before.

    The moments are means over the samples that `rows` marks. y has a column for each output.
    """

    def __init__(self, signals: Numbers, y: Numbers, rows: NDArray[np.bool_], lags: int) -> None:
        self._signals, self._lags, self._share = signals, lags, rows / rows.sum()
        self._spectra = self._frame_spectra(signals)
        self._columns: dict[int, Numbers] = {}
        self.diagonal = self._correlate(self._frame_spectra(np.abs(signals) ** 2), 1.0).real
        self.z = np.column_stack([self._correlate(self._spectra, output) for output in y.T])
        self.y_power = self._share @ np.abs(y) ** 2

    def columns(self, chosen: list[int]) -> Numbers:
        """Those of Φ: (candidates, chosen)."""
        for index in set(chosen) - self._columns.keys():
            signal, lag = divmod(index, self._lags)
            candidate = delayed(self._signals[:, signal], lag)
            self._columns[index] = self._correlate(self._spectra, candidate)
        columns = [self._columns[index] for index in chosen]
        return np.array(columns, self.z.dtype).reshape(len(chosen), len(self.z)).T

    def errors(self, chosen: list[int], weights: Numbers) -> NDArray[np.float64]:
        """The power that these weights leave of each output."""
        gradient = self.columns(chosen)[chosen] @ weights - 2 * self.z[chosen]
        return np.asarray(self.y_power + np.sum(weights.conj() * gradient, axis=0).real)

    def _frames(self, values: Numbers, history: int) -> Numbers:
        """Along the first axis, each with that many of the samples before it."""
        step = _FRAME - self._lags
        padding = [(history, -len(values) % step)] + [(0, 0)] * (values.ndim - 1)
        return sliding_window_view(np.pad(values, padding), history + step, axis=0)[::step]

    def _frame_spectra(self, signals: Numbers) -> Numbers:
        return np.asarray(fft.fft(self._frames(signals, self._lags)).conj())

    def _correlate(self, spectra: Numbers, other: Numbers | float) -> Numbers:
        """The mean of each candidate's conjugate times `other`."""
        frames = np.pad(self._frames(self._share * other, 0), [(0, 0), (self._lags, 0)])
        means = fft.ifft(np.einsum("fsk,fk->sk", spectra, fft.fft(frames)))[:, : self._lags]
        return np.asarray((means if np.iscomplexobj(self._signals) else means.real).ravel())
