"""The core inside your own Amaranth design: it learns the path between two converters.

python examples/amaranth_design.py
"""

from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

from dcd_rtls.model import Config, FixedPointFilter, scenario_for
from dcd_rtls.rtl import DcdRtls, Hardware

CONFIG = Config(taps=4, forget_shift=6)


class Canceller(wiring.Component):
    """Takes a sample at each `strobe`, and holds what the filter could not explain in `residual`.

    Strobes must be at least `core.timing.cycles_per_sample` clocks apart. The core then takes each
    in its own clock, so nothing here looks at `ready`. `is_new` marks each new residual.
    """

    strobe: In(1)
    reference: In(signed(16))
    measured: In(signed(16))
    residual: Out(signed(16))
    is_new: Out(1)

    def __init__(self) -> None:
        super().__init__()
        self.core = DcdRtls(CONFIG, Hardware(lanes=2))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        m.d.sync += self.is_new.eq(core.results.valid)
        with m.If(core.results.valid):
            m.d.sync += self.residual.eq(core.results.payload.error)
        m.d.comb += [
            core.samples.valid.eq(self.strobe),
            core.samples.payload.x.eq(self.reference),
            core.samples.payload.y.eq(self.measured),
            core.results.ready.eq(1),
        ]
        return m


def main() -> None:
    design = Canceller()
    x, y = scenario_for(CONFIG, 40, noise=1e-4).codes(CONFIG)
    residuals = []

    async def converters(sim: SimulatorContext) -> None:
        await sim.tick().repeat(design.core.timing.reset_cycles)
        for reference, measured in zip(x.tolist(), y.tolist(), strict=True):
            sim.set(design.reference, reference)
            sim.set(design.measured, measured)
            sim.set(design.strobe, 1)
            await sim.tick()
            sim.set(design.strobe, 0)
            await sim.tick().repeat(design.core.timing.cycles_per_sample)
        await sim.tick().repeat(design.core.timing.latency)

    async def listener(sim: SimulatorContext) -> None:
        async for _, _, is_new, residual in sim.tick().sample(design.is_new, design.residual):
            if is_new:
                residuals.append(residual)

    simulator = Simulator(design)
    simulator.add_clock(20e-9)
    simulator.add_testbench(converters)
    simulator.add_testbench(listener, background=True)
    simulator.run()

    print("measured:", y[-8:].tolist())
    print("residual:", residuals[-8:])
    if residuals != FixedPointFilter(CONFIG).run(x, y).error.tolist():
        raise SystemExit("The design differs from the model.")
    print(f"All {len(residuals)} residuals equal the model's.")


if __name__ == "__main__":
    main()
