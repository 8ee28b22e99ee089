"""The area estimate against synthesis, and the properties that the search leans on."""

from dataclasses import asdict, replace

import pytest

from area_calibration import fit_weights, left_out_errors, spread_of_cores
from dcd_rtls.analysis.tuning.area_estimate import (
    AREA_TOLERANCE,
    Area,
    estimate_area,
    folded_cycles,
)
from dcd_rtls.model import Config, ConfigError
from dcd_rtls.rtl import Hardware, make_manifest
from dcd_rtls.synth import gate_report

CORES = spread_of_cores(24, seed=1)
TUNED = Config(step_bits=3, amplitude=2**-5, width=10, accumulator_width=26, weight_range=1)


@pytest.mark.long
@pytest.mark.parametrize("config", [Config(), TUNED, Config(taps=128, updates=2), *CORES[:3]])
def test_the_estimate_holds_on_cores_that_it_was_not_fitted_to(config):
    report, estimate = gate_report(config), estimate_area(config)
    real = Area(**{name: report[name] for name in asdict(estimate)})
    print(estimate, real)
    assert estimate.total == pytest.approx(real.total, rel=AREA_TOLERANCE), "run `make calibrate`"


def test_no_core_looks_cheaper_for_more_of_anything():
    for core in CORES:
        core = replace(core, width=min(core.width, 17), accumulator_width=None)
        core = replace(core, accumulator_width=core.accumulator_format.width + 1)
        for field in ("width", "accumulator_width", "step_bits", "updates"):
            more = replace(
                core, **{field: min(getattr(core, field) + 1, 16 if field == "updates" else 52)}
            )
            assert estimate_area(more).total >= estimate_area(core).total


def test_a_variant_gets_no_figure_that_was_fitted_to_another_core():
    with pytest.raises(ConfigError, match="no area estimate for a core with complex"):
        estimate_area(Config(complex=True))


def test_cycles_are_the_manifests():
    for core in CORES[:4]:
        assert folded_cycles(core) == make_manifest(core, Hardware())["cycles_per_sample"]


def test_calibration_follows_a_smaller_core_and_shows_an_outlier():
    def shrunk(core):
        area = estimate_area(core)
        return replace(area, logic_gates=round(0.8 * area.logic_gates))

    measured = {core: shrunk(core) for core in CORES}
    refitted = estimate_area(Config(), fit_weights(measured))
    assert asdict(refitted) == pytest.approx(asdict(shrunk(Config())), rel=0.005)

    measured[CORES[0]] = replace(shrunk(CORES[0]), flip_flops=2 * shrunk(CORES[0]).flip_flops)
    assert left_out_errors(measured)["flip_flops"]["worst"] == pytest.approx(0.5, abs=0.01)
