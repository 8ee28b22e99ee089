"""A top module with AXI4-Lite in Amaranth's simulator, clock by clock, beside a source of beats."""

from collections import deque

from amaranth.sim import Simulator

from dcd_rtls.rtl.bus.registers import register_map
from dcd_rtls.rtl.bus.top import Top
from dcd_rtls.rtl.core import timing

SNAPSHOT, RESET, LOAD = 1, 2, 4


class BusRig:
    """The source shows the words of `queue`. With a `period` it strobes them, and cannot wait."""

    def __init__(self, sim, top, config, hardware):
        self.sim, self.top, self.timing = sim, top, timing(config, hardware)
        self.offsets = {each.name: each.offset for each in register_map(config, hardware)}
        self.queue, self.period, self.now = deque(), None, 0
        self.accepted, self.dropped, self.results = [], [], []
        self.set(m_axis_tready=1, s_axil_bready=1, s_axil_rready=1, s_axil_wstrb=15)

    def set(self, **inputs):
        for name, value in inputs.items():
            self.sim.set(getattr(self.top, name), value)

    def get(self, name):
        return self.sim.get(getattr(self.top, name))

    async def clock(self, clocks=1):
        for _ in range(clocks):
            offers = bool(self.queue) and self.now % (self.period or 1) == 0
            self.set(s_axis_tvalid=offers, s_axis_tdata=self.queue[0] if offers else self.now)
            if offers and self.get("s_axis_tready"):
                self.accepted.append(self.queue.popleft())
            elif offers and self.period:
                self.dropped.append(self.queue.popleft())
            if self.get("m_axis_tvalid") and self.get("m_axis_tready"):
                self.results.append(self.get("m_axis_tdata"))
            self.now += 1
            await self.sim.tick()

    async def until(self, condition):
        for _ in range(20_000):
            if condition():
                return
            await self.clock()
        raise AssertionError("the core hung")

    async def play(self, words):
        """Returns when their results have been taken, and the monitor has seen them."""
        self.queue.extend(words)
        await self.until(lambda: not self.queue and len(self.results) == len(self.accepted))
        await self.clock(16)

    async def read(self, name, index=0):
        self.set(s_axil_araddr=self.offsets[name] + 4 * index, s_axil_arvalid=1)
        await self.clock(2)
        self.set(s_axil_arvalid=0)
        assert (self.get("s_axil_rvalid"), self.get("s_axil_rresp")) == (1, 0)
        word = self.get("s_axil_rdata")
        await self.clock()
        return word

    async def write(self, name, word):
        self.set(s_axil_awaddr=self.offsets[name], s_axil_wdata=word)
        self.set(s_axil_awvalid=1, s_axil_wvalid=1)
        await self.clock(2)
        self.set(s_axil_awvalid=0, s_axil_wvalid=0)
        assert (self.get("s_axil_bvalid"), self.get("s_axil_bresp")) == (1, 0)
        await self.clock()

    async def command(self, bits):
        await self.write("command", bits)
        deadline = self.now + 20_000
        while await self.read("command"):
            assert self.now < deadline, "the command hung"

    async def weights(self, count):
        await self.command(SNAPSHOT)
        words = [await self.read("weight", index) for index in range(count)]
        return [word - (word >> 31 << 32) for word in words]


def run_on_bus(config, hardware, scenario):
    """Run `scenario(rig)` from the moment that the core is first ready."""
    top = Top(config, hardware)

    async def bench(sim):
        rig = BusRig(sim, top, config, hardware)
        await rig.until(lambda: rig.get("s_axis_tready"))
        await scenario(rig)

    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
