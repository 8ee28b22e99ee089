"""On public records with noise added, the Verilog removes the bias that least squares has.

With `-s`, these print the figures of docs/noise.md.
"""

import numpy as np
import pytest

from dcd_rtls.model import Status
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim import Traffic, cosimulate
from public_records import Battery, NoisyAmplifier, Silverbox, least_squares

pytestmark = pytest.mark.long


def total_least_squares_in_rtl(record, lanes):
    """The final weights, as values. A core that fell back would give least squares instead."""
    config, flat_out = record.config, Traffic(idle=False, back_pressure=False)
    report = cosimulate(config, Hardware(lanes=lanes), *record.codes, traffic=flat_out, pauses=())
    assert report.passed, report
    assert not report.status[-1] & Status.FALLBACK
    return config.weight_format.to_real(report.weight_readings[len(record.y)])


def test_silverbox_is_simulated_as_well_as_from_clean_signals():
    record = Silverbox()
    core = record.error_db(total_least_squares_in_rtl(record, lanes=6))
    clean, ordinary = (
        record.error_db(least_squares(record.config, record.x, y)) for y in (record.clean, record.y)
    )
    print(f"\nSilverbox: clean {clean:.1f}, least squares {ordinary:.1f}, the core {core:.1f} dB")
    assert core <= min(-17, clean + 0.5, ordinary - 10)


def test_the_batterys_resistance_loses_its_bias():
    record = Battery(2500)
    core = record.resistance(total_least_squares_in_rtl(record, lanes=1))
    ordinary = record.resistance(least_squares(record.config, record.x, record.y))
    figures = 1000 * np.array([record.clean_resistance, ordinary, core])
    print("\nBattery: clean {:.2f}, least squares {:.2f}, the core {:.2f} mΩ".format(*figures))
    assert core == pytest.approx(record.clean_resistance, rel=0.05)
    assert ordinary < 0.75 * record.clean_resistance


def test_the_amplifier_is_modelled_as_well_as_from_clean_signals():
    record = NoisyAmplifier()
    core = record.model_error_db(total_least_squares_in_rtl(record, lanes=2))
    clean, ordinary = (
        record.model_error_db(least_squares(record.config, *signals))
        for signals in (record.clean, (record.x, record.y))
    )
    print(f"\nAmplifier: clean {clean:.1f}, least squares {ordinary:.1f}, the core {core:.1f} dB")
    assert core <= min(clean + 0.5, ordinary - 5)
