"""The folded core's Φ, z and τ: their updates, which share one adder a slot, and their stores."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import any_of, index_shape, magnitude_bits, rotate, select, times, wire
from ..ops.pipeline import Delayed, register
from ..ops.ram import add_ram
from ..ports import accumulator, accumulators, products
from . import stages
from .beats import Beats, Clearing, Unit
from .jobs import Into, Pass, Pulse
from .phi_memory import PhiMemory, place_layout
from .schedule import Schedule


class Statistics(Unit):
    """Adds `products` to the forgotten Φ, z and τ, and lends Φ's read port to the solver.

    `phi` comes rotated by `phi_rotation` lanes. To match it, x must be rotated by `x_rotation`,
    which is due a clock before the read stage.
    `z` is z or τ at the normalising stage, and `used_bits` sizes this sample's z and τ.
    """

    def __init__(self, schedule: Schedule) -> None:
        config, slots = schedule.config, schedule.slots
        super().__init__(
            schedule,
            {
                "products": In(products(config, slots)),
                "was_silent": In(1),
                "expired": In(1),
                "phi_place": In(place_layout(config)),
                "phi": Out(accumulators(config, slots)),
                "phi_rotation": Out(index_shape(schedule.lanes)),
                "x_rotation": Out(index_shape(schedule.lanes)),
                "z": Out(accumulators(config, slots)),
                "used_bits": Out(config.accumulator_format.width - 1),
                "silent": Out(1),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        config, at = self._config, self._at
        has_z = bool(self._schedule.passes_with(Into.Z))
        updated = []
        for phi, z, product in zip(self.phi, self.z, self.products, strict=True):
            old = Mux(beats.of(Into.PHI)[at.product - 1], phi, z) if has_z else phi
            kept = register(m, rules.forget(config, wire(m, old, "old")), "forgotten")
            new = Mux(self.issue.clearing, 0, kept + rules.increment(config, product))
            updated.append(register(m, new, "updated", accumulator(config)))

        self._store_phi(m, beats, updated)
        if has_z:
            self._store_z(m, beats, updated)

    def _store_phi(self, m: Module, beats: Beats, updated: list[Value]) -> None:
        """Φ is updated in the order of its banks, since rotating x is cheaper than rotating Φ."""
        config, lanes = self._config, self._lanes
        read, write = self._at.phi_request, self._at.statistic_write
        m.submodules.phi_memory = memory = PhiMemory(config, lanes)
        is_phi = beats.of(Into.PHI, *Clearing)
        place = Signal(place_layout(config))
        rotation = Delayed(m, memory.update_rotation, "rotation")
        m.d.comb += [
            place.row.eq(0 if config.shifts_phi else beats.row[read]),
            place.column.eq(times(beats.beat[read], lanes)),
            memory.place.eq(Mux(is_phi[read], place, self.phi_place)),
            memory.update.eq(is_phi[read]),
            memory.last.eq(beats.last[read]),
            memory.updated.eq(Cat(updated)),
            self.phi.eq(memory.entries),
            self.phi_rotation.eq(memory.rotation),
            self.x_rotation.eq(rotation[self._at.read - read - 1]),
        ]

        flags = []
        for lane in range(lanes):
            on_diagonal, in_triangle = beats.last[write] & (lane == 0), Const(1)
            if not config.shifts_phi:
                column = wire(m, times(beats.beat[write], lanes) + lane, "column")
                on_diagonal, in_triangle = column == beats.row[write], column <= beats.row[write]
            flags.append(Cat(on_diagonal, in_triangle))
        write_rotation = rotation[stages.PHI_WRITE]
        for bank, (on_diagonal, in_triangle) in enumerate(rotate(m, flags, write_rotation, -1)):
            delta = Mux(self.issue.clearing & on_diagonal, rules.regularisation(config), 0)
            real_part = bank * config.parts
            m.d.comb += memory.updated[real_part].eq(updated[real_part] | delta)
            m.d.comb += memory.write_enable[bank].eq(is_phi[write] & in_triangle)

        # The last beat holds Φ's first entry, which only shifting takes out of bank 0.
        powers = updated[:: config.parts][: lanes if config.shifts_phi else 1]
        silent = select(write_rotation, [rules.is_silent(config, power) for power in powers])
        with m.If(beats.ends(Into.PHI, write)):
            m.d.sync += self.silent.eq(silent)

    def _store_z(self, m: Module, beats: Beats, updated: list[Value]) -> None:
        """τ is one more word of slot 0's RAM, and its faded copy another.

        The copy is what τ would be had y been 0 since x fell silent. It needs no pass of its own:
        in silence FIT1's products are all 0, so the adder, which that pass leaves idle, only
        forgets. At other times the copy is rubbish, and the next silence starts again from τ.
        """
        at, tau_address = self._at, self._schedule.beats
        update, stage = at.statistic_read, at.statistic_write
        is_z, is_tau = (
            beats.of(Into.Z, Clearing.EVEN_CLEARING),
            beats.of(Into.TAU, Clearing.ODD_CLEARING),
        )
        read_beat = wire(m, Mux(is_z[update], beats.beat[update], beats.beat[at.z_read]), "beat")
        read_tau = is_tau[update] | beats.of(Pulse.NORMALISE_TAU)[at.z_read]
        write_tau, reads_copy, writes_copy = is_tau[stage], Const(0), Const(0)
        if restores := self._config.restores_noise:
            fades, on_last = beats.of(Pass.FIT1), beats.last
            # When the wait expires, TAU itself takes the copy's last step, with a target of 0.
            reads_copy = Mux(
                fades[update], self.was_silent, beats.of(Into.TAU)[update] & self.expired
            )
            writes_copy = fades[stage]
            read_tau |= fades[update]
            write_tau |= writes_copy & on_last[stage] & ~self.expired
        for_gamma = beats.of(Pulse.NORMALISE_GAMMA)[at.normalise - 1]

        used = []
        for slot, value in enumerate(updated):
            depth = tau_address + (1 + restores) * (slot == 0)
            read, write = add_ram(m, f"z{slot}", accumulator(self._config), depth)
            stored = read.data if slot else Mux(for_gamma, 0, read.data)
            m.d.comb += [
                read.addr.eq(read_beat),
                self.z[slot].eq(register(m, stored, "stored")),
                write.addr.eq(beats.beat[stage]),
                write.data.eq(value),
                write.en.eq(is_z[stage]),
            ]
            if slot == 0:
                with m.If(read_tau):
                    m.d.comb += read.addr.eq(Mux(reads_copy, tau_address + 1, tau_address))
                with m.If(write_tau):
                    m.d.comb += write.addr.eq(Mux(writes_copy, tau_address + 1, tau_address))
                    m.d.comb += write.en.eq(1)
            used.append(magnitude_bits(value))

        used_bits = Signal.like(self.used_bits, name="used", reset_less=True)
        fresh = Mux(is_z[stage], any_of(used), used[0])
        with m.If(beats.of(Into.W)[0]):
            m.d.sync += used_bits.eq(0)
        with m.Elif(is_z[stage] | is_tau[stage]):
            m.d.sync += used_bits.eq(used_bits | fresh)
        m.d.comb += self.used_bits.eq(used_bits)
