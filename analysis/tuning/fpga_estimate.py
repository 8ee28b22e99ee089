"""What `dcd-rtls synth --target ecp5` would report for a folded or a line-rate core.

The DSPs are counted. The LUTs are a weighted sum of a few terms that follow each core's structure,
and `fpga_calibration` fits the weights to Yosys.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

from ...model import Config
from ...model.cores import FOLDED, LINE_RATE, Core
from ...rtl.cores import multipliers
from ...rtl.export.rams import list_rams
from ...rtl.hardware import Hardware
from ...rtl.line_rate.schedule import Schedule
from ...rtl.ops.basis import Basis

CALIBRATION_FILE = "fpga_calibration.json"
# The estimate of the LUTs is within this share of Yosys; a test holds it to that.
LUT_TOLERANCE = 0.25
# As the largest ECP5 has them: 83,640 LUTs and 156 DSPs.
_LUTS_A_DSP = 540
# Yosys puts a deeper memory into block RAM.
_MOST_WORDS_IN_LUT_RAM = 32
# For each bit of a word, where an adder takes one.
_LUTS_A_RAM_BIT = 1.5

# The depths and widths that a block RAM can take.
_BLOCK_RAM_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
# Yosys takes a block RAM in place of more than so many LUT RAMs, each of 16 words of 4 bits.
_LUT_RAMS_A_BLOCK_RAM = 24
# Taps in RAM take about the LUTs of this many in registers.
_TAPS_FOR_A_RAM = 16
# Routing needs some of the LUTs to stay free.
_USABLE_LUTS = 0.8

Terms = dict[str, float]


class Part(NamedTuple):
    name: str
    dsps: int
    luts: int
    block_rams: int


ECP5_PARTS = (
    Part("25F", 28, 24_288, 56),
    Part("45F", 72, 43_848, 108),
    Part("85F", 156, 83_640, 208),
)


@dataclass(frozen=True)
class Resources:
    dsps: int
    luts: int

    @property
    def cost(self) -> int:
        """Both together, in LUTs."""
        return self.luts + _LUTS_A_DSP * self.dsps


@lru_cache(maxsize=1024)
def estimate_resources(config: Config, hardware: Hardware) -> Resources:
    weights = _shipped_weights()[config.core.name]
    return Resources(multipliers(config, hardware), estimate_luts(config, hardware, weights))


@lru_cache(maxsize=8)
def estimate_block_rams(config: Config, hardware: Hardware) -> int:
    """From the core's own list of RAMs. That takes an elaboration, so the search does without."""
    total = 0
    for ram in list_rams(config, hardware):
        depth, width = ram["depth"], ram["width"]
        blocks = min(-(-depth // words) * -(-width // bits) for words, bits in _BLOCK_RAM_SHAPES)
        if -(-depth // 16) * -(-width // 4) > _LUT_RAMS_A_BLOCK_RAM * blocks:
            total += blocks * len(ram["instances"])
    return total


def smallest_part(resources: Resources, block_rams: int) -> Part | None:
    def holds(part: Part) -> bool:
        has_luts = resources.luts <= _USABLE_LUTS * part.luts
        return has_luts and resources.dsps <= part.dsps and block_rams <= part.block_rams

    return next(filter(holds, ECP5_PARTS), None)


def estimate_luts(config: Config, hardware: Hardware, weights: Terms) -> int:
    return round(sum(weights[name] * term for name, term in lut_terms(config, hardware).items()))


def lut_terms(config: Config, hardware: Hardware) -> Terms:
    """Most of them count bits."""
    return _TERMS[config.core](config, hardware)


def _folded_terms(config: Config, hardware: Hardware) -> Terms:
    bits, corrects = config.parts * config.accumulator_format.width, config.systems - 1
    sources = config.lines + config.feedback
    basis_products = Basis.multipliers(config, 1) if config.has_basis else 0
    return {
        "datapath": bits,
        "second_system": bits * corrects,
        # Only about half of a lane, the solver's part, is there once for each system.
        "lanes": (hardware.lanes - 1) * bits * (1 + corrects / 2),
        "addresses": math.log2(config.taps),
        "regressor": (sources * config.parts + 2 * basis_products) * config.width,
    }


def _line_rate_terms(config: Config, hardware: Hardware) -> Terms:
    taps, clocks, samples = config.taps, hardware.clocks_per_sample, hardware.samples_per_clock
    number, mean = config.parts * config.width, config.parts * config.accumulator_format.width
    schedule = Schedule(config, hardware)
    plans = [schedule.filter_plan, *[schedule.trial_plan] * bool(config.two_path)] * config.outputs
    filtering = sum(plan.deal.multipliers * plan.beat for plan in plans)
    held = _TAPS_FOR_A_RAM if schedule.filter_plan.streams else taps
    statistics = schedule.statistics_deal
    averaging, slots = statistics.multipliers, statistics.slots
    # A complex product takes three adders before its multipliers, and two wide ones after them.
    combining = 7 * config.width * config.complex
    basis = Basis.multipliers(config, clocks) * samples if config.has_basis else 0
    adders = filtering * (2 * number + combining) + averaging * (2 * mean + combining)
    operands = averaging * (min(slots, held + 1) + min(slots / taps, taps)) * (slots > 1)
    selected = (operands + 2 * held * sum(plan.deal.slots > 1 for plan in plans)) * number
    # Small memories are made of LUTs: one for a multiplier's means, and one for their snapshot.
    rams = (2 if slots > 1 else config.shifts_phi) * (slots <= _MOST_WORDS_IN_LUT_RAM)
    stored = averaging * mean * rams
    return {
        # To sum and judge a second path's errors takes about as much as the core's own control.
        "control": 1 + config.outputs * bool(config.two_path),
        "correction": config.systems - 1,
        "lanes": hardware.lanes * config.width,
        "adders_and_rams": adders + basis * number + _LUTS_A_RAM_BIT * stored,
        "multiplexers": selected,
        "beats": samples * number,
    }


_TERMS: dict[Core, Callable[[Config, Hardware], Terms]] = {
    FOLDED: _folded_terms,
    LINE_RATE: _line_rate_terms,
}


@cache
def _shipped_weights() -> dict[str, Terms]:
    text = (files(__package__) / "templates" / CALIBRATION_FILE).read_text(encoding="utf-8")
    return {name: fitted["weights"] for name, fitted in json.loads(text).items()}
