"""An estimate of what `dcd-rtls synth --target gates` reports for the folded core on one lane.

Each count is a weighted sum of terms that follow the core's structure. `area_calibration` fits the
weights to synthesis. They hold for the paper's filter alone, so a variant has no estimate.
"""

import json
import math
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from ...model import Config, ConfigError
from ...rtl import Hardware
from ...rtl.core import timing

CALIBRATION_FILE = "area_calibration.json"
# The estimate's `total` is within this share of synthesis; a test holds it to that.
AREA_TOLERANCE = 0.05
# By transistors: 24 in a flip-flop and 6 in a RAM cell, against a NAND gate's 4.
FLIP_FLOP_GATES = 6
MEMORY_BIT_GATES = 1.5

Weights = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Area:
    logic_gates: int
    flip_flops: int
    memory_bits: int

    @property
    def total(self) -> float:
        """Logic and storage together, in gates."""
        storage = FLIP_FLOP_GATES * self.flip_flops + MEMORY_BIT_GATES * self.memory_bits
        return self.logic_gates + storage


def area_terms(config: Config) -> dict[str, dict[str, float]]:
    """The terms of each field of `Area`. None falls when N, M or a word length rises."""
    taps, width, accumulator = config.taps, config.width, config.accumulator_format.width
    steps, address = len(config.step_exponents), (taps - 1).bit_length()
    is_vector = config.input == "vector"
    datapath = {
        "control": 1,
        "operands": width,
        "multiplier": width**2,
        "accumulators": accumulator,
        "normalising_shifters": accumulator * math.log2(accumulator),
        "step_shifter": accumulator * math.log2(steps),
        "step_choice": steps,
        "addresses": address,
        "address_wrapping": address * (taps.bit_count() > 1),
        "ring_origin": address * (not is_vector),
        "input_registers": taps * width * is_vector,
        "updates": math.log2(config.updates),
    }
    memory: dict[str, float] = {
        "phi": accumulator * taps * (taps // 2 + 1),
        "accumulator_vectors": accumulator * taps,
        "accumulator_scalars": accumulator,
        "weight_vectors": width * taps,
        "delay_line": width * taps * (not is_vector),
    }
    return {"logic_gates": datapath, "flip_flops": datapath, "memory_bits": memory}


def estimate_area(config: Config, weights: Weights | None = None) -> Area:
    """Estimate with the shipped calibration, unless given other `weights`."""
    if config.variants:
        raise ConfigError(f"there is no area estimate for a core with {config.variants[0]}")
    return _weighted(config, weights or _shipped_weights())


def relative_size(config: Config) -> float:
    """Ranks cores of one kind: the estimated area of the paper's filter with the same words."""
    return _weighted(config, _shipped_weights()).total


def _weighted(config: Config, weights: Weights) -> Area:
    counts = {
        field: round(sum(weights[field][name] * value for name, value in terms.items()))
        for field, terms in area_terms(config).items()
    }
    return Area(**counts)


def folded_cycles(config: Config, lanes: int = 1) -> int:
    """Clocks a sample: exact, from the core's schedule."""
    # Scheduling is slower than trying a core, and these fields do not move the schedule.
    plain = replace(config, start_weights=None if config.start_weights is None else (0,))
    plain = replace(plain, step_bits=16, amplitude=1, weight_range=2, accumulator_width=None)
    return _cycles(plain, lanes)


@cache
def _cycles(config: Config, lanes: int) -> int:
    return timing(config, Hardware(lanes=lanes)).cycles_per_sample


@cache
def _shipped_weights() -> Weights:
    text = (files(__package__) / "templates" / CALIBRATION_FILE).read_text(encoding="utf-8")
    weights: Weights = json.loads(text)["weights"]
    return weights
