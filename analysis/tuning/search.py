"""The search of one layout for the cheapest core that a judge passes.

Cost rises with N, M and both word lengths, and loss mostly falls with them, so each is bisected.
H and `weight_range` cost nothing and have a best value, so each is tried in turn. For a target on
an FPGA, shorter words save no DSP, so there they keep their usual lengths unless those fail.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from ...model import Config, ConfigError
from ...model.checks import MAX_ACCUMULATOR_WIDTH
from ...model.codes import Numbers
from ..recording.recording import largest_part
from .judge import Judge
from .layout import Layout, Priced, widest_width, with_long_accumulators
from .loss import Score
from .sizing import PROTECTIVE_FIELDS, SIZED_FIELDS, updates_to_try

TUNED_FIELDS = ("updates", "step_bits", "amplitude", "width", "accumulator_width", "weight_range")
Cost = Literal["area-time", "area"]

_UPDATES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_WIDTHS = range(8, 19)
# log2 of H over `weight_range`.
_AMPLITUDE_SHIFTS = range(0, -17, -1)
# Large steps catch up fastest, but on an ill-conditioned input they can throw the weights about.
_ROOMY_SHIFTS = (0, -4)
# How far above the shortest passing word a longer one may still pay, by saving elsewhere.
_SLACK_BITS = 2
# Twice the updates have stopped helping when they leave this share of the loss.
_STALLED = 0.85


class Request(NamedTuple):
    """With `is_firm`, the user would rather have no core than one that loses over `loss_db`."""

    pins: Mapping[str, Any]
    loss_db: float
    is_firm: bool
    cost: Cost
    least_squares: bool
    system: Numbers | None
    on_trial: Callable[[], None]


@dataclass(frozen=True)
class Trial(Priced):
    score: Score

    @classmethod
    def of(cls, core: Priced, score: Score) -> "Trial":
        return cls(core.config, core.hardware, score, packets=core.packets)


def most_useful_updates(config: Config) -> int:
    """Where the search trims words, it tries no N above this."""
    return min(max(4 * config.taps * config.parts, 64), config.core.most["updates"])


def check_pins(base: Config, pins: Mapping[str, Any]) -> None:
    """Refuse pins that no core can have together."""
    for field in pins:
        if field not in (known := TUNED_FIELDS + SIZED_FIELDS + PROTECTIVE_FIELDS):
            raise ConfigError(f"cannot pin {field!r}; the tuned fields are {', '.join(known)}")
    pins = {field: pins[field] for field in TUNED_FIELDS if field in pins}
    refusals = []
    for width, bits in product(_WIDTHS, sorted(range(-8, 9), key=abs)):
        free = {"width": width, "weight_range": 2.0**bits, "amplitude": 2.0**bits, "step_bits": 24}
        try:
            replace(base, **{"accumulator_width": None, **free, **pins})
        except ConfigError as refusal:
            refusals.append(refusal)
        else:
            return
    raise refusals[0]


class Search:
    """Keeps every trial, so that a search for another loss repeats none.

    `pins` gives the fields that must not move. `on_trial` is called after each new trial.
    """

    def __init__(
        self,
        layout: Layout,
        pins: Mapping[str, Any],
        judge: Judge,
        cost: Cost = "area-time",
        on_trial: Callable[[], None] = lambda: None,
    ) -> None:
        self._layout, self._base, self._judge = layout, layout.base, judge
        self._pins = {field: pins[field] for field in TUNED_FIELDS if field in pins}
        self._cost, self._on_trial = cost, on_trial
        self._built: dict[Config, Priced] = {}
        self.trials: dict[Config, Trial] = {}

        self._updates = updates_to_try(layout, pins)
        first = layout.build(replace(self._base, updates=self._updates[0]))
        self.weight_peak = judge.weight_peak(first.config if first else self._base)
        if self._base.start_weights is not None:
            start_peak = float(largest_part(np.array(self._base.start_weights)))
            self.weight_peak = max(self.weight_peak, 1.01 * start_peak)

    def cost(self, core: Priced) -> float:
        """A line-rate core's time is its block, since its clocks a sample are given."""
        if self._layout.target:
            return core.resources.cost
        time = core.cycles * core.config.block if self._cost == "area-time" else 1
        return core.size * core.lanes * time

    def trial(self, config: Config) -> Trial:
        if config not in self.trials:
            self.trials[config] = Trial.of(self._built[config], self._judge.score(config))
            self._on_trial()
        return self.trials[config]

    def cheapest(self, loss_db: float) -> Trial | None:
        """The cheapest core found that loses at most `loss_db`."""
        if self._layout.target:
            self._try_usual_words(loss_db)
        else:
            self._try_short_words(loss_db)
        return self._best(loss_db)

    def most_accurate(self) -> Trial:
        return min(self.trials.values(), key=lambda trial: trial.score.rank)

    def with_margins(self, core: Config) -> list[Trial]:
        """`core` for weights twice as large, and then for a signal half as loud too."""
        if self._layout.target:
            return []
        roomier = [
            {
                "weight_range": 2 * core.weight_range,
                "amplitude": 2 * core.amplitude,
                "width": core.width + bits,
                "step_bits": core.step_bits + bits,
                "accumulator_width": core.accumulator_format.width + 2 * bits - 1,
            }
            for bits in (1, 2)
        ]
        return [self.trial(grown) for values in roomier if (grown := self._changed(core, values))]

    def _try_usual_words(self, loss_db: float) -> None:
        """Double N until a core passes. If that stops helping, start again with other words."""
        for words in self._usual_words():
            least, stalls = math.inf, 0
            cores = (self._with_words(updates, *words) for updates in self._updates)
            for core in filter(None, cores):
                score = self.trial(core).score
                if score.meets(loss_db):
                    return
                excess = 10 ** (score.loss_db / 10) - 1
                stalls += excess > _STALLED * least
                least = min(least, excess)
                if stalls > 1:
                    break

    def _usual_words(self) -> list[tuple[int, int, int, bool]]:
        """The width, log2 of the range and of H over that, and whether accumulators are long."""
        fitting, width = self._fitting_range(), self._base.width
        widest = widest_width(self._base)
        step = -1 if self._base.core.solves_in_blocks else _ROOMY_SHIFTS[-1]
        return [
            (width, max(fitting + 1, 1), -1, False),
            (width, fitting + 1, step, True),
            (width, fitting + 3, step, True),
            (widest, fitting + 1, -1, True),
            (widest, fitting, -1, True),
        ]

    def _with_words(
        self, updates: int, width: int, range_bits: int, shift: int, is_long: bool
    ) -> Config | None:
        width = self._pins.get("width", width)
        weight_range = self._pins.get("weight_range", 2.0 ** min(range_bits, 8, width - 3))
        values = {"updates": updates, "width": width, "accumulator_width": None}
        values |= {"weight_range": weight_range, "amplitude": weight_range * 2.0**shift}
        core = self._changed(self._base, values)
        return self._changed(with_long_accumulators(core), {}) if core and is_long else core

    def _try_short_words(self, loss_db: float) -> None:
        useful = [updates for updates in _UPDATES if updates <= most_useful_updates(self._base)]
        for updates in self._choices("updates", useful):
            widths = [
                width
                for width in self._choices("width", _WIDTHS)
                if any(self._may_win(core, loss_db) for core in self._roomy(updates, width))
            ]
            if not widths:  # More updates would only cost more.
                return
            narrowest = self._narrowest(updates, widths, loss_db)
            for width in widths[narrowest : narrowest + _SLACK_BITS + 1]:
                for core in self._roomy(updates, width):
                    if self._may_win(core, loss_db) and self._passes(core, loss_db):
                        self._trim(core, loss_db)

    def _fitting_range(self) -> int:
        """log2 of the least range that holds the weights."""
        return math.ceil(math.log2(max(self.weight_peak, 2.0**-8)))

    def _narrowest(self, updates: int, widths: list[int], loss_db: float) -> int:
        def passes(width: int) -> bool:
            return any(self._passes(core, loss_db) for core in self._roomy(updates, width))

        if not passes(widths[-1]):
            return len(widths)
        return bisect_left(widths, True, key=passes)

    def _trim(self, roomy: Config, loss_db: float) -> None:
        """Shorten a passing core's accumulators, then take away its largest and smallest steps."""
        cores = self._variants(roomy, "accumulator_width", self._accumulators(roomy.width))
        shortest = self._first_passing(cores, loss_db)
        for core in cores[shortest : shortest + _SLACK_BITS + 1]:
            if self._may_win(core, loss_db, core.accumulator_format.width):
                self._trim_steps(core, loss_db)

    def _trim_steps(self, core: Config, loss_db: float) -> None:
        """Lower H until the core is too slow, and at each H find the fewest steps."""
        has_passed = False
        for stepped in filter(None, (self._with_steps(core, bits) for bits in _AMPLITUDE_SHIFTS)):
            if not self._passes(stepped, loss_db):
                if has_passed:
                    return
                continue
            has_passed = True
            options = self._variants(stepped, "step_bits", range(1, stepped.step_bits + 1))
            options = [option for option in options if self._beats_best(option, loss_db)]
            if options and self._passes(options[-1], loss_db):
                self._first_passing(options, loss_db)

    def _first_passing(self, cores: list[Config], loss_db: float) -> int:
        return bisect_left(cores, True, key=lambda core: self._passes(core, loss_db))

    def _roomy(self, updates: int, width: int) -> Iterator[Config]:
        """For each likely weight range, cores with long accumulators and steps down to an LSB."""
        fitting = min(self._fitting_range(), 8, width - 3)
        ranges = [2.0**bits for bits in (fitting, fitting + 1, fitting + 2)]
        # With M pinned, the steps reach an LSB only under a small enough H.
        shifts = _AMPLITUDE_SHIFTS if "step_bits" in self._pins else _ROOMY_SHIFTS
        for weight_range in self._choices("weight_range", ranges):
            values = {
                "updates": updates,
                "width": width,
                "weight_range": weight_range,
                "accumulator_width": self._accumulators(width)[-1],
                "amplitude": weight_range,
                "step_bits": 24,
            }
            if core := self._changed(self._base, values):
                yield from filter(None, (self._with_steps(core, bits) for bits in shifts))

    def _with_steps(self, core: Config, shift: int) -> Config | None:
        amplitude = self._pins.get("amplitude", core.weight_range * 2.0**shift)
        step_bits = round(math.log2(amplitude)) + core.weight_format.fraction_bits
        return self._changed(core, {"amplitude": amplitude, "step_bits": min(step_bits, 24)})

    def _accumulators(self, width: int) -> range:
        """At P + 2·width bits, no bit of a product is lost."""
        shift = self._base.forget_shift
        return range(shift + width, min(shift + 2 * width, MAX_ACCUMULATOR_WIDTH) + 1)

    def _may_win(self, core: Config, loss_db: float, accumulator_width: int | None = None) -> bool:
        """Whether trimming `core` as far as it goes could beat the best so far."""
        accumulator_width = accumulator_width or self._accumulators(core.width)[0]
        least = self._changed(core, {"accumulator_width": accumulator_width, "step_bits": 1})
        return least is None or self._beats_best(least, loss_db)

    def _beats_best(self, core: Config, loss_db: float) -> bool:
        best = self._best(loss_db)
        return best is None or self.cost(self._built[core]) <= self.cost(best)

    def _best(self, loss_db: float) -> Trial | None:
        passed = (trial for trial in self.trials.values() if trial.score.meets(loss_db))
        return min(passed, key=lambda t: (self.cost(t), t.score.loss_db), default=None)

    def _passes(self, core: Config, loss_db: float) -> bool:
        return self.trial(core).score.meets(loss_db)

    def _choices(self, field: str, values: Sequence[Any]) -> Sequence[Any]:
        return [self._pins[field]] if field in self._pins else values

    def _variants(self, core: Config, field: str, values: Iterable[Any]) -> list[Config]:
        cores = (self._changed(core, {field: value}) for value in values)
        return list(dict.fromkeys(filter(None, cores)))

    def _changed(self, core: Config, values: dict[str, Any]) -> Config | None:
        """None where there is no such core. Pins override `values`."""
        try:
            built = self._layout.build(replace(core, **(values | self._pins)))
        except ConfigError:
            return None
        if built is None or not self._judge.can_score(built.config):
            return None
        return self._built.setdefault(built.config, built).config
