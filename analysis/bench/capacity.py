"""The most taps that each supported FPGA has the DSPs and block RAMs for."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ...model import Config
from ...rtl import Hardware, generate_verilog
from ...synth.families import FAMILIES
from ...synth.fpga import count_hard_blocks
from .cases import LINE_RATE, Report

DEVICES = {
    ("ice40", "up5k"): {"dsps": 8, "block_rams": 30},
    ("ecp5", "25k"): {"dsps": 28, "block_rams": 56},
    ("ecp5", "45k"): {"dsps": 72, "block_rams": 108},
    ("ecp5", "85k"): {"dsps": 156, "block_rams": 208},
}
# The block is long enough for any of the sizes tried.
_CORES = {"folded": Config(), "line_rate": replace(LINE_RATE, block=1 << 14)}


def measure(reuse: bool, progress: Callable[[str], None]) -> list[Report]:
    @cache
    def needs(core: str, taps: int, target: str) -> dict[str, int]:
        progress(f"  {core}, {taps} taps, {target}")
        verilog = generate_verilog(replace(_CORES[core], taps=taps))
        return count_hard_blocks(verilog, Hardware().name, target, reuse)

    def most(core: str, bound: int, target: str, has: dict[str, int]) -> int:
        return largest(lambda n: all(needs(core, n, target)[k] <= has[k] for k in has), bound)

    rows = []
    for (target, device), has in DEVICES.items():
        # Φ's triangle must fit the block RAMs. With no stride, a line-rate tap takes three DSPs.
        bits = has["block_rams"] * FAMILIES[target].block_ram_bits
        words = bits // Config().accumulator_format.width
        bounds = {"folded": math.isqrt(2 * words), "line_rate": has["dsps"] // 3}
        taps = {core: most(core, bound, target, has) for core, bound in bounds.items()}
        rows.append({"target": target, "device": device} | has | taps)
    return rows


def largest(fits: Callable[[int], bool], bound: int) -> int:
    """The largest size up to `bound` that fits, or 0. It is sought from the top, in longer strides.

    The size after it has been tried and does not fit, unless that is past the bound.
    """
    too_large, size = bound + 1, bound
    while size > 0 and not fits(size):
        too_large, size = size, max(size - 2 * (too_large - size), 0)
    return size + bisect_left(range(size + 1, too_large), True, key=lambda n: not fits(n))
