"""The line-rate cores on which the RTL must equal the model. Each has its least block."""

from dataclasses import dataclass, replace

import numpy as np

from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.config import ALGORITHMS, MAX_ACCUMULATOR_WIDTH
from dcd_rtls.model.terms import signals_of
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.vectors import Vectors
from equivalence_cases import WIDTHS, Case
from stress import STRESSES

SEED = 3


@dataclass(frozen=True)
class BlockCase(Case):
    def inputs(self):
        """Stresses on each column of x, with pauses. At first y and γ are 0: no denominator."""
        config, rng = self.config, np.random.default_rng(self.seed)
        kept = ("gamma", "width", "weight_range", "amplitude", "step_bits", "algorithm")
        plain = {name: getattr(config, name) for name in (*kept, "input_noise", "complex")}
        plain = Config(config.line_taps, **plain)
        columns = [
            Case(**vars(self) | {"config": plain, "seed": self.seed + 100 * n}).inputs()
            for n in range(config.inputs)
        ]
        inputs, count = columns[0], len(columns[0]["y"])
        inputs["x"] = np.column_stack([each["x"] for each in columns]).reshape(
            config.x_shape(count)
        )
        for start in rng.integers(0, count, 4):
            pause = inputs["x"][start:][: rng.integers(1, 2 * config.block)]
            pause[...] = rng.integers(-1, 2, pause.shape) * config.gate_code
        if config.bursts:
            inputs["learn"] = np.repeat(rng.random(count) < 0.6, rng.integers(1, 99, count))[:count]
        for name in ("y", "gamma", "hold"):
            inputs[name][: min(3 * config.block, count // 6)] = 0
        return inputs

    def verdict(self, folder):
        """The plain bench mixes gaps and back-pressure with whole blocks at the full rate."""
        controls, block = self.inputs(), self.config.block
        x, y = controls.pop("x"), controls.pop("y")
        pauses = range(block, len(y), 6 * block)
        loads = {}
        if self.config.start_weights is not None:
            loads[len(y) // 2] = FixedPointFilter(self.config).weights[::-1]
        vectors = Vectors(x, y, controls, pauses=pauses, resets=[block + 30], loads=loads)
        is_long = len(y) > 200_000
        bench = Bench(
            folder, self.config, self.hardware, simulator=self.simulator, long_run=is_long
        )
        return bench.run(vectors, seed=self.seed)


def tightest(name, lanes=1, blocks=3, stresses=STRESSES, seed=0, simulator="verilator", **options):
    """A core with the shortest block that it accepts. Each stress lasts `blocks` blocks."""
    rates = {name: options.pop(name) for name in vars(Hardware()) if name in options}
    config, hardware = Config(**{"forget_shift": 6, "block": 2} | options), Hardware(**rates)
    hardware = replace(hardware, lanes=lanes)
    config = replace(config, block=hardware.shortest_block(config))
    length = blocks * config.block
    return BlockCase(name, config, hardware, length, stresses, simulator, seed, overloads=2)


def random_case(index, largest_taps=6, effort=1):
    """Width, algorithm and number type go round with `index`; the rest favours its ends."""
    rng = np.random.default_rng([SEED, index])

    def between(low, high):
        return int(rng.choice([low, high, rng.integers(low, high + 1)]))

    width, algorithm = WIDTHS[index % len(WIDTHS)], ALGORITHMS[index % 3]
    is_complex = index % 4 == 1
    taps = between(1, largest_taps // 2 if is_complex else largest_taps)
    lanes = int(rng.choice([k for k in range(1, taps + 1) if taps % k == 0]))
    forget_shift, step_bits = between(4, 20) if index % 2 else between(4, 8), between(1, 24)
    range_bits = between(-8, min(8, width - 3)) if rng.random() < 0.5 else int(rng.integers(-1, 3))
    accumulator = between(forget_shift + width, MAX_ACCUMULATOR_WIDTH)
    return tightest(
        f"{index}-{algorithm}-{'complex' if is_complex else 'real'}-L{taps}-lanes{lanes}-w{width}",
        lanes,
        blocks=2 * effort,
        stresses=STRESSES if effort > 1 else tuple(rng.choice(STRESSES, 3, replace=False)),
        seed=index,
        simulator="verilator" if effort > 1 else "icarus",
        taps=taps,
        forget_shift=forget_shift,
        gamma=2 ** rng.uniform(-8, 8),
        updates=between(1, 64 if effort > 1 else 5),
        step_bits=step_bits,
        amplitude=2.0 ** between(range_bits + 2 - width, range_bits - 1 + step_bits),
        width=width,
        accumulator_width=None if rng.random() < 0.25 else accumulator,
        weight_range=2.0**range_bits,
        algorithm=algorithm,
        input_noise=2 ** rng.uniform(-24, -4) if algorithm == "bcrls" else None,
        complex=is_complex,
    )


def mixed_case(index, largest_taps=4, simulator="icarus"):
    """Any mix of the options of the regressor, the statistics and the rate."""
    rng = np.random.default_rng([SEED, 1, index])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    is_complex, kind = index % 3 == 1, ("line", "inputs", "line", "vector", "basis")[index % 5]
    lines = 1 if kind == "line" else int(rng.integers(1, 4))
    line_taps = 1 if kind == "vector" else int(rng.integers(1, max(largest_taps // lines, 1) + 1))
    x_taps, feedback = lines * line_taps, pick(0, 0, 0, 1, 2)
    options = {"taps": x_taps + feedback, "feedback": feedback, "complex": is_complex}
    options["algorithm"] = "rls" if kind == "basis" else pick(*ALGORITHMS, "rtls")
    if options["algorithm"] == "bcrls":
        options["input_noise"] = 2 ** rng.uniform(-20, -6)
    if kind == "basis":
        terms = signals_of(is_complex)
        options["basis"] = rng.choice(terms, lines, replace=False).tolist()
    elif kind != "line":
        options |= {"input": "vector"} if kind == "vector" else {"inputs": lines}
    beat = pick(2, 4, 8) if index % 4 == 3 else 1
    starts = rng.uniform(-0.9, 0.9, (options["taps"], 2)) @ np.array([1, 1j if is_complex else 0])
    options |= {
        "samples_per_clock": beat,
        "clocks_per_sample": pick(1, 2, 3, 5, 11) if beat == 1 else 1,
        "stride": pick(beat, beat, beat + 1, 3 * beat + 2, 17 * beat),
        "bursts": pick(False, False, False, True),
        "gate": pick(None, None, 0.0, 0.01),
        "delay": beat * pick(0, 0, 0, 1, -2, 9),
        "start_weights": pick(None, None, starts),
        "user_bits": pick(0, 0, 5),
        "tap_noise": pick(1, 1, 0.3, rng.random(x_taps)),
        "gamma": 2 ** rng.uniform(-3, 3),
        "width": pick(*WIDTHS),
        "forget_shift": pick(4, 5, 7),
        "updates": pick(1, 3),
    }
    lanes = pick(1, 1, options["taps"])
    stresses = tuple(rng.choice(STRESSES, 2, replace=False))
    return tightest(f"mix{index}-{kind}", lanes, 2, stresses, index, simulator, **options)


STRESS_CASES = (
    tightest("real", blocks=5, seed=3, taps=3, updates=6, forget_shift=9, width=12),
    tightest(
        "complex-lanes",
        lanes=3,
        blocks=12,
        seed=2,
        taps=3,
        updates=8,
        forget_shift=8,
        width=10,
        complex=True,
        algorithm="bcrls",
        input_noise=1e-4,
    ),
)
RANDOM_CASES = tuple(random_case(index) for index in range(len(WIDTHS)))


class TiedCase(BlockCase):
    """With y = x the weight is 1, which ties with a step of 2. An odd φ allows few other ties."""

    def inputs(self):
        inputs = super().inputs()
        return inputs | {"y": inputs["x"], "hold": np.zeros_like(inputs["hold"])}


_STEP_OF_TWO = {"taps": 1, "step_bits": 1, "amplitude": 4, "weight_range": 8, "algorithm": "rls"}
TIES = TiedCase(**vars(tightest("ties", stresses=("x_only",), simulator="icarus", **_STEP_OF_TWO)))
# A basis of one term is one delay line, so its Φ shifts, but not with x itself.
_ONE_TERM = {"taps": 2, "basis": ["x3"], "algorithm": "rls", "simulator": "icarus", "blocks": 2}
ONE_TERM = [
    tightest(f"one-term-K{clocks}", stresses=("dc",), clocks_per_sample=clocks, **_ONE_TERM)
    for clocks in (1, 3)
]
CASES = (TIES, *ONE_TERM, *RANDOM_CASES, *STRESS_CASES)
