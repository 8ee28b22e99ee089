"""The rules for N and P: the values that they give break no rule, can be built, and help."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcd_rtls.analysis.design import Build, design_doubts
from dcd_rtls.model import Config, FixedPointFilter, scenario_for
from dcd_rtls.rtl import Hardware


def with_least_block(config, hardware):
    return replace(config, block=hardware.least_block(config))


def followed(config, build):
    advice = design_doubts(config, build)[0].explanation
    options = re.findall(r"--([a-z-]+) (\d+)", advice)
    config = replace(config, **{name.replace("-", "_"): int(value) for name, value in options})
    return with_least_block(config, build.hardware) if build.auto_block else config


@given(
    taps=st.integers(2, 128),
    forget_shift=st.integers(4, 10),
    is_complex=st.booleans(),
    stride=st.sampled_from([1, 23]),
    clocks=st.sampled_from([1, 5]),
    accumulator_width=st.sampled_from([None, 26]),
    auto_block=st.booleans(),
)
def test_the_advice_leaves_nothing_to_warn_of(is_complex, clocks, auto_block, **fields):
    build = Build(Hardware(clocks_per_sample=clocks), auto_block)
    config = with_least_block(Config(block=2, complex=is_complex, **fields), build.hardware)
    advised = followed(config, build)
    assert design_doubts(advised, build) == []
    build.hardware.check(advised)


@pytest.mark.parametrize(
    ("config", "names", "gain_db"),
    [
        (with_least_block(Config(taps=32, block=2), Hardware()), ["updates", "memory"], 10),
        (Config(updates=16, block=4000, forget_shift=8), ["memory"], 10),
        (Config(taps=32, forget_shift=7), ["memory"], 5),
    ],
)
def test_the_advice_helps(config, names, gain_db):
    def misalignment_db(config):
        scenario = scenario_for(config, 60_000)
        weights = FixedPointFilter(config).run(*scenario.codes(config)).weights
        return 20 * np.log10(np.linalg.norm(weights / 2**14 - scenario.system))

    assert [doubt.name for doubt in design_doubts(config)] == names
    assert misalignment_db(followed(config, Build())) < misalignment_db(config) - gain_db


def test_the_manuals_cores_raise_no_doubt():
    assert design_doubts(Config()) == []
    assert design_doubts(Config(block=657, updates=16, forget_shift=12)) == []
