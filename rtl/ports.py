"""The signatures that the three cores share."""

from typing import Any

from amaranth import Shape, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..model import Config, Status
from ..model.controls import controls_of
from .hardware import Hardware
from .ops.arithmetic import index_shape
from .ops.numbers import number_shape

PRESET_CLOCKS = 2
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


def x_shape(config: Config) -> ShapeLike:
    number = number_shape(config)
    return data.ArrayLayout(number, config.inputs) if config.has_columns else number


def y_shape(config: Config) -> ShapeLike:
    """Of y, the estimate and the error."""
    number = number_shape(config)
    return data.ArrayLayout(number, config.outputs) if config.outputs > 1 else number


def sample_layout(config: Config, hardware: Hardware) -> data.StructLayout:
    return _beat(hardware, {"x": x_shape(config), "y": y_shape(config)})


def result_layout(config: Config, hardware: Hardware) -> data.StructLayout:
    number = y_shape(config)
    return _beat(hardware, {"estimate": number, "error": number, "status": STATUS_LAYOUT})


def _beat(hardware: Hardware, fields: dict[str, ShapeLike]) -> data.StructLayout:
    """With several samples a clock each field is an array, the oldest first.

    `last` and `user` belong to the whole beat, and pass from the samples to the results.
    """
    if (count := hardware.samples_per_clock) > 1:
        fields = {name: data.ArrayLayout(shape, count) for name, shape in fields.items()}
    user = {"user": hardware.user_bits} if hardware.user_bits else {}
    return data.StructLayout({**fields, "last": 1, **user})


def each_sample(hardware: Hardware, field: Any) -> list[Any]:
    """A field of a beat, as a list with an entry for each of its samples."""
    return list(field) if hardware.samples_per_clock > 1 else [field]


def preset_layout(config: Config) -> data.StructLayout:
    """One word of the start weights: I and then Q of each, if complex.

    After a reset a circuit is given each word once, in order and on consecutive clocks, from a
    clock in which it is ready. It is offered no sample until `PRESET_CLOCKS` after the last.
    """
    index = index_shape(config.taps * config.parts)
    return data.StructLayout({"valid": 1, "index": index, "value": signed(config.width)})


def load_members(config: Config) -> dict[str, wiring.Member]:
    """The ports through which a core with start weights is given others. Else there are none."""
    if config.start_weights is None:
        return {}
    return {
        "load_addr": In(index_shape(config.taps)),
        "load_data": In(number_shape(config)),
        "load_write": In(1),
        "load": In(1),
        "loading": Out(1, init=1),
    }


def core_signature(config: Config, hardware: Hardware) -> wiring.Signature:
    """The ports that `DcdRtls` and the circuit inside it have in common."""
    members = {
        "samples": In(stream.Signature(sample_layout(config, hardware))),
        "results": Out(stream.Signature(result_layout(config, hardware))),
        "weight_addr": In(index_shape(config.weight_count)),
        "weight_data": Out(number_shape(config)),
    }
    for control in controls_of(config):
        members[control.name] = In(control.format.width, init=control.default)
    if config.core.solves_in_blocks:
        members["weights"] = Out(data.ArrayLayout(number_shape(config), config.weight_count))
        members |= {"filtered": Out(1), "published": Out(1)}
    return wiring.Signature(members)


def circuit_signature(config: Config, hardware: Hardware) -> wiring.Signature:
    """The ports of one of the three circuits, which gets its samples after the bulk delay."""
    members = dict(core_signature(config, hardware).members)
    if config.start_weights is not None:
        members["preset"] = In(preset_layout(config))
    return wiring.Signature(members)
