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
from .line_rate.schedule import line_rate_timing


class Circuit(NamedTuple):
    """`timing` gives the clocks a sample, the latency and the clocks of reset."""

    build: Callable[[Config, Hardware], wiring.Component]
    timing: Callable[[Config, Hardware], tuple[int, int, int]]


CIRCUITS: dict[Core, Circuit] = {
    FOLDED: Circuit(FoldedCore, folded_timing),
    LINE_RATE: Circuit(LineRateCore, line_rate_timing),
    DIRECT: Circuit(DirectCore, lambda config, hardware: (1, 1, 0)),
}
