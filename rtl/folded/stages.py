"""The folded core's pipeline stages.

The units and the schedule both read these, so neither can assume a timing that the other lacks.
"""

from ...model import Config
from ..ops.numbers import product_clocks
from ..ops.pipeline import tree_depth

# Clocks after a request to Φ's memory.
PHI_ADDRESS = 3  # the banks have their addresses, or had them a clock ago
PHI_DATA = 5  # the entries are out
PHI_WRITE = PHI_DATA + 2  # the updated entries go in

# Clocks after the estimate is resolved.
TARGET_KNOWN = 2

# Clocks after the first innovation is called for.
INNOVATION_KNOWN = TARGET_KNOWN + 2

# Clocks from fading the copy of η's sum until the adder is free for the sum itself.
NOISE_FADED = 3

# Clocks after η has been added to its sum.
NOISE_KNOWN = 3

# Clocks after a search has found its pivot.
DIAGONAL_REQUESTS = (1, 3)  # once for its bit length and once to shift it
STEP_TEST = DIAGONAL_REQUESTS[1] + PHI_DATA + 1
SOLUTION_READ = STEP_TEST
SOLUTION_WRITE = STEP_TEST + 3


class Stages:
    """Clocks after a beat is issued. Those named `*_known` count from a pass's last beat."""

    def __init__(self, config: Config, lanes: int, relays_weight: bool = False) -> None:
        self.z_read = 1  # the address of a z to be normalised
        self.normalise = 3  # z, τ or γ is at the normalising shifter
        self.read = 3  # the address of an operand
        self.operand = 4  # the operands are at the multipliers' input multiplexers
        self.product = self.operand + 1 + product_clocks(config.parts)
        self.total_known = self.product + tree_depth(lanes) + 1
        self.rescaling_known = self.operand + 2

        self.phi_request = self.product - 1 - PHI_DATA
        self.statistic_read = self.product - 3  # the address of a z or τ to be updated
        self.statistic_write = self.phi_request + PHI_WRITE
        self.shift_known = self.statistic_write + 3

        self.weight_write = self.product + 2
        self.guard_known = self.weight_write + 3
        self.weighed_write = self.product + 1

        self.residual_read = self.product - 2
        self.residual_write = self.product + 3
        self.residual_flag = self.residual_write + 1
        self.relays_weight = relays_weight
        self.weight_shift = self.residual_write - 1 - self.relays_weight  # w is at the shifter
        self.weight_read = self.weight_shift - 2  # the address of that w, which is added to r₂
        self.pivot_known = self.residual_write + 3 + tree_depth(lanes * config.parts)

    @classmethod
    def in_core(cls, config: Config, lanes: int) -> "Stages":
        """The stages inside the folded core, where w may be due sooner than `DcdSolver` takes it.

        With one update a sample, Φ's column and w share a shifter. If it fed a register for each,
        its wires would be longer, and with many lanes would set the clock. So w is relayed: it
        starts a clock sooner, and passes through the column's register on the way to its own.
        A pass of one beat has no clock to spare for that.
        """
        return cls(config, lanes, 1 < lanes < config.taps and config.updates == 1)
