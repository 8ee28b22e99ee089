"""Where each field lies in the data words of the top module's ports."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model import Config


class Field(NamedTuple):
    """A real number, or one part of a complex one."""

    name: str
    lsb: int
    width: int


def padded_width(config: Config) -> int:
    """Each field takes a whole number of bytes."""
    return -(-config.width // 8) * 8


def _fields(config: Config, numbers: Sequence[str]) -> list[Field]:
    suffixes = ("_i", "_q") if config.complex else ("",)
    names = [number + suffix for number in numbers for suffix in suffixes]
    return [Field(name, n * padded_width(config), config.width) for n, name in enumerate(names)]


def sample_fields(config: Config) -> list[Field]:
    """The fields of `s_axis_tdata`. The core ignores the padding."""
    inputs = ["x"] if config.input == "shift" else [f"x{tap}" for tap in range(config.inputs)]
    return _fields(config, [*inputs, "y"])


def result_fields(config: Config) -> list[Field]:
    """The fields of `m_axis_tdata`. The padding repeats the sign."""
    return _fields(config, ["estimate", "error"])


def weight_fields(config: Config) -> list[Field]:
    """The fields of `weight_data`."""
    return _fields(config, ["weight"])


def weight_part_width(config: Config) -> int:
    """A real weight has its port to itself, and needs no padding."""
    return padded_width(config) if config.complex else config.width


def pack(config: Config, codes: Sequence[int]) -> int:
    """A data word from its fields' codes, lowest field first, each sign-extended."""
    step = padded_width(config)
    return sum((int(code) % (1 << step)) << (n * step) for n, code in enumerate(codes))


def unpack(config: Config, word: int, count: int) -> list[int]:
    """The signed values of a data word's lowest `count` fields, padding included."""
    step = padded_width(config)
    half = 1 << (step - 1)
    return [((word >> (n * step)) + half) % (1 << step) - half for n in range(count)]
