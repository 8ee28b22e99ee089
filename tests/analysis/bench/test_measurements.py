"""The benchmark's own arithmetic. No test asserts a speed."""

import pytest
from amaranth.back import rtlil
from hypothesis import given
from hypothesis import strategies as st

from dcd_rtls.analysis.bench import accuracy, speed
from dcd_rtls.analysis.bench.capacity import largest
from dcd_rtls.analysis.bench.cases import CASES, COMPARED_WITH_LMS, LAYOUTS, PARTS
from dcd_rtls.model import Config, ToolError
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.bus.top import Top
from dcd_rtls.rtl.cores import multipliers
from dcd_rtls.rtl.export.manifest import describe_interface
from support import quick_if


@given(st.integers(0, 600), st.integers(0, 512))
def test_the_largest_size_that_fits_is_found(limit, bound):
    assert largest(lambda size: size <= limit, bound) == min(limit, bound)


CORES = {(case.config, case.hardware): name for name, case in reversed(CASES.items())}
SMALLEST = {
    hardware.core(config): CORES[config, hardware]
    for config, hardware in sorted(CORES, key=lambda core: -core[0].taps * core[0].parts)
}


def test_every_case_is_accepted_and_can_be_stored():
    for config, hardware in CORES:
        manifest = describe_interface(config, hardware)
        assert (Config(**manifest["config"]), Hardware(**manifest["hardware"])) == (
            config,
            hardware,
        )


@pytest.mark.parametrize("name", quick_if(SMALLEST.values(), sorted(CORES.values())))
def test_every_case_can_be_built_with_the_multipliers_that_the_tables_give_it(name):
    config, hardware = CASES[name].config, CASES[name].hardware
    built = rtlil.convert(Top(config, hardware), emit_src=False)
    assert built.count("cell $mul ") == multipliers(config, hardware)


def test_every_name_is_that_of_a_part_or_a_case():
    assert set(LAYOUTS) < set(PARTS)
    assert set(COMPARED_WITH_LMS) < set(CASES)


def test_lms_ends_at_the_bias_of_least_squares():
    figures = accuracy.compared(CASES["lms-8"], runs=1)
    # White input with noise η shrinks the weights by η/(1 + η): −20.8 dB for η = 0.1.
    assert figures["error_db_at_10_db"] == pytest.approx(-20.8, abs=0.7)
    assert figures["samples_white"] < figures["samples_coloured"] / 10


def test_a_baseline_is_timed_with_its_own_model(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "__init__.py").write_text("raise SystemExit('the other model')")
    with pytest.raises(ToolError, match="the other model"):
        speed._python([speed.stopwatch.__file__, "8"], tmp_path)
