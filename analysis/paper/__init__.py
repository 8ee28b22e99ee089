"""The experiments of the paper, reproduced."""

from typing import TYPE_CHECKING

from ...common.lazy import lazy_attributes

if TYPE_CHECKING:
    from .reproduce import reproduce_paper
else:
    __getattr__ = lazy_attributes(__name__, {"reproduce": ["reproduce_paper"]})

__all__ = ["reproduce_paper"]
