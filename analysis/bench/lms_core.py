"""The benchmark's baseline in hardware: a delayed LMS filter that takes a sample every clock.

Each choice favours it: one operator between registers, a step that is only wiring, weights that
do not saturate, and no status.
"""

from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered

from ...model import Config
from ...rtl import Hardware
from ...rtl.bus.packing import padded_width
from ...rtl.bus.top import top_signature
from ...rtl.export.ecp5 import with_ecp5_dsps
from ...rtl.export.verilog import elaborated
from ...rtl.ops.arithmetic import round_shift, saturate, select, wire
from ...rtl.ops.pipeline import Delayed, pipelined_tree, register, strobe, tree_depth
from ...synth.fpga import map_to_fpga
from ...synth.reports import with_fpga_result
from ...synth.tools import find_tool
from .cases import Report
from .lms_model import SPARE_BITS, increment_shift, update_delay


class DelayedLms(wiring.Component):
    """A real core's stream and weight ports. It equals `run_lms` while the input has no gaps.

    A gap shortens the delay of the updates before it. `latency` is that of the pipeline.
    """

    def __init__(self, config: Config, step_shift: int) -> None:
        self._config, self._step_shift = config, step_shift
        self.latency = update_delay(config.taps)
        members = top_signature(config, Hardware()).members
        kept = ("s_axis_", "m_axis_", "weight_")
        super().__init__({name: members[name] for name in members if name.startswith(kept)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid, result = self._filter(m, self.s_axis_tvalid & self.s_axis_tready)

        # The pipeline never stalls, since an enable would keep a product's register out of an
        # ECP5's DSP. So the queue keeps room for all that is in flight.
        words = 1 << tree_depth(self.latency + 4)
        m.submodules.queue = queue = SyncFIFOBuffered(width=len(result), depth=words + 1)
        m.d.sync += self.s_axis_tready.eq(queue.level <= words - self.latency - 2)
        m.d.comb += [
            queue.w_en.eq(valid),
            queue.w_data.eq(result),
            queue.r_en.eq(self.m_axis_tready),
            self.m_axis_tvalid.eq(queue.r_rdy),
            Cat(self.m_axis_tdata, self.m_axis_tlast).eq(queue.r_data),
        ]
        return m

    def _filter(self, m: Module, accept: Value) -> tuple[Value, Value]:
        """The valid flag and the payload of the pipeline's last stage."""
        config, width, field = self._config, self._config.width, padded_width(self._config)
        x = Delayed(m, self.s_axis_tdata[:width].as_signed(), "x")
        y = Delayed(m, self.s_axis_tdata[field : field + width].as_signed(), "y")
        valid = strobe(m, accept, "valid")
        accumulators = [
            Signal(signed(width + SPARE_BITS), name=f"w{k}") for k in range(config.taps)
        ]
        weights = [register(m, word.shift_right(SPARE_BITS), "weight") for word in accumulators]
        m.d.sync += self.weight_data.eq(select(self.weight_addr, weights))

        taps = [register(m, tap, "operand") for tap in self._delay_line(m, x[0], valid[0])]
        products = [register(m, tap * w, "product") for tap, w in zip(taps, weights, strict=True)]
        total = pipelined_tree(m, products, lambda left, right: left + right, "sum")
        rounded = register(m, round_shift(total, config.weight_format.fraction_bits), "rounded")
        estimate = Delayed(m, saturate(m, rounded, width)[0], "estimate")
        difference = register(m, y[5 + tree_depth(config.taps)] - estimate[1], "difference")
        error = register(m, saturate(m, difference, width)[0], "error")

        now = self.latency
        late_taps = self._delay_line(m, x[now - 1], valid[now - 1])
        dropped = increment_shift(config, self._step_shift)
        for word, tap in zip(accumulators, late_taps, strict=True):
            increment = register(m, (error * tap).shift_right(dropped), "increment")
            with m.If(valid[now + 1]):
                m.d.sync += word.eq(word + increment)

        fields = [wire(m, value, "field", signed(field)) for value in (estimate[3], error)]
        return valid[now], Cat(*fields, Delayed(m, self.s_axis_tlast, "last")[now])

    def _delay_line(self, m: Module, sample: Value, valid: Value) -> list[Signal]:
        taps = [Signal(sample.shape(), name=f"tap{k}") for k in range(self._config.taps)]
        with m.If(valid):
            m.d.sync += Cat(taps).eq(Cat(sample, *taps[:-1]))
        return taps


def lms_report(config: Config, *, target: str, **flow: Any) -> Report:
    """As `fpga_report`. The step only moves wires, so one stands for all."""
    design = elaborated(DelayedLms(config, step_shift=4), "lms")
    verilog = (with_ecp5_dsps(design) if target == "ecp5" else design).verilog()
    start = {
        "target": target,
        "tools": [str(find_tool("yosys"))],
        "config": {"taps": config.taps, "width": config.width},
        "cycles_per_sample": 1,
    }
    return with_fpga_result(start, map_to_fpga(verilog, "lms", target, **flow))
