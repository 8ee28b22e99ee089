"""The line-rate cores on which the RTL must equal the model. Each has its least block."""

from dataclasses import dataclass, replace

import numpy as np

from dcd_rtls.model import Config
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.model.config import ALGORITHMS, MAX_ACCUMULATOR_WIDTH
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.vectors import Vectors
from equivalence_cases import WIDTHS, Case
from stress import STRESSES

SEED = 3


@dataclass(frozen=True)
class BlockCase(Case):
    def inputs(self):
        """The signals of a core with no block. At first y and γ are 0: no denominator."""
        limits = {"forget_shift": min(self.config.forget_shift, 16), "updates": 1}
        per_sample = replace(self.config, block=1, **limits)
        inputs = Case(**vars(self) | {"config": per_sample}).inputs()
        for name in ("y", "gamma", "hold"):
            inputs[name][: 3 * self.config.block] = 0
        return inputs

    def verdict(self, folder):
        """The plain bench mixes gaps and back-pressure with whole blocks at the full rate."""
        controls, block = self.inputs(), self.config.block
        x, y = controls.pop("x"), controls.pop("y")
        pauses = range(block, len(y), 6 * block)
        vectors = Vectors(x, y, controls, pauses=pauses, resets=[block + 30])
        bench = Bench(folder, self.config, self.hardware, simulator=self.simulator)
        return bench.run(vectors, seed=self.seed)


def tightest(name, lanes=1, blocks=3, stresses=STRESSES, seed=0, simulator="verilator", **options):
    """Each stress lasts `blocks` blocks."""
    config = Config(**{"forget_shift": 6, "block": 2} | options)
    config = with_auto_block(config, lanes)
    hardware, length = Hardware(lanes=lanes), blocks * config.block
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
        f"{index}-{algorithm}-{'complex' if is_complex else 'real'}-L{taps}-K{lanes}-w{width}",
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


STRESS_CASES = (
    tightest("real", blocks=8, taps=3, updates=6, forget_shift=9, width=12),
    tightest(
        "complex-lanes",
        lanes=3,
        blocks=5,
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
CASES = (TIES, *RANDOM_CASES, *STRESS_CASES)
