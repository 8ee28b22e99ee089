"""Names that a reader of the Verilog can use, given to a design in Yosys's RTLIL text.

Amaranth calls a port `port$1279$0` if no signal has exactly its bits, and tells equal names apart
as `gamma$129`. A module's name has its instance's number too.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, count

from ..keywords import RESERVED

_PUBLIC_NAME = re.compile(r"(?<!\S)\\(\S+)")
_MODULE = re.compile(r"^module \\(\S+)\n(.*?)^end\n", re.MULTILINE | re.DOTALL)
_PORT = re.compile(r"^  wire .*\b(in|out)put \d+ .*\\(\S+)$", re.MULTILINE)
_INSTANCE = re.compile(r"^  cell \\(\S+) \\(\S+)$", re.MULTILINE)
# A signal, or a field of one, and the wires that it is made of.
_SIGNAL = re.compile(r"^ ? ?connect \\(?!port\$)(\S+) (.*)$", re.MULTILINE)
_NAMELESS_LINK = re.compile(r"^    connect \\(port\$\S+) (\S+)", re.MULTILINE)
_NUMBER = re.compile(r"\$\d+")
_MOST_JOINED = 3


def readable(design: str) -> str:
    """The design with ports and modules named for what they are, all in plain identifiers."""
    bodies = dict(_MODULE.findall(design))
    carried = {module: _carried_signals(body) for module, body in bodies.items()}
    # A module that drives a port or passes it on may have no signal for it, but another has one.
    anywhere = {port: name for names in carried.values() for port, name in names.items()}
    renames = {
        module: _local_names(body, anywhere | carried[module]) for module, body in bodies.items()
    }
    modules = _module_names(list(bodies))
    return plain_names(
        _MODULE.sub(
            lambda match: (
                f"module \\{modules[match[1]]}\n"
                + "".join(_renamed_lines(match[1], match[2], renames, modules))
                + "end\n"
            ),
            design,
        )
    )


def _carried_signals(body: str) -> dict[str, str]:
    """Names for nameless ports, the module's own or its instances', from the signals in them."""
    signals: dict[str, dict[str, None]] = {}
    fields: dict[str, dict[str, None]] = {}
    for signal, source in _SIGNAL.findall(body):
        name = _NUMBER.sub("", signal)
        whole = re.split(r"[.\[]", name)[0]
        for wire in re.findall(r"[\\$]\S+", source):
            signals.setdefault(wire, {})[whole] = None
            if name != whole:
                fields.setdefault(wire, {})[name] = None
    # The one field of a record that a wire carries, or else the signals.
    chosen = signals | {wire: names for wire, names in fields.items() if len(names) == 1}
    names = {wire: "_and_".join([*names][:_MOST_JOINED]) for wire, names in chosen.items()}

    ports = {}
    for port, wire in _NAMELESS_LINK.findall(body):
        if wire.startswith("\\") and not wire.startswith("\\port$"):
            ports[port] = _NUMBER.sub("", wire[1:])
        elif wire in names:
            ports[port] = names[wire]
    return ports | {wire[1:]: name for wire, name in names.items() if wire.startswith("\\port$")}


def _local_names(body: str, carried: Mapping[str, str]) -> dict[str, str]:
    """Ports and instances have the first claim on a name; an inner wire gives way."""
    directions = {name: direction for direction, name in _PORT.findall(body)}
    claimants = directions | {name: "block" for _, name in _INSTANCE.findall(body)}
    in_use = set(_PUBLIC_NAME.findall(body))
    taken = {name for name in claimants if "$" not in name}
    renames = {}
    for name, kind in claimants.items():
        if "$" not in name:
            continue
        base = carried.get(name, "bits") if name.startswith("port$") else _NUMBER.sub("", name)
        renames[name] = new = next(choice for choice in _choices(base, kind) if choice not in taken)
        taken.add(new)
        if new in in_use:
            renames[new] = f"{new}$inner"
    return renames


def _choices(base: str, kind: str) -> Iterator[str]:
    return chain([base, f"{base}_{kind}"], (f"{base}_{kind}{n}" for n in count(2)))


def _module_names(paths: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for path in paths:
        choices = _choices(_NUMBER.sub("", path), "block")
        names[path] = next(choice for choice in choices if choice not in names.values())
    return names


def _renamed_lines(
    module: str, body: str, renames: Mapping[str, Mapping[str, str]], modules: Mapping[str, str]
) -> Iterator[str]:
    def local(text: str) -> str:
        return _PUBLIC_NAME.sub(lambda name: "\\" + renames[module].get(name[1], name[1]), text)

    cell_ports: Mapping[str, str] = {}
    for line in body.splitlines(keepends=True):
        if line.startswith("  cell "):
            instance = _INSTANCE.match(line)
            cell_ports = renames.get(instance[1], {}) if instance else {}
            if instance:
                kind = modules.get(instance[1], instance[1])
                yield f"  cell \\{kind} {local(line.split(maxsplit=2)[2])}"
                continue
        if link := re.match(r"    connect \\(\S+)", line):
            yield f"    connect \\{cell_ports.get(link[1], link[1])}{local(line[link.end() :])}"
        else:
            yield line if line.lstrip().startswith("attribute") else local(line)


def plain_names(design: str) -> str:
    """Respell the names that Verilog would have to escape, keeping all of them distinct."""
    names = dict.fromkeys(_PUBLIC_NAME.findall(design))
    taken = set(names)
    plain = {}
    for name in names:
        if re.fullmatch(r"\w+|amaranth\.\w+", name) and name not in RESERVED:
            continue
        spelling = re.sub(r"\W", "_", name.replace(".", "__").replace("]", ""))
        while spelling in taken:
            spelling += "_"
        taken.add(spelling)
        plain[name] = spelling
    return _PUBLIC_NAME.sub(lambda match: "\\" + plain.get(match[1], match[1]), design)
