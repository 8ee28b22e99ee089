"""The text of a core's C model: its `Config` as constants, above a body that all cores share."""

import json
import zlib
from pathlib import Path

from ..common.render import render
from ..model import Config
from ..model.config import FORMAT_VERSION
from ..model.controls import controls_of
from ..model.fixed.state import Constants
from ..model.formats import COARSE_SHIFT, GUARD_GAIN, RUNAWAY_SHIFT, SNAPSHOT_FORMAT, Status
from ..rtl.hardware import Hardware

_TEMPLATES = Path(__file__).parent / "templates"
_FILES = ("model.c", "model.h", "model_check.c")
# Users store the state's bytes. Raise this if its members change, so that old ones are refused.
_STATE_VERSION = 1


def c_model_files(config: Config, hardware: Hardware | None = None) -> dict[str, str]:
    """The model, its header and its check, by file name. Of `hardware`, only the name counts."""
    name = (hardware or Hardware()).name
    options = config.to_options()
    values = {
        "name": name,
        "N": f"{name.upper()}_MODEL",
        "config": config,
        "k": Constants.of(config),
        "controls": {control.name: control for control in controls_of(config)},
        "tag": zlib.crc32(json.dumps([_STATE_VERSION, options], sort_keys=True).encode()),
        "basis_terms": [f"TERM_{term.upper()}" for term in config.basis or ()],
        "delayed_values": _delayed_values(config),
        "newest_version": FORMAT_VERSION,
        "status_bits": {str(flag.name): int(flag) for flag in Status},
        "coarse_shift": COARSE_SHIFT,
        "guard_gain": GUARD_GAIN,
        "runaway_shift": RUNAWAY_SHIFT,
        "snapshot_bits": SNAPSHOT_FORMAT.fraction_bits,
    }
    return {f"{name}_{file}": render(_TEMPLATES / f"{file}.j2", **values) for file in _FILES}


def _delayed_values(config: Config) -> int:
    """What the bulk delay holds: x, or else y with its `learn`."""
    if config.delay >= 0:
        return config.delay * config.inputs * config.parts
    return -config.delay * (config.parts + config.bursts)
