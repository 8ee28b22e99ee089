"""What `auto` chooses is a promise. The schedule must fit it, on the multipliers that it counts."""

import hashlib
import json
from dataclasses import replace
from itertools import product

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil
from hypothesis import given, settings
from hypothesis import strategies as st

from dcd_rtls.model import Config, ConfigError
from dcd_rtls.model.config import ALGORITHMS
from dcd_rtls.rtl import DcdRtls, Hardware, auto_stride, least_block
from dcd_rtls.rtl.cores import multipliers
from dcd_rtls.rtl.ops.pipeline import Delayed

RLS = {"block": 2, "algorithm": "rls", "complex": True}
CANCELLER = Config(taps=13, updates=64, **RLS)
NONLINEAR = Config(taps=39, updates=512, basis=("x", "conj", "x3"), **RLS)
BEAMFORMER = Config(taps=4, updates=16, input="vector", **RLS)
REAL = Config(block=2, updates=16)


def with_auto(config, hardware, strided):
    if strided:
        stride = auto_stride(config, hardware.clocks_per_sample, hardware.samples_per_clock)
        config = replace(config, stride=stride)
    return replace(config, block=hardware.least_block(config))


def test_the_released_blocks_stay():
    """The digest is of what release 0.2.0 chose."""
    blocks = []
    for taps, algorithm, is_complex, updates, step_bits, width, forget_shift in product(
        [1, 2, 3, 4, 7, 8, 12, 16, 17, 33, 64, 128],
        ALGORITHMS,
        [False, True],
        [1, 16, 64],
        [1, 3, 16],
        [8, 16, 18],
        [4, 12],
    ):
        noise = 0.01 if algorithm == "bcrls" else None
        config = Config(taps, forget_shift, 1, updates, step_bits, width=width, block=2)
        config = replace(config, algorithm=algorithm, input_noise=noise, complex=is_complex)
        blocks += [least_block(config, n) for n in range(1, taps + 1) if taps % n == 0]
    assert hashlib.sha256(json.dumps(blocks).encode()).hexdigest()[:16] == "4b2558bbcd006788"
    assert least_block(Config(updates=16, forget_shift=12)) == 657


@pytest.mark.parametrize(
    ("config", "hardware", "strided", "stride", "block", "dsps"),
    [
        (REAL, Hardware(), False, 1, 657, 27),
        (REAL, Hardware(), True, 47, 719, 11),
        (REAL, Hardware(samples_per_clock=4), True, 181, 2876, 35),
        (replace(REAL, taps=7, updates=28, complex=True), Hardware(), True, 37, 1710, 26),
        (CANCELLER, Hardware(clocks_per_sample=5), True, 23, 806, 13),
        (CANCELLER, Hardware(clocks_per_sample=5), False, 1, 799, 28),
        (BEAMFORMER, Hardware(), False, 1, 531, 51),
        (NONLINEAR, Hardware(clocks_per_sample=5), True, 167, 11_810, 30),
    ],
)
def test_later_choices_stay(config, hardware, strided, stride, block, dsps):
    config = with_auto(config, hardware, strided)
    assert (config.stride, config.block, multipliers(config, hardware)) == (stride, block, dsps)


@st.composite
def cores(draw):
    taps = draw(st.integers(1, 128) | st.integers(1, 18))
    algorithm, beat = draw(st.sampled_from(ALGORITHMS)), draw(st.sampled_from([1, 1, 1, 2, 8]))
    config = Config(
        taps=taps,
        updates=draw(st.sampled_from([1, 1024])),
        step_bits=draw(st.integers(1, 24)),
        width=draw(st.integers(8, 18)),
        block=2,
        algorithm=algorithm,
        input_noise=0.01 if algorithm == "bcrls" else None,
        complex=draw(st.booleans()),
        bursts=draw(st.sampled_from([False, False, True])),
        stride=beat * draw(st.just(1) | st.integers(1, 9000 // beat)),
    )
    is_clean = algorithm == "rls"
    later = {
        "outputs": draw(st.integers(2, 4)),
        "packets": beat == 1,
        "basis": ["x7"] if is_clean else None,
        "loading": 0.0 if is_clean else None,
        "two_path": 512 * is_clean,
    }
    used = draw(st.sets(st.sampled_from(sorted(later))))
    used -= {"two_path"} if "packets" in used else set()
    config = replace(config, **{name: later[name] for name in used})
    hardware = Hardware(
        lanes=draw(st.sampled_from([n for n in range(1, taps + 1) if taps % n == 0])),
        clocks_per_sample=draw(st.just(1) | st.integers(1, 4096)) if beat == 1 else 1,
        samples_per_clock=beat,
    )
    return config, hardware


@settings(max_examples=150)
@given(cores())
def test_the_schedule_fits_the_block_that_auto_chooses(core):
    config, hardware = core
    assert hardware.shortest_block(config) <= hardware.least_block(config)


@pytest.mark.parametrize(
    ("config", "hardware"),
    [
        (Config(taps=2, complex=True), Hardware(lanes=2)),
        (Config(taps=2, input="vector"), Hardware(arch="direct")),
        (replace(BEAMFORMER, taps=2), Hardware()),
        (replace(REAL, taps=3, tap_noise=(1, 0.5, 0)), Hardware(lanes=3, clocks_per_sample=2)),
        (replace(NONLINEAR, taps=3, stride=3), Hardware(samples_per_clock=2)),
    ],
)
def test_the_multipliers_are_counted_right(config, hardware):
    config = with_auto(config, hardware, False) if config.block > 1 else config
    built = rtlil.convert(DcdRtls(config, hardware)).count("cell $mul ")
    assert built == multipliers(config, hardware)


@pytest.mark.parametrize(
    ("options", "rate", "cause"),
    [
        ({"stride": 4}, {"samples_per_clock": 8}, "nearest stride that works is 8"),
        ({"stride": 4, "block": 4001}, {"samples_per_clock": 4}, "nearest that works is 4000"),
        ({"stride": 4, "delay": -7}, {"samples_per_clock": 4}, "nearest that works is -8"),
        ({"taps": 40, "bursts": True}, {}, "give a stride of 2 or more"),
        ({"block": 1}, {"clocks_per_sample": 5}, "clocks_per_sample does not go with the folded"),
        ({"block": 1, "stride": 3}, {}, "stride does not go with the folded core"),
        ({}, {"clocks_per_sample": 2, "samples_per_clock": 2}, "either faster or slower"),
    ],
)
def test_options_that_cannot_go_together_are_refused_with_the_reason(options, rate, cause):
    with pytest.raises(ConfigError, match=cause):
        Hardware(**rate).check(Config(**{"block": 40_000} | options))


def test_a_delay_cannot_gain_an_enable_unseen():
    m = Module()
    delayed = Delayed(m, Signal(), "value")
    built = delayed[1]
    with m.If(Signal()):
        assert delayed[1] is built
        with pytest.raises(RuntimeError, match="inside a conditional"):
            delayed[2]
    m._MustUse__silence = True
