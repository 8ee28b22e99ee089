"""The signature that every architecture has."""

from amaranth import Shape, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..model import Config, Status
from .ops.arithmetic import index_shape

STATUS_LAYOUT = data.StructLayout({str(flag.name).lower(): 1 for flag in Status})


def words(config: Config, count: int) -> data.ArrayLayout:
    """`count` samples, weights or multiplier operands."""
    return data.ArrayLayout(signed(config.width), count)


def accumulators(config: Config, count: int) -> data.ArrayLayout:
    return data.ArrayLayout(accumulator(config), count)


def accumulator(config: Config) -> Shape:
    return signed(config.accumulator_format.width)


def sample_layout(config: Config) -> data.StructLayout:
    word = signed(config.width)
    x = word if config.input == "shift" else words(config, config.taps)
    return data.StructLayout({"x": x, "y": word, "last": 1})


def result_layout(config: Config) -> data.StructLayout:
    word = signed(config.width)
    return data.StructLayout({"estimate": word, "error": word, "status": STATUS_LAYOUT, "last": 1})


def core_signature(config: Config) -> wiring.Signature:
    return wiring.Signature(
        {
            "samples": In(stream.Signature(sample_layout(config))),
            "results": Out(stream.Signature(result_layout(config))),
            "weight_addr": In(index_shape(config.taps)),
            "weight_data": Out(signed(config.width)),
            "gamma": In(config.gamma_format.width, init=config.gamma_code),
            "hold": In(1),
            "least_squares": In(1),
        }
    )
