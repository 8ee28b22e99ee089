"""`DcdRtls`: the filter as an Amaranth component, in any architecture."""

from typing import NamedTuple

from amaranth import Module
from amaranth.lib import wiring

from ..model import Config
from .cores import CIRCUITS
from .hardware import Hardware
from .ports import core_signature


class Timing(NamedTuple):
    """Clock counts, for a consumer that takes each result at once.

    Attributes:
        cycles_per_sample: from one accepted sample to the next, when samples are waiting.
        latency: from the clock that accepts a sample to the first with its result valid.
        reset_cycles: from the first clock out of reset to the first that can accept a sample.
    """

    cycles_per_sample: int
    latency: int
    reset_cycles: int


def timing(config: Config, hardware: Hardware) -> Timing:
    hardware.check(config)
    return Timing(*CIRCUITS[hardware.core(config)].timing(config, hardware))


class DcdRtls(wiring.Component):
    """The filter core, in the `sync` domain. Its results equal `FixedPointFilter`'s bit for bit.

    Of `hardware`, `name` and `bus` do not matter here.

    Attributes:
        samples: a stream of `x` (an array for vector input), `y` and `last`.
        results: a stream of `estimate`, `error`, `status` and `last`, one for each sample.
        weight_addr, weight_data: a published weight one clock later, valid whenever every accepted
            sample's result has been taken. An address past the last tap reads 0.
        gamma, hold, least_squares: taken with each sample. Left alone, they give `config.gamma`
            and total least squares.
        input_noise: likewise, for the algorithm "bcrls".
        weights, filtered: with a block, all of the published weights in every clock, and a strobe
            in each clock in which they filter a sample. `weight_data` is then valid at any time.
        timing: the core's `Timing`.
    """

    def __init__(self, config: Config, hardware: Hardware | None = None) -> None:
        self.config, self.hardware = config, hardware or Hardware()
        self.timing = timing(config, self.hardware)
        super().__init__(core_signature(config, self.hardware))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        kind = self.hardware.core(self.config)
        core = CIRCUITS[kind].build(self.config, self.hardware)
        m.submodules[kind.name.replace("-", "_")] = core
        wiring.connect(m, wiring.flipped(self), core)
        return m
