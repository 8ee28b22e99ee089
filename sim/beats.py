"""The words of a core's two streams, to and from samples and results."""

from collections.abc import Iterator
from random import Random

import numpy as np

from ..model import Config
from ..rtl.bus.packing import STATUS_BITS, padded_width, port_fields, unpack
from ..rtl.hardware import Hardware
from .exchange import Exchange, field_table, numbers_from
from .stimulus import Stimulus


def sample_words(
    config: Config, hardware: Hardware, stimulus: Stimulus, random: Random
) -> Iterator[int]:
    """`s_axis_tdata` for each beat. The padding is junk, since the core must ignore it."""
    places = [field.lsb for field in port_fields(config, hardware)["s_axis_tdata"]]
    mask = (1 << config.width) - 1
    bits = padded_width(config) * len(places)
    padding = (1 << bits) - 1 - sum(mask << lsb for lsb in places)
    table = field_table(config, stimulus.x, stimulus.y) & mask
    for row in table.reshape(-1, len(places)):
        word = sum(code << lsb for code, lsb in zip(row.tolist(), places, strict=True))
        yield word | (random.getrandbits(bits) & padding)


def add_results(
    exchange: Exchange, config: Config, hardware: Hardware, tdata: int, tuser: int, tlast: int
) -> None:
    """Record one beat of the result stream, with an entry for each of its samples."""
    count = hardware.samples_per_clock
    numbers = numbers_from(config, unpack(config, tdata, 2 * count * config.outputs * config.parts))
    exchange.estimate += np.reshape(numbers[0::2], config.y_shape(count)).tolist()
    exchange.error += np.reshape(numbers[1::2], config.y_shape(count)).tolist()
    for _ in range(count):
        tuser, status = divmod(tuser, 1 << STATUS_BITS)
        exchange.status.append(status)
    exchange.user_out += [tuser] * count
    exchange.last += [tlast] * count
