"""The terms of a nonlinear basis, on as few multipliers as the clocks of a sample allow."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from .arithmetic import any_of, round_shift, saturate
from .numbers import number_shape, parts_of
from .pipeline import Carried, register, strobe

# Each odd term is the one before it times |x|².
_ODD_TERMS = ("x", "x3", "x5", "x7")
# From a product's operands to the product, and then to a rounded and saturated word.
_MULTIPLY, _ROUND = 2, 2


class _Product(NamedTuple):
    """One part of `term` times |x|², or squared if `squares`. It starts at the stage `start`."""

    term: str
    part: int
    squares: bool
    start: int


def _plan(config: Config, clocks: int) -> tuple[list[_Product], int]:
    """The products in order, and the stage by which every term is known."""
    assert config.basis
    odd = max(_ODD_TERMS.index(term) if term in _ODD_TERMS else 0 for term in config.basis)
    rounds = odd + 1 if odd or "x2" in config.basis else 0
    products, stage = [], 0
    for index in range(rounds):
        for part in range(config.parts):
            # With a clock to spare, I and Q follow each other on one multiplier.
            start = stage + part * (clocks > 1)
            products.append(_Product(_ODD_TERMS[max(index - 1, 0)], part, index == 0, start))
        stage = start + _MULTIPLY + _ROUND + (index == 0 and config.complex)
    return products, stage


def _deal(products: list[_Product], clocks: int) -> list[list[_Product]]:
    """Samples may come at any gap from `clocks` up, so a multiplier's work must lie within that."""
    dealt: list[list[_Product]] = []
    for product in products:
        last = dealt[-1] if dealt else None
        if last and last[-1].start < product.start < last[0].start + clocks:
            last.append(product)
        else:
            dealt.append([product])
    return dealt


class Basis(wiring.Component):
    """`x` comes with `valid`, at most once in `clocks`.

    `terms` has its terms from `latency` clocks later, until those of the next sample.
    """

    def __init__(self, config: Config, clocks: int) -> None:
        self._config, self._clocks = config, clocks
        number = number_shape(config)
        terms = data.ArrayLayout(number, config.lines)
        super().__init__({"x": In(number), "valid": In(1), "terms": Out(terms)})

    @staticmethod
    def latency(config: Config, clocks: int) -> int:
        return _plan(config, clocks)[1] + 1

    @staticmethod
    def multipliers(config: Config, clocks: int) -> int:
        return len(_deal(_plan(config, clocks)[0], clocks))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, width = self._config, self._config.width
        assert config.basis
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
            shapes = signed(width), signed(width + any(not each.squares for each in group))
            left, right = (Signal(shape, name="factor", reset_less=True) for shape in shapes)
            operands.append((group, left, right))
            results |= dict.fromkeys(group, register(m, left * right, "product"))

        for part, value in enumerate(parts_of(self.x)):
            keep("x", part, value, 0)
        for product, result in results.items():
            stage = product.start + _MULTIPLY
            if not product.squares:
                higher = _ODD_TERMS[_ODD_TERMS.index(product.term) + 1]
                keep_rounded(higher, product.part, result, stage, width)
            elif not config.complex:
                keep_rounded("power", 0, result, stage, width + 1)
            elif product.part == 0:
                keep("square", 0, result, stage)
            else:
                total = register(m, at("square", 0, stage) + result, "squares")
                keep_rounded("power", 0, total, stage + 1, width + 1)

        for group, left, right in operands:
            lefts = [at(each.term, each.part, each.start) for each in group]
            rights = [
                own if each.squares else at("power", 0, each.start)
                for each, own in zip(group, lefts, strict=True)
            ]
            dues = [valid[each.start] if group[1:] else Const(1) for each in group]
            for factor, values in ((left, lefts), (right, rights)):
                choices = zip(dues, values, strict=True)
                m.d.sync += factor.eq(any_of([Mux(due, value, 0) for due, value in choices]))

        def term_part(name: str, part: int) -> Value:
            if name == "x2":
                return saturate(m, at("power", 0, done), width)[0]
            if name == "conj":
                value = at("x", part, done)
                return saturate(m, -value, width)[0] if part else value
            return at(name, part, done)

        terms = Cat(term_part(name, part) for name in config.basis for part in range(config.parts))
        m.d.comb += self.terms.eq(register(m, terms, "terms", enable=valid[done]))
        return m
