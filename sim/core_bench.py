"""The cocotb bench of the whole core. It drives and records; `cosimulate` compares."""

from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import Any

import cocotb
from cocotb.triggers import select

from ..rtl.hardware import Hardware
from .bench_link import keep_pulse, load_job, save_record
from .core_job import Job, Record
from .driver import Driver
from .exchange import Exchange, MismatchError

_DOOMED_BEATS = 4


@cocotb.test()
async def core(dut: Any) -> None:
    job, record = load_job(), Record()
    try:
        driver = Driver(dut, job.manifest, seed=job.seed, traffic=job.traffic)
        cocotb.start_soon(keep_pulse(lambda: driver.results))
        await _play(driver, job, record)
        record.finished = True
    except MismatchError as error:
        record.fault = error.mismatch
    finally:
        save_record(record)


async def _play(driver: Driver, job: Job, record: Record) -> None:
    plan, moments, hardware = job.plan, _reset_moments(job), Hardware(**job.manifest["hardware"])
    doomed = plan.stimulus[: _DOOMED_BEATS * hardware.samples_per_clock]
    await driver.reset()
    for start, stop in pairwise([0, *plan.pauses]):
        driver.latest = None
        try:
            await driver.play(plan.stimulus[start:stop])
        finally:
            record.exchanges.append(driver.latest or Exchange(plan.stimulus[start:stop]))
        record.ready_at = driver.ready_at
        record.weights.append(await driver.read_weights())
        if hardware.monitor:
            await driver.expect_quiet_monitor()
        if stop in plan.resets:
            # The reset strikes while further samples are under way.
            await select(driver.play(doomed), driver.wait(next(moments)))
            await driver.reset()
            driver.results = stop
        if stop in plan.loads:
            await driver.load_weights(plan.loads[stop])
            record.loaded[stop] = await driver.read_weights()
    await driver.expect_silence()


def _reset_moments(job: Job) -> Iterator[int]:
    """Every clock of a sample's way through the core, in random order, over and over."""
    random, moments = Random(job.seed), range(1, job.manifest["latency"] + 4)
    while True:
        yield from random.sample(moments, len(moments))
