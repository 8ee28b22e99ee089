"""The folded core's multipliers, their operand multiplexers, and the sum of their products."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import any_of, wire
from ..ops.pipeline import pipelined_tree, register
from ..ports import words
from . import stages
from .beats import Beats, issue_layout
from .schedule import Pass


def total_width(config: Config) -> int:
    """Holds any of the four sums: L products, and a start of up to 1."""
    start = 1 << (config.width - 1 + max(config.weight_format.fraction_bits, config.width - 2))
    return (start + (config.taps << (2 * config.width - 2))).bit_length() + 1


class Multipliers(wiring.Component):
    """One multiplier a lane. `total` is a pass's sum of products, plus a start that saves an adder:

    FIT1 and FIT2 start at ±1/2 LSB, so that cutting `total` gives xᵀm₁ rounded and cutting
    `~total` gives −xᵀm₂ rounded. DENOMINATOR starts at γ. NUMERATOR starts at ~τ, so that `~total`
    is τ − zᵀm₁.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        scalars = (
            "row_entry",
            "target",
            "innovation1",
            "innovation2",
            "correction",
            "tau",
            "gamma",
        )
        super().__init__(
            {"issue": In(issue_layout(config, lanes))}
            | {name: In(words(config, lanes)) for name in ("x", "z", "m1", "m2")}
            | {name: In(signed(config.width)) for name in scalars}
            | {
                "products": Out(data.ArrayLayout(signed(2 * config.width), lanes)),
                "total": Out(signed(total_width(config))),
            }
        )

    def _operands(self, lane: int) -> dict[Pass, tuple[str, str]]:
        """The ports that each pass multiplies. Lane 0 also makes the two scalar products."""
        operands = {
            Pass.FIT2: ("x", "m2"),
            Pass.FIT1: ("x", "m1"),
            Pass.PHI: ("x", "row_entry"),
            Pass.WEIGHTS: ("correction", "m2"),
            Pass.RESIDUAL2: ("x", "innovation2"),
            Pass.RESIDUAL1: ("x", "innovation1"),
            Pass.Z: ("x", "target"),
            Pass.DENOMINATOR: ("z", "m2"),
            Pass.NUMERATOR: ("z", "m1"),
        }
        scalar = {Pass.ESTIMATE: ("correction", "innovation2"), Pass.TAU: ("target", "target")}
        return operands if lane else operands | scalar

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beats = Beats(m, self.issue)
        for lane, output in enumerate(self.products):
            left, right = (self._operand(m, beats, lane, side) for side in (0, 1))
            m.d.comb += output.eq(register(m, left * right, "product"))

        stage = stages.total_known(self._lanes) - 1
        beat_sum = pipelined_tree(m, list(self.products), lambda a, b: a + b, "partial_sum")
        m1_bits, m2_bits = (rules.fraction_bits(self._config, name) for name in ("m1", "m2"))
        starts = {
            Pass.FIT1: Const(1 << (m1_bits - 1)),
            Pass.FIT2: Const(-1 << (m2_bits - 1)),
            Pass.DENOMINATOR: self.gamma[:-1].shift_left(m2_bits),
            Pass.NUMERATOR: ~Cat(self.tau[:-1], 0).as_signed().shift_left(m1_bits),
        }
        start = any_of([Mux(beats.of(job)[stage], value, 0) for job, value in starts.items()])
        total = Signal.like(self.total, name="running_total", reset_less=True)
        m.d.sync += total.eq(wire(m, Mux(beats.first[stage], start, total), "so_far") + beat_sum)
        m.d.comb += self.total.eq(total)
        return m

    def _operand(self, m: Module, beats: Beats, lane: int, side: int) -> Value:
        users: dict[str, list[Pass]] = {}
        for job, ports in self._operands(lane).items():
            users.setdefault(ports[side], []).append(job)
        choices = []
        for name, jobs in users.items():
            port = getattr(self, name)
            value = port[lane] if isinstance(port, data.View) else port
            choices.append(Mux(beats.of(*jobs)[stages.OPERAND], value, 0))
        return register(m, any_of(choices), "operand", signed(self._config.width))
