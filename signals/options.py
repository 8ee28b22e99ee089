"""The options that say where the signals come from and how to read them."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

from ..model import InputError

DEFAULT_NOISE = 0.1
DEFAULT_LEVEL_DBFS = -20.0
MAX_SCENARIO_VALUES = 10**8
RADIXES = {"binary": 2, "octal": 8, "decimal": 10, "hex": 16}
CHOICES = {
    "values": ("codes", "real"),
    "decimal": ("point", "comma"),
    "radix": tuple(RADIXES),
    "polar": ("radians", "degrees", "no"),
}
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "bar": "|"}
# As in SigMF: complex or real, the number's kind and bits, and the byte order. s stands for i too.
RAW_TYPE = r"([cr]?)(f32|f64|[isu](?:8|16|32))(_le|_be)?"
# The options that take one value, or x's and y's: a pattern, and its description.
_PAIRED = {
    "coding": ("twos|offset|unsigned", "one of twos, offset, unsigned"),
    "raw_type": (f"{RAW_TYPE}|auto", "a type such as cf32, cs16, cs8, cu8 or ri16_be"),
}
_WHOLE = {"bits": 2, "samples": 1, "seed": 0, "header_row": 0, "samples_per_symbol": 1}
# A float holds any word of this many bits exactly.
MOST_BITS = 52
_RATE_PREFIXES = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9}
_SCENARIO_ONLY = ("noise", "level")
_NEEDING_NO_FILE = ("files", "clip", "samples", "seed", "sample_rate", *_SCENARIO_ONLY)


@dataclass(frozen=True)
class Options:
    """Each field is an option of `run`. A list may also be given as text, such as "1,1,0"."""

    files: tuple[Path, ...] = ()
    x_column: str | None = None
    y_column: str | None = None
    learn_column: str | None = None
    last_column: str | None = None
    samples_per_symbol: int | None = None
    sheet: str | None = None
    recording: str | None = None
    separator: str | None = None
    header_row: int | None = None
    time_column: str | None = None
    raw_type: tuple[str, ...] | None = None
    polar: Literal["radians", "degrees", "no"] | None = None
    values: Literal["codes", "real"] | None = None
    decimal: Literal["point", "comma"] | None = None
    radix: str | None = None
    coding: tuple[str, ...] | None = None
    bits: int | None = None
    sample_rate: float | None = None
    ignore_time: bool = False
    ignore_extensions: bool = False
    remove_mean: bool = False
    gain: float | Literal["auto"] | None = None
    x_gain: tuple[float, ...] | Literal["auto"] | None = None
    y_gain: tuple[float, ...] | Literal["auto"] | None = None
    x_noise: tuple[float, ...] | None = None
    y_noise: tuple[float, ...] | None = None
    clip: bool = False
    samples: int | None = None
    seed: int = 0
    noise: float | None = None
    level: float | None = None

    def __post_init__(self) -> None:
        if len(self.files) > 2:
            raise InputError(
                f"{len(self.files)} files given: give one with both signals, or x's and then y's"
            )
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if value is None or value is False:
                continue
            if self.files and name in _SCENARIO_ONLY:
                raise InputError(f"{flag(name)} is for the built-in scenario, not for a file")
            if not self.files and name not in _NEEDING_NO_FILE:
                raise InputError(f"{flag(name)} needs a FILE")
            object.__setattr__(self, name, _checked(name, value))
        if self.level is not None and not -120 <= self.level <= 20:
            raise InputError(f"--level must be from -120 to 20 dBFS, not {self.level:g}")
        if self.gain is not None and "auto" in (self.x_gain, self.y_gain):
            raise InputError("--gain would undo an automatic --x-gain or --y-gain: leave it out")

    @property
    def has_own_gains(self) -> bool:
        return self.x_gain is not None or self.y_gain is not None

    @property
    def states_noise(self) -> bool:
        return self.x_noise is not None or self.y_noise is not None

    @property
    def input_files(self) -> tuple[Path, ...]:
        """With any files of marks."""
        marks = map(Path, filter(None, (self.learn_column, self.last_column)))
        return (*self.files, *filter(os.path.isfile, marks))

    @property
    def per_symbol(self) -> int:
        return self.samples_per_symbol or 1

    def stand_ins(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """What these options make of a `Config`'s `given` fields, before any file is read."""
        is_split = self.per_symbol > 1 and given.get("input") != "vector"
        changed = {"inputs": (given.get("inputs") or 1) * self.per_symbol} if is_split else {}
        if not self.states_noise:
            return changed
        for name in ("gamma", "tap_noise", "input_noise"):
            if given.get(name) is not None:
                raise InputError(f"--x-noise and --y-noise decide {flag(name)}: leave it out")
        # It stands in until the sensors' noise is worked out.
        return {**changed, "input_noise": 0.0} if given.get("algorithm") == "bcrls" else changed


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _checked(name: str, value: Any) -> Any:
    """The value in the type of its field."""
    if name.endswith("_column") or name in ("sheet", "recording"):
        return str(value) if isinstance(value, str | Path) else ",".join(map(str, _items(value)))
    if name.endswith(("gain", "_noise")):
        return _amounts(name, value)
    if name == "sample_rate":
        return _rate(value)
    if name in _PAIRED:
        items, (pattern, kind) = tuple(_items(value)), _PAIRED[name]
        if len(items) not in (1, 2) or not all(re.fullmatch(pattern, str(i)) for i in items):
            raise InputError(f"{flag(name)} must be {kind}, or x's and y's, not {value!r}")
        return items
    if name == "separator":
        if not re.fullmatch(r"[^\w\r\n\0\"+.-]", sign := SEPARATORS.get(str(value), str(value))):
            raise InputError(f"--separator must be a sign such as ';', tab or space, not {value!r}")
        return sign
    if name in CHOICES and value not in CHOICES[name]:
        raise InputError(f"{flag(name)} must be one of {', '.join(CHOICES[name])}, not {value!r}")
    if name in _WHOLE:
        low, high = _WHOLE[name], {"bits": MOST_BITS, "header_row": 10**6}.get(name, math.inf)
        if not isinstance(value, Integral) or not low <= int(value) <= high:
            span = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
            raise InputError(f"{flag(name)} must be a whole number {span}, not {value!r}")
        return int(value)
    return value


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if hasattr(value, "__iter__") else [value]


def _rate(value: Any) -> float:
    """A small m is refused: it might be meant as milli or as mega."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? ?([kKMG]?)(Hz|S/s)?", str(value))
    rate = float(found[1] + (found[2] or "")) * _RATE_PREFIXES[found[3].upper()] if found else 0
    if not 1e-12 <= rate <= 1e15:
        raise InputError(f"--sample-rate must be in Hz, such as 10, 48k or 20e6, not {value!r}")
    return float(f"{rate:.15g}")


def _amounts(name: str, value: Any) -> Any:
    """A gain or a noise level; for x or for y alone, a tuple of them."""
    is_gain, is_list = name.endswith("gain"), name != "gain"
    if is_gain and isinstance(value, str) and value == "auto":
        return value
    try:
        amounts = tuple(map(float, _items(value)))
    except (TypeError, ValueError):
        amounts = ()
    are_usable = all(0 < amount < math.inf or (amount == 0 and not is_gain) for amount in amounts)
    if not amounts or not are_usable or (len(amounts) > 1 and not is_list):
        kind = "a positive factor or 'auto'" if is_gain else "an RMS level of 0 or more"
        each = f", or one for each column of {name[0]}" if is_list else ""
        raise InputError(f"{flag(name)} must be {kind}{each}, not {value!r}")
    return amounts if is_list else amounts[0]


def for_each_column(name: str, amounts: tuple[float, ...], count: int) -> tuple[float, ...]:
    if len(amounts) not in (1, count):
        each = f", or one for each of {name[0]}'s {count} columns" if count > 1 else ""
        raise InputError(f"{flag(name)} takes one value{each}, not {len(amounts)}")
    return amounts * (count // len(amounts))
