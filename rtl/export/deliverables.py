"""The files that go with a generated core, but for the bench and the C model."""

from pathlib import Path
from typing import Any

from ...common.render import render
from ...model import Config, InputError, config_to_toml
from ...model.controls import controls_of
from ...model.cores import DIRECT, FOLDED, LINE_RATE
from ..core import timing
from ..hardware import Hardware
from .firmware_facts import firmware_facts
from .manifest import describe_interface
from .rams import list_rams
from .vhdl import vhdl_name

TEMPLATES = Path(__file__).parent / "templates"

# Targets to start from, not measurements. The direct core's whole recursion is one path.
DEFAULT_CLOCK_MHZ = {FOLDED: 50.0, LINE_RATE: 50.0, DIRECT: 2.0}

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
    "vhdl_package": "_pkg.vhd",
    "vhdl_instance": ".vho",
    "model": "_model.c",
    "model_header": "_model.h",
    "model_check": "_model_check.c",
    # These two are Verilog-2005 too, but `*.v` has to go on naming one core and its bench.
    "ecp5": "_ecp5.sv",
    "ecp5_dsp": "_ecp5_sim.sv",
}
_TEMPLATES = {
    "datasheet": "datasheet.md.j2",
    "instance": "instance.veo.j2",
    "header": "header.h.j2",
    "constraints": "constraints.sdc.j2",
    "nextpnr": "nextpnr.sdc.j2",
    "fusesoc": "fusesoc.core.j2",
    "vhdl_package": "package.vhd.j2",
    "vhdl_instance": "instance.vho.j2",
}


def file_names(hardware: Hardware) -> dict[str, str]:
    """Each delivered file's name, by its role. All start with the core's name."""
    absent = [] if hardware.bus == "axi-lite" else ["header"]
    # The direct core has no register at any multiplier.
    absent += ["ecp5", "ecp5_dsp"] if hardware.arch == "direct" else []
    return {
        role: hardware.name + suffix for role, suffix in _SUFFIXES.items() if role not in absent
    }


def template_values(config: Config, hardware: Hardware) -> dict[str, Any]:
    """The manifest but for its RAMs, with the objects behind it and the delivered files' names."""
    return describe_interface(config, hardware) | {
        "config": config,
        "hardware": hardware,
        "description": hardware.core(config),
        "controls": controls_of(config),
        "files": file_names(hardware),
    }


def support_files(
    config: Config, hardware: Hardware, *, clock_mhz: float | None = None
) -> dict[str, str]:
    """What a user needs beside the Verilog, the manifest and the bench, by file name."""
    if clock_mhz is None:
        clock_mhz = DEFAULT_CLOCK_MHZ[hardware.core(config)]
    _check_clock(clock_mhz)
    names = file_names(hardware)
    values = template_values(config, hardware)
    values |= firmware_facts(config, hardware, timing(config, hardware)) | {
        "clock_mhz": clock_mhz,
        "rams": list_rams(config, hardware),
        "vhdl_name": vhdl_name,
        "port_notes": {port["name"]: _note(port, config) for port in values["ports"]},
    }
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


def _note(port: dict[str, Any], config: Config) -> str:
    """The comment on a port in an instantiation template."""
    for control in controls_of(config):
        if control.name == port["name"]:
            value = control.default * control.format.lsb
            setting = ("on" if value else "off") if control.is_flag else f"{value:g}"
            return setting if control.used else f"{setting}; no effect in this core"
    if "default" in port:
        return "to the core; tied off"
    return "to the core" if port["direction"] == "input" else "from the core"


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
