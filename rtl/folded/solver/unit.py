"""The solver's ports, and the connections between its parts."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model import Config
from ...ops import rules
from ...ops.arithmetic import index_shape
from ...ops.pipeline import register
from ...ops.pivot import PivotSearch, pivot_sizes
from ...ports import accumulators, preset_layout, words
from ..packets import page_ports
from ..phi_memory import place_layout
from ..stages import Stages
from .columns import Columns
from .commands import Commands, command_layout
from .residuals import Residuals
from .solutions import Solutions
from .step import StepFinder


class Solver(wiring.Component):
    """`DcdSolver`, with the timing that `stages` gives."""

    def __init__(self, config: Config, lanes: int, stages: Stages) -> None:
        self._config, self._lanes, self._at = config, lanes, stages
        slots = lanes * config.parts
        beat, solution = index_shape(config.taps // lanes), words(config, slots)
        ports = {
            "adapt": In(1),
            "clearing": In(1),
            "command": In(command_layout(config, lanes)),
            "increments": In(accumulators(config, slots)),
            "phi_place": Out(place_layout(config)),
            "phi": In(accumulators(config, slots)),
            "phi_turn": In(index_shape(lanes)),
            "m1_beat": In(beat),
            "m1": Out(solution),
            "residual_saturated": Out(1),
            "step_refused": Out(1),
        }
        if config.systems == 2:
            ports |= {name: In(1) for name in ("halve", "double", "rescale")}
            ports |= {"w": In(solution), "exponent": In(rules.word(config, "exponent"))}
            ports |= {"m2_beat": In(beat), "m2": Out(solution)}
        if config.start_weights is not None:
            ports["preset"] = In(preset_layout(config))
        super().__init__(ports | page_ports(config))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, at = self._config, self._at
        m.submodules.pivot = pivot = PivotSearch(*pivot_sizes(config), self._lanes * config.parts)
        m.submodules.step = step = StepFinder(config)
        commands = Commands(m, self.command, step.updates)
        shared = m, config, self._lanes, at, self, commands, step

        terms, offsets = Columns(*shared).build()
        residuals = Residuals(*shared).build(terms)
        Solutions(*shared).build()
        for whole, residual, offset in zip(pivot.residuals, residuals, offsets, strict=True):
            m.d.comb += whole.eq(register(m, residual + offset, "whole"))
        searched, found = at.residual_write + 1, at.pivot_known
        m.d.comb += [
            pivot.beat.eq(commands.beat[searched]),
            pivot.first.eq(commands.first[searched]),
            pivot.forced.eq(commands.latest(searched, "forced")),
            step.found.eq(commands.search[found] & commands.last[found]),
            step.system.eq(commands.system[found]),
            step.restart.eq(commands.load[found] if config.updates > 1 else 1),
            step.adapt.eq(self.adapt),
            step.pivot.eq(pivot.best),
            self.step_refused.eq(step.refused),
        ]
        return m


class DcdSolver(Solver):
    """Holds m₁ and r₁, and m₂ and r₂ if there are any, and makes the updates of Table II.

    The caller gives it passes over a residual, one `command` a clock, and supplies their data:

    - `increments` are due 6 clocks after each beat of a `load`.
    - `w` is due 7 clocks after each beat that searches r₂. The search sees r₂ + 2^−`exponent`·w,
      but that sum is not stored, since w changes from sample to sample.
    - `phi` is due 5 clocks after `phi_place` asks for it. A banked memory may give it rotated
      upward by `phi_turn` lanes.
    - A `column` may start once the step that follows a search has been written.

    With complex numbers, `increments` and `w` are due 2 clocks later than that. A complex number
    takes two words of a port, I and then Q, and `phi` is then from the lower triangle.

    `m1` and `m2` follow `m1_beat` and `m2_beat` by one clock, unless a step needs the RAM's port.
    `halve` and `double` rescale r₂ as it loads, and m₂ at each beat that is read with `rescale`.
    With `clearing`, `load` writes zeros to a residual and to m₁, and `rescale` to m₂. If the
    `Config` has start weights, `preset` writes a word of m₁.
    """

    def __init__(self, config: Config, lanes: int = 1) -> None:
        super().__init__(config, lanes, Stages(config, lanes))
