"""The basis equals the model at any spacing of samples, and the model is near the exact terms."""

import numpy as np
import pytest
from amaranth import Value
from amaranth.sim import Simulator

from dcd_rtls.model import Config
from dcd_rtls.model.codes import from_parts
from dcd_rtls.model.fixed.basis import basis_terms
from dcd_rtls.model.regressor import exact_terms
from dcd_rtls.rtl.ops.basis import Basis

BASES = ["x", "conj", "x2", "x3,x", "x,x2,x3,x5,x7", "x,conj,x3", "x7,conj,x5"]
BASES += ["1,x5@2:0,x3:0", "conj:0,x7@1:0,x3@3:0,1,x5:0"]


def config_of(basis, width=16):
    terms = basis.split(",")
    way = {"terms" if ":" in basis else "basis": terms}
    return Config(len(terms), width=width, algorithm="rls", complex="conj" in basis, **way)


def packed(config, parts):
    mask = (1 << config.width) - 1
    return sum((int(code) & mask) << n * config.width for n, code in enumerate(np.ravel(parts)))


@pytest.mark.parametrize("clocks", [1, 2, 5, 40])
@pytest.mark.parametrize("basis", BASES)
def test_rtl_equals_model(basis, clocks):
    config, rng = config_of(basis, 8 if clocks == 2 else 16), np.random.default_rng(clocks)
    word, latency = config.sample_format, Basis.latency(config, clocks)
    x = rng.integers(word.min_code * 5 // 4, word.max_code * 5 // 4, (40, config.parts))
    x = x.clip(word.min_code, word.max_code)
    arrivals = np.cumsum(clocks + rng.choice([0, 0, 1, 2, 7], len(x))).tolist()
    dut, expected = Basis(config, clocks), basis_terms(config, x)

    async def bench(ctx):
        for clock in range(arrivals[-1] + latency + 2):
            ctx.set(dut.valid, clock in arrivals)
            given = x[arrivals.index(clock)] if clock in arrivals else rng.integers(0, 99, 2)
            ctx.set(Value.cast(dut.x), packed(config, given[: config.parts]))
            if (done := np.searchsorted(arrivals, clock - latency, "right")) > 0:
                assert ctx.get(dut.terms.as_value()) == packed(config, expected[done - 1])
            await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("basis", ["x,x2,x3,x5,x7", "x,conj,x3,x5,x7"])
def test_inside_the_unit_circle_a_term_errs_by_an_lsb_for_each_product(basis):
    config, rng = config_of(basis), np.random.default_rng(0)
    word = config.sample_format
    x = rng.integers(word.min_code, word.max_code, (50_000, config.parts))
    x = x[np.abs(from_parts(x)) < word.max_code]
    exact = exact_terms(config, word.to_real(from_parts(x))) / word.lsb
    errors = from_parts(basis_terms(config, x)) - exact
    worst = np.maximum(np.abs(errors.real), np.abs(errors.imag)).max(axis=0)
    assert (worst <= [0, 0.5, 1, 2, 3]).all()


def test_beyond_it_the_terms_saturate_and_keep_their_sign():
    config = config_of("conj,x3,x7")
    low, high = config.sample_format.min_code, config.sample_format.max_code
    terms = basis_terms(config, np.array([[low, low], [high, low]]))
    assert terms.tolist() == [
        [[low, high], [low, low], [low, low]],
        [[high, high], [high, low], [high, low]],
    ]
