"""Fits `fpga_estimate` to Yosys. After a change to a core, run `make calibrate`."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import nnls

from dcd_rtls.analysis.tuning.fpga_estimate import (
    LUT_TOLERANCE,
    Terms,
    estimate_luts,
    estimate_resources,
    lut_terms,
)
from dcd_rtls.common.files import write_files
from dcd_rtls.model import Config
from dcd_rtls.model.checks import MAX_BLOCK
from dcd_rtls.rtl import Hardware
from dcd_rtls.synth import fpga_report

_RLS = {"algorithm": "rls"}
_COMPLEX_RLS = _RLS | {"complex": True}
_BLOCK = {"block": "auto", "updates": 16}
_CANCELLER = _BLOCK | _COMPLEX_RLS | {"taps": 13, "updates": 64, "clocks_per_sample": 5}
# The fields of each core's `Config` and `Hardware`.
CORES: dict[str, dict[str, Any]] = {
    "folded-8": {},
    "folded-32": {"taps": 32},
    "folded-64": {"taps": 64},
    "folded-128": {"taps": 128},
    "folded-64-lanes": {"taps": 64, "lanes": 8},
    "folded-rls": _RLS,
    "folded-bcrls": {"algorithm": "bcrls", "input_noise": 0.001},
    "folded-feedback": {"feedback": 2, "tap_noise": 0},
    "folded-complex": {"complex": True},
    "folded-rls-lanes": _RLS | {"taps": 16, "lanes": 4},
    "folded-basis": _COMPLEX_RLS | {"taps": 12, "basis": ("x", "x3", "x5")},
    "folded-narrow": {"taps": 12, "input": "vector", "width": 11, "lanes": 2},
    "every-sample": _BLOCK | {"block": 1024, "forget_shift": 12},
    "strided": _BLOCK | {"stride": 47},
    "beamformer": _BLOCK | _COMPLEX_RLS | {"taps": 4, "input": "vector"},
    "basis": _CANCELLER | {"taps": 39, "basis": ("x", "conj", "x3"), "updates": 512, "stride": 167},
    "wide": _BLOCK | {"samples_per_clock": 4, "stride": 181},
    "shared-rls": _BLOCK | _RLS | {"taps": 4, "clocks_per_sample": 4, "stride": 5},
    "shared-32": _BLOCK | {"taps": 32, "clocks_per_sample": 8, "stride": 71},
    "slow": _BLOCK | {"taps": 16, "clocks_per_sample": 50},
    "lanes": _BLOCK | _RLS | {"lanes": 4, "clocks_per_sample": 2, "stride": 7},
    "two-lanes": _BLOCK | {"taps": 6, "lanes": 2, "stride": 29},
    "narrow": _BLOCK | {"taps": 6, "feedback": 2, "width": 12, "stride": 11},
    "widest": _BLOCK | _COMPLEX_RLS | {"taps": 2, "width": 18, "stride": 7},
}

Measured = Mapping[str, int]


def core_named(name: str) -> tuple[Config, Hardware]:
    options = dict(CORES[name])
    in_hardware = [field.name for field in fields(Hardware) if field.name in options]
    hardware = Hardware(**{option: options.pop(option) for option in in_hardware})
    if options.get("block") == "auto":
        options["block"] = MAX_BLOCK
        options["block"] = hardware.least_block(Config(**options))
    return Config(**options), hardware


def fit_weights(luts: Measured) -> Terms:
    """Least relative error. No weight is negative, so that more of anything never looks cheaper."""
    terms = [lut_terms(*core_named(name)) for name in luts]
    rows = np.array([list(row.values()) for row in terms]) / np.c_[list(luts.values())]
    solution, _ = nnls(rows, np.ones(len(rows)))
    return dict(zip(terms[0], solution.round(4).tolist(), strict=True))


def left_out_errors(luts: Measured) -> dict[str, float]:
    """The relative errors, with each core estimated from a fit to the others."""
    errors = []
    for name, count in luts.items():
        weights = fit_weights({other: n for other, n in luts.items() if other != name})
        errors.append(estimate_luts(*core_named(name), weights) / count - 1)
    rms, worst = np.sqrt(np.mean(np.square(errors))), np.abs(errors).max()
    return {"rms": round(float(rms), 4), "worst": round(float(worst), 4)}


def calibration(luts: Measured) -> dict[str, Any]:
    """The contents of the calibration file."""
    by_core: dict[str, dict[str, int]] = {}
    for name, count in luts.items():
        by_core.setdefault(core_named(name)[0].core.name, {})[name] = count
    return {
        core: {"luts": own, "left_out_errors": left_out_errors(own), "weights": fit_weights(own)}
        for core, own in by_core.items()
    }


@click.command()
@click.argument("output", type=click.Path(path_type=Path))
def main(output: Path) -> None:
    """Map each core to the ECP5, and write the fitted weights and their errors to OUTPUT."""
    luts, failures = {}, []
    for number, name in enumerate(CORES, 1):
        click.echo(f"Mapping {name}, core {number} of {len(CORES)}.", err=True)
        report = fpga_report(*core_named(name), seeds=0, reuse=True)
        luts[name] = report["luts"]
        if report["dsps"] != (counted := estimate_resources(*core_named(name)).dsps):
            failures.append(f"{name} has {report['dsps']} DSPs, and tune counts {counted}")

    fitted = calibration(luts)
    write_files({output: json.dumps(fitted, indent=2) + "\n"})
    for core, errors in ((core, own["left_out_errors"]) for core, own in fitted.items()):
        click.echo(f"{core}: {errors['rms']:.1%} RMS, {errors['worst']:.1%} at worst")
        if errors["worst"] > LUT_TOLERANCE:
            failures.append(f"over {LUT_TOLERANCE:.0%}: the terms no longer fit the {core} core")
    if failures:
        raise click.ClickException("\n".join([f"wrote {output}, but:", *failures]))


if __name__ == "__main__":
    main()
