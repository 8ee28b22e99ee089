"""`core.toml`: a `Config` stored as a file."""

import codecs
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

import tomli_w

from ..common.errors import ConfigError
from .config import FORMAT_VERSION, Config

_MAX_BYTES = 1 << 20


def load_config(path: Path | str, **overrides: Any) -> Config:
    """Read a TOML file of `Config` fields; keyword arguments replace the file's values."""
    values = read_fields(Path(path))
    if not values:
        raise ConfigError(f"{path}: holds no parameters")
    version = values.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ConfigError(
            f"{path}: this release reads `format_version` 1 to {FORMAT_VERSION}, not {version!r}"
        )
    known = [field.name for field in fields(Config)]
    for key in values:
        if key not in known:
            raise ConfigError(f"{path}: unknown key {key!r}; the keys are {', '.join(known)}")
    if overrides.get("algorithm", "bcrls") != "bcrls" and values.get("algorithm") == "bcrls":
        # It goes with the algorithm that is replaced, and no option could take it away.
        values.pop("input_noise", None)
    has_terms = overrides.get("terms") is not None
    if has_terms or overrides.get("basis") is not None:
        # These are ways to write the whole regressor, so the one given replaces the file's.
        replaced = ("basis", "taps") if has_terms else ("terms",)
        values = {key: value for key, value in values.items() if key not in replaced}
    try:
        return Config(**(values | overrides))
    except ConfigError as error:
        source = f"{path} with the options given" if overrides else path
        raise ConfigError(f"{source}: {error}") from error


def config_to_toml(config: Config) -> str:
    """The text of a `core.toml` that gives this `Config`."""
    return tomli_w.dumps({"format_version": config.format_version()} | config.to_options())


def read_fields(path: Path) -> dict[str, Any]:
    """The file's keys and values, unchecked."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise ConfigError(f"{path}: over 1 MiB, so not a configuration file")
    # Windows editors save UTF-16, or a code page. Keys and values are ASCII, so bytes that do
    # not decode can stand only in comments.
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace"))
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}") from error
