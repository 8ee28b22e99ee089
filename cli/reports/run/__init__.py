"""The report of `run`, and the files that it saves."""

from .report import RunReport

__all__ = ["RunReport"]
