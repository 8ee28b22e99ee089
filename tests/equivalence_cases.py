"""The cores and signals on which the RTL must equal the model. All are seeded."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dcd_rtls.model import Config
from dcd_rtls.model.config import ALGORITHMS, MAX_ACCUMULATOR_WIDTH, VARIANT_FIELDS
from dcd_rtls.model.formats import NOISE_FORMAT
from dcd_rtls.model.terms import signals_of
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.core import timing
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.stimulus import Vectors
from stress import STRESSES, normal_level, ordinary, stress_signal

# A seed with which the few cases of each architecture reach every end; a test checks that.
SEED = 25
WIDTHS = range(8, 19)
# Beyond about this many clocks, Verilator's build costs less than Icarus's run.
ICARUS_CLOCKS = 12_000
_NAMED = ("feedback", "tap_noise", "complex")


@dataclass(frozen=True)
class Case:
    """Each stress lasts `length` samples, and an ordinary signal follows it.

    With `pauses`, x also falls silent, for each length at which the skipping behaves differently.
    """

    name: str
    config: Config
    hardware: Hardware = field(default_factory=Hardware)
    length: int = 160
    stresses: tuple[str, ...] = STRESSES
    simulator: str = "verilator"
    seed: int = 0
    overloads: int = 0
    fades: int = 0
    pauses: bool = False

    def __str__(self):
        return self.name

    def inputs(self) -> dict[str, Any]:
        """The arguments that `FixedPointFilter.run` and `cosimulate` share."""
        rng = np.random.default_rng(self.seed)
        x, y = self._real_signals(self.seed, rng)
        if self.config.complex:
            x_q, y_q = self._real_signals(self.seed + 1000, rng)
            # Now and then y is turned by j, so that the weights are not real.
            turned = np.arange(len(y)) // (2 * self.length) % 2
            x, y = x + 1j * x_q, np.where(turned, ~y_q + 1j * y, y + 1j * y_q)
        inputs = {"x": x, "y": y, **changing_controls(self.config, len(y), rng)}
        if self.config.packets:
            # Long packets, and some of one or two samples.
            ends = np.flatnonzero(rng.random(len(y)) < 0.03)
            inputs["last"] = np.isin(np.arange(len(y)), [*ends, *ends[::3] + 1, *ends[::2] + 3])
        return inputs

    def verdict(self, folder):
        """On the plain bench, where no Python runs beside the core."""
        controls = self.inputs()
        x, y, last = controls.pop("x"), controls.pop("y"), controls.pop("last", None)
        rng = np.random.default_rng(self.seed)
        if last is None:
            last = not self.config.packets and rng.random(len(y)) < 0.25
        pauses = rng.integers(0, len(y), 4 + len(y) // 100).tolist()
        bench = Bench(folder, self.config, self.hardware, simulator=self.simulator, long_run=False)
        return bench.run(Vectors(x, y, controls, last, pauses), seed=self.seed)

    def _real_signals(self, seed, rng):
        options = {k: v for k, v in self.config.to_dict().items() if k not in VARIANT_FIELDS}
        options["taps"] = self.config.x_taps
        if self.config.has_columns:
            options |= {"taps": self.config.inputs, "input": "vector"}
        config = Config(**options)
        between = max(min(self.length // 3, 64), 1)
        pieces = [overload(config, self.length, rng)]
        for n, stress in enumerate(self.stresses):
            pieces.append(ordinary(config, between, seed + n, normal_level(stress)))
            pieces.append(stress_signal(stress, config, self.length, seed + n))
            if n % 3 == 0:
                pieces.append(full_scale_noise(config, between // 2, rng))
        pieces += [overload(config, min(self.length, 200), rng) for _ in range(self.overloads)]
        pieces += [fade_and_jump(config, 600, rng) for _ in range(self.fades)]
        if self.pauses:
            pieces.insert(0, pause(self.config, 3, rng))
            for n, length in enumerate(pause_lengths(self.config)):
                pieces += [
                    pause(self.config, length, rng),
                    ordinary(config, 1 + n % 2 * 8, n, 0.25),
                ]
        return tuple(np.concatenate(column) for column in zip(*pieces, strict=True))


def pause_lengths(config):
    """Either side of a silent delay line and of the end of the wait, and past the count's range."""
    line, wait = config.line_taps, config.silence_wait
    waits = () if wait is None else (wait, wait + 1, wait + 2, 2 * wait + line + 2)
    return (line - 1, line, *waits, 2 * line + 2, line + 1)


def pause(config, count, rng):
    """x reaches the gate from both sides and never passes it, while y is loud."""
    gate, word = config.gate_code, config.sample_format
    x = rng.choice([-gate, 0, gate // 2, gate], config.x_shape(count))
    return x, rng.integers(word.min_code, word.max_code + 1, count)


def full_scale_noise(config, count, rng):
    word = config.sample_format
    shape = count if config.input == "shift" else (count, config.taps)
    return tuple(rng.integers(word.min_code, word.max_code + 1, size) for size in (shape, count))


def overload(config, count, rng):
    """A faint x teaches the largest weights that fit; then x jumps to a rail and stays there."""
    word, taps = config.sample_format, config.taps
    loud = count // 5
    gain = 0.8 * config.weight_range * rng.choice([-1, 1])
    faint = min(0.5 / abs(gain) / taps**0.5, 0.5)
    x = rng.uniform(-faint, faint, (count, taps))
    x[count - loud :] = rng.choice([-1, 1], 1 if config.input == "shift" else taps)
    if config.input == "shift":
        x = x[:, 0]
    total = np.convolve(x, np.ones(taps))[:count] if config.input == "shift" else x.sum(axis=1)
    y = gain * total
    y[count - loud :] *= -1
    return word.to_codes(x, clip=True), word.to_codes(y, clip=True)


def fade_and_jump(config, count, rng):
    """Vector input. As x fades, m₂ grows to the top of its range; then all taps hit the rail."""
    x = rng.uniform(-0.5, 0.5, (count, config.taps)) * np.geomspace(1, 0.1, count)[:, np.newaxis]
    x[-1] = 1
    y = 0.5 * config.weight_range * x.sum(axis=1)
    return tuple(config.sample_format.to_codes(signal, clip=True) for signal in (x, y))


def changing_controls(config, count, rng):
    """Steady stretches, and stretches in which a control changes with every sample."""

    def now_and_then(share):
        run = min(max(count // 16, 1), 12)
        return np.repeat(rng.random(count) < share, run)[:count]

    word = config.gamma_format
    ends = rng.choice([0, word.lsb, word.max_code * word.lsb], count)
    wild = np.where(rng.random(count) < 0.4, ends, 2 ** rng.uniform(-10, 8.9, count))
    controls = {
        "gamma": np.where(now_and_then(0.2), wild, config.gamma),
        "hold": now_and_then(0.2) & (rng.random(count) < 0.5),
        "least_squares": now_and_then(0.2) & (rng.random(count) < 0.7),
    }
    if config.input_noise is not None:
        ends = rng.choice([0, NOISE_FORMAT.lsb, 1 - NOISE_FORMAT.lsb], count)
        wild = np.where(rng.random(count) < 0.2, ends, 2 ** rng.uniform(-32, -3, count))
        controls["input_noise"] = np.where(now_and_then(0.1), wild, config.input_noise)
    if config.bursts:
        controls["learn"] = ~(now_and_then(0.3) & (rng.random(count) < 0.7))
    if config.levels:
        controls["decide"] = now_and_then(0.6) & (rng.random(count) < 0.8)
    return controls


def random_case(index, largest_taps=12, effort=1):
    rng = np.random.default_rng([SEED, index])
    config, hardware = _random_core(index, ("folded", "direct")[index % 2], largest_taps, rng)
    return _affordable_case(str(index), config, hardware, index, effort, rng)


def random_variant(index, largest_taps=8, effort=1):
    """The algorithm, the number type and feedback go round with `index`; `tap_noise` is drawn."""
    rng = np.random.default_rng([SEED, index, 1])
    config, hardware = _random_core(5 * index + 2, "folded", largest_taps, rng)
    algorithm = ALGORITHMS[index % 3]
    feedback = int(rng.integers(1, config.taps)) if index // 3 % 2 and config.taps > 1 else 0
    shares = rng.choice([0, 1, 0.25, rng.random(), 0.01 * rng.random()], config.taps - feedback)
    config = replace(
        config,
        algorithm=algorithm,
        input_noise=2 ** rng.uniform(-24, -4) if algorithm == "bcrls" else None,
        feedback=feedback,
        tap_noise=(shares, shares[0], 1)[rng.choice(3, p=[0.6, 0.2, 0.2])],
        complex=bool(index % 2),
    )
    name = "-".join([f"v{index}", algorithm, *(v for v in config.variants if v in _NAMED)])
    return _affordable_case(name, config, hardware, index, effort, rng)


def random_mix(index):
    """A `random_variant` with pauses, and with the options for real signals drawn at random."""
    case, rng = random_variant(index), np.random.default_rng([SEED, index, 2])
    config = replace(case.config, input="shift") if index % 5 else case.config
    options = {"forget_shift": 4, "accumulator_width": None, "updates": min(config.updates, 2)}
    if rng.random() < 0.4:
        options["gate"] = rng.choice([0, config.sample_format.lsb, 0.03, 0.3])
    if rng.random() < 0.4:
        parts = rng.uniform(-0.9, 0.9, (2, config.taps)) * config.weight_range
        options["start_weights"] = parts[0] + 1j * parts[1] if config.complex else parts[0]
    lines = next(count for count in (2, 3, 1) if config.x_taps % count == 0)
    if config.input == "shift" and config.algorithm == "rls":
        terms = signals_of(config.complex)
        options["basis"] = rng.choice(terms, lines, replace=False)
    elif config.input == "shift":
        options["inputs"] = lines
    config = replace(config, bursts=rng.random() < 0.3, **options)
    hardware = replace(case.hardware, user_bits=int(rng.choice([0, 1, 11])))
    return Case(f"mix{index}", config, hardware, 24, (), "icarus", index, pauses=True)


def _random_core(index, arch, largest_taps, rng):
    """Width and input kind go round with `index`; the rest favours its ends."""

    def between(low, high):
        return int(rng.choice([low, high, rng.integers(low, high + 1)]))

    width = WIDTHS[index % len(WIDTHS)]
    small = index // 2 % 6
    taps = small + 1 if small < 3 else int(rng.integers(4, largest_taps + 1))
    updates = between(1, 16) if rng.random() < 0.4 else int(rng.integers(1, 5))
    lanes = int(rng.choice([k for k in range(1, taps + 1) if taps % k == 0]))
    if arch == "direct":
        # A direct core grows with taps² and with taps × updates.
        taps, lanes = min(taps, largest_taps // 2 - 1), 1
        updates = min(updates, 16 // taps)
    forget_shift = between(4, 16) if rng.random() < 0.4 else int(rng.integers(4, 7))
    step_bits = between(1, 24)
    range_bits = between(-8, min(8, width - 3)) if rng.random() < 0.5 else int(rng.integers(-1, 3))
    accumulator = between(forget_shift + width, MAX_ACCUMULATOR_WIDTH)
    config = Config(
        taps=taps,
        forget_shift=forget_shift,
        gamma=2 ** rng.uniform(-8, 8),
        updates=updates,
        step_bits=step_bits,
        amplitude=2.0 ** between(range_bits + 2 - width, range_bits - 1 + step_bits),
        input=("shift", "vector")[index // 4 % 2],
        width=width,
        accumulator_width=None if rng.random() < 0.25 else accumulator,
        weight_range=2.0**range_bits,
    )
    return config, Hardware(arch, lanes)


def _affordable_case(name, config, hardware, index, effort, rng):
    arch, lanes, taps, updates = hardware.arch, hardware.lanes, config.taps, config.updates
    # In Icarus, a clock of a direct core costs about this many of a folded one.
    clocks = 25 * taps * updates if arch == "direct" else timing(config, hardware).cycles_per_sample
    affordable = ICARUS_CLOCKS // (clocks * lanes**0.5 * config.parts)
    name = f"{name}-{arch}{lanes}-{config.input}-L{taps}-N{updates}-w{config.width}"
    if affordable < 80 or effort > 1:
        length = int(np.clip(10_000 // timing(config, hardware).cycles_per_sample, 3, 60))
        return Case(name, config, hardware, length * effort, seed=index)
    stresses = tuple(rng.choice(STRESSES, 4, replace=False))
    return Case(name, config, hardware, int(affordable // 7), stresses, "icarus", index)


def _small(**options):
    return Config(**({"forget_shift": 4} | options))


# Large weights and small steps are what saturates the innovations and the residuals.
_OVERLOADED = _small(taps=3, updates=2, width=10, weight_range=32, amplitude=2)
_OVERLOADED_VECTOR = _small(
    taps=4, width=11, weight_range=32, amplitude=4, input="vector", accumulator_width=15
)
# With many small weights, xᵀm₂ saturates where xᵀm₁ cannot, and z outgrows τ and γ.
_SMALL_WEIGHTS = _small(
    taps=24, forget_shift=7, updates=2, gamma=2**-8, weight_range=0.25, input="vector"
)
_DIRECT = Hardware("direct")
STRESS_CASES = (
    Case("folded-overloaded", _OVERLOADED, overloads=6),
    Case("direct-overloaded", _OVERLOADED, _DIRECT, overloads=6),
    Case("lanes-vector", _OVERLOADED_VECTOR, Hardware(lanes=2), overloads=6),
    Case("direct-vector", _OVERLOADED_VECTOR, _DIRECT, overloads=6),
    Case("lanes-shift", _small(taps=9, forget_shift=5, updates=3), Hardware(lanes=3), length=100),
    Case("lanes-small-weights", _SMALL_WEIGHTS, Hardware(lanes=2), stresses=(), fades=2),
    Case("split-phi", _small(taps=64, forget_shift=6), length=40),
    Case("folded-full-length", _small(taps=3), length=100 << 4),
    Case("direct-full-length", _small(taps=3), _DIRECT, length=100 << 4),
)
RANDOM_CASES = tuple(random_case(index) for index in range(2 * len(WIDTHS)))
CASES = STRESS_CASES + RANDOM_CASES

_KNOWN_NOISE = {"algorithm": "bcrls", "input_noise": 1e-3}
VARIANT_STRESS_CASES = (
    Case(
        "complex-feedback",
        replace(_OVERLOADED, taps=4, complex=True, feedback=1, tap_noise=(1, 0, 0.3)),
        Hardware(lanes=2),
        overloads=6,
    ),
    Case("bcrls", replace(_OVERLOADED, **_KNOWN_NOISE), overloads=6),
    Case("complex-shift", replace(_OVERLOADED, complex=True), overloads=6),
    Case("rls", replace(_OVERLOADED_VECTOR, algorithm="rls"), Hardware(lanes=2), overloads=6),
)
RANDOM_VARIANTS = tuple(map(random_variant, range(12)))
VARIANT_CASES = VARIANT_STRESS_CASES + RANDOM_VARIANTS


def _paused(name, hardware=None, **options):
    config = _small(**({"taps": 3, "width": 10} | options))
    return Case(name, config, hardware or Hardware(), 24, (), "icarus", pauses=True)


_TWO_LANES = Hardware(lanes=2)
_START = (0.5, -1.25, 0.125, 1.5)
PAUSE_CASES = (
    _paused("pause"),
    _paused("pause-direct", Hardware("direct", user_bits=3), taps=2),
    _paused("pause-bcrls", taps=2, start_weights=(0.25,), **_KNOWN_NOISE),
    _paused("gate", Hardware(lanes=3), taps=6, gate=0.05, algorithm="rls"),
    _paused("bursts-feedback-inputs", taps=5, inputs=2, feedback=1, bursts=True, gate=0.01),
    _paused(
        "basis-complex",
        Hardware(user_bits=2),
        algorithm="rls",
        basis=("x", "conj", "x3"),
        complex=True,
        bursts=True,
    ),
    _paused("terms-decisions", taps=4, terms="x:11,1,x:0", feedback=1, levels=4, algorithm="rls"),
)
LONG_PAUSE_CASES = (
    _paused("pause-direct-vector", _DIRECT, taps=2, input="vector"),
    _paused("pause-one-tap", Hardware(user_bits=9), taps=1),
    _paused("pause-feedback", feedback=1),
    _paused("pause-start", _TWO_LANES, taps=4, start_weights=_START),
    _paused("gate-rtls", taps=4, gate=0.05),
    _paused("gate-complex-rls", _TWO_LANES, taps=4, gate=0.05, complex=True, algorithm="rls"),
    _paused("bursts-bcrls", bursts=True, start_weights=(0.25,), **_KNOWN_NOISE),
    _paused("inputs-complex", taps=2, inputs=2, complex=True, start_weights=(0.5j, -1 + 0.25j)),
    _paused("basis", _TWO_LANES, taps=6, algorithm="rls", basis=("x", "x2", "x5"), gate=0.1),
    _paused("basis-one-term", taps=2, algorithm="rls", basis=("x3",)),
    _paused("terms-rtls", _TWO_LANES, taps=2, terms="conj:3,x:1", complex=True),
    _paused("terms-one-line", taps=2, terms="conj:0-1", complex=True, **_KNOWN_NOISE),
    _paused("terms-long-lags", terms="x5@3:64,x3@1:0,x2:2", algorithm="rls"),
    _paused("decisions-one-tap", taps=1, levels=2, complex=True, delay=-2),
    _paused("decisions-bursts", Hardware(lanes=3), feedback=2, levels=16, bursts=True),
    _paused("packets-start", _TWO_LANES, taps=4, packets=True, start_weights=_START, delay=9),
    _paused("packets-feedback", feedback=1, levels=4, packets=True, complex=True, gate=0.01),
    _paused("packets-terms", terms="x3@2:1,1,x:0", packets=True, algorithm="rls"),
    *map(random_mix, range(18)),
)
