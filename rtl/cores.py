"""Each core's circuit and clock counts. `model/cores.py` describes what each one takes."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth.lib import wiring

from ..model import Config
from ..model.cores import DIRECT, FOLDED, LINE_RATE, Core
from .direct.core import DirectCore
from .folded.core import FoldedCore
from .folded.schedule import folded_timing
from .hardware import Hardware
from .line_rate.core import LineRateCore
from .line_rate.schedule import line_rate_multipliers, line_rate_timing
from .ops.basis import Basis


class Circuit(NamedTuple):
    """`timing` gives the clocks a sample, the latency and the clocks of reset.

    `multipliers` counts the real ones, each of which is a DSP block of an FPGA.
    """

    build: Callable[[Config, Hardware], wiring.Component]
    timing: Callable[[Config, Hardware], tuple[int, int, int]]
    multipliers: Callable[[Config, Hardware], int]


def _folded_multipliers(config: Config, hardware: Hardware) -> int:
    count = hardware.lanes * (3 if config.complex else 1)
    clocks = folded_timing(config, hardware)[0]
    return count + (Basis.multipliers(config, clocks) if config.has_basis else 0)


def _direct_multipliers(config: Config, hardware: Hardware) -> int:
    taps = config.taps
    return 8 * taps + 2 + (taps if config.shifts_phi else taps * (taps + 1) // 2)


CIRCUITS: dict[Core, Circuit] = {
    FOLDED: Circuit(FoldedCore, folded_timing, _folded_multipliers),
    LINE_RATE: Circuit(LineRateCore, line_rate_timing, line_rate_multipliers),
    DIRECT: Circuit(DirectCore, lambda config, hardware: (1, 1, 0), _direct_multipliers),
}


def multipliers(config: Config, hardware: Hardware) -> int:
    """The real multipliers in a core, each a DSP block of an FPGA. The monitor has one."""
    return CIRCUITS[hardware.core(config)].multipliers(config, hardware) + hardware.monitor
