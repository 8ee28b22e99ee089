"""A cocotb bench that runs every core of one design at once, through the public driver."""

import cocotb
from cocotb.triggers import gather

from dcd_rtls.model import scenario_for
from dcd_rtls.sim import Driver, Scoreboard
from dcd_rtls.sim.bench_link import keep_pulse, load_job, save_record


async def check(driver):
    scoreboard = Scoreboard(driver.config)
    await driver.reset()
    scoreboard.check(await driver.run(*scenario_for(driver.config, 30).codes(driver.config)))
    scoreboard.check_weights(await driver.read_weights())
    return scoreboard.samples


@cocotb.test()
async def side_by_side(dut):
    cocotb.start_soon(keep_pulse(lambda: 0))
    drivers = []
    for prefix, manifest in load_job().items():
        clock = drivers[0].clock if drivers else None
        drivers.append(Driver(dut, manifest, prefix=prefix, clock=clock))
    save_record(list(await gather(*map(check, drivers))))
