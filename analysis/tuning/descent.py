"""The search for the core that leaves the least error within a budget.

It starts from the cheapest core of each kind, and turns one knob at a time while the error falls.
What adds DSPs must save more than the loss that the user accepts.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from ...model import Config, ConfigError
from ..recording.least_squares import needed_weights
from ..recording.recording import largest_part
from .error_left import ErrorLeft
from .fpga_estimate import ECP5_PARTS
from .layout import Layout, Priced, widest_width, with_long_accumulators
from .memory import LEAST_FORGET_SHIFT, clear_stride
from .search import Request, Trial
from .sizing import Sizing

# The least gain that is taken for more than chance.
_CHANCE_DB = 0.03
_MOST_ROUNDS = 3
_LONGER_MEMORIES = 4
# A knob that costs this much is turned no further.
_HOPELESS_DB = 1.0
_WORTH_THE_RISK_DB = 1.0
# Loading as a share of x's power, and W. With one path it pulls towards zero, so it must be light.
_ONE_PATH = ((0.0, 0), (1e-5, 0), (1e-4, 0), (1e-3, 0), (1e-2, 0))
_TWO_PATHS = ((1e-2, 1024), (1e-2, 512), (1e-4, 1024), (1e-2, 4096))


class Knobs(NamedTuple):
    """`step` is H over the weights' range. `precision` is 0 for the usual words, 1 for long
    accumulators, and 2 for wide samples too.
    """

    stride: int
    lanes: int
    updates: int
    forget_shift: int
    weight_range: float
    step: float = 0.5
    precision: int = 0
    loading: float | None = None
    two_path: int = 0


class Descent:
    """For the kind of core in `layout`."""

    def __init__(self, layout: Layout, sizing: Sizing, request: Request, judge: ErrorLeft) -> None:
        self._sizing, self._request, self._judge = sizing, request, judge
        self._pins, self._loss_db = request.pins, request.loss_db
        self._layout = replace(layout, auto_memory=False, settle=None)
        self._cores: dict[Knobs, Priced | None] = {}
        self._clear_strides: dict[int, int] = {}
        self._first = sizing.first_core(replace(layout, settle=None)).config
        self._fewest_updates = max(self._first.updates // 4, 1)
        self._longest_shift = self._first.forget_shift + _LONGER_MEMORIES
        self.trials: dict[Config, Trial] = {}

    def finalists(self) -> list[Trial]:
        """The best of this kind of core, on each amount of hardware that was worth trying."""
        if not (start := self._start()):
            return []
        found = [self._refined(start)]
        if self._layout.base.core.solves_in_blocks and not self._is_at_the_floor(found[0]):
            strongest = min(self._strongest(found[0]), key=self._error)
            if self._error(strongest) < self._error(found[0]) - _CHANCE_DB:
                found.append(self._refined(strongest))
                found.append(self._trimmed(found[-1]))
        return [self._trial(knobs) for knobs in found]

    def _start(self) -> Knobs | None:
        outputs = self._judge.recording.outputs
        peak = max(float(largest_part(needed_weights(output.mean_moments))) for output in outputs)
        config = self._first
        usual = Knobs(config.stride, 1, config.updates, config.forget_shift, config.weight_range)
        roomy = min(2.0 ** math.ceil(math.log2(max(2 * peak, 2))), 2.0 ** min(8, config.width - 3))
        # The least loading costs nothing, and keeps the weights off the rails under a tone.
        options = product(
            (self._clear(config.stride), config.stride), (roomy, config.weight_range), (0.0, None)
        )
        starts = (
            usual._replace(stride=d, weight_range=r, loading=least) for d, r, least in options
        )
        if not (start := next(filter(self._core, starts), None)):
            return None
        if not config.core.solves_in_blocks:
            # It has no loading, and on speech the usual accumulators now and then cost 10 dB.
            start = start._replace(precision=1)
        # The folded core's updates cost only clocks, and it may have some to spare.
        more = filter(self._core, (start._replace(updates=n) for n in (4, 2) if n > start.updates))
        return next((knobs for knobs in more if self._dsps(knobs) == self._dsps(start)), start)

    # What costs little.

    def _refined(self, knobs: Knobs) -> Knobs:
        for _ in range(_MOST_ROUNDS):
            before = knobs
            for knob in (self._memory, self._updates, self._words, self._protection):
                knobs = knob(knobs)
            if self._error(knobs) > self._error(before) - self._loss_db:
                break
        return knobs

    def _updates(self, knobs: Knobs) -> Knobs:
        """Fewer make a shorter block, but are slow to meet a change that was not recorded."""
        most = self._layout.base.core.most["updates"]
        more = (min(knobs.updates << n, most) for n in range(1, most.bit_length()))
        fewer = [n for n in (knobs.updates // 2, knobs.updates // 4) if n >= self._fewest_updates]
        if (turned := self._turned(knobs, "updates", more)) != knobs:
            return turned
        return self._turned(knobs, "updates", fewer, worth=self._worth(knobs))

    def _memory(self, knobs: Knobs) -> Knobs:
        """A longer one is slow to follow a change that was not recorded."""
        shift = knobs.forget_shift
        shorter = self._turned(knobs, "forget_shift", range(shift - 1, 0, -1))
        if self._judge.recording.hides_y:  # Until decisions are right, one memory is like another.
            each = filter(self._core, (knobs._replace(forget_shift=n) for n in range(shift, 0, -1)))
            shorter = self._best([*each], _CHANCE_DB)
        # Where rare peaks carry the fit, a little longer may be worse and much longer far better.
        longest = knobs._replace(forget_shift=self._longest_shift)
        if self._core(longest) and self._error(longest) < self._error(shorter) - self._worth(knobs):
            way = (knobs._replace(forget_shift=n) for n in range(self._longest_shift, shift, -1))
            return self._best([*self._followed(longest, way, misses=4)][::-1], self._worth(knobs))
        if shorter != knobs:
            return shorter
        longer = range(shift + 1, self._longest_shift)
        return self._turned(knobs, "forget_shift", longer, worth=self._worth(knobs))

    def _words(self, knobs: Knobs) -> Knobs:
        if self._is_at_the_floor(knobs):
            return knobs
        wider, narrower = ([knobs.weight_range * by**n for n in range(1, 8)] for by in (2, 0.25))
        knobs = self._turned(knobs, "weight_range", wider, narrower, worth=self._worth(knobs))
        for precision in range(knobs.precision + 1, 3):
            worth = self._worth(knobs, precision * self._loss_db / 2)
            knobs = self._turned(knobs, "precision", [precision], worth=worth)
        # Large steps catch up fastest, but can throw the weights about on a coloured input.
        steps = () if self._layout.base.core.solves_in_blocks else (1 / 16, 1 / 128)
        return self._turned(knobs, "step", steps)

    def _protection(self, knobs: Knobs) -> Knobs:
        level = self._judge.recording.x_power
        one, two = (
            [knobs._replace(loading=float(f"{share * level:.2g}"), two_path=w) for share, w in way]
            for way in (_ONE_PATH, _TWO_PATHS)
        )
        tried = [*self._followed(knobs, [way for way in one if way != knobs])]
        if not knobs.two_path:  # One path needed a long memory to ride out a disturbance.
            shift = min(knobs.forget_shift, self._first.forget_shift)
            two = [way._replace(forget_shift=shift) for way in two]
        tried += self._followed(knobs, [way for way in two if way != knobs], math.inf)
        knobs = self._best([knobs, *tried], self._worth(knobs))
        # What no loading gains on one recording, it may lose many times over on the next.
        bare = self._followed(knobs, [knobs._replace(loading=None, two_path=0)])
        return self._best([knobs, *bare], self._worth(knobs, _WORTH_THE_RISK_DB))

    def _worth(self, knobs: Knobs, usual_db: float | None = None) -> float:
        """The gain for which to leave the usual words, or a safeguard."""
        is_refused = self._request.is_firm and not self._trial(knobs).score.meets(self._loss_db)
        return _CHANCE_DB if is_refused else usual_db or self._loss_db / 2

    def _turned(
        self, knobs: Knobs, name: str, *ways: Iterable[Any], worth: float = _CHANCE_DB
    ) -> Knobs:
        tried = [knobs]
        for way in ways:
            tried += self._followed(knobs, (knobs._replace(**{name: value}) for value in way))
            if min(map(self._error, tried)) < self._error(knobs) - self._loss_db:
                break
        return self._best(tried, worth)

    def _followed(
        self, start: Knobs, way: Iterable[Knobs], hopeless_db: float = _HOPELESS_DB, misses: int = 2
    ) -> Iterator[Knobs]:
        """Until so many of them have brought no gain."""
        least = self._error(start)
        for knobs in filter(self._core, way):
            yield knobs
            misses -= self._error(knobs) > least - _CHANCE_DB / 10
            least = min(least, self._error(knobs))
            if not misses or self._error(knobs) > least + hopeless_db:
                return

    def _best(self, options: list[Knobs], worth: float) -> Knobs:
        """The first that no other beats by enough."""
        best = min(options, key=self._error)

        def is_enough(knobs: Knobs) -> bool:
            margin = max(self._loss_db, worth) if self._dsps(knobs) < self._dsps(best) else worth
            return self._error(knobs) <= self._error(best) + margin

        return next(filter(is_enough, options))

    # What costs DSPs: a shorter stride gives more rows, and more lanes a shorter block.

    def _strongest(self, knobs: Knobs) -> list[Knobs]:
        """Each way to spend the whole budget, or with none the largest ECP5."""
        most = self._sizing.target.dsps or max(ECP5_PARTS[-1].dsps, self._dsps(knobs))
        found: dict[int, Knobs] = {}
        for stride in sorted(self._sizing.strides(), reverse=True):
            ways = list(self._with_more_lanes(self._with_stride(knobs, self._clear(stride))))
            if ways := [way for way in ways if self._dsps(way) <= most]:
                found[ways[-1].lanes] = ways[-1]
        return [knobs, *found.values()]

    def _with_more_lanes(self, knobs: Knobs) -> Iterator[Knobs]:
        """Until a block is as short as the delay line, and so adds little to any lag."""
        for hardware in self._layout.hardware:
            if core := self._core(knobs._replace(lanes=hardware.lanes)):
                yield knobs._replace(lanes=hardware.lanes)
                if core.config.block <= core.config.taps:
                    return

    def _trimmed(self, knobs: Knobs) -> Knobs:
        """Give up hardware while the error stays within the loss."""
        most = self._error(knobs) + self._loss_db
        while True:
            fewer = [each.lanes for each in self._layout.hardware if each.lanes < knobs.lanes][-1:]
            longer = sorted(d for d in map(self._clear, self._sizing.strides()) if d > knobs.stride)
            options = [knobs._replace(lanes=lanes) for lanes in fewer]
            options += [self._with_stride(knobs, stride) for stride in longer[:2]]
            cheaper = (o for o in filter(self._core, options) if self._cost(o) < self._cost(knobs))
            if not (kept := [option for option in cheaper if self._error(option) <= most]):
                return knobs
            knobs = min(kept, key=self._cost)

    def _with_stride(self, knobs: Knobs, stride: int) -> Knobs:
        """With about the same memory in samples."""
        shift = knobs.forget_shift + round(math.log2(knobs.stride / stride))
        shift = min(max(shift, LEAST_FORGET_SHIFT), self._longest_shift)
        return knobs._replace(stride=stride, forget_shift=shift)

    def _clear(self, stride: int) -> int:
        if "stride" in self._pins or not self._layout.base.core.solves_in_blocks:
            return stride
        if stride not in self._clear_strides:
            self._clear_strides[stride] = clear_stride(stride, self._judge.recording)
        return self._clear_strides[stride]

    # Cores and their trials.

    def _is_at_the_floor(self, knobs: Knobs) -> bool:
        """Whether the system stands still, and the core is as good as fixed weights can be."""
        left = self._judge.of(self._trial(knobs).config)
        error = left.output_error
        is_still = min(error.core_db, error.nlms_db) > error.least_squares_db - self._loss_db
        return is_still and left.score.meets(self._loss_db)

    def _error(self, knobs: Knobs) -> float:
        return self._judge.of(self._trial(knobs).config).rank_db

    def _dsps(self, knobs: Knobs) -> int:
        return self._built(knobs).resources.dsps

    def _cost(self, knobs: Knobs) -> int:
        return self._built(knobs).resources.cost

    def _trial(self, knobs: Knobs) -> Trial:
        core = self._built(knobs)
        if core.config not in self.trials:
            self._request.on_trial()
        self.trials[core.config] = Trial.of(core, self._judge.of(core.config).score)
        return self.trials[core.config]

    def _built(self, knobs: Knobs) -> Priced:
        core = self._core(knobs)
        assert core is not None
        return core

    def _core(self, knobs: Knobs) -> Priced | None:
        """None where there is no such core within the target."""
        if knobs not in self._cores:
            hardware = tuple(each for each in self._layout.hardware if each.lanes >= knobs.lanes)
            try:
                core = replace(self._layout, hardware=hardware).build(self._config(knobs))
            except ConfigError:
                core = None
            self._cores[knobs] = core
        return self._cores[knobs]

    def _config(self, knobs: Knobs) -> Config:
        base = self._layout.base
        values = {name: value for name, value in knobs._asdict().items() if hasattr(base, name)}
        values |= {
            "amplitude": knobs.step * self._pins.get("weight_range", knobs.weight_range),
            "width": widest_width(base) if knobs.precision == 2 else base.width,
            "step_bits": base.step_bits,
            "accumulator_width": None,
        }
        pins = {name: value for name, value in self._pins.items() if name in values}
        if pins.get("stride") == "auto":
            pins["stride"] = base.stride
        config = replace(base, **values | pins)
        is_long = knobs.precision > 0 and "accumulator_width" not in pins
        return with_long_accumulators(config) if is_long else config
