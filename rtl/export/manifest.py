"""The manifest: what a program needs to know about one generated core."""

from dataclasses import asdict
from importlib import metadata
from typing import Any

from amaranth import Shape
from amaranth.lib import wiring

from ...model import Config
from ...model.formats import STATUS_MEANINGS
from ..bus.packing import result_fields, sample_fields
from ..bus.registers import register_map
from ..bus.top import CONTROL_PORTS, top_signature
from ..core import timing
from ..hardware import Hardware

FORMAT_VERSION = 1


def generate_command(config: Config, hardware: Hardware) -> str:
    """The command that makes this core. It leaves out only the variants that are not used."""
    words = ["dcd-rtls generate"]
    for name, value in (config.to_options() | asdict(hardware)).items():
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(",".join(map(str, value)) if isinstance(value, list) else str(value))
    return " ".join(words)


def make_manifest(config: Config, hardware: Hardware) -> dict[str, Any]:
    """The content of `<name>.json`."""
    ports = [{"name": name, "direction": "input", "width": 1} for name in ("clk", "rst")]
    for name, member in top_signature(config, hardware).members.items():
        direction = "input" if member.flow == wiring.In else "output"
        port = {"name": name, "direction": direction, "width": Shape.cast(member.shape).width}
        ports.append(port | {"default": member.init or 0} if name in CONTROL_PORTS else port)
    manifest = {
        "format_version": FORMAT_VERSION,
        "name": hardware.name,
        "generator_version": metadata.version("dcd-rtls"),
        "command": generate_command(config, hardware),
        "config": config.to_dict(),
        "hardware": asdict(hardware),
        **timing(config, hardware)._asdict(),
        "ports": ports,
        "packing": {
            "s_axis_tdata": [field._asdict() for field in sample_fields(config)],
            "m_axis_tdata": [field._asdict() for field in result_fields(config)],
        },
        "formats": {name: word.to_dict() for name, word in config.words.items()},
        "status_bits": [
            {"name": str(flag.name).lower(), "bit": flag.bit_length() - 1, "meaning": meaning}
            for flag, meaning in STATUS_MEANINGS.items()
        ],
    }
    if hardware.bus == "axi-lite":
        manifest["registers"] = [register.to_dict() for register in register_map(config)]
    return manifest
