"""Reading a core's plain weight port, inside cocotb."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from random import Random
from typing import Any

from cocotb.types import LogicArray

from ..model import Config
from ..rtl.bus.packing import weight_part_width
from .exchange import Number, numbers_from
from .stream_rules import Fault, unknown

_MOST_PASSES = 16


class WeightPort:
    """`is_busy` says that `weight_addr` is in use."""

    def __init__(self, config: Config, ports: Mapping[str, Any], random: Random) -> None:
        self._config, self._ports, self._random = config, ports, random
        self.is_busy = False

    async def read(self) -> list[Number] | Fault:
        """One coherent set. The addresses come in random order, so only a delay of one passes."""
        config, addresses = self._config, 1 << len(self._ports["weight_addr"])
        order = self._random.sample(range(addresses), addresses)
        self.is_busy = True
        try:
            words = await self._sweep(order)
            if config.block > 1:
                taps = [tap for tap in order if tap < config.taps]
                if fault := await self._sweep_until_steady(taps, words):
                    return fault
        finally:
            self.is_busy = False
        for tap, bits in sorted(words.items()):
            if tap >= config.taps and bits.strip("0"):
                return Fault(f"weight[{tap}]", "0 past the last tap", bits)
            if fault := unknown(f"weight[{tap}]", bits):
                return fault
        width = weight_part_width(config)
        fields = [
            LogicArray(words[tap])[lsb + width - 1 : lsb].to_signed()
            for tap in range(config.taps)
            for lsb in range(0, config.parts * width, width)
        ]
        return numbers_from(config, fields)

    async def _sweep_until_steady(self, taps: Sequence[int], words: dict[int, str]) -> Fault | None:
        """A line-rate core's weights change once a block, so passes that agree are one set."""
        for _ in range(_MOST_PASSES):
            again = await self._sweep(taps)
            if again.items() <= words.items():
                return None
            words.update(again)
        return Fault("weight_data", "two passes that agree", f"new in {_MOST_PASSES} passes")

    async def _sweep(self, order: Sequence[int]) -> dict[int, str]:
        """The bits at each address, with a new address every clock."""
        words = {}
        for before, tap in pairwise([None, *order, 0]):
            self._ports["weight_addr"].value = tap
            await self._ports["clk"].rising_edge
            if before is not None:
                words[before] = str(self._ports["weight_data"].value)
        return words
