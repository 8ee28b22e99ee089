"""`Driver`: plays samples into a generated core from a cocotb test."""

import logging
import math
from collections.abc import Awaitable, Mapping
from itertools import compress, pairwise
from random import Random
from typing import Any, TypeVar

import cocotb
import numpy as np
from cocotb import simtime
from cocotb.clock import Clock
from cocotb.task import Task
from cocotb.triggers import Event, Timer, gather, select
from cocotb.types import LogicArray
from cocotb_bus.bus import Bus
from cocotbext.axi import AxiStreamFrame, AxiStreamSink, AxiStreamSource
from numpy.typing import ArrayLike

from ..model import Config, InputError
from ..rtl.bus.top import control_pins
from ..rtl.hardware import Hardware
from .axi_lite import RegisterPort
from .beats import add_results, sample_words
from .exchange import Exchange, Mismatch, MismatchError, Number
from .stimulus import Stimulus, loadable
from .stream_rules import Fault, watch_ready, watch_results
from .traffic import Pace, Traffic, is_rushed
from .weight_port import WeightPort

T = TypeVar("T")

# Each beat is a frame of its own, so `tlast` cannot be cocotbext-axi's own.
_HANDSHAKE = ("tdata", "tvalid", "tready")
_SAMPLE_BUS = {name: f"s_axis_{name}" for name in _HANDSHAKE}
_RESULT_BUS = {name: f"m_axis_{name}" for name in (*_HANDSHAKE, "tuser")} | {"tid": "m_axis_tlast"}


class _Bus(Bus):  # type: ignore[misc]
    def __init__(self, dut: Any, prefix: str, ports: dict[str, str]) -> None:
        self._optional_signals: list[str] = []
        signals = {role: prefix + port for role, port in ports.items()}
        super().__init__(dut, None, signals, case_insensitive=False)


class Driver:
    """Drives every port of one core, through cocotbext-axi. Call `reset` first.

    An unknown bit, a broken stream rule, a result too many or a hang raises `MismatchError`.

    Args:
        dut: the core, or a design that has the core's ports.
        manifest: the core's, from `load_manifest` or `make_manifest`.
        seed: picks the gaps, the back-pressure and the junk.
        prefix: what stands before each port's name in `dut`, but for `clk` and `rst`.
        clock: a running clock on `dut.clk`; the driver starts its own if None.

    Attributes:
        results: how many results the core has given.
        ready_at: the first clock with `s_axis_tready` high since reset, or None.
        latest: the latest `Exchange`, as far as it got.
        registers: the `RegisterPort` of a core with `--bus axi-lite`, or None.
    """

    def __init__(
        self,
        dut: Any,
        manifest: Mapping[str, Any],
        *,
        seed: int = 0,
        traffic: Traffic | None = None,
        prefix: str = "",
        clock: Clock | None = None,
    ) -> None:
        self.config = Config(**manifest["config"])
        self._hardware = hardware = Hardware(**manifest["hardware"])
        self._beat = hardware.samples_per_clock
        self.results = 0
        self.ready_at: int | None = None
        self.latest: Exchange | None = None
        self._traffic, self._random = traffic or Traffic(), Random(seed)
        self._pace = Pace(
            self._random, self.config, manifest["cycles_per_sample"], manifest["latency"]
        )
        weight_words = self.config.weight_count * self.config.parts
        self._reset_cycles, self._cycles = manifest["reset_cycles"], manifest["cycles_per_sample"]
        self._time_out = 2 * self._reset_cycles + 16 * (self._pace.longest + weight_words) + 500
        self._time_out += self._traffic.period or 0
        self._ports = self._find_ports(dut, manifest, prefix)
        self._clk, self._rst = dut.clk, dut.rst

        # 10 ns, or 10 steps where the design has no timescale.
        self.clock = clock or Clock(dut.clk, 10 ** max(1, -8 - simtime.time_precision), impl="gpi")
        self._period = int(simtime.convert(self.clock.period, self.clock.unit, to="step"))
        self._origin = 0
        if clock is None:
            self.clock.start(start_high=False)

        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        self.registers = None
        if "registers" in manifest:
            if prefix:
                raise InputError("a prefix works only with --bus stream")
            self.registers = RegisterPort(dut, dict(manifest))
        self._weight_port = WeightPort(self.config, self._ports, self._random)
        self._pins = control_pins(self.config, hardware)
        self._sideband = ["s_axis_tlast", *self._pins, *["s_axis_tuser"] * (hardware.user_bits > 0)]
        self._offered = 0
        # The core may refuse a beat until it is out of reset, has had its clocks for the beat
        # before, and has got over any back-pressure. These are the clocks at which each ends.
        self._started_at = 0
        self._paced_at: float = 0
        self._flowing_at: float = 0
        self._source = AxiStreamSource(_Bus(dut, prefix, _SAMPLE_BUS), dut.clk, byte_lanes=1)
        self._sink = AxiStreamSink(_Bus(dut, prefix, _RESULT_BUS), dut.clk, byte_lanes=1)
        self._background: list[Task[None]] = []
        self._faulted = Event()
        self._fault: Fault | None = None
        self._halt()
        self._rst.value = 1

    async def reset(self) -> None:
        """Raise `rst` for one clock, whatever the core is doing."""
        self._halt()
        self._drive_junk()
        self._rst.value = 1
        await self._clk.rising_edge
        self._rst.value = 0
        self._origin = simtime.get_sim_time() + self._period
        await self._clk.falling_edge
        self._fault = self.ready_at = None
        self._offered = self._paced_at = self._flowing_at = 0
        self._started_at = self._reset_cycles
        self._faulted.clear()
        self._background = [
            cocotb.start_soon(self._note_ready()),
            cocotb.start_soon(self._watch(watch_ready(self._clk, self._ports["s_axis_tready"]))),
            cocotb.start_soon(self._watch(watch_results(self._clk, self._ports))),
        ]
        if self._traffic.back_pressure:
            self._background.append(cocotb.start_soon(self._push_back()))
        self._source.assert_reset(False)
        self._sink.assert_reset(False)

    async def run(
        self, x: ArrayLike, y: ArrayLike, *, last: ArrayLike = False, **controls: ArrayLike | None
    ) -> Exchange:
        """Send samples, given as to `FixedPointFilter.run`, and wait for all their results.

        With `samples_per_clock` they must fill whole beats, within which no control changes.
        With `packets`, the last sample ends a packet, as it does in the model.
        """
        return await self.play(Stimulus.of(self.config, x, y, last, **controls))

    async def play(self, stimulus: Stimulus) -> Exchange:
        """`run`, for a `Stimulus`."""
        if not self._background and not self._fault:
            raise InputError("await driver.reset() before the first sample")
        if self.config.packets:
            stimulus = stimulus.ending_at([len(stimulus)])
        self.latest = exchange = Exchange(stimulus.in_beats(self._beat))
        await self._guarded(gather(self._send(exchange), self._collect(exchange)))
        return exchange

    async def read_weights(self) -> list[Number]:
        """The published weights, as codes. Only a line-rate core can be read during a run."""
        if self.registers:
            return (await self._guarded(self.registers.read_weights())).weights
        weights = await self._guarded(self._weight_port.read())
        if isinstance(weights, Fault):
            raise MismatchError(Mismatch(self.results - 1, *weights))
        return weights

    async def load_weights(self, weights: ArrayLike) -> None:
        """Restart a core that has `start_weights` from these weight codes."""
        codes = loadable(self.config, weights)
        port = self.registers.load_weights if self.registers else self._weight_port.load
        await self._guarded(port(codes))
        self._offered = 0

    async def expect_silence(self) -> None:
        """Wait for longer than any result takes, and check that none comes."""
        await self._guarded(self.wait(3 * self._pace.longest))
        if not self._sink.empty() or str(self._ports["m_axis_tvalid"].value) != "0":
            raise self._error(Fault("m_axis_tvalid", "no result without a sample", "1"))

    async def expect_quiet_monitor(self) -> None:
        """Check that a core with `monitor` counts no lost sample, and asks for no interrupt."""
        assert self.registers, "the monitor is behind the registers"
        if lost := await self._guarded(self.registers.read("lost")):
            raise self._error(Fault("LOST", "0", str(lost)))
        if (irq := str(self._ports["irq"].value)) != "0":
            raise self._error(Fault("irq", "0", irq))

    async def wait(self, clocks: int) -> None:
        """Sleep through this many rising edges, and wake just after the last."""
        if clocks > 0:
            phase = (simtime.get_sim_time() - self._origin) % self._period
            await Timer(clocks * self._period - phase + max(self._period // 4, 1))

    @property
    def clocks(self) -> int:
        """The number of the latest rising edge; 0 is the first out of reset."""
        return (simtime.get_sim_time() - self._origin) // self._period

    def _find_ports(self, dut: Any, manifest: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        ports = {}
        for port in manifest["ports"]:
            name = port["name"] if port["name"] in ("clk", "rst") else prefix + port["name"]
            signal = ports[port["name"]] = getattr(dut, name, None)
            if signal is None or len(signal) != port["width"]:
                found = "missing" if signal is None else f"{len(signal)} bits wide"
                raise self._error(Fault(f"port {name}", f"{port['width']} bits", found))
        return ports

    def _halt(self) -> None:
        for task in self._background:
            task.cancel()
        self._background = []
        for end in (self._source, self._sink):
            end.assert_reset(True)
            end.clear()
        self._sink.pause = False
        self._weight_port.rest()

    def _error(self, fault: Fault) -> MismatchError:
        return MismatchError(Mismatch(self.results, *fault))

    async def _note_ready(self) -> None:
        ready = self._ports["s_axis_tready"]
        while str(ready.value) != "1":
            await ready.rising_edge
            await self._clk.falling_edge
        self.ready_at = self.clocks + 1

    async def _watch(self, watcher: Awaitable[Fault]) -> None:
        self._fault = await watcher
        # cocotbext-axi would stumble over an X at the next edge, without saying where.
        self._source.assert_reset(True)
        self._sink.assert_reset(True)
        self._faulted.set()

    async def _guarded(self, work: Awaitable[T]) -> T:
        """`work`, unless a watcher finds a fault or the core stops answering."""
        _, outcome = await select(work, self._faulted.wait(), self._watch_progress())
        if self._fault:
            raise self._error(self._fault)
        return outcome  # type: ignore[return-value]

    async def _watch_progress(self) -> None:
        before = None
        while before != self._offered + self.results:
            before = self._offered + self.results
            await self.wait(self._time_out)
        raise self._error(
            Fault("m_axis_tvalid", "a result", f"idle for {self._time_out} clocks (time-out)")
        )

    async def _send(self, exchange: Exchange) -> None:
        stimulus, bits = exchange.stimulus, self._hardware.user_bits
        for _ in range(len(stimulus) // self._beat):
            exchange.user_in += [self._random.getrandbits(bits)] * self._beat
        if self.registers is None:
            await self._stream(exchange, slice(None))
            return
        names = [name for name in stimulus.controls if name not in self._pins]
        table = np.column_stack([stimulus.controls[name] for name in names])
        changed = np.diff(table, axis=0, prepend=-1) != 0
        for start, stop in pairwise([*np.flatnonzero(changed.any(axis=1)).tolist(), len(table)]):
            codes = zip(names, table[start].tolist(), strict=True)
            await self.registers.set_controls(**dict(compress(codes, changed[start])))
            await self._stream(exchange, slice(start, stop))

    async def _stream(self, exchange: Exchange, span: slice) -> None:
        stimulus = exchange.stimulus[span]
        columns = {name: stimulus.controls[name].tolist() for name in self._pins}
        columns |= {"s_axis_tlast": stimulus.last.tolist(), "s_axis_tuser": exchange.user_in[span]}
        sideband = [(self._ports[name], columns[name][:: self._beat]) for name in self._sideband]
        offered_at = None
        for n, word in enumerate(sample_words(self.config, self._hardware, stimulus, self._random)):
            if gap := self._gap():
                if offered_at is not None:
                    await self._finish_beat(exchange, offered_at)
                offered_at = None
                await self.wait(gap - 1)
            frame = AxiStreamFrame([word])
            frame.tx_complete = offered = Event()
            self._source.send_nowait(frame)
            await offered.wait()
            for port, codes in sideband:
                port.value = codes[n]
            self._offered += self._beat
            if offered_at is not None:
                self._note_accepted(exchange, offered_at)
            offered_at = self.clocks + 1
        if offered_at is not None:
            await self._finish_beat(exchange, offered_at)

    def _gap(self) -> int:
        if self._traffic.period is not None:
            return self._traffic.period - 1
        return self._pace.gap() if self._traffic.idle and not self._is_rushing else 0

    @property
    def _is_rushing(self) -> bool:
        return bool(is_rushed(self._offered, self.config))

    async def _finish_beat(self, exchange: Exchange, offered_at: int) -> None:
        await self._source.wait()
        self._note_accepted(exchange, offered_at)
        self._drive_junk()

    def _note_accepted(self, exchange: Exchange, offered_at: int) -> None:
        now = self.clocks
        if now > max(offered_at, self._started_at, self._paced_at, self._flowing_at):
            exchange.lost_strobes.append(len(exchange.accepted_at))
        exchange.accepted_at += [now] * self._beat
        # After a packet, the core takes its time to start afresh.
        ends_packet = self.config.packets and exchange.stimulus.last[len(exchange.accepted_at) - 1]
        self._paced_at = math.inf if ends_packet else now + self._cycles

    def _drive_junk(self) -> None:
        idle = [self._ports[name] for name in ("s_axis_tdata", *self._sideband)]
        if not self.registers and not self._weight_port.is_busy:
            idle.append(self._ports["weight_addr"])
        for signal in idle:
            if self._traffic.unknown_junk:
                signal.value = LogicArray("X" * len(signal))
            else:
                signal.value = self._random.getrandbits(len(signal))

    async def _collect(self, exchange: Exchange) -> None:
        for _ in range(len(exchange.stimulus) // self._beat):
            frame = await self._sink.recv(compact=False)
            words = frame.tdata[0], frame.tuser[0], frame.tid[0]
            add_results(exchange, self.config, self._hardware, *words)
            clock = (frame.sim_time_end - self._origin) // self._period
            exchange.delivered_at += [clock] * self._beat
            self.results += self._beat

    async def _push_back(self) -> None:
        valid = self._ports["m_axis_tvalid"]
        while True:
            await self.wait(self._pace.flow())
            if self._is_rushing:
                continue
            self._sink.pause, self._flowing_at = True, math.inf
            # A consumer may wait for tvalid before it raises tready.
            if self._random.random() < 0.5 and str(valid.value) == "0":
                await valid.rising_edge
            await self.wait(self._pace.stall())
            self._sink.pause, self._flowing_at = False, self.clocks + self._pace.longest
