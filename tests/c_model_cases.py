"""Configurations over every option, and vector files of hostile signals, for the C model."""

from collections import Counter
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from configs import configs
from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.checks import ALGORITHMS
from dcd_rtls.model.codes import from_parts
from dcd_rtls.model.controls import controls_of
from dcd_rtls.model.terms import ODD_SIGNALS, signals_of

SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror")

# Between them, these take each branch on a constant of the C source both ways.
CASES = {
    "default": Config(forget_shift=6),
    "complex-bcrls": Config(
        taps=3,
        complex=True,
        algorithm="bcrls",
        input_noise=1e-3,
        forget_shift=5,
        updates=4,
        delay=3,
    ),
    "feedback": Config(
        taps=5,
        inputs=2,
        feedback=1,
        tap_noise=(1, 1, 0, 0.5),
        gamma=3,
        width=18,
        forget_shift=4,
        accumulator_width=52,
        updates=16,
        bursts=True,
        delay=-2,
        levels=4,
    ),
    "narrow-rls": Config(
        algorithm="rls",
        terms="x2:2-3,1,x7@2:0,x2:0",
        packets=True,
        width=8,
        forget_shift=4,
        gate=0.05,
        weight_range=8,
        start_weights=6,
    ),
    "line-rate": Config(taps=4, complex=True, block=9, updates=8, forget_shift=5, outputs=2),
    "line-rate-stride": Config(
        taps=6,
        complex=True,
        algorithm="rls",
        basis=("x", "conj", "x5"),
        block=16,
        stride=2,
        updates=40,
        forget_shift=4,
        start_weights=0.1j,
        loading=1e-4,
        two_path=512,
    ),
    "line-rate-packets": Config(taps=3, feedback=1, block=7, updates=8, packets=True, delay=1),
    "no-solver": Config(terms="x:1,x3:0", updates=0, start_weights=(0.5, -1)),
}


@st.composite
def term_lists(draw, is_complex, is_linear):
    signals = [name for name in signals_of(is_complex) if not is_linear or name in ("x", "conj")]
    signals += [f"{name}@{lag}" for name in ODD_SIGNALS[1:] if not is_linear for lag in (1, 5)]
    lags = st.integers(0, 3) | st.integers(0, 70)
    term = st.builds("{}:{}".format, st.sampled_from(signals), lags) | st.just("1")
    return draw(st.lists(term, min_size=1, max_size=8, unique=True))


@st.composite
def every_option(draw, max_line_taps=6):
    """Any `Config` whose memory, block and delay are short enough to come round in a test."""

    def sometimes(strategy, otherwise):
        return draw(strategy) if draw(st.integers(0, 2)) == 2 else otherwise

    is_complex, algorithm = draw(st.booleans()), draw(st.sampled_from(ALGORITHMS))
    fields = {"complex": is_complex, "algorithm": algorithm, "input": "shift"}
    if algorithm == "bcrls":
        fields["input_noise"] = 2 ** draw(st.floats(-32, -0.001))

    lines, line_taps = 1, draw(st.integers(1, max_line_taps))
    regressor = draw(st.sampled_from(["line", "line", "vector", "inputs", "basis", "terms"]))
    if regressor == "vector":
        fields["input"] = "vector"
    elif regressor == "inputs":
        lines = fields["inputs"] = draw(st.integers(2, 3))
    elif regressor == "basis":
        terms = st.sampled_from(signals_of(is_complex))
        basis = draw(st.lists(terms, min_size=1, unique=True))
        fields |= {"basis": basis, "algorithm": "rls", "input_noise": None}
        lines = len(basis)
    elif regressor == "terms":
        fields["terms"] = draw(term_lists(is_complex, is_linear=algorithm != "rls"))
        lines, line_taps = len(fields["terms"]), 1
    x_taps, feedback = lines * line_taps, sometimes(st.integers(1, 3), 0)
    noise = st.lists(st.floats(0, 1), min_size=x_taps, max_size=x_taps)
    fields |= {"taps": x_taps + feedback, "feedback": feedback, "tap_noise": sometimes(noise, 1)}

    base = draw(configs(max_taps=1, max_forget_shift=sometimes(st.just(16), 7)))
    if draw(st.booleans()):
        fields["block"] = draw(st.integers(2, 40))
        fields["stride"] = sometimes(st.integers(2, 7), 1)
        fields["updates"] = sometimes(st.integers(17, 1024), base.updates)
        if draw(st.integers(0, 7)) == 7:
            fields |= {"forget_shift": draw(st.integers(17, 20)), "accumulator_width": None}
        if fields["algorithm"] == "rls":
            fields["loading"] = sometimes(st.just(0) | st.floats(-30, -0.001).map(np.exp2), None)
            fields["two_path"] = sometimes(st.just(512), 0)
        fields["packets"] = not fields.get("two_path") and sometimes(st.just(True), False)
        fields["outputs"] = 1 if feedback else sometimes(st.integers(2, 3), 1)
    elif draw(st.integers(0, 7)) == 7:
        fields["updates"] = 0
    else:
        fields["packets"] = sometimes(st.just(True), False)
        fields["levels"] = sometimes(st.sampled_from([2, 4, 8, 16]), 0)

    is_loadable = "block" not in fields or not (fields["packets"] or fields["outputs"] > 1)
    word = base.weight_format
    part = st.integers(word.min_code, word.max_code).map(lambda code: code * word.lsb)
    weight = st.builds(complex, part, part) if is_complex else part
    weights = st.lists(weight, min_size=fields["taps"], max_size=fields["taps"])
    return replace(
        base,
        delay=sometimes(st.integers(-20, 20), 0),
        gate=sometimes(st.floats(0, 0.5), None),
        bursts=sometimes(st.just(True), False),
        start_weights=sometimes(weights, None) if is_loadable else None,
        **fields,
    )


def _stretch(rng, config, count):
    """The parts of x and of y, as codes, for one kind of signal."""
    word, shape = config.sample_format, (count, config.inputs + config.outputs, config.parts)
    level = word.max_code * 2 ** rng.uniform(-8, 0)
    kinds = {
        "noise": lambda: level * rng.standard_normal(shape),
        "full scale": lambda: rng.integers(word.min_code, word.max_code + 1, shape),
        "rails": lambda: rng.choice([word.min_code, word.max_code], shape),
        "one rail": lambda: np.full(shape, rng.choice([word.min_code, word.max_code], shape[1:])),
        "one lsb": lambda: rng.integers(-1, 2, shape),
        "tone": lambda: (
            level * np.sin(0.37 * np.arange(count)[:, None, None] + rng.random(shape[1:]))
        ),
        "zero": lambda: np.zeros(shape),
    }
    x_kind, y_kind = rng.choice([*kinds, "noise", "noise", "zero"], 2)
    x, y = kinds[x_kind]()[:, config.outputs :], kinds[y_kind]()[:, : config.outputs]
    if rng.random() < 0.5:
        y = y / 64 + config.weight_range * rng.uniform(-1.2, 1.2, (config.outputs, 1)) * x[:, :1]
    return (np.clip(np.rint(v), word.min_code, word.max_code).astype(np.int64) for v in (x, y))


def _control_codes(rng, control, count):
    codes = np.full(count, control.default)
    if rng.random() < 0.6:
        return codes
    if control.is_flag:
        return codes ^ (rng.random(count) < rng.choice([0.05, 0.5, 1]))
    other = rng.choice([0, control.format.max_code, int(2 ** rng.uniform(0, control.format.width))])
    return np.where(rng.random(count) < 0.9, other, codes)


def hostile_vectors(config, seed, stretches=30, longest=200):
    """A vector file's text, and how often the Python model took each of its rare paths.

    The signal and the controls change from stretch to stretch, with a few resets and loads.
    """
    rng, model, controls = (
        np.random.default_rng(seed),
        FixedPointFilter(config),
        controls_of(config),
    )
    lines, events, samples = [], Counter(), 0

    def add(letter, *columns):
        table = np.column_stack([np.reshape(c, (len(c), -1)) for c in columns])
        lines.extend(
            f"{letter} {' '.join(map(str, row))}" for row in table.astype(np.int64).tolist()
        )

    def parts(numbers):
        return np.stack([np.real(numbers), np.imag(numbers)][: config.parts], -1)

    add("w", [parts(model.weights)])
    for count in rng.integers(1, longest, stretches):
        x, y = _stretch(rng, config, count)
        codes = [_control_codes(rng, control, count) for control in controls]
        values = {c.name: c.format.to_real(v) for c, v in zip(controls, codes, strict=True)}
        last = rng.random(count) < rng.choice([0, 0, 0.02, 0.5]) if config.packets else [0] * count
        if config.packets:
            last[-1], values["last"] = True, last
        result = model.run(
            from_parts(x).reshape(config.x_shape(count)),
            from_parts(y).reshape(config.y_shape(count)),
            **values,
        )
        outputs = parts(np.stack([result.estimate, result.error], -1))
        add("s", *codes, last, x, y, outputs, result.status)
        samples += count
        if (chance := rng.random()) < 0.12:
            add("w", [parts(model.weights)])
            events.update(model.events)
            word = config.weight_format
            weights = rng.integers(word.min_code, word.max_code + 1, (config.taps, config.parts))
            if chance < 0.06 and config.outputs == 1 and not config.replays_blocks:
                model.reset(from_parts(weights))
                add("l", [weights])
            else:
                model.reset()
                lines.append("r")
        add("w", [parts(model.weights)])
    events.update(model.events)
    header = (
        f"dcd-rtls-vectors format_version 4\ntaps {config.taps} width {config.width} inputs "
        f"{config.inputs} parts {config.parts} controls {len(controls)} outputs {config.outputs} "
        f"samples {samples}"
    )
    return "\n".join([header, *lines, "end\n"]), events
