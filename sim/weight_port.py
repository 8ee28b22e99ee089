"""Reading and loading a core's weights through its plain ports, inside cocotb."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from random import Random
from typing import Any

from cocotb.types import LogicArray

from ..model import Config
from ..model.codes import Numbers
from ..rtl.bus.packing import pack, weight_part_width
from .exchange import Number, field_table, weights_from
from .stream_rules import Fault, unknown

_MOST_PASSES = 16


class WeightPort:
    """`is_busy` says that `weight_addr` is in use."""

    def __init__(self, config: Config, ports: Mapping[str, Any], random: Random) -> None:
        self._config, self._ports, self._random = config, ports, random
        self.is_busy = False

    def rest(self) -> None:
        """Ask for no load."""
        for name in ("load_addr", "load_data", "load_write", "load"):
            if name in self._ports:
                self._ports[name].value = 0

    async def load(self, weights: Numbers) -> None:
        """Stage the weights in random order, strobe `load`, and wait until they are in place."""
        ports, table = self._ports, field_table(self._config, weights).tolist()
        await self._settled()
        for tap in self._random.sample(range(len(table)), len(table)):
            ports["load_addr"].value = tap
            word = pack(self._config, table[tap])
            ports["load_data"].value = word % (1 << len(ports["load_data"]))
            ports["load_write"].value = 1
            await ports["clk"].rising_edge
        ports["load_write"].value, ports["load"].value = 0, 1
        await ports["clk"].rising_edge
        self.rest()
        await self._settled()

    async def _settled(self) -> None:
        """Wait until a core with start weights has finished loading."""
        if self._config.start_weights is not None:
            await self._ports["clk"].falling_edge
            while str(self._ports["loading"].value) != "0":
                await self._ports["loading"].value_change
                await self._ports["clk"].falling_edge

    async def read(self) -> list[Number] | Fault:
        """One coherent set. The addresses come in random order, so only a delay of one passes."""
        config, addresses = self._config, 1 << len(self._ports["weight_addr"])
        order = self._random.sample(range(addresses), addresses)
        await self._settled()
        self.is_busy = True
        try:
            words = await self._read_each(order)
            if config.core.solves_in_blocks:
                taps = [tap for tap in order if tap < config.weight_count]
                if fault := await self._read_until_steady(taps, words):
                    return fault
        finally:
            self.is_busy = False
        for tap, bits in sorted(words.items()):
            if tap >= config.weight_count and bits.strip("0"):
                return Fault(f"weight[{tap}]", "0 past the last tap", bits)
            if fault := unknown(f"weight[{tap}]", bits):
                return fault
        width = weight_part_width(config)
        fields = [
            LogicArray(words[tap])[lsb + width - 1 : lsb].to_signed()
            for tap in range(config.weight_count)
            for lsb in range(0, config.parts * width, width)
        ]
        return weights_from(config, fields)

    async def _read_until_steady(self, taps: Sequence[int], words: dict[int, str]) -> Fault | None:
        """A line-rate core's weights change once a block, so passes that agree are one set."""
        for _ in range(_MOST_PASSES):
            again = await self._read_each(taps)
            if again.items() <= words.items():
                return None
            words.update(again)
        return Fault("weight_data", "two passes that agree", f"new in {_MOST_PASSES} passes")

    async def _read_each(self, order: Sequence[int]) -> dict[int, str]:
        """The bits at each address, with a new address every clock."""
        words = {}
        for before, tap in pairwise([None, *order, 0]):
            self._ports["weight_addr"].value = tap
            await self._ports["clk"].rising_edge
            if before is not None:
                words[before] = str(self._ports["weight_data"].value)
        return words
