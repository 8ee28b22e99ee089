"""The dividers on their own."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from benches.block_bench import Block, run_block
from dcd_rtls.model import Config
from dcd_rtls.rtl.ops.divider import ArrayDivider, Divider

Pairs = Sequence[tuple[int, int]]


class Quotient(NamedTuple):
    quotient: int
    saturated: bool
    no_denominator: bool


def divide_serially(config: Config, pairs: Pairs, simulator: str = "icarus") -> list[Quotient]:
    """What the folded core's divider makes of each (numerator, denominator)."""
    script = partial(_play_serial, pairs, Divider.latency(config))
    return run_block(partial(Divider, config), script, simulator)


def divide_at_once(config: Config, pairs: Pairs, simulator: str = "icarus") -> list[Quotient]:
    """Likewise for the direct core's divider."""
    return run_block(partial(ArrayDivider, config), partial(_play_array, pairs), simulator)


async def _play_serial(pairs: Pairs, latency: int, divider: Block) -> list[Quotient]:
    quotients = []
    await divider.reset()
    for numerator, denominator in pairs:
        await divider.clock(load=1, denominator=denominator)
        await divider.clock(start=1, numerator=numerator)
        for _ in range(latency):
            await divider.clock()
        quotients.append(Quotient(*map(divider.read, Quotient._fields)))
    return quotients


async def _play_array(pairs: Pairs, divider: Block) -> list[Quotient]:
    quotients = []
    for numerator, denominator in pairs:
        await divider.clock(numerator=numerator, denominator=denominator)
        quotients.append(Quotient(*map(divider.read, Quotient._fields)))
    return quotients
