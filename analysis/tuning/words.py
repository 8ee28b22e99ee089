"""How much of each word a signal uses."""

import math
from collections import deque
from dataclasses import dataclass

from ...model import FixedPointFilter, WordFormat
from ...model.codes import Numbers
from ...model.controls import controls_of
from ..recording.recording import Recording, largest_part

# The model's counters of each word's overflows. The two solvers share theirs.
_OVERFLOW_EVENTS = {
    "innovation": "innovation_saturated",
    "r1": "residual_saturated",
    "r2": "residual_saturated",
    "m1": "step_refused",
    "m2": "step_refused",
    "exponent": "exponent_at_limit",
    "correction": "correction_saturated",
    "weight": "weight_saturated",
    "estimate": "estimate_saturated",
    "error": "error_saturated",
}


@dataclass(frozen=True)
class WordUse:
    """`peak` and `saturations` leave start-up out. `peak` is None where the model records none."""

    name: str
    format: WordFormat
    limit: float
    peak: float | None
    saturations: int
    startup_saturations: int

    @property
    def headroom_bits(self) -> float | None:
        return math.log2(self.limit / self.peak) if self.peak else None


def word_use(
    model: FixedPointFilter, recording: Recording, startup: int, *, least_squares: bool = False
) -> list[WordUse]:
    """Run a fresh filter over the whole recording, and report on every word of its `Config`."""
    config = model.config
    deque(recording.play(model, 0, startup, least_squares=least_squares), maxlen=0)
    early = model.events
    played = slice(0 if recording.is_repeated else startup, None)
    peaks = {control.name: control.default for control in controls_of(config)}
    peaks["sample"] = max(_peak(codes[played]) for codes in recording.codes(config))
    for result in recording.play(
        model, startup, recording.samples, least_squares=least_squares, peaks=True
    ):
        assert result.peaks is not None
        seen = result.peaks | {"estimate": _peak(result.estimate), "error": _peak(result.error)}
        peaks |= {name: max(peak, peaks.get(name, 0)) for name, peak in seen.items()}
    total = model.events

    if config.systems == 1:
        peaks["weight"] = peaks["m1"]
    uses = []
    for name, word in config.words.items():
        lsb, event = word.format.lsb, _OVERFLOW_EVENTS.get(name)
        limit = word.bound if name == "exponent" else (word.format.max_code + 1) * lsb
        peak = peaks[name] * lsb if name in peaks else None
        before, after = (early[event], total[event] - early[event]) if event else (0, 0)
        uses.append(WordUse(name, word.format, limit, peak, after, before))
    return uses


def _peak(codes: Numbers) -> int:
    return int(largest_part(codes))
