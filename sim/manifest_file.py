"""Reading the manifest that `generate` writes beside a core."""

import json
from pathlib import Path
from typing import Any

from ..model import Config, InputError
from ..rtl.export.manifest import FORMAT_VERSION
from ..rtl.hardware import Hardware

_MAX_BYTES = 1 << 22
_TIMING = ("cycles_per_sample", "latency", "reset_cycles")


def load_manifest(path: Path | str) -> dict[str, Any]:
    """The content of `<name>.json`. Anything else raises `InputError`."""
    try:
        with Path(path).open("rb") as file:
            manifest = json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a core's manifest: {error}") from error
    if not isinstance(manifest, dict) or "format_version" not in manifest:
        raise InputError(f"{path}: not a core's manifest: it has no format_version")
    version = manifest["format_version"]
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path}: this release reads format_version 1 to {FORMAT_VERSION}, not {version!r}"
        )
    for key in ("config", "hardware", "ports", *_TIMING):
        if key not in manifest:
            raise InputError(f"{path}: the manifest has no {key!r}")
    if not all(type(manifest[key]) is int and manifest[key] >= 0 for key in _TIMING):
        raise InputError(f"{path}: {', '.join(_TIMING)} must be counts of clocks")
    if not all(isinstance(manifest[key], dict) for key in ("config", "hardware")):
        raise InputError(f"{path}: 'config' and 'hardware' must be objects")
    try:
        Hardware(**manifest["hardware"]).check(Config(**manifest["config"]))
    except (TypeError, InputError) as error:
        raise InputError(f"{path}: {error}") from error
    return manifest
