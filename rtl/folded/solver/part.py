"""What the parts of the solver have in common."""

from dataclasses import dataclass

from amaranth import Module
from amaranth.lib import wiring

from ....model import Config
from ..stages import Stages
from .commands import Commands
from .step import StepFinder


@dataclass(frozen=True)
class Part:
    """Adds its logic to the solver's own module, `m`, and uses the solver's `ports` directly."""

    m: Module
    config: Config
    lanes: int
    at: Stages
    ports: wiring.Component
    commands: Commands
    step: StepFinder

    @property
    def beats(self) -> int:
        return self.config.taps // self.lanes

    @property
    def slots(self) -> int:
        """The real values in a beat."""
        return self.lanes * self.config.parts
