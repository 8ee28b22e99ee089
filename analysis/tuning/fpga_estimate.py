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

from ...model import Config
from ...model.cores import FOLDED, LINE_RATE, Core
from ...rtl.hardware import Hardware
from ...rtl.ops.basis import Basis

CALIBRATION_FILE = "fpga_calibration.json"
# The estimate of the LUTs is within this share of Yosys; a test holds it to that.
LUT_TOLERANCE = 0.2
# As the largest ECP5 has them: 83,640 LUTs and 156 DSPs.
_LUTS_A_DSP = 540

Terms = dict[str, float]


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


def estimate_luts(config: Config, hardware: Hardware, weights: Terms) -> int:
    return round(sum(weights[name] * term for name, term in lut_terms(config, hardware).items()))


def lut_terms(config: Config, hardware: Hardware) -> Terms:
    """Most of them count bits."""
    return _TERMS[config.core](config, hardware)


def _folded_terms(config: Config, hardware: Hardware) -> Terms:
    accumulator, corrects = config.accumulator_format.width, config.systems - 1
    lane_bits = hardware.lanes * config.parts * accumulator
    return {
        "control": 1,
        "lanes": lane_bits,
        "lanes_of_second_system": lane_bits * corrects,
        "correction": config.parts * accumulator * corrects,
        "addresses": math.log2(config.taps),
        "regressor": (config.lines + bool(config.feedback)) * config.parts * config.width,
    }


def _line_rate_terms(config: Config, hardware: Hardware) -> Terms:
    taps, clocks, samples = config.taps, hardware.clocks_per_sample, hardware.samples_per_clock
    number, accumulator = config.parts * config.width, config.accumulator_format.width
    products = (2 * taps if config.shifts_phi else taps * (taps + 3) // 2) + 1
    filtering = math.ceil(taps / clocks) * samples
    averaging = math.ceil(products / (config.stride * clocks // samples))
    slots = math.ceil(products / averaging)
    # A complex product takes three adders before its multipliers, and two wide ones after them.
    combining = 7 * config.width * config.complex
    terms = Basis.multipliers(config, clocks) * samples if config.basis else 0
    operands = averaging * (min(slots, taps + 1) + min(slots / taps, taps)) * (slots > 1)
    return {
        "control": 1,
        "correction": config.systems - 1,
        "lanes": hardware.lanes * config.width,
        "adders": filtering * (2 * number + combining) + averaging * combining + terms * number,
        "means": averaging * config.parts * accumulator,
        "multiplexers": (operands + 2 * taps * (clocks > 1)) * number,
        "taps": taps * number,
    }


_TERMS: dict[Core, Callable[[Config, Hardware], Terms]] = {
    FOLDED: _folded_terms,
    LINE_RATE: _line_rate_terms,
}


@cache
def _shipped_weights() -> dict[str, Terms]:
    text = (files(__package__) / "templates" / CALIBRATION_FILE).read_text(encoding="utf-8")
    return {name: fitted["weights"] for name, fitted in json.loads(text).items()}


def multipliers(config: Config, hardware: Hardware) -> int:
    each, taps, clocks = 3 if config.complex else 1, config.taps, hardware.clocks_per_sample
    if not config.core.solves_in_blocks:
        return hardware.lanes * each + bool(config.basis)
    samples = hardware.samples_per_clock
    products = 2 * taps if config.shifts_phi else taps * (taps + 3) // 2
    averaging = -(-(products + (config.algorithm == "rtls")) // (config.stride * clocks // samples))
    terms = Basis.multipliers(config, clocks) * samples if config.basis else 0
    solving = hardware.lanes + config.systems - 1
    return each * (-(-taps // clocks) * samples + averaging) + terms + solving
