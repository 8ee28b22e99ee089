"""The search for the cheapest core that a judge passes.

Cost rises with N, M and both word lengths, and loss mostly falls with them, so each is bisected.
H and `weight_range` cost nothing and have a best value, so each is tried in turn.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal

from ...model import Config, ConfigError
from ...model.auto import least_block
from ...model.config import MAX_ACCUMULATOR_WIDTH
from .area_estimate import Area, estimate_area, folded_cycles, relative_size
from .loss import Judge, Score

TUNED_FIELDS = ("updates", "step_bits", "amplitude", "width", "accumulator_width", "weight_range")
Cost = Literal["area-time", "area"]

_UPDATES = (1, 2, 3, 4, 6, 8, 12, 16)
_BLOCK_UPDATES = (*_UPDATES, 24, 32, 48, 64)
_WIDTHS = range(8, 19)
# log2 of H over `weight_range`.
_AMPLITUDE_SHIFTS = range(0, -17, -1)
# Large steps catch up fastest, but on an ill-conditioned input they can throw the weights about.
_ROOMY_SHIFTS = (0, -4)
# How far above the shortest passing word a longer one may still pay, by saving elsewhere.
_SLACK_BITS = 2


@dataclass(frozen=True)
class Priced:
    """A core on the fewest lanes that work.

    Attributes:
        area: estimated; None for a variant.
        size: what stands for the area in the search.
        cycles: clocks a sample.
    """

    config: Config
    area: Area | None
    size: float
    cycles: int
    lanes: int

    @staticmethod
    def of(config: Config) -> "Priced":
        area = None if config.variants else estimate_area(config)
        cycles = 1 if config.block > 1 else folded_cycles(config)
        return Priced(config, area, relative_size(config), cycles, _least_lanes(config) or 0)


@dataclass(frozen=True)
class Trial(Priced):
    score: Score


def _least_lanes(config: Config) -> int | None:
    if config.block == 1:
        return 1
    divisors = (lanes for lanes in range(1, config.taps + 1) if config.taps % lanes == 0)
    return next((lanes for lanes in divisors if least_block(config, lanes) <= config.block), None)


def check_pins(base: Config, pins: Mapping[str, Any]) -> None:
    """Refuse pins that no core can have together."""
    for field in pins:
        if field not in TUNED_FIELDS:
            raise ConfigError(
                f"cannot pin {field!r}; the tuned fields are {', '.join(TUNED_FIELDS)}"
            )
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

    `base` gives the fields that are not tuned, and `pins` those tuned ones that must not move.
    With `longest_block`, each core gets the least block that one lane can meet, up to that.
    """

    def __init__(
        self,
        base: Config,
        pins: Mapping[str, Any],
        judge: Judge,
        cost: Cost = "area-time",
        on_trial: Callable[[int], None] | None = None,
        longest_block: int | None = None,
    ) -> None:
        self._base, self._pins, self._judge = base, dict(pins), judge
        self._cost, self._on_trial, self._longest_block = cost, on_trial, longest_block
        self.trials: dict[Config, Trial] = {}

    def cost(self, core: Priced) -> float:
        """A line-rate core's time is its block, since each takes a sample a clock."""
        time = core.cycles * core.config.block if self._cost == "area-time" else 1
        return core.size * core.lanes * time

    def trial(self, config: Config) -> Trial:
        if config not in self.trials:
            self.trials[config] = Trial(**vars(Priced.of(config)), score=self._judge.score(config))
            if self._on_trial:
                self._on_trial(len(self.trials))
        return self.trials[config]

    def cheapest(self, loss_db: float) -> Trial | None:
        """The cheapest core found that loses at most `loss_db`."""
        for updates in self._choices(
            "updates", _BLOCK_UPDATES if self._base.block > 1 else _UPDATES
        ):
            widths = [
                width
                for width in self._choices("width", _WIDTHS)
                if any(self._may_win(core, loss_db) for core in self._roomy(updates, width))
            ]
            narrowest = self._narrowest(updates, widths, loss_db)
            for width in widths[narrowest : narrowest + _SLACK_BITS + 1]:
                for core in self._roomy(updates, width):
                    if self._may_win(core, loss_db) and self._passes(core, loss_db):
                        self._trim(core, loss_db)
        if not self.trials:
            pins = ", ".join(f"{field} {value:g}" for field, value in self._pins.items())
            raise ConfigError(
                f"no core with {pins} suits weights of about {self._judge.weight_peak:.3g}"
            )
        return self._best(loss_db)

    def most_accurate(self) -> Trial:
        return min(self.trials.values(), key=lambda trial: trial.score.rank)

    def with_margins(self, core: Config) -> list[Trial]:
        """`core` for weights twice as large, and then for a signal half as loud too."""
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

    def _narrowest(self, updates: int, widths: list[int], loss_db: float) -> int:
        def passes(width: int) -> bool:
            return any(self._passes(core, loss_db) for core in self._roomy(updates, width))

        if not widths or not passes(widths[-1]):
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
        fitting = max(math.ceil(math.log2(max(self._judge.weight_peak, 2.0**-8))), -8)
        fitting = min(fitting, 8, width - 3)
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
        return best is None or self.cost(Priced.of(core)) <= self.cost(best)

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
            core = replace(core, **(values | self._pins))
        except ConfigError:
            return None
        if self._longest_block:
            core = replace(core, block=min(least_block(core, 1), self._longest_block))
            return core if _least_lanes(core) == 1 else None
        return core if _least_lanes(core) else None
