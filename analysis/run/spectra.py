"""The spectra of y and of the error, which show where a canceller falls short."""

from typing import NamedTuple

import numpy as np
from scipy.signal import welch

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
        is_complex = trial.config.complex
        size = _BINS if is_complex else 2 * _BINS
        powers = []
        for codes in (trial.wanted, trial.trace.error):
            signal = trial.config.sample_format.to_real(codes[trial.judged][-_MOST_SAMPLES:])
            segment = min(size, len(signal))
            _, density = welch(
                signal, nperseg=segment, nfft=size, detrend=False, return_onesided=not is_complex
            )
            bins = np.fft.fftshift(density) if is_complex else density[:_BINS]
            powers.append(bins.reshape(bands, -1).sum(axis=1) / size)
        centre = (np.arange(bands) + 0.5) / bands
        return cls(centre - 0.5 if is_complex else centre / 2, *powers)
