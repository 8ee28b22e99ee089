"""The parameter search of `dcd-rtls tune`."""

from typing import TYPE_CHECKING

from ...common.lazy import lazy_attributes

if TYPE_CHECKING:
    from .shortfall import NothingFitsError
    from .target import Target
    from .tuner import Tuning, tune
else:
    __getattr__ = lazy_attributes(
        __name__,
        {"shortfall": ["NothingFitsError"], "target": ["Target"], "tuner": ["Tuning", "tune"]},
    )

__all__ = ["NothingFitsError", "Target", "Tuning", "tune"]
