"""Finding the registers on either side of a multiplier, in a module of Yosys's JSON."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

# A net's number, or the constant "0" or "1".
Bit = int | str
Cell = dict[str, Any]
# Nets, each with the level at which it clears or holds a register. Any one of them is enough.
Condition = tuple[tuple[Bit, int], ...]


def identifier(name: str) -> str:
    """A name of the JSON as RTLIL spells it."""
    return name if name.startswith("$") else f"\\{name}"


class Register(NamedTuple):
    """A register: 0 under `clear`, else unchanged under `hold`, else `data`."""

    data: list[Bit]
    clear: Condition = ()
    hold: Condition = ()


class Netlist:
    """What drives and what reads each net of a module. `names` has each net in RTLIL."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.cells: dict[str, Cell] = module["cells"]
        self.names: dict[Bit, str] = {"0": "1'0", "1": "1'1"}
        self._starts_high: set[Bit] = set()
        for name, wire in module["netnames"].items():
            start = wire["attributes"].get("init", "")[::-1]
            for index, bit in enumerate(wire["bits"]):
                self.names.setdefault(bit, f"{identifier(name)} [{index}]")
                if start[index : index + 1] == "1":
                    self._starts_high.add(bit)

        self._sources: dict[Bit, tuple[Cell, int]] = {}
        self._readers: dict[Bit, set[str | None]] = defaultdict(set)
        for name, cell in self.cells.items():
            for port, bits in cell["connections"].items():
                for index, bit in enumerate(bits):
                    if port in ("Y", "Q", "read_data"):
                        self._sources[bit] = cell, index
                    else:
                        self._readers[bit].add(name)
        for port in module["ports"].values():
            for bit in port["bits"]:
                self._readers[bit].add(None)

    def product_registers(self, multiplier: Cell) -> list[str]:
        """Those that take the product on every clock; none if anything else reads it."""
        product = multiplier["connections"]["Y"]
        registers = []
        for name in set().union(*(self._readers[bit] for bit in product)):
            if name is None or self.cells[name]["type"] != "$dff":
                return []
            wires = self.cells[name]["connections"]
            if {*wires["D"]} - {*product, "0"} or self._starts_high.intersection(wires["Q"]):
                return []
            registers.append(name)
        return sorted(registers)

    def operand_register(
        self, bits: Sequence[Bit], usable: Callable[[str, Condition], bool]
    ) -> Register | None:
        """The register whose output is `bits`. A condition that is not `usable` stays in `data`."""
        data: list[Bit] = []
        for bit in bits:
            cell, index = self._source(bit, "$dff")
            if bit in self._starts_high or not (cell or bit == "0"):
                return None
            data.append(cell["connections"]["D"][index] if cell else bit)
        clear, uncleared = self._peel(data, ["0"] * len(bits))
        if not usable("clear", clear):
            return Register(data)
        hold, entering = self._peel(uncleared, bits)
        return (
            Register(entering, clear, hold) if usable("hold", hold) else Register(uncleared, clear)
        )

    def is_from_ram(self, bit: Bit) -> bool:
        return bit in self._sources and "read_data" in self._sources[bit][0]["connections"]

    def _source(self, bit: Bit, kind: str) -> tuple[Cell | None, int]:
        cell, index = self._sources.get(bit, (None, 0))
        return cell if cell and cell["type"] == kind else None, index

    def _peel(self, data: list[Bit], forced: Sequence[Bit]) -> tuple[Condition, list[Bit]]:
        """When the last multiplexers of `data` give `forced`, and what they give otherwise."""
        causes, rest = set(), []
        for bit, value in zip(data, forced, strict=True):
            if bit == value:
                rest.append(bit)
                continue
            cell, index = self._source(bit, "$mux")
            arms = [cell["connections"][arm][index] for arm in "AB"] if cell else []
            if not cell or value not in arms:
                return (), data
            level = arms.index(value)
            causes.add((cell["connections"]["S"][0], level))
            rest.append(arms[1 - level])
        if len(causes) != 1:
            return (), data
        further, rest = self._peel(rest, forced)
        return (*causes, *further), rest
