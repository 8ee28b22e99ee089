"""What `cosimulate` asks of the core's bench, and what it gets back."""

from dataclasses import dataclass, field
from typing import Any

from ..model.codes import Numbers
from .exchange import Exchange, Mismatch, Number, Stimulus
from .traffic import Traffic


@dataclass(frozen=True)
class Job:
    """After each sample count in `pauses` the weights are read. `resets` and `loads` follow."""

    manifest: dict[str, Any]
    stimulus: Stimulus
    pauses: list[int]
    resets: set[int]
    loads: dict[int, Numbers]
    traffic: Traffic
    seed: int


@dataclass
class Record:
    """An exchange and a set of weights for each pause, unless a `fault` cut the run short.

    `loaded` has the weights that were read after each load.
    """

    exchanges: list[Exchange] = field(default_factory=list)
    weights: list[list[Number]] = field(default_factory=list)
    loaded: dict[int, list[Number]] = field(default_factory=dict)
    ready_at: int | None = None
    fault: Mismatch | None = None
    finished: bool = False
