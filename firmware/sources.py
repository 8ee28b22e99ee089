"""The text of a core's C model: its `Config` as constants, above a body that all cores share."""

import json
import zlib
from pathlib import Path

from ..common.render import render
from ..model import Config, Status, formats
from ..model.config import FORMAT_VERSION
from ..model.controls import controls_of
from ..model.fixed.state import Constants
from ..rtl.hardware import Hardware
from .delay_lines import line_table, stored_terms

_TEMPLATES = Path(__file__).parent / "templates"
_FILES = ("model.c", "model.h", "model_check.c")
# Users store the state's bytes. If a core's members change, its version must, so that old states
# are refused. Version 2 has the members of the options that came with this version of the formats.
_FORMAT_OF_STATE_2 = 4


def c_model_files(config: Config, hardware: Hardware | None = None) -> dict[str, str]:
    """The model, its header and its check, by file name. Of `hardware`, only the name counts."""
    name = (hardware or Hardware()).name
    state_version = 1 if config.format_version() < _FORMAT_OF_STATE_2 else 2
    identity = json.dumps([state_version, config.to_options()], sort_keys=True)
    values = {
        "name": name,
        "N": f"{name.upper()}_MODEL",
        "config": config,
        "k": Constants.of(config),
        "controls": {control.name: control for control in controls_of(config)},
        "tag": zlib.crc32(identity.encode()),
        "parts": _parts(config),
        "lines": line_table(config),
        "x_places": len(stored_terms(config)),
        "can_load": config.outputs == 1 and not config.replays_blocks,
        "delayed_values": _delayed_values(config),
        "newest_version": FORMAT_VERSION,
        "status_bits": {str(flag.name): int(flag) for flag in Status},
        "formats": formats,
    }
    return {f"{name}_{file}": render(_TEMPLATES / f"{file}.j2", **values) for file in _FILES}


def _parts(config: Config) -> list[str]:
    """The files of the body. Two of them need members that other cores' states lack."""
    shared = ("arithmetic", "regressor", "statistics", "solver", "weights", "per_sample")
    trials, packets = ["two_path"] * bool(config.two_path), ["packets"] * config.packets
    return [*shared, *trials, "per_block", "samples", *packets]


def _delayed_values(config: Config) -> int:
    """What the bulk delay holds: x, or else y with the controls that describe it."""
    if config.delay >= 0:
        return config.delay * config.inputs * config.parts
    pins = sum(control.is_pin for control in controls_of(config))
    return -config.delay * (config.outputs * config.parts + pins)
