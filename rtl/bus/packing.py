"""Where each field lies in the AXI4-Stream data words."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model import Config


class Field(NamedTuple):
    name: str
    lsb: int
    width: int


def padded_width(config: Config) -> int:
    """Each field takes a whole number of bytes."""
    return -(-config.width // 8) * 8


def _fields(config: Config, names: Sequence[str]) -> list[Field]:
    return [Field(name, n * padded_width(config), config.width) for n, name in enumerate(names)]


def sample_fields(config: Config) -> list[Field]:
    """The fields of `s_axis_tdata`. The core ignores the padding."""
    inputs = ["x"] if config.input == "shift" else [f"x{tap}" for tap in range(config.taps)]
    return _fields(config, [*inputs, "y"])


def result_fields(config: Config) -> list[Field]:
    """The fields of `m_axis_tdata`. The padding repeats the sign."""
    return _fields(config, ["estimate", "error"])


def pack(config: Config, codes: Sequence[int]) -> int:
    """A data word from its fields' codes, lowest field first, each sign-extended."""
    step = padded_width(config)
    return sum((int(code) % (1 << step)) << (n * step) for n, code in enumerate(codes))


def unpack(config: Config, word: int, count: int) -> list[int]:
    """The signed values of a data word's lowest `count` fields, padding included."""
    step = padded_width(config)
    half = 1 << (step - 1)
    return [((word >> (n * step)) + half) % (1 << step) - half for n in range(count)]
