"""Users' files in and out. Nothing here prints: what was done to the data is in `notes`."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_attributes

if TYPE_CHECKING:
    from .loading import Signals, read_signals
    from .saving import save_signal
    from .units import Scaling
    from .weights import read_weights
else:
    _NAMES = {"loading": ["Signals", "read_signals"], "saving": ["save_signal"]}
    _NAMES |= {"units": ["Scaling"], "weights": ["read_weights"]}
    __getattr__ = lazy_attributes(__name__, _NAMES)

__all__ = ["Scaling", "Signals", "read_signals", "read_weights", "save_signal"]
