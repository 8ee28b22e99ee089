"""A cocotb bench for one block of the core, played clock by clock from a short script."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, cast

import cocotb
from amaranth import Const, Shape
from amaranth.lib import data, wiring
from cocotb.clock import Clock
from cocotb.triggers import Timer

from dcd_rtls.model import ToolError
from dcd_rtls.rtl.export.verilog import to_verilog
from dcd_rtls.sim.bench_link import keep_pulse, load_job, save_record
from dcd_rtls.sim.launch import Design, launch
from dcd_rtls.sim.tools import find_simulator

T = TypeVar("T")


class Block:
    """The ports of a component's Verilog, with values in the shapes of its signature."""

    def __init__(self, dut: Any, signature: wiring.Signature) -> None:
        self._dut = dut
        self._shapes = {name: member.shape for name, member in signature.members.items()}
        self._inputs = [
            name for name, member in signature.members.items() if member.flow == wiring.In
        ]
        self._clock = Clock(dut.clk, 10, "ns", impl="gpi") if hasattr(dut, "clk") else None
        if self._clock:
            self._clock.start(start_high=False)

    async def reset(self) -> None:
        if self._clock:
            self._dut.rst.value = 1
            await self.clock()
            self._dut.rst.value = 0

    async def clock(self, **inputs: Any) -> None:
        """One clock with these inputs and 0 on the others. `read` then gives its outputs."""
        for name in self._inputs:
            shape, signal = self._shapes[name], getattr(self._dut, name)
            value = inputs.get(name, 0)
            if isinstance(shape, data.Layout) and name in inputs:
                value = shape.const(value).as_bits()
            if len(signal):
                signal.value = value % (1 << len(signal))
        await (self._dut.clk.rising_edge if self._clock else Timer(10, "ns"))

    def read(self, name: str) -> Any:
        """An output: a number, a list for an array, or a record. An X raises `ValueError`."""
        shape, bits = self._shapes[name], int(getattr(self._dut, name).value)
        if isinstance(shape, data.ArrayLayout):
            return [shape.from_bits(bits)[n] for n in range(shape.length)]
        if isinstance(shape, data.Layout):
            return shape.from_bits(bits)
        return Const(bits, Shape.cast(shape)).value


def run_block(
    make: Callable[[], wiring.Component], script: Callable[[Block], Awaitable[T]], simulator: str
) -> T:
    """Run `script` on the Verilog of `make()`. Both are pickled, so neither can be a lambda."""
    design = Design(to_verilog(make(), "block"), "block")
    outcome = launch(find_simulator(simulator), design, __name__, (make, script))
    if outcome.record is None:
        raise ToolError(f"the block's bench did not finish ({outcome.trouble})")
    return cast(T, outcome.record)


@cocotb.test()
async def block(dut: Any) -> None:
    make, script = load_job()
    cocotb.start_soon(keep_pulse(lambda: 0))
    save_record(await script(Block(dut, make().signature)))
