"""Fits `area_estimate` to synthesis. After a change to the folded core, run `make calibrate`."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import nnls
from scipy.stats import qmc

from dcd_rtls.analysis.tuning.area_estimate import (
    AREA_TOLERANCE,
    Area,
    Weights,
    area_terms,
    estimate_area,
)
from dcd_rtls.common.files import write_files
from dcd_rtls.model import Config, ToolError
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.synth.gates import count_gates

CALIBRATION_CORES = 24
_MOST_FAILURES = 4
# Beyond these, synthesis is slow, and only the RAMs and their addresses grow.
_TAPS = (2, 3, 4, 6, 8, 8, 12, 16, 24, 32, 50, 64)
_UPDATES = (1, 1, 1, 1, 2, 2, 3, 4, 8, 16)
_MOST_VECTOR_TAPS = 32


def spread_of_cores(count: int, seed: int) -> list[Config]:
    """Cores spread evenly over the values that `tune` tries."""
    cores = []
    for point in qmc.LatinHypercube(8, seed=seed).random(count):
        taps, updates, width, shift, guard, steps, offset, kind = point.tolist()
        tap_count, bits = _pick(_TAPS, taps), _pick(range(8, 19), width)
        forget_shift = _pick(range(6, 15), shift)
        step_bits = _pick(range(1, bits), steps)
        cores.append(
            Config(
                taps=tap_count,
                input="vector" if kind < 0.4 and tap_count <= _MOST_VECTOR_TAPS else "shift",
                updates=_pick(_UPDATES, updates),
                forget_shift=forget_shift,
                width=bits,
                accumulator_width=forget_shift + bits + _pick(range(bits + 1), guard),
                step_bits=step_bits,
                amplitude=2.0 ** (1 - _pick(range(bits - step_bits), offset)),
            )
        )
    return cores


def synthesise(config: Config) -> Area:
    hardware = Hardware()
    count = count_gates(generate_verilog(config, hardware), hardware.name, width=config.width)
    return Area(count.logic_gates, count.flip_flops, count.memory_bits)


def fit_weights(measured: Mapping[Config, Area]) -> Weights:
    """Least relative error. No weight is negative, so that a longer word never looks cheaper."""
    weights = {}
    for field in fields(Area):
        terms = [area_terms(config)[field.name] for config in measured]
        counts = np.array([getattr(area, field.name) for area in measured.values()])
        rows = np.array([list(row.values()) for row in terms]) / counts[:, np.newaxis]
        solution, _ = nnls(rows, np.ones(len(rows)))
        weights[field.name] = dict(zip(terms[0], solution.round(4).tolist(), strict=True))
    return weights


def left_out_errors(measured: Mapping[Config, Area]) -> dict[str, dict[str, float]]:
    """The relative errors of each count, with every core estimated from a fit to the others."""
    pairs = []
    for config, area in measured.items():
        others = {other: counts for other, counts in measured.items() if other != config}
        pairs.append((estimate_area(config, fit_weights(others)), area))
    errors = {}
    for name in (*(field.name for field in fields(Area)), "total"):
        ratios = np.array([getattr(guess, name) / getattr(real, name) - 1 for guess, real in pairs])
        rms, worst = np.sqrt(np.mean(ratios**2)), np.abs(ratios).max()
        errors[name] = {"rms": round(float(rms), 4), "worst": round(float(worst), 4)}
    return errors


def _pick(values: Iterable[int], position: float) -> int:
    choices = list(values)
    return choices[int(position * len(choices))]


def calibration(measured: Mapping[Config, Area]) -> dict[str, Any]:
    """The contents of the calibration file."""
    return {
        "cores": len(measured),
        "left_out_errors": left_out_errors(measured),
        "weights": fit_weights(measured),
    }


@click.command()
@click.argument("output", type=click.Path(path_type=Path))
def main(output: Path) -> None:
    """Synthesize a spread of cores, and write the fitted weights and their errors to OUTPUT."""
    measured, failures = {}, []
    for number, config in enumerate(spread_of_cores(CALIBRATION_CORES, seed=0), 1):
        click.echo(f"Synthesizing core {number} of {CALIBRATION_CORES}.", err=True)
        try:
            measured[config] = synthesise(config)
        except ToolError as error:
            failures.append(f"{config}: {error}")
    if len(failures) > _MOST_FAILURES:
        raise click.ClickException("\n".join(["too few cores to fit:", *failures]))

    fitted = calibration(measured)
    write_files({output: json.dumps(fitted, indent=2) + "\n"})
    for name, errors in fitted["left_out_errors"].items():
        click.echo(f"{name}: {errors['rms']:.1%} RMS, {errors['worst']:.1%} at worst")
    if fitted["left_out_errors"]["total"]["worst"] > AREA_TOLERANCE:
        failures.append(f"over {AREA_TOLERANCE:.0%}: `area_terms` no longer fits the core")
    if failures:
        raise click.ClickException("\n".join([f"wrote {output}, but:", *failures]))


if __name__ == "__main__":
    main()
