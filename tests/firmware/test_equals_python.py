"""The C model gives the Python model's bits, with no undefined behaviour on the way."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from c_model_cases import CASES, SANITIZERS, WARNINGS, every_option, hostile_vectors
from dcd_rtls.common.tools import capture
from dcd_rtls.firmware import c_model_files
from dcd_rtls.firmware.compiler import build_program
from dcd_rtls.model import Config
from dcd_rtls.model.fixed.events import Event
from dcd_rtls.sim.vectors import Vectors, vector_text


def check_equal(config, seed, flags=SANITIZERS, **lengths):
    text, events = hostile_vectors(config, seed, **lengths)
    check_passes(config, text, flags)
    return events


def check_passes(config, text, flags=SANITIZERS):
    with tempfile.TemporaryDirectory() as name:
        files = c_model_files(config) | {"vectors.txt": text}
        done = capture([build_program(Path(name), files, [*flags, *WARNINGS]), "vectors.txt"], name)
    assert done.returncode == 0 and done.stdout.startswith("PASS"), f"{config}\n{done.stdout}"


def test_chosen_cores_take_every_rare_path():
    events = sum((check_equal(config, 0, stretches=80) for config in CASES.values()), Counter())
    assert [event.name for event in Event if not events[event.name.lower()]] == []


def test_two_paths_through_a_disturbance_that_stays_and_a_drift():
    """The hostile signals change too soon for trials to be won, and lost, in each way."""
    config = Config(
        taps=2, algorithm="rls", block=32, updates=8, forget_shift=6, two_path=512, outputs=2
    )
    rng, time = np.random.default_rng(0), np.arange(60_000)[:, np.newaxis]
    x = rng.normal(0, 3000, time.shape)
    noise = np.where(time < 5000, 20, [100, 300]) * rng.standard_normal((len(time), 2))
    x, y = np.rint(x[:, 0]), np.rint(x * (0.5 + time * [1e-6, 4e-6]) + noise)
    check_passes(config, "".join(vector_text(config, Vectors(x.astype(int), y.astype(int)))))


@settings(max_examples=4, phases=[Phase.generate])
@given(every_option(), st.integers(0, 2**32))
def test_a_few_random_cores(config, seed):
    check_equal(config, seed)


@pytest.mark.long
@settings(max_examples=300, phases=[Phase.generate])
@given(every_option(), st.integers(0, 2**32))
def test_many_random_cores(config, seed):
    check_equal(config, seed)


@pytest.mark.long
@settings(max_examples=30, phases=[Phase.generate])
@given(every_option(max_line_taps=40), st.integers(0, 2**32))
def test_optimised_builds(config, seed):
    check_equal(config, seed, ["-O3", "-march=native"])


@pytest.mark.long
@pytest.mark.parametrize("block", [1, 100])
@pytest.mark.parametrize("weight_range", [2.0**-8, 2.0**8])
def test_the_largest_words(block, weight_range):
    config = Config(
        taps=512,
        complex=True,
        width=18,
        forget_shift=4,
        accumulator_width=52,
        weight_range=weight_range,
        amplitude=weight_range,
        updates=16,
        block=block,
    )
    check_equal(config, 0, ["-O1", *SANITIZERS], stretches=8, longest=700)


@pytest.mark.long
@pytest.mark.parametrize("width", [8, 18])
def test_the_longest_shift(width):
    """These put γ furthest above z and τ, which then shift by up to the whole of a 64-bit word."""
    small = {"weight_range": 2.0**-8, "amplitude": 2.0**-8, "tap_noise": 0}
    config = Config(taps=2, width=width, gamma=256, forget_shift=4, accumulator_width=52, **small)
    check_equal(config, 0, stretches=60)
