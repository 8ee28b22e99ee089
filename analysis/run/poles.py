"""The poles of a model with feedback."""

import numpy as np

from ...model import Config
from ...model.codes import Numbers
from ...signals.notes import Doubt


def poles_of(config: Config, weights: Numbers) -> Numbers:
    """From real-valued weights; the largest first. Without feedback there are none."""
    poles = np.roots(np.append(1.0, -weights[config.x_taps :])).astype(complex)
    return poles[np.lexsort((-poles.imag, -np.abs(poles).round(12)))]


def stability_doubts(poles: Numbers) -> list[Doubt]:
    """The name is unstable."""
    if not len(poles) or abs(poles[0]) < 1:
        return []
    return [
        Doubt(
            "unstable",
            f"The model is unstable: it has a pole of magnitude {abs(poles[0]):.5f}. The core is "
            "safe, since it feeds back the measured y. But a simulation from x alone with these "
            "weights will not settle.",
        )
    ]
