"""An AXI4-Lite subordinate that holds the registers of a register map."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, index_shape, wire
from .registers import DATA_WIDTH, WORD_BYTES, Register, address_width

OKAY, SLVERR = 0b00, 0b10
_BYTE_BITS = (WORD_BYTES - 1).bit_length()


def bus_signature(registers: Sequence[Register]) -> wiring.Signature:
    """The AXI4-Lite signals, as the subordinate sees them."""
    return wiring.Signature(
        {
            "awaddr": In(address_width(registers)),
            "awprot": In(3),
            "awvalid": In(1),
            "awready": Out(1),
            "wdata": In(DATA_WIDTH),
            "wstrb": In(WORD_BYTES),
            "wvalid": In(1),
            "wready": Out(1),
            "bresp": Out(2),
            "bvalid": Out(1),
            "bready": In(1),
            "araddr": In(address_width(registers)),
            "arprot": In(3),
            "arvalid": In(1),
            "arready": Out(1),
            "rdata": Out(DATA_WIDTH),
            "rresp": Out(2),
            "rvalid": Out(1),
            "rready": In(1),
        }
    )


def _hardware_side(register: Register) -> wiring.Signature:
    layout = data.StructLayout({field.name: field.width for field in register.fields})
    if register.count is not None:
        return wiring.Signature({"index": Out(index_shape(register.count)), "value": In(layout)})
    if register.access == "read-only":
        return wiring.Signature({"value": In(layout)})
    if register.access == "write-only":
        return wiring.Signature({"value": Out(layout), "written": Out(1), "refused": In(1)})
    stored = {"value": Out(layout, init=layout.from_bits(register.reset))}
    events = {
        "write-1-to-clear": {"set": In(layout), "clear": In(1)},
        "write-1-to-start": {"done": In(layout), "busy": In(layout)},
    }
    return wiring.Signature(stored | events.get(register.access, {}))


class RegisterFile(wiring.Component):
    """Answers every access in two clocks, whatever the hardware behind it is doing.

    No output of `bus` depends on an input of the same clock. An unmapped address, or a write to
    a register that takes none, gets SLVERR.

    Each register is a member of its own name, with a `value`. A sticky one also has `set`, which
    wins over a write, and `clear`; a command has `done`, and `busy` to read 1 for longer; an array
    has `index`, which its `value` follows by one clock. A write-only register stores nothing and
    reads 0: it shows its `value` while `written` is high, a clock after the write. Part of a word
    gets SLVERR there, as does any write while `refused` is high.
    """

    def __init__(self, registers: Sequence[Register]) -> None:
        self._registers = registers
        sides = {register.name: Out(_hardware_side(register)) for register in registers}
        super().__init__({"bus": Out(bus_signature(registers)), **sides})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._write(m)
        self._read(m)
        return m

    def _write(self, m: Module) -> None:
        bus = self.bus
        m.d.sync += bus.awready.eq(bus.awvalid & bus.wvalid & ~bus.awready & ~bus.bvalid)
        m.d.comb += bus.wready.eq(bus.awready)
        strobes = wire(m, Cat(strobe.replicate(8) for strobe in bus.wstrb), "strobes")

        hits = []
        for register in self._registers:
            if not register.writable:
                continue
            hit = wire(m, _selects(bus.awaddr, register), f"writes_{register.name}")
            side = getattr(self, register.name)
            value = side.value.as_value()
            if register.access == "write-only":
                hits.append(hit & bus.wstrb.all() & ~side.refused)
                m.d.sync += [side.written.eq(bus.awready & hits[-1]), value.eq(bus.wdata)]
                continue
            hits.append(hit)
            written = Mux(bus.awready & hit, strobes[: len(value)], 0)
            ones = bus.wdata[: len(value)] & written
            if register.access == "read-write":
                new = value & ~written | ones
            elif register.access == "write-1-to-clear":
                new = Mux(side.clear, 0, value & ~ones) | side.set.as_value()
            else:
                new = value & ~side.done.as_value() | ones
            m.d.sync += value.eq(new)

        with m.If(bus.awready):
            m.d.sync += [bus.bvalid.eq(1), bus.bresp.eq(Mux(any_of(hits), OKAY, SLVERR))]
        with m.Elif(bus.bready):
            m.d.sync += bus.bvalid.eq(0)

    def _read(self, m: Module) -> None:
        # The address stands from the clock before `arready`, which gives an array time to answer.
        bus = self.bus
        m.d.sync += bus.arready.eq(bus.arvalid & ~bus.arready & ~bus.rvalid)

        hits, words = [], []
        for register in self._registers:
            side = getattr(self, register.name)
            if register.count is not None:
                m.d.comb += side.index.eq(bus.araddr[_BYTE_BITS:] - register.offset // WORD_BYTES)
            hit = wire(m, _selects(bus.araddr, register), f"reads_{register.name}")
            hits.append(hit)
            if register.access == "write-only":
                continue
            word = side.value.as_value()
            if register.access == "write-1-to-start":
                word |= side.busy.as_value()
            words.append(Mux(hit, word, Const(0, DATA_WIDTH)))

        with m.If(bus.arready):
            m.d.sync += [
                bus.rvalid.eq(1),
                bus.rdata.eq(any_of(words)),
                bus.rresp.eq(Mux(any_of(hits), OKAY, SLVERR)),
            ]
        with m.Elif(bus.rready):
            m.d.sync += bus.rvalid.eq(0)


def _selects(address: Signal, register: Register) -> Value:
    word, first = address[_BYTE_BITS:], register.offset // WORD_BYTES
    if register.count is None:
        return word == first
    return (word >= first) & (word - first < register.count)
