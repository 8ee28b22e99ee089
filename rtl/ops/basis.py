"""The sources of a basis, on as few multipliers as the clocks of a sample allow."""

from itertools import pairwise, product
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.terms import CONSTANT, ODD_SIGNALS, Source
from .arithmetic import any_of, round_shift, saturate
from .numbers import number_shape, parts_of
from .pipeline import Carried, register, strobe

# From a product's operands to the product, and then to a rounded and saturated word.
_MULTIPLY, _ROUND = 2, 2
_X = Source("x")


class _Product(NamedTuple):
    """One part of `factor` times an envelope |x|², which gives that part of `result`.

    With no result it is a part of x, squared. It starts at the stage `start`.
    """

    factor: Source
    result: Source | None
    part: int
    start: int


def _plan(config: Config, clocks: int) -> tuple[list[_Product], int]:
    """The products in order, and the stage by which every source is known."""
    odd = [source for source in config.sources if source.name in ODD_SIGNALS]
    rounds: list[list[tuple[Source, Source | None]]] = [[(_X, None)]] * config.is_nonlinear
    for order, (lower, higher) in enumerate(pairwise(ODD_SIGNALS), 1):
        lags = sorted({each.envelope_lag for each in odd if ODD_SIGNALS.index(each.name) >= order})
        rounds += [[(Source(lower, lag * (order > 1)), Source(higher, lag)) for lag in lags]]
    products, stage = [], 0
    for pairs in filter(None, rounds):
        for index, (pair, part) in enumerate(product(pairs, range(config.parts))):
            # With a clock to spare, a round's products follow each other on one multiplier.
            products.append(_Product(*pair, part, stage + index * (clocks > 1)))
        sums_squares = config.complex and products[-1].result is None
        stage = products[-1].start + _MULTIPLY + _ROUND + sums_squares
    return products, stage


def _deal(products: list[_Product], clocks: int) -> list[list[_Product]]:
    """Samples may come at any gap from `clocks` up, so a multiplier's work must lie within that."""
    dealt: list[list[_Product]] = []
    for each in products:
        last = dealt[-1] if dealt else None
        if last and last[-1].start < each.start < last[0].start + clocks:
            last.append(each)
        else:
            dealt.append([each])
    return dealt


class Basis(wiring.Component):
    """`x` comes with `valid`, at most once in `clocks`.

    `terms` has its `config.sources` from `latency` clocks later, until those of the next sample.
    `first` comes with `x`, and says that the envelopes before it are 0.

    Each `sample` of a beat has a basis of its own. Its lagging envelopes are then the `envelopes`
    of the sample before, which it takes as `previous`; the first takes those of the last.
    """

    def __init__(self, config: Config, clocks: int, sample: int | None = None) -> None:
        self._config, self._clocks = config, clocks
        self._lags = max(source.envelope_lag for source in config.sources)
        self._sample, self.is_chained = sample, sample is not None and self._lags > 0
        number = number_shape(config)
        terms = data.ArrayLayout(number, len(config.sources))
        ports = {"x": In(number), "valid": In(1), "first": In(1), "terms": Out(terms)}
        if self.is_chained:
            envelopes = data.ArrayLayout(signed(config.width + 1), self._lags)
            ports |= {"previous": In(envelopes), "envelopes": Out(envelopes)}
        super().__init__(ports)

    @staticmethod
    def latency(config: Config, clocks: int) -> int:
        return _plan(config, clocks)[1] + 1

    @staticmethod
    def multipliers(config: Config, clocks: int) -> int:
        return len(_deal(_plan(config, clocks)[0], clocks))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, width = self._config, self._config.width
        products, done = _plan(config, self._clocks)
        valid = strobe(m, self.valid, "valid")
        known: dict[tuple[str, int], tuple[int, Carried]] = {}

        def keep(name: str, part: int, value: Value, stage: int) -> None:
            strobes = strobe(m, valid[stage], f"has_{name}")
            known[name, part] = stage, Carried(m, value, name, strobes, self._clocks)

        def at(name: str, part: int, stage: int) -> Value:
            since, carried = known[name, part]
            return carried[stage - since]

        def keep_rounded(name: str, part: int, exact: Value, stage: int, bits: int) -> None:
            rounded = register(m, round_shift(exact, width - 1), "rounded")
            keep(name, part, register(m, saturate(m, rounded, bits)[0], "kept"), stage + _ROUND)

        # An operand may be a product of its own multiplier, so the wires come before their sources.
        operands = []
        results: dict[_Product, Value] = {}
        for group in _deal(products, self._clocks):
            shapes = signed(width), signed(width + any(each.result for each in group))
            left, right = (Signal(shape, name="factor", reset_less=True) for shape in shapes)
            operands.append((group, left, right))
            results |= dict.fromkeys(group, register(m, left * right, "product"))

        for part, value in enumerate(parts_of(self.x)):
            keep("x", part, value, 0)

        def keep_power(exact: Value, stage: int) -> None:
            keep_rounded("power0", 0, exact, stage, width + 1)
            stage += _ROUND
            lags = self._lags
            first = Carried(m, self.first, "first", valid, self._clocks)[stage] if lags else 0
            power, due = at("power0", 0, stage), valid[stage]
            for lag in range(1, lags + 1):
                if self.is_chained:
                    m.d.comb += self.envelopes[lag - 1].eq(power)
                    power = self.previous[lag - 1]
                if not self._sample:
                    earlier = Signal(power.shape(), name=f"envelope_{lag}")
                    with m.If(due):
                        m.d.sync += earlier.eq(power)
                    power = Mux(first, 0, earlier)
                keep(f"power{lag}", 0, power, stage)

        for each, result in results.items():
            stage = each.start + _MULTIPLY
            if each.result:
                keep_rounded(_label(each.result), each.part, result, stage, width)
            elif not config.complex:
                keep_power(result, stage)
            elif each.part == 0:
                keep("square", 0, result, stage)
            else:
                keep_power(register(m, at("square", 0, stage) + result, "squares"), stage + 1)

        for group, left, right in operands:
            lefts = [at(_label(each.factor), each.part, each.start) for each in group]
            rights = [
                at(f"power{each.result.envelope_lag}", 0, each.start) if each.result else own
                for each, own in zip(group, lefts, strict=True)
            ]
            dues = [valid[each.start] if group[1:] else Const(1) for each in group]
            for factor, values in ((left, lefts), (right, rights)):
                choices = zip(dues, values, strict=True)
                m.d.sync += factor.eq(any_of([Mux(due, value, 0) for due, value in choices]))

        def source_part(source: Source, part: int) -> Value:
            if source == CONSTANT:
                return Const(0 if part else config.constant_code, width)
            if source.name == "x2":
                return saturate(m, at("power0", 0, done), width)[0]
            if source.name == "conj":
                value = at("x", part, done)
                return saturate(m, -value, width)[0] if part else value
            return at(_label(source), part, done)

        terms = Cat(source_part(*each) for each in product(config.sources, range(config.parts)))
        m.d.comb += self.terms.eq(register(m, terms, "terms", enable=valid[done]))
        return m


def _label(source: Source) -> str:
    return str(source).replace("@", "_lag")
