"""What the user is told about their data."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Doubt:
    """A reason to distrust the result. `name` is for programs."""

    name: str
    explanation: str


@dataclass
class Notes:
    """`listener` hears each note at once, and so also those that lead up to an error."""

    listener: Callable[[str], None] | None = None
    texts: list[str] = field(default_factory=list)
    warnings: list[Doubt] = field(default_factory=list)

    def add(self, *texts: str) -> None:
        for text in texts:
            self.texts.append(text)
            if self.listener:
                self.listener(text)

    def warn(self, name: str, explanation: str) -> None:
        self.warnings.append(Doubt(name, explanation))
        self.add(f"Warning: {explanation}")
