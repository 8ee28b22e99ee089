"""The spectra of y and of the error, which show where a canceller falls short."""

from typing import NamedTuple

import numpy as np

from ...model.scenario import Reals
from .trial import Trial

_BINS = 256
_MOST_SAMPLES = 1 << 19


class Spectra(NamedTuple):
    """The power in each band, where full scale is 1. A band's `centre` is in cycles a sample."""

    centre: Reals
    y: Reals
    error: Reals

    @classmethod
    def of(cls, trial: Trial, bands: int = _BINS) -> "Spectra":
        """Of the judged samples, in `bands` equal bands. That must divide 256."""
        from scipy.signal import welch  # It takes a second to import.

        is_complex = trial.config.complex
        size = _BINS if is_complex else 2 * _BINS
        powers = []
        at = trial.judged[-_MOST_SAMPLES:]
        for signal in (trial.recording.wanted(at), trial.errors(at)):
            segment = min(size, len(signal))
            _, density = welch(
                signal, nperseg=segment, nfft=size, detrend=False, return_onesided=not is_complex
            )
            bins = np.fft.fftshift(density) if is_complex else density[:_BINS]
            powers.append(bins.reshape(bands, -1).sum(axis=1) / size)
        centre = (np.arange(bands) + 0.5) / bands
        return cls(centre - 0.5 if is_complex else centre / 2, *powers)
