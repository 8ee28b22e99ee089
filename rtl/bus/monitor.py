"""`Hardware.monitor`: what firmware needs to see how the filter is doing. It only watches."""

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import stream

from ..core import DcdRtls
from ..ops.arithmetic import select, wire
from ..ops.pipeline import register, strobe
from .axi_lite import RegisterFile
from .power import PowerMeter


def add_monitor(
    m: Module, samples: stream.Interface, core: DcdRtls, registers: RegisterFile, afresh: Value
) -> Value:
    """Drive the monitor's registers. Returns the interrupt request.

    Args:
        samples: the stream as its source sees it, before any command closes it.
        afresh: a strobe, when the filter restarts.
    """
    events = registers.events
    m.d.comb += [
        events.set.new_weights.eq(_new_weights(core)),
        events.set.lost.eq(_count_lost(m, samples, core, registers.lost.value.as_value())),
        events.set.error_high.eq(_measure_powers(m, core, registers, afresh)),
    ]
    raised = Cat(registers.status.value, events.value)
    enabled = Cat(registers.irq_on_status.value, registers.irq_on_events.value)
    return strobe(m, (raised & enabled).any(), "irq")[1]


def _new_weights(core: DcdRtls) -> Value:
    if core.config.core.solves_in_blocks:
        return core.published
    # A snapshot waits for this sample's result, and so finds its weights.
    return core.samples.valid & core.samples.ready & ~core.hold


def _count_lost(m: Module, samples: stream.Interface, core: DcdRtls, count: Value) -> Value:
    """A beat is lost if it is refused, and in the next clock is gone or has become another."""
    offer = samples.payload.as_value()
    was_refused = strobe(m, samples.valid & ~samples.ready, "refused")[1]
    is_gone = ~samples.valid | (offer != register(m, offer, "offered"))
    is_lost = strobe(m, was_refused & is_gone, "lost")[1]
    beats = count[(core.hardware.samples_per_clock - 1).bit_length() :]
    m.d.sync += beats.eq(beats + is_lost)
    return is_lost


def _measure_powers(m: Module, core: DcdRtls, registers: RegisterFile, afresh: Value) -> Signal:
    """Returns the strobe of an error above its limit."""
    meter = PowerMeter(core.config, core.hardware, core.timing.cycles_per_sample)
    m.submodules.power_meter = ResetInserter(afresh)(meter)
    m.d.comb += [
        meter.result.eq(core.results.payload),
        meter.taken.eq(wire(m, core.results.valid & core.results.ready, "measured")),
        meter.limit.eq(registers.error_limit.value),
    ]
    for side, powers in (
        (registers.error_power, meter.error_power),
        (registers.y_power, meter.y_power),
    ):
        if len(powers) > 1:
            m.d.comb += side.value.eq(register(m, select(side.index, list(powers)), "power"))
        else:
            m.d.comb += side.value.eq(powers[0])
    return meter.is_above
