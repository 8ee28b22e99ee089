"""The folded core's pipeline stages, in clocks after a beat is issued.

The blocks and the schedule both read these, so neither can assume a timing that the other lacks.
"""

from ..ops.pipeline import tree_depth

PHI_ADDRESS = 3  # from a request to the banks' addresses
PHI_DATA = 5  # from a request to the entries, in lane order

Z_READ = 1  # the address of a z to be normalised
NORMALISE = 3  # z, τ or γ is at the normalising shifter
READ = 3  # the address of x, m₁ and m₂
OPERAND = 4  # the operands are at the multipliers' input multiplexers
PRODUCT = 6
STATISTIC_READ = PRODUCT - 3  # the address of a z or τ to be updated
STATISTIC_WRITE = PRODUCT + 1
SHIFT_KNOWN = STATISTIC_WRITE + 3  # after the last of z and τ
RESCALING_KNOWN = OPERAND + 2  # after the last beat of xᵀm₂
WEIGHT_WRITE = PRODUCT + 2
GUARD_KNOWN = WEIGHT_WRITE + 3

RESIDUAL_READ = PRODUCT - 2
RESIDUAL_WRITE = PRODUCT + 3
WEIGHT_READ = RESIDUAL_WRITE - 3  # the address of the w that is added to r₂
WEIGHT_SHIFT = WEIGHT_READ + 2  # that w is at the shifter

# Clocks after the estimate is resolved.
TARGET_KNOWN = 2
INNOVATION_KNOWN = 4

# Clocks after a search has found its pivot.
DIAGONAL_REQUESTS = (1, 3)  # once for its bit length and once to shift it
STEP_TEST = DIAGONAL_REQUESTS[1] + PHI_DATA + 1
SOLUTION_READ = STEP_TEST
SOLUTION_WRITE = STEP_TEST + 3


def total_known(lanes: int) -> int:
    """When the sum of a pass's products is ready, after its last beat."""
    return PRODUCT + tree_depth(lanes) + 1


def pivot_known(lanes: int) -> int:
    """When the largest residual is known, after the last beat of a pass that writes them."""
    return RESIDUAL_WRITE + 2 + tree_depth(lanes) + 1
