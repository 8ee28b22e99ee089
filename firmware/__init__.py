"""The C model: a core's arithmetic as C99, for firmware and for other people's benches."""

from .sources import c_model_files

__all__ = ["c_model_files"]
