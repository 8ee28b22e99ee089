"""How much of each word a signal uses."""

import math
from dataclasses import dataclass

from ...model import Config, FixedPointFilter, WordFormat
from ...model.codes import Numbers
from ...model.controls import controls_of
from .loss import largest_part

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
    config: Config, x: Numbers, y: Numbers, startup: int, *, least_squares: bool = False
) -> list[WordUse]:
    """Run one filter over the whole signal, and report on every word of `config.words`."""
    model = FixedPointFilter(config)
    model.run(x[:startup], y[:startup], least_squares=least_squares)
    early = model.events
    result = model.run(x[startup:], y[startup:], least_squares=least_squares, peaks=True)
    total = model.events

    assert result.peaks is not None
    peaks = {control.name: control.default for control in controls_of(config)}
    peaks |= result.peaks | {
        "sample": max(_peak(x[startup:]), _peak(y[startup:])),
        "estimate": _peak(result.estimate),
        "error": _peak(result.error),
    }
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
