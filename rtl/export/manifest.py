"""The manifest: what a program needs to know about one generated core."""

from importlib import metadata
from typing import Any

from amaranth import Shape
from amaranth.lib import wiring

from ...model import Config
from ...model.config import FORMAT_VERSION
from ...model.formats import STATUS_MEANINGS
from ..bus.packing import port_fields
from ..bus.registers import register_map
from ..bus.top import input_defaults, top_signature
from ..core import shortest_packet, timing
from ..cores import multipliers
from ..hardware import Hardware
from .rams import list_rams

__all__ = ["FORMAT_VERSION", "describe_interface", "generate_command", "make_manifest"]


def generate_command(config: Config, hardware: Hardware) -> str:
    """The command that makes this core. It leaves out only the variants that are not used."""
    words = ["dcd-rtls generate"]
    for name, value in (config.to_options() | hardware.to_options()).items():
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(",".join(map(_spelled, value)) if isinstance(value, list) else str(value))
    return " ".join(words)


def _spelled(item: Any) -> str:
    """An item of a list, as an option takes it. A complex weight is stored as [I, Q]."""
    return f"{item[0]}{item[1]:+}j" if isinstance(item, list) else str(item)


def make_manifest(config: Config, hardware: Hardware) -> dict[str, Any]:
    """The content of `<name>.json`."""
    return describe_interface(config, hardware) | {"rams": list_rams(config, hardware)}


def describe_interface(config: Config, hardware: Hardware) -> dict[str, Any]:
    """The manifest without `rams`, which only an elaborated design can give."""
    defaults = input_defaults(config, hardware)
    ports = [{"name": name, "direction": "input", "width": 1} for name in ("clk", "rst")]
    for name, member in top_signature(config, hardware).members.items():
        direction = "input" if member.flow == wiring.In else "output"
        port = {"name": name, "direction": direction, "width": Shape.cast(member.shape).width}
        ports.append(port | {"default": defaults[name]} if name in defaults else port)
    packing = port_fields(config, hardware)
    manifest = {
        "format_version": config.format_version(hardware.variants),
        "name": hardware.name,
        "generator_version": metadata.version("dcd-rtls"),
        "command": generate_command(config, hardware),
        "config": config.to_dict(),
        "hardware": hardware.to_options(),
        "core": hardware.core(config).name,
        **timing(config, hardware)._asdict(),
        **({"shortest_packet": shortest_packet(config, hardware)} if config.replays_blocks else {}),
        "multipliers": multipliers(config, hardware),
        "ports": ports,
        "packing": {
            port: [field._asdict() for field in fields] for port, fields in packing.items()
        },
        "formats": {name: word.to_dict() for name, word in config.words.items()},
        "status_bits": [
            {"name": str(flag.name).lower(), "bit": flag.bit_length() - 1, "meaning": meaning}
            for flag, meaning in STATUS_MEANINGS.items()
        ],
    }
    if hardware.bus == "axi-lite":
        manifest["registers"] = [register.to_dict() for register in register_map(config, hardware)]
    return manifest
