"""The files that go with a generated core, but for the bench, which `sim` makes."""

from pathlib import Path
from typing import Any

from ...common.render import render
from ...model import Config, InputError, config_to_toml
from ...model.controls import controls_of
from ..hardware import Hardware
from .manifest import describe_interface, make_manifest

TEMPLATES = Path(__file__).parent / "templates"

# Targets to start from, not measurements. The direct core's whole recursion is one path.
DEFAULT_CLOCK_MHZ = {"folded": 50.0, "direct": 2.0}

_SUFFIXES = {
    "verilog": ".v",
    "manifest": ".json",
    "config": ".toml",
    "datasheet": ".md",
    "instance": ".veo",
    "header": ".h",
    "constraints": ".sdc",
    "nextpnr": "_nextpnr.sdc",
    "waivers": ".vlt",
    "fusesoc": ".core",
    "bench": "_tb.v",
    "vectors": "_vectors.txt",
}
_TEMPLATES = {
    "datasheet": "datasheet.md.j2",
    "instance": "instance.veo.j2",
    "header": "header.h.j2",
    "constraints": "constraints.sdc.j2",
    "nextpnr": "nextpnr.sdc.j2",
    "fusesoc": "fusesoc.core.j2",
}


def file_names(hardware: Hardware) -> dict[str, str]:
    """Each delivered file's name, by its role. All start with the core's name."""
    return {
        role: hardware.name + suffix
        for role, suffix in _SUFFIXES.items()
        if role != "header" or hardware.bus == "axi-lite"
    }


def template_values(config: Config, hardware: Hardware) -> dict[str, Any]:
    """The manifest, with the `Config` itself, its controls, and the delivered files' names."""
    return make_manifest(config, hardware) | {
        "config": config,
        "controls": controls_of(config),
        "files": file_names(hardware),
    }


def support_files(
    config: Config, hardware: Hardware, *, clock_mhz: float | None = None
) -> dict[str, str]:
    """What a user needs beside the Verilog, the manifest and the bench, by file name."""
    if clock_mhz is None:
        clock_mhz = DEFAULT_CLOCK_MHZ[hardware.arch]
    _check_clock(clock_mhz)
    names = file_names(hardware)
    values = template_values(config, hardware) | {"clock_mhz": clock_mhz}
    texts = {"config": config_to_toml(config), "waivers": _waivers(names)}
    for role, template in _TEMPLATES.items():
        if role in names:
            texts[role] = render(TEMPLATES / template, **values)
    return {names[role]: text for role, text in texts.items()}


def timing_constraints(config: Config, hardware: Hardware, clock_mhz: float) -> str:
    """The text of `<name>.sdc`."""
    _check_clock(clock_mhz)
    values = describe_interface(config, hardware) | {"clock_mhz": clock_mhz}
    return render(TEMPLATES / _TEMPLATES["constraints"], **values)


def _check_clock(mhz: float) -> None:
    if not 0.001 <= mhz <= 10_000:
        raise InputError(f"the clock must be from 0.001 to 10000 MHz, not {mhz:g}")


def _waivers(names: dict[str, str]) -> str:
    """The project's waivers, narrowed to this core's file so that they hide nothing of a user's."""
    _, rules = (TEMPLATES / "waivers.vlt").read_text(encoding="utf-8").split("\n\n", 1)
    # A bare "*name.v" would also match a user's "my_name.v".
    patterns = (names["verilog"], f"*/{names['verilog']}")
    narrowed = "".join(
        "".join(dict.fromkeys(line.replace('-file "*"', f'-file "{file}"') for file in patterns))
        for line in rules.splitlines(keepends=True)
    )
    return (
        "`verilator_config\n"
        f"// For: verilator --lint-only -Wall {names['waivers']} {names['verilog']}\n"
        "// Latches, combinational loops, multiple drivers and undriven signals are not waived.\n\n"
    ) + narrowed
