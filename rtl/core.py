"""`DcdRtls`: the filter as an Amaranth component, in any architecture."""

from typing import NamedTuple

from amaranth import Cat, Elaboratable, Module, ResetInserter, Signal, Value
from amaranth.lib import wiring

from ..model import Config
from ..model.controls import controls_of
from .cores import CIRCUITS
from .delay import BulkDelay
from .hardware import Hardware
from .loader import Loader, preset_cycles
from .ops.arithmetic import wire
from .ports import core_signature, load_members


class Timing(NamedTuple):
    """Clock counts, for a consumer that takes each result at once.

    Attributes:
        cycles_per_sample: from one accepted sample to the next, when samples are waiting.
        latency: from the clock that accepts a sample to the first with its result valid. With
            packets at line rate, that is for whole blocks at the full rate.
        reset_cycles: from the first clock out of reset to the first that can accept a sample.
    """

    cycles_per_sample: int
    latency: int
    reset_cycles: int


def timing(config: Config, hardware: Hardware) -> Timing:
    hardware.check(config)
    cycles, latency, reset = CIRCUITS[hardware.core(config)].timing(config, hardware)
    presetting = 0 if config.start_weights is None else preset_cycles(config)
    return Timing(cycles, latency, reset + presetting)


def shortest_packet(config: Config, hardware: Hardware) -> int | None:
    """The fewest samples of a packet, or of its last block, that keep a line-rate core's full rate.

    None for any other core.
    """
    return hardware.shortest_block(config) if config.replays_blocks else None


class DcdRtls(wiring.Component):
    """The filter core, in the `sync` domain. Its results equal `FixedPointFilter`'s bit for bit.

    Of `hardware`, `name` and `bus` do not matter here.

    Attributes:
        samples: a stream of `x` (an array for several inputs), `y`, `last` and, with `user_bits`,
            `user`. With `samples_per_clock`, `x` and `y` are arrays, the oldest first.
        results: a stream of `estimate`, `error`, `status`, `last` and `user`, a beat for each beat.
        weight_addr, weight_data: a published weight one clock later, valid whenever every accepted
            sample's result has been taken. An address past the last tap reads 0.
        gamma, hold, least_squares: taken with each sample. Left alone, they give `config.gamma`
            and total least squares.
        input_noise: likewise, for the algorithm "bcrls".
        learn, decide: likewise, with `bursts` and with `levels`.
        weights, filtered: with a block, all of the published weights in every clock, and a strobe
            in each clock in which they filter a beat. `weight_data` is then valid at any time.
        published: with a block, a strobe in the clock before `weights` show a new solve's.
        load_addr, load_data, load_write: with `start_weights`, these store a weight for the next
            load. A reset stores the start weights there.
        load: a strobe. The core closes `samples`, waits until every accepted sample's result has
            been taken, and starts afresh from the stored weights.
        loading: high from the clock after `load`, or after a reset, until the weights are in
            place. Meanwhile `load` and `load_write` are ignored, and the weights cannot be read.
        timing: the core's `Timing`.
    """

    def __init__(self, config: Config, hardware: Hardware | None = None) -> None:
        self.config, self.hardware = config, hardware or Hardware()
        self.timing = timing(config, self.hardware)
        shared = core_signature(config, self.hardware).members
        super().__init__({**shared, **load_members(config)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, kind = self.config, self.hardware.core(self.config)
        circuit = CIRCUITS[kind].build(config, self.hardware)
        parts = {kind.name.replace("-", "_"): circuit}
        for name in ("weight_addr", *(control.name for control in controls_of(config))):
            m.d.comb += getattr(circuit, name).eq(getattr(self, name))
        m.d.comb += [
            circuit.samples.payload.eq(self.samples.payload),
            circuit.samples.valid.eq(self.samples.valid),
            self.samples.ready.eq(circuit.samples.ready),
            self.weight_data.eq(circuit.weight_data),
        ]
        wiring.connect(m, wiring.flipped(self.results), circuit.results)
        if kind.solves_in_blocks:
            m.d.comb += [self.weights.eq(circuit.weights), self.filtered.eq(circuit.filtered)]
            m.d.comb += self.published.eq(circuit.published)

        # These two step into some of the connections above.
        if config.delay:
            parts["bulk_delay"] = self._delay(m, circuit)
        if config.start_weights is not None:
            restart = self._load(m, circuit)
            parts = {name: ResetInserter(restart)(part) for name, part in parts.items()}
        for name, part in parts.items():
            m.submodules[name] = part
        return m

    def _delay(self, m: Module, circuit: wiring.Component) -> Elaboratable:
        def held_back(side: wiring.Component) -> Value:
            if self.config.delay > 0:
                return Cat(side.samples.payload.x)
            # `learn` and `decide` say what y is worth, and so stay with it.
            pins = [control.name for control in controls_of(self.config) if control.is_pin]
            return Cat(side.samples.payload.y, *(getattr(side, name) for name in pins))

        beats = abs(self.config.delay) // self.hardware.samples_per_clock
        delay = BulkDelay(len(held_back(self)), beats)
        m.d.comb += [
            delay.step.eq(self.samples.valid & self.samples.ready),
            delay.entering.eq(held_back(self)),
            held_back(circuit).eq(delay.leaving),
        ]
        if self.config.packets:
            return ResetInserter(delay.step & self.samples.payload.last)(delay)
        return delay

    def _load(self, m: Module, circuit: wiring.Component) -> Value:
        """Returns the strobe that restarts the filter."""
        m.submodules.loader = loader = Loader(self.config)
        m.d.comb += [
            loader.load_addr.eq(self.load_addr),
            loader.load_data.eq(self.load_data),
            loader.load_write.eq(self.load_write),
            loader.load.eq(self.load),
            self.loading.eq(loader.loading),
            loader.drained.eq(all_results_taken(m, self)),
            loader.ready.eq(circuit.samples.ready),
            circuit.preset.eq(loader.preset),
            circuit.samples.valid.eq(self.samples.valid & ~loader.loading),
            self.samples.ready.eq(circuit.samples.ready & ~loader.loading),
        ]
        return loader.restart


def all_results_taken(m: Module, core: DcdRtls) -> Value:
    """Whether no accepted sample is still in the core."""
    samples, results, clocks = core.samples, core.results, core.timing
    # A stalled pipeline may hold twice as many samples as a flowing one.
    most = 2 * -(-clocks.latency // clocks.cycles_per_sample) + 3
    in_flight = Signal(range(most + 1))
    change = (samples.valid & samples.ready) - (results.valid & results.ready)
    m.d.sync += in_flight.eq(in_flight + change)
    return wire(m, in_flight == 0, "drained")
