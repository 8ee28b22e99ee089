"""Where each field lies in the data words of the top module's ports."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model import Config, Status
from ..hardware import Hardware

STATUS_BITS = len(Status)


class Field(NamedTuple):
    """A real number, one part of a complex one, or a group of bits in `m_axis_tuser`."""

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


def _of_each_output(config: Config, *numbers: str) -> list[str]:
    if config.outputs == 1:
        return list(numbers)
    return [f"{number}{output}" for output in range(config.outputs) for number in numbers]


def sample_fields(config: Config) -> list[Field]:
    """The fields of one sample in `s_axis_tdata`. The core ignores the padding."""
    inputs = [f"x{column}" for column in range(config.inputs)] if config.has_columns else ["x"]
    return _fields(config, [*inputs, *_of_each_output(config, "y")])


def result_fields(config: Config) -> list[Field]:
    """The fields of one result in `m_axis_tdata`. The padding repeats the sign."""
    return _fields(config, _of_each_output(config, "estimate", "error"))


def weight_fields(config: Config) -> list[Field]:
    """The fields of `weight_data`, and of `load_data`."""
    return _fields(config, ["weight"])


def port_fields(config: Config, hardware: Hardware) -> dict[str, list[Field]]:
    """The fields of each port that has several. A beat's oldest sample, `_s0`, is its lowest."""
    count, step = hardware.samples_per_clock, padded_width(config)

    def beat(fields: list[Field], field_bits: int) -> list[Field]:
        if count == 1:
            return fields
        return [
            Field(f"{name}_s{sample}", lsb + sample * len(fields) * field_bits, width)
            for sample in range(count)
            for name, lsb, width in fields
        ]

    ports = {
        "s_axis_tdata": beat(sample_fields(config), step),
        "m_axis_tdata": beat(result_fields(config), step),
    }
    if count > 1 or hardware.user_bits:
        user = [Field("user", count * STATUS_BITS, hardware.user_bits)] * (hardware.user_bits > 0)
        ports["m_axis_tuser"] = beat([Field("status", 0, STATUS_BITS)], STATUS_BITS) + user
    if config.complex and hardware.bus == "stream":
        ports["weight_data"] = weight_fields(config)
        if config.start_weights is not None:
            ports["load_data"] = weight_fields(config)
    return ports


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
