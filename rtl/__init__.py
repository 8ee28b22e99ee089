"""Amaranth components, and export of Verilog."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_attributes
from ..model.auto import auto_stride, least_block
from .hardware import Hardware

if TYPE_CHECKING:
    from .bus.axi_lite_core import AxiLiteDcdRtls
    from .core import DcdRtls, Timing
    from .export.core_file import generate_verilog
    from .export.manifest import make_manifest
    from .folded.solver import DcdSolver
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "bus.axi_lite_core": ["AxiLiteDcdRtls"],
            "core": ["DcdRtls", "Timing"],
            "export.core_file": ["generate_verilog"],
            "export.manifest": ["make_manifest"],
            "folded.solver": ["DcdSolver"],
        },
    )

__all__ = [
    "AxiLiteDcdRtls",
    "DcdRtls",
    "DcdSolver",
    "Hardware",
    "Timing",
    "auto_stride",
    "generate_verilog",
    "least_block",
    "make_manifest",
]
