"""Simulation of the generated Verilog against the model."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_attributes

if TYPE_CHECKING:
    from .cosim import CosimReport, cosimulate
    from .driver import Driver
    from .exchange import Exchange, Mismatch, MismatchError
    from .manifest_file import load_manifest
    from .scoreboard import Scoreboard
    from .traffic import Traffic
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "cosim": ["CosimReport", "cosimulate"],
            "driver": ["Driver"],
            "exchange": ["Exchange", "Mismatch", "MismatchError"],
            "manifest_file": ["load_manifest"],
            "scoreboard": ["Scoreboard"],
            "traffic": ["Traffic"],
        },
    )

__all__ = [
    "CosimReport",
    "Driver",
    "Exchange",
    "Mismatch",
    "MismatchError",
    "Scoreboard",
    "Traffic",
    "cosimulate",
    "load_manifest",
]
