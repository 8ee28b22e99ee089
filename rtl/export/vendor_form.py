"""Registers in the form of the FPGA vendors' templates: `if (rst) ... else if (enable) ...`.

Yosys writes a register's reset and enable as multiplexers ahead of it, from which a vendor's tool
has to guess them. This moves those multiplexers into the `always` block, and changes no logic.
"""

import re
from collections import Counter
from typing import NamedTuple

_MODULE = re.compile(r"^module .*?^endmodule\n", re.MULTILINE | re.DOTALL)
_REGISTER = re.compile(r"^(  always @\(posedge \w+\))\n    (\w+) <= (_\d+_);\n", re.MULTILINE)
# Yosys's name for a wire that had none.
_NUMBERED = re.compile(r"\b_\d+_\b")
_ASSIGNMENT = re.compile(r"^  assign (.*?) = (.*);\n", re.MULTILINE)
_DECLARATION = re.compile(r"^  wire (?:\[\d+:0\] )?(_\d+_);\n", re.MULTILINE)
# Wires, slices and constants, alone or joined.
_BITS = r"[\w\[\]:{}, ']+"
_MULTIPLEXER = re.compile(rf"({_BITS}) \? ({_BITS}) : ({_BITS})")
_CONSTANT = re.compile(r"\d+'\w+")


def with_vendor_registers(verilog: str) -> str:
    """Yosys's Verilog, with the conditions that clear or hold a register as `if` statements."""
    return _MODULE.sub(lambda module: _Module(module[0]).rewritten(), verilog)


class _Choice(NamedTuple):
    condition: str
    then: str
    otherwise: str


class _Module:
    def __init__(self, text: str) -> None:
        self._text = text
        self._absorbed: set[str] = set()
        reads = Counter(_NUMBERED.findall(text))
        reads.subtract(_DECLARATION.findall(text))
        assigned: dict[str, dict[str, str]] = {}
        for bits, source in _ASSIGNMENT.findall(text):
            wires = _NUMBERED.findall(bits)
            reads.subtract(wires)
            if len(set(wires)) == 1:
                assigned.setdefault(wires[0], {})[bits] = source
        # What drives each part of a wire that has one reader, and so can move into that reader.
        self._sources = {wire: parts for wire, parts in assigned.items() if reads[wire] == 1}

    def rewritten(self) -> str:
        def unless_absorbed(line: re.Match[str]) -> str:
            return "" if self._absorbed.intersection(_NUMBERED.findall(line[1])) else line[0]

        text = _REGISTER.sub(self._always_block, self._text)
        return _DECLARATION.sub(unless_absorbed, _ASSIGNMENT.sub(unless_absorbed, text))

    def _always_block(self, block: re.Match[str]) -> str:
        head, register, wire = block.groups()
        parts = {wire: wire}
        if self._sources.get(wire, parts).keys() != {wire}:
            # The fields of a record each have conditions of their own.
            parts = self._sources[wire]
            self._absorbed.add(wire)
        lines = [
            f"    {line}\n"
            for bits, source in parts.items()
            for line in self._statement(bits.replace(wire, register), source)
        ]
        if len(parts) > 1 or not lines:
            return f"{head} begin\n{''.join(lines)}  end\n"
        return f"{head}\n{''.join(lines)}"

    def _statement(self, target: str, value: str) -> list[str]:
        """The lines that give `target` the `value`: none, if that is what it has."""
        value = self._absorb_names(value)
        if value == target:
            return []
        choice = self._choice(value)
        clears = choice and _CONSTANT.fullmatch(self._names(choice.then)[-1])
        if not choice or not (clears or self._can_hold(target, value)):
            return [f"{target} <= {value};"]
        self._absorbed.add(value)
        condition = self._absorb_names(choice.condition)
        then, otherwise = (self._statement(target, arm) for arm in choice[1:])
        if not then:
            condition, then, otherwise = f"!{condition}", otherwise, []
        if len(then) == 1 and not then[0].startswith("if ("):
            lines = [f"if ({condition}) {then[0]}"]
        else:
            lines = [f"if ({condition}) begin", *(f"  {line}" for line in then), "end"]
        return [*lines, f"else {otherwise[0]}", *otherwise[1:]] if otherwise else lines

    def _can_hold(self, target: str, value: str) -> bool:
        value = self._names(value)[-1]
        choice = self._choice(value)
        return any(self._can_hold(target, arm) for arm in choice[1:]) if choice else value == target

    def _choice(self, wire: str) -> _Choice | None:
        multiplexer = _MULTIPLEXER.fullmatch(self._source(wire))
        return _Choice(*multiplexer.groups()) if multiplexer else None

    def _names(self, wire: str) -> list[str]:
        """The wire, and then each that it is only another name for."""
        source = self._source(wire)
        return [wire, *self._names(source)] if re.fullmatch(_BITS, source) else [wire]

    def _absorb_names(self, wire: str) -> str:
        *aliases, original = self._names(wire)
        self._absorbed.update(aliases)
        return original

    def _source(self, wire: str) -> str:
        return self._sources.get(wire, {}).get(wire, "")
