"""The DCD solver of the folded core, which has adders, comparators and shifters only.

One update goes round four parts. `residuals` writes a residual, beat by beat, while `PivotSearch`
finds its largest entry. `step` chooses the step for that pivot, and `solutions` adds it to m.
`columns` scales the pivot's column of Φ by the step, for `residuals` to subtract in its next pass.
"""

from .commands import command_layout
from .unit import DcdSolver, Solver

__all__ = ["DcdSolver", "Solver", "command_layout"]
