"""How a recording is played to the core: how often, and on which samples the core may learn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model import Config, InputError
from ...model.codes import Numbers

Flags = NDArray[np.bool_]
MOST_VALUES = 10**8


@dataclass(frozen=True)
class Playback:
    """`learn` is (preamble, period): of every `period` samples of y, the first `preamble` teach."""

    repeat: int = 1
    learn: tuple[int, int] | None = None

    def check(self, config: Config, x: Numbers) -> None:
        if self.repeat > 1 and self.repeat * x.size * config.parts > MOST_VALUES:
            most = max(MOST_VALUES // (x.size * config.parts), 1)
            raise InputError(f"--repeat: this recording can be played at most {most:,} times")
        if abs(config.delay) >= len(x):
            raise InputError(
                f"a delay of {config.delay:,} leaves nothing of these {len(x):,} samples to filter"
            )

    def play_x(self, config: Config, x: Numbers) -> Numbers:
        return self._repeated(x, config.delay)

    def play_y(self, config: Config, y: Numbers) -> Numbers:
        return self._repeated(y, -config.delay)

    def learning(self, config: Config, samples: int) -> Flags | None:
        """The control `learn`, which goes with y."""
        if self.learn is None:
            return None
        preamble, period = self.learn
        return self.play_y(config, np.arange(samples) % period < preamble)

    def joins(self, config: Config, samples: int) -> range:
        """The samples whose estimate is the first of a new play."""
        lag = abs(config.delay)
        return range(samples, self.repeat * (samples - lag) + lag, samples - lag)

    def _repeated(self, signal: Numbers, lead: int) -> Numbers:
        """`lead` is how far this signal is ahead of the other.

        Only the part that they have in common repeats, or each join would put them out of step.
        """
        if self.repeat == 1:
            return signal
        head, tail = max(-lead, 0), len(signal) - max(lead, 0)
        return np.concatenate((signal[:head], *[signal[head:tail]] * self.repeat, signal[tail:]))
