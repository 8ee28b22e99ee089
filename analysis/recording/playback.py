"""How signals are played to a core: how often, where y is known, and where packets end."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...model import Config, InputError
from ...model.codes import Numbers
from ...model.regressor import delayed
from ...signals import Signals
from .recording import Flags, Recording, ages
from .symbols import check_levels

MOST_VALUES = 10**8


@dataclass(frozen=True, eq=False)
class Playback:
    """Samples are those of y.

    Attributes:
        repeat: the number of plays.
        learn: (preamble, period). Of every `period` samples, the first `preamble` are known.
        preamble: the known samples at the start of each packet, or of the recording.
        packet_length: the samples in a packet. Without it or `last`, a packet starts with each
            preamble.
        is_known, last: the same as marks, one for each sample.
    """

    repeat: int = 1
    learn: tuple[int, int] | None = None
    preamble: int | None = None
    packet_length: int | None = None
    is_known: Flags | None = None
    last: Flags | None = None

    @property
    def has_marks(self) -> bool:
        """Whether it says where y is known."""
        return bool(self.learn or self.preamble) or self.is_known is not None

    def with_marks(self, signals: Signals) -> Playback:
        """With the marks that were read beside the signals."""
        return replace(self, is_known=signals.learn, last=signals.last)

    def recording(
        self, config: Config, x: Numbers, y: Numbers, *, are_codes: bool = False
    ) -> Recording:
        """Bad input raises `InputError`."""
        count, lag = len(y), abs(config.delay)
        is_known, last = self._marks(config, count)
        age = None if last is None else ages(last)
        if lag >= (longest := count if age is None else int(age.max()) + 1):
            what = f"these {count:,} samples" if age is None else f"packets of {longest:,} samples"
            raise InputError(f"a delay of {config.delay:,} leaves nothing of {what} to filter")

        def late(signal: Numbers, samples: int) -> Numbers:
            """The bulk delay, which each packet finds empty."""
            signal = delayed(signal, samples)
            if age is not None and samples > 0:
                signal[age < samples] = 0
            return signal

        is_payload = None
        if is_known is not None:
            # A y of zeros says that nobody knows the payloads, so they cannot be scored.
            is_payload = late(~is_known & y[~is_known].any(), -config.delay)
            is_known = late(is_known, -config.delay)
        x, y = late(x, config.delay), late(y, -config.delay)
        lead = lag if last is None else 0
        once = Recording(config, x, y, are_codes, is_known, is_payload, last, lead)
        if is_known is not None and not is_known.any():
            raise InputError("no sample of y is known, so the filter has nothing to learn from")
        if config.levels and is_known is not None:
            check_levels(once)
        self._check_repeat(once)
        return once.lasting(self.repeat * (count - lead) + lead, config.stride)

    def pins(self, config: Config, count: int) -> tuple[dict[str, Flags], Flags | None]:
        """The controls that the marks drive, and `tlast`, at a core's ports."""
        is_known, last = self._marks(config, count)
        if is_known is None:
            return {}, last
        driven = {"learn": (config.bursts, is_known), "decide": (config.levels, ~is_known)}
        return {name: mark for name, (has_pin, mark) in driven.items() if has_pin}, last

    def _marks(self, config: Config, count: int) -> tuple[Flags | None, Flags | None]:
        is_known, last = self.is_known, self.last
        if self.packet_length:
            last = np.arange(1, count + 1) % self.packet_length == 0
        if self.learn:
            is_known = np.arange(count) % self.learn[1] < self.learn[0]
        if config.packets and last is None and self.learn:
            last = np.arange(1, count + 1) % self.learn[1] == 0
        elif config.packets and last is None and is_known is not None:
            last = ~is_known & np.roll(is_known, -1)
        if self.preamble:
            is_known = (np.arange(count) if last is None else ages(last)) < self.preamble
        if last is not None and not config.packets:
            raise InputError("only a core with packets has an end of a packet")
        if is_known is not None and not (config.bursts or config.levels):
            raise InputError("only a core with bursts or levels can tell a preamble from the rest")
        return is_known, last

    def _check_repeat(self, once: Recording) -> None:
        if self.repeat == 1:
            return
        most = max(MOST_VALUES // (max(once.x.size, once.y.size) * once.config.parts), 1)
        if self.repeat > most:
            raise InputError(f"--repeat: this recording can be played at most {most:,} times")
        if once.last is not None:
            raise InputError("--repeat changes nothing for packets, since each starts afresh")
        if len(once.y) - once.lead <= once.reach + once.config.feedback:
            raise InputError("--repeat: this recording is too short to fill the taps")
