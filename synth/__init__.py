"""Yosys and nextpnr flows, the unit-gate area model, and the proof of the stream ports."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_attributes

if TYPE_CHECKING:
    from .proof import prove_streams
    from .reports import fpga_report, gate_report, liberty_report
else:
    __getattr__ = lazy_attributes(
        __name__,
        {"proof": ["prove_streams"], "reports": ["fpga_report", "gate_report", "liberty_report"]},
    )

__all__ = ["fpga_report", "gate_report", "liberty_report", "prove_streams"]
