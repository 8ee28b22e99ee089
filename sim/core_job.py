"""What `cosimulate` asks of the core's bench, and what it gets back."""

from dataclasses import dataclass, field
from typing import Any

from .exchange import Exchange, Mismatch, Number
from .stimulus import Plan
from .traffic import Traffic


@dataclass(frozen=True)
class Job:
    manifest: dict[str, Any]
    plan: Plan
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
