"""The public records through the Verilog. With `-s`, these print the figures of docs/noise.md."""

import numpy as np
import pytest

from dcd_rtls.rtl import Hardware
from dcd_rtls.sim import Traffic, cosimulate
from public_records import Amplifier, Battery, Silverbox, least_squares

pytestmark = pytest.mark.long


def through_rtl(record, lanes):
    """The final weights and the error, as values."""
    config, flat_out = record.config, Traffic(idle=False, back_pressure=False)
    report = cosimulate(config, Hardware(lanes=lanes), *record.codes, traffic=flat_out, pauses=())
    assert report.passed, report
    weights = config.weight_format.to_real(report.weight_readings[len(record.y)])
    return weights, config.sample_format.to_real(report.error)


def test_silverbox():
    record = Silverbox()
    core = record.error_db(through_rtl(record, lanes=6)[0])
    clean, ordinary = (
        record.error_db(least_squares(record.config, record.x, y)) for y in (record.clean, record.y)
    )
    print(f"\nSilverbox: clean {clean:.1f}, least squares {ordinary:.1f}, the core {core:.1f} dB")
    assert core <= -17


def test_battery():
    record = Battery(2500)
    core = record.resistance(through_rtl(record, lanes=1)[0])
    ordinary = record.resistance(least_squares(record.config, record.x, record.y))
    figures = 1000 * np.array([record.clean_resistance, ordinary, core])
    print("\nBattery: clean {:.2f}, least squares {:.2f}, the core {:.2f} mΩ".format(*figures))
    assert core == pytest.approx(record.clean_resistance, rel=0.05)


def test_amplifier():
    record = Amplifier()
    core = record.error_db(through_rtl(record, lanes=4)[1])
    print(f"\nAmplifier: least squares {record.least_squares_db:.1f}, the core {core:.1f} dB")
    assert core < record.least_squares_db + 1
