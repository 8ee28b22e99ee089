"""The estimate of an ECP5's LUTs, against Yosys."""

import json
from dataclasses import replace
from importlib.resources import files

import pytest

from dcd_rtls.analysis.tuning.fpga_estimate import (
    CALIBRATION_FILE,
    LUT_TOLERANCE,
    estimate_resources,
)
from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware
from dcd_rtls.synth import fpga_report
from fpga_calibration import CORES, calibration, core_named

SHIPPED = json.loads(
    (files("dcd_rtls.analysis.tuning") / "templates" / CALIBRATION_FILE).read_text()
)
MEASURED = {name: luts for core in SHIPPED.values() for name, luts in core["luts"].items()}


def test_the_shipped_weights_are_the_fit_of_todays_terms():
    assert MEASURED.keys() == CORES.keys(), "run `make calibrate`"
    for core, fitted in calibration(MEASURED).items():
        assert fitted["weights"] == pytest.approx(SHIPPED[core]["weights"], abs=0.001)
        assert fitted["left_out_errors"]["worst"] < LUT_TOLERANCE


def test_a_core_that_the_terms_do_not_describe_shows_in_the_errors():
    grown = calibration(MEASURED | {"strided": 2 * MEASURED["strided"]})
    assert grown["line-rate"]["left_out_errors"]["worst"] > LUT_TOLERANCE


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "clocks"),
    [
        ({"taps": 7, "updates": 28, "stride": 37}, 1),
        ({"taps": 13, "updates": 64, "stride": 23, "algorithm": "rls"}, 5),
    ],
)
def test_the_estimate_holds_on_cores_that_it_was_not_fitted_to(options, clocks):
    config, hardware = Config(block=2, complex=True, **options), Hardware(clocks_per_sample=clocks)
    config = replace(config, block=hardware.least_block(config))
    assert (config, hardware) not in map(core_named, CORES)
    report = fpga_report(config, hardware, seeds=0, reuse=True)
    estimate = estimate_resources(config, hardware)
    assert estimate.dsps == report["dsps"]
    assert estimate.luts == pytest.approx(report["luts"], rel=LUT_TOLERANCE), "run `make calibrate`"
