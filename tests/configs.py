"""Hypothesis strategies over every accepted `Config`."""

from dataclasses import replace

from hypothesis import strategies as st

from dcd_rtls.model import Config
from dcd_rtls.model.config import ALGORITHMS, MAX_ACCUMULATOR_WIDTH
from dcd_rtls.model.terms import signals_of


def _favouring_ends(low, high):
    return st.one_of(st.sampled_from([low, high]), st.integers(low, high))


@st.composite
def configs(draw, max_taps=512, max_forget_shift=16):
    width = draw(_favouring_ends(8, 18))
    forget_shift = draw(_favouring_ends(4, max_forget_shift))
    step_bits = draw(_favouring_ends(1, 24))
    range_bits = draw(_favouring_ends(-8, min(8, width - 3)))
    amplitude_bits = draw(_favouring_ends(range_bits + 2 - width, range_bits - 1 + step_bits))
    return Config(
        taps=draw(_favouring_ends(1, max_taps)),
        forget_shift=forget_shift,
        gamma=2 ** draw(st.floats(-8, 8)),
        updates=draw(_favouring_ends(1, 16)),
        step_bits=step_bits,
        amplitude=2.0**amplitude_bits,
        input=draw(st.sampled_from(["shift", "vector"])),
        width=width,
        accumulator_width=draw(
            st.none() | _favouring_ends(forget_shift + width, MAX_ACCUMULATOR_WIDTH)
        ),
        weight_range=2.0**range_bits,
    )


@st.composite
def variants(draw, max_taps=512, max_forget_shift=16, max_block=4096):
    """A released `Config` with any of the later fields that go together."""
    config = draw(configs(max_taps, max_forget_shift))
    algorithm = draw(st.sampled_from(ALGORITHMS))
    fields = {"algorithm": algorithm, "complex": draw(st.booleans())}
    if algorithm == "bcrls":
        fields["input_noise"] = 2 ** draw(st.floats(-32, -0.001))
    if draw(st.booleans()):
        return replace(config, input="shift", block=draw(st.integers(2, max_block)), **fields)
    feedback = draw(_favouring_ends(0, config.taps - 1))
    count = draw(st.sampled_from([1, config.taps - feedback]))
    shares = draw(st.lists(st.floats(0, 1), min_size=count, max_size=count))
    return replace(config, feedback=feedback, tap_noise=shares, **fields)


@st.composite
def any_regressor(draw):
    """A small `Config` with any of the options that version 3 of the stored formats added."""
    is_complex, block = draw(st.booleans()), draw(st.sampled_from([1, 2, 37]))
    terms = st.sampled_from(signals_of(is_complex))
    basis = draw(st.none() | st.lists(terms, min_size=1, max_size=3, unique=True))
    lines, feedback = len(basis) if basis else draw(st.integers(1, 3)), draw(st.integers(0, 2))
    taps = lines * draw(st.integers(1, 3)) + feedback
    weight = st.complex_numbers(max_magnitude=1.9) if is_complex else st.floats(-2, 1.9)
    return Config(
        taps=taps,
        forget_shift=draw(st.integers(4, 7)),
        block=block,
        algorithm="rls" if basis else draw(st.sampled_from(["rls", "rtls"])),
        feedback=feedback,
        complex=is_complex,
        delay=draw(st.integers(-40, 40)),
        gate=draw(st.none() | st.floats(0, 0.1)),
        bursts=draw(st.booleans()),
        start_weights=draw(st.none() | weight | st.lists(weight, min_size=taps, max_size=taps)),
        stride=draw(st.integers(1, 5)) if block > 1 else 1,
        inputs=1 if basis else lines,
        basis=basis,
    )
