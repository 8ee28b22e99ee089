"""A cocotb bench that reads a line-rate core's weights over and over, while samples flow."""

import cocotb

from dcd_rtls.sim import Driver, Traffic
from dcd_rtls.sim.bench_link import keep_pulse, load_job, save_record


@cocotb.test()
async def read_while_running(dut):
    """Records the exchange, and each set of weights with the result counts before and after."""
    manifest, x, y = load_job()
    driver = Driver(dut, manifest, traffic=Traffic(idle=False, back_pressure=False))
    cocotb.start_soon(keep_pulse(lambda: driver.results))
    await driver.reset()
    running, readings = cocotb.start_soon(driver.run(x, y)), []
    await driver.wait(manifest["reset_cycles"] + 40)
    while not running.done():
        before, started = driver.results, driver.clocks
        if driver.registers:
            weights, count = await driver.registers.read_weights()
        else:
            weights, count = await driver.read_weights(), None
        readings.append((before, driver.results, weights, count))
        if driver.registers:
            # Aim at the next change of the weights, or at the clock before it.
            block = driver.config.block
            target = ((count + 1) // block + 1) * block - len(readings) % 2
            await driver.wait(started + target - count - driver.clocks)
        else:
            await driver.wait(len(readings) % 2)
    save_record((running.result(), readings))
