"""The cocotb side of sim/test_axi_lite.py: cocotbext-axi's master against the registers."""

import itertools
import traceback
from random import Random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, gather, with_timeout
from cocotbext.axi import AxiResp
from cocotbext.axi.axil_channels import AxiLiteAWTransaction, AxiLiteWTransaction

from dcd_rtls.model import Config, FixedPointFilter, scenario_for
from dcd_rtls.rtl.bus.packing import pack, unpack
from dcd_rtls.sim.axi_lite import BusError, RegisterPort
from dcd_rtls.sim.bench_link import keep_pulse, load_job, save_record

# Written out, not taken from the register map: these are promises to users' software.
IDENTITY, CONFIG, CONTROL, GAMMA, COMMAND, STATUS, SAMPLE_COUNT, SNAPSHOT_COUNT = range(0, 32, 4)
WEIGHT = 0x800
LOAD_ADDR, LOAD_DATA = 0x40, 0x44
SNAPSHOT, RESET, LOAD = 1, 2, 4
SCENARIOS, LOAD_SCENARIOS = {}, {}


def scenario(function):
    SCENARIOS[function.__name__] = function
    return function


def load_scenario(function):
    """One for a core with start weights."""
    LOAD_SCENARIOS[function.__name__] = function
    return function


class Rig:
    """The streams run flat out: a sample is offered whenever one is queued."""

    def __init__(self, dut, manifest):
        self.dut, self.manifest, self.config = dut, manifest, Config(**manifest["config"])
        self.port = RegisterPort(dut, manifest)
        self.master = self.port.master
        self.read, self.write = self.master.read_dword, self.master.write_dword

    async def start(self):
        self.dut.rst.value, self.dut.s_axis_tvalid.value, self.dut.s_axis_tlast.value = 1, 0, 0
        await ClockCycles(self.dut.clk, 2)
        self.dut.rst.value = 0
        self.x, self.y = scenario_for(self.config, 4000).codes(self.config, -12)
        self.queued, self.accepted, self.results, self.taking = 0, 0, [], True
        self.refusals = self.longest_refusal = 0
        self.broken_rules = []
        self.slow_bus(False)
        return cocotb.start_soon(self._streams())

    def slow_bus(self, slow=True):
        writes, reads = self.master.write_if, self.master.read_if
        channels = (writes.aw_channel, writes.w_channel, writes.b_channel)
        for seed, channel in enumerate((*channels, reads.ar_channel, reads.r_channel)):
            pauses = Random(seed).choices([False, True], k=101) if slow else [False]
            channel.set_pause_generator(itertools.cycle(pauses))

    async def _streams(self):
        dut = self.dut
        outputs = [
            (dut.m_axis_tvalid, dut.m_axis_tready, [dut.m_axis_tdata, dut.m_axis_tuser]),
            (dut.s_axil_bvalid, dut.s_axil_bready, [dut.s_axil_bresp]),
            (dut.s_axil_rvalid, dut.s_axil_rready, [dut.s_axil_rdata, dut.s_axil_rresp]),
        ]
        waiting = [None] * len(outputs)
        while True:
            offered = self.accepted < self.queued
            dut.s_axis_tvalid.value, dut.m_axis_tready.value = offered, self.taking
            dut.s_axis_tdata.value = pack(
                self.config, (self.x[self.accepted], self.y[self.accepted])
            )
            await dut.clk.rising_edge
            self.accepted += offered and bool(dut.s_axis_tready.value)
            self.refusals = 0 if dut.s_axis_tready.value else self.refusals + 1
            self.longest_refusal = max(self.longest_refusal, self.refusals)
            if dut.m_axis_tvalid.value and dut.m_axis_tready.value:
                fields = unpack(self.config, int(dut.m_axis_tdata.value), 2)
                self.results.append((*fields, int(dut.m_axis_tuser.value)))
            for n, (valid, ready, payload) in enumerate(outputs):
                offer = [int(signal.value) for signal in payload] if valid.value else None
                if waiting[n] is not None and offer != waiting[n]:
                    self.broken_rules.append(f"{valid._name} was withdrawn, or its data changed")
                waiting[n] = None if ready.value else offer

    async def play(self, count):
        """Queue more samples, and wait for the results of all."""
        self.queued += count
        while len(self.results) < self.queued:
            await self.dut.clk.rising_edge

    async def raise_flags(self):
        """Start with a burst that saturates, and end quietly."""
        rails = Random(1).choices([self.config.sample_format.min_code, 1], k=24)
        self.x[:12], self.y[:12] = rails[:12], rails[12:]
        await self.play(16)

    async def stop(self):
        """Send the sample on offer and no other, and wait for every result."""
        self.queued = self.accepted
        await self.play(1)

    def model(self, start, stop, weights=None, **controls):
        """Checks these results against a fresh model, and returns its run."""
        signals = self.x[start:stop], self.y[start:stop]
        model = FixedPointFilter(self.config)
        model.reset(weights)
        run = model.run(*signals, history=True, **controls)
        assert self.results[start:stop] == [*zip(run.estimate, run.error, run.status, strict=True)]
        return run

    async def dump(self):
        offsets = [*range(0, 32, 4), *range(WEIGHT, WEIGHT + 4 * self.config.taps, 4)]
        return [await self.read(offset) for offset in offsets]

    async def write_strobed(self, address, value, strobes):
        """The master itself gives only runs of neighbouring bytes. The data goes first."""
        channels = self.master.write_if
        await channels.w_channel.send(AxiLiteWTransaction(wdata=value, wstrb=strobes))
        await ClockCycles(self.dut.clk, 3)
        await channels.aw_channel.send(AxiLiteAWTransaction(awaddr=address))
        assert int((await channels.b_channel.recv()).bresp) == AxiResp.OKAY


@scenario
async def registers_after_reset(rig):
    config = rig.config
    word = config.taps | config.width << 10 | config.weight_format.fraction_bits << 15
    word |= config.forget_shift << 20 | config.updates << 25
    assert await rig.dump() == [0x44434401, word, 0, config.gamma_code] + [0] * (4 + config.taps)


@scenario
async def bad_accesses_get_an_error_and_change_nothing(rig):
    await rig.play(6)
    await rig.port.read_weights()
    before = await rig.dump()
    rig.slow_bus()
    past_the_weights = WEIGHT + 4 * rig.config.taps
    aliases = [GAMMA | 1 << bit for bit in range(5, 12)]
    for address in (0x20, WEIGHT - 4, past_the_weights, 0xC00, 0xFFC, *aliases):
        if address not in range(WEIGHT, past_the_weights):
            answer = await rig.master.read(address, 4)
            assert (answer.resp, answer.data) == (AxiResp.SLVERR, bytes(4)), hex(address)
        assert (await rig.master.write(address, b"\xff" * 4)).resp == AxiResp.SLVERR, hex(address)
    for address in (IDENTITY, CONFIG, SAMPLE_COUNT, SNAPSHOT_COUNT, WEIGHT):
        assert (await rig.master.write(address, b"\xff" * 4)).resp == AxiResp.SLVERR, hex(address)
    assert await rig.dump() == before
    try:
        await rig.port.read("weight", rig.config.taps)
    except BusError:
        return
    raise AssertionError("RegisterPort let an error pass")


@scenario
async def write_strobes(rig):
    for strobes in range(16):
        await rig.write(GAMMA, 0x00A1B2C3)
        await rig.write_strobed(GAMMA, 0xFF5E4D3C, strobes)
        mask = sum(0xFF << 8 * byte for byte in range(3) if strobes >> byte & 1)
        assert await rig.read(GAMMA) == 0xA1B2C3 & ~mask | 0x5E4D3C & mask
    await rig.master.write(GAMMA + 1, b"\x77")
    assert await rig.read(GAMMA) == 0x5E773C

    await rig.raise_flags()
    before = await rig.dump()
    assert await rig.read(STATUS)
    for address in (CONTROL, COMMAND, STATUS):
        await rig.write_strobed(address, 0xFFFFFFFF, 0b1110)
    assert await rig.dump() == before


@scenario
async def overlapping_reads_and_writes(rig):
    rig.slow_bus()
    identity, config = await rig.read(IDENTITY), await rig.read(CONFIG)
    writes = [
        rig.master.write(address, bytes([n, 0, 0, 0]))
        for n in range(12)
        for address in (GAMMA, 0x40)
    ]
    reads = [rig.read(address) for address in (IDENTITY, CONFIG) * 12]
    answers = await gather(*writes, *reads)
    assert [answer.resp for answer in answers[:24]] == [AxiResp.OKAY, AxiResp.SLVERR] * 12
    assert list(answers[24:]) == [identity, config] * 12
    assert await rig.read(GAMMA) == 11


@scenario
async def controls_reach_the_filter(rig):
    settings = [(1.0, False, False), (40.0, False, False), (0.01, True, False), (0.01, False, True)]
    for gamma, hold, least_squares in settings:
        await rig.write(GAMMA, round(gamma * 2**15))
        await rig.write(CONTROL, hold | least_squares << 1)
        await rig.play(8)
    gamma, hold, least_squares = (np.repeat(column, 8) for column in zip(*settings, strict=True))
    run = rig.model(0, 32, gamma=gamma, hold=hold, least_squares=least_squares)
    assert await rig.port.read_weights() == (run.weights.tolist(), 32)


@scenario
async def snapshots_are_coherent_while_samples_keep_arriving(rig):
    await rig.play(4)
    rig.queued = len(rig.y) - 1
    rig.slow_bus()
    snapshots = []
    for _ in range(6):
        snapshot = await rig.port.read_weights()
        for tap, weight in enumerate(snapshot.weights):
            results = len(rig.results)
            while len(rig.results) == results:
                await rig.dut.clk.rising_edge
            assert await rig.port.read("weight", tap, signed=True) == weight
        snapshots.append(snapshot)
    await rig.stop()
    history = rig.model(0, rig.accepted).history.tolist()
    assert [weights for weights, _ in snapshots] == [history[count - 1] for _, count in snapshots]
    assert len({tuple(weights) for weights, _ in snapshots}) > 3
    assert min(min(weights) for weights, _ in snapshots) < 0
    assert await rig.read(SAMPLE_COUNT) == rig.accepted


@scenario
async def a_snapshot_pauses_the_input_no_longer_than_stated(rig):
    await rig.play(1)
    rig.longest_refusal = 0
    rig.queued = len(rig.y) - 1
    for _ in range(3):
        await rig.port.read_weights()
    assert rig.longest_refusal <= rig.manifest["latency"] + rig.config.taps + 1


@scenario
async def a_stalled_consumer_delays_a_command_but_not_the_bus(rig):
    await rig.play(5)
    for command in (SNAPSHOT, RESET):
        rig.taking = False
        await ClockCycles(rig.dut.clk, 2)
        rig.queued += 1
        await ClockCycles(rig.dut.clk, 2 * rig.manifest["latency"] + 2)
        await rig.write(COMMAND, command)
        await ClockCycles(rig.dut.clk, rig.manifest["latency"] + 20)
        assert await with_timeout(rig.read(COMMAND), 100, "ns") == command
        assert await rig.read(SAMPLE_COUNT) == rig.queued - 1
        if command == SNAPSHOT:
            assert await rig.read(WEIGHT) == 0
        rig.taking = True
        await ClockCycles(rig.dut.clk, rig.config.taps + 8)
        assert await rig.read(COMMAND) == 0
    weights = [await rig.port.read("weight", tap, signed=True) for tap in range(rig.config.taps)]
    assert weights == rig.model(0, 7).history[5].tolist()
    assert [await rig.read(SAMPLE_COUNT), await rig.read(SNAPSHOT_COUNT)] == [0, 6]


@scenario
async def status_is_sticky_and_clears_bit_by_bit(rig):
    await rig.raise_flags()
    status = rig.model(0, rig.accepted).status
    expected = int(np.bitwise_or.reduce(status))
    assert expected != status[-1]
    assert expected.bit_count() > 1
    for bit in range(8):
        assert await rig.read(STATUS) == expected
        await rig.write(STATUS, 1 << bit)
        expected &= ~(1 << bit)
    assert await rig.read(STATUS) == 0


@scenario
async def a_soft_reset_under_traffic_loses_no_sample(rig):
    await rig.write(GAMMA, 3 << 15)
    await rig.raise_flags()
    rig.queued = len(rig.y) - 1
    await ClockCycles(rig.dut.clk, rig.manifest["latency"] + 5)
    await rig.port.soft_reset()
    await rig.stop()
    await rig.play(8)
    first_after = rig.accepted - await rig.read(SAMPLE_COUNT)
    assert 16 < first_after <= rig.accepted - 8
    before = rig.model(0, first_after, gamma=3.0)
    after = rig.model(first_after, rig.accepted, gamma=3.0)
    assert await rig.read(STATUS) == np.bitwise_or.reduce(after.status)
    assert np.bitwise_or.reduce(before.status) & ~np.bitwise_or.reduce(after.status)
    assert (await rig.port.read_weights()).weights == after.weights.tolist()


@scenario
async def a_reset_that_meets_a_snapshot_never_tears_it(rig):
    outcomes = set()
    for delay in range(-1, rig.config.taps + 2):
        start = rig.accepted
        await rig.play(4)
        weights = rig.model(start, start + 4).weights.tolist()
        if delay < 0:
            await rig.write(COMMAND, SNAPSHOT | RESET)
        else:
            first = cocotb.start_soon(rig.write(COMMAND, SNAPSHOT))
            await ClockCycles(rig.dut.clk, delay + 1)
            await gather(first, rig.write(COMMAND, RESET))
        while await rig.read(COMMAND):
            pass
        held = [await rig.port.read("weight", tap, signed=True) for tap in range(len(weights))]
        count = await rig.read(SNAPSHOT_COUNT)
        assert (held, count) in [(weights, 4), ([0] * len(weights), 0)]
        assert count == 0 or delay >= 0
        outcomes.add(count)
    assert outcomes == {0, 4}


@load_scenario
async def a_word_that_cannot_be_staged_gets_an_error(rig):
    async def answer(data=b"\x07\0\0\0"):
        return (await rig.master.write(LOAD_DATA, data)).resp

    start = list(rig.config.start_codes)
    assert await rig.read(COMMAND) == LOAD
    assert await answer() == AxiResp.SLVERR
    assert (await rig.port.read_weights()).weights == start
    await rig.write(LOAD_ADDR, rig.config.taps - 1)
    assert await answer(b"\x09") == AxiResp.SLVERR
    assert [await answer(), await answer(b"\x08\0\0\0")] == [AxiResp.OKAY, AxiResp.SLVERR]
    assert [await rig.read(LOAD_ADDR), await rig.read(LOAD_DATA)] == [0, 0]
    await rig.write(COMMAND, LOAD | SNAPSHOT)
    assert (await rig.port.read_weights()).weights == [*start[:-1], 7]


@load_scenario
async def a_load_under_traffic_loses_no_sample(rig):
    weights = [-100, 3, 250, -512, 511, 0]
    await rig.raise_flags()
    rig.queued = len(rig.y) - 1
    rig.slow_bus()
    await rig.port.load_weights(weights)
    await rig.stop()
    await rig.play(8)
    first_after = rig.accepted - await rig.read(SAMPLE_COUNT)
    assert 16 < first_after <= rig.accepted - 8
    rig.model(0, first_after)
    after = rig.model(first_after, rig.accepted, weights)
    assert await rig.read(STATUS) == np.bitwise_or.reduce(after.status)
    assert await rig.port.read_weights() == (after.weights.tolist(), rig.accepted - first_after)


@load_scenario
async def a_reset_stages_the_start_weights_again(rig):
    await rig.port.load_weights([1] * rig.config.taps)
    await rig.write(COMMAND, RESET | LOAD)
    assert (await rig.port.read_weights()).weights == list(rig.config.start_codes)
    assert await rig.read(COMMAND) == 0


@cocotb.test()
async def every_scenario(dut):
    """Records each scenario's traceback, or None."""
    rig, record = Rig(dut, load_job()), {}
    Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
    cocotb.start_soon(keep_pulse(lambda: len(record)))
    for name, run in (LOAD_SCENARIOS if rig.config.start_weights else SCENARIOS).items():
        streams = await rig.start()
        try:
            await with_timeout(run(rig), 200, "us")
            assert not rig.broken_rules, rig.broken_rules[0]
            record[name] = None
        except Exception:
            record[name] = traceback.format_exc()
        streams.cancel()
        save_record(record)
