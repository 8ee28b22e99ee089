"""The signature that every architecture has."""

from amaranth import Shape, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..model import Config, Status
from ..model.controls import controls_of
from .ops.arithmetic import index_shape
from .ops.numbers import number_shape

STATUS_LAYOUT = data.StructLayout({str(flag.name).lower(): 1 for flag in Status})


def words(config: Config, count: int) -> data.ArrayLayout:
    """`count` samples, weights or multiplier operands."""
    return data.ArrayLayout(signed(config.width), count)


def products(config: Config, count: int, spare_bits: int = 0) -> data.ArrayLayout:
    """`count` parts of products of two words. A complex one's part is a sum of two."""
    return data.ArrayLayout(signed(2 * config.width + config.complex + spare_bits), count)


def accumulators(config: Config, count: int) -> data.ArrayLayout:
    return data.ArrayLayout(accumulator(config), count)


def accumulator(config: Config) -> Shape:
    return signed(config.accumulator_format.width)


def sample_layout(config: Config) -> data.StructLayout:
    number = number_shape(config)
    x = number if config.input == "shift" else data.ArrayLayout(number, config.inputs)
    return data.StructLayout({"x": x, "y": number, "last": 1})


def result_layout(config: Config) -> data.StructLayout:
    number = number_shape(config)
    return data.StructLayout(
        {"estimate": number, "error": number, "status": STATUS_LAYOUT, "last": 1}
    )


def core_signature(config: Config) -> wiring.Signature:
    members = {
        "samples": In(stream.Signature(sample_layout(config))),
        "results": Out(stream.Signature(result_layout(config))),
        "weight_addr": In(index_shape(config.taps)),
        "weight_data": Out(number_shape(config)),
    }
    for control in controls_of(config):
        members[control.name] = In(control.format.width, init=control.default)
    if config.block > 1:
        members["weights"] = Out(data.ArrayLayout(number_shape(config), config.taps))
        members["filtered"] = Out(1)
    return wiring.Signature(members)
