"""The folded core's Φ, z and τ: their updates, which share one adder a lane, and their stores."""

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import any_of, magnitude_bits, times, wire
from ..ops.pipeline import add_ram, register
from ..ports import accumulator, accumulators
from . import stages
from .beats import Beats, issue_layout
from .phi_memory import PhiMemory, place_layout
from .schedule import Pass, Pulse


class Statistics(wiring.Component):
    """Adds `products` to the forgotten Φ, z and τ, and lends Φ's read port to the solver.

    `z` is z or τ at the normalising stage, and `used_bits` sizes this sample's z and τ.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        super().__init__(
            {
                "issue": In(issue_layout(config, lanes)),
                "clearing": In(1),
                "products": In(data.ArrayLayout(signed(2 * config.width), lanes)),
                "phi_place": In(place_layout(config)),
                "phi": Out(accumulators(config, lanes)),
                "z": Out(accumulators(config, lanes)),
                "used_bits": Out(config.accumulator_format.width - 1),
                "silent": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        beats = Beats(m, self.issue)
        is_phi = beats.of(Pass.PHI)
        stage = stages.PRODUCT
        assert stage - 1 == stages.PHI_DATA

        updated = []
        for lane in range(self._lanes):
            old = wire(m, Mux(is_phi[stage - 1], self.phi[lane], self.z[lane]), "old")
            kept = register(m, rules.forget(config, old), "forgotten")
            new = Mux(self.clearing, 0, kept + rules.increment(config, self.products[lane]))
            updated.append(register(m, new, "updated", accumulator(config)))

        self._store_phi(m, beats, updated)
        self._store_z(m, beats, updated)
        with m.If(beats.ends(Pass.PHI, stages.STATISTIC_WRITE)):
            m.d.sync += self.silent.eq(rules.is_silent(config, updated[0]))
        return m

    def _store_phi(self, m: Module, beats: Beats, updated: list[Value]) -> None:
        m.submodules.phi_memory = memory = PhiMemory(self._config, self._lanes)
        is_phi = beats.of(Pass.PHI)

        def aim(place: data.View, stage: int) -> None:
            m.d.comb += place.row.eq(beats.row[stage] if self._config.input == "vector" else 0)
            m.d.comb += place.column.eq(times(beats.beat[stage], self._lanes))

        with m.If(is_phi[0]):
            aim(memory.read_place, 0)
        with m.Else():
            m.d.comb += memory.read_place.eq(self.phi_place)
        write = stages.STATISTIC_WRITE
        aim(memory.write_place, write - stages.PHI_ADDRESS)
        m.d.comb += [
            self.phi.eq(memory.read_data),
            memory.read_done.eq(beats.ends(Pass.PHI, 0)),
            memory.write_done.eq(beats.ends(Pass.PHI, write - stages.PHI_ADDRESS)),
        ]
        for lane, value in enumerate(updated):
            on_diagonal, in_triangle = beats.last[write] & (lane == 0), Const(1)
            if self._config.input == "vector":
                column = wire(m, times(beats.beat[write], self._lanes) + lane, "column")
                on_diagonal, in_triangle = column == beats.row[write], column <= beats.row[write]
            delta = Mux(self.clearing & on_diagonal, rules.regularisation(self._config), 0)
            m.d.comb += memory.write_data[lane].eq(value | delta)
            m.d.comb += memory.write_enable[lane].eq(is_phi[write] & in_triangle)

    def _store_z(self, m: Module, beats: Beats, updated: list[Value]) -> None:
        """τ is one more word of lane 0's RAM."""
        tau_address = self._config.taps // self._lanes
        is_z, is_tau = beats.of(Pass.Z), beats.of(Pass.TAU)
        update, write_stage = stages.STATISTIC_READ, stages.STATISTIC_WRITE
        read_beat = wire(
            m, Mux(is_z[update], beats.beat[update], beats.beat[stages.Z_READ]), "beat"
        )
        read_tau = is_tau[update] | beats.of(Pulse.NORMALISE_TAU)[stages.Z_READ]

        used = []
        for lane, value in enumerate(updated):
            depth = tau_address + (lane == 0)
            read, write = add_ram(m, f"z{lane}", accumulator(self._config), depth)
            m.d.comb += [
                read.addr.eq(read_beat),
                self.z[lane].eq(register(m, read.data, "stored")),
                write.addr.eq(beats.beat[write_stage]),
                write.data.eq(value),
                write.en.eq(is_z[write_stage]),
            ]
            if lane == 0:
                with m.If(read_tau):
                    m.d.comb += read.addr.eq(tau_address)
                with m.If(is_tau[write_stage]):
                    m.d.comb += [write.addr.eq(tau_address), write.en.eq(1)]
            used.append(magnitude_bits(value))

        used_bits = Signal.like(self.used_bits, name="used", reset_less=True)
        fresh = Mux(is_z[write_stage], any_of(used), used[0])
        with m.If(beats.of(Pass.WEIGHTS)[0]):
            m.d.sync += used_bits.eq(0)
        with m.Elif(is_z[write_stage] | is_tau[write_stage]):
            m.d.sync += used_bits.eq(used_bits | fresh)
        m.d.comb += self.used_bits.eq(used_bits)
