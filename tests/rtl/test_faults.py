"""`make mutants` can still plant each fault, and tells a caught one from a missed or broken one."""

import ast

import pytest

from faults import FAULTS, Fault
from mutants import simulate
from support import ROOT, needs_icarus

CORE = "line-rate-shared"


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_a_fault_still_has_one_line_of_code_to_replace(fault):
    right = (ROOT / "rtl" / fault.file).read_text()
    wrong = fault.planted_in(right)
    assert sum(a != b for a, b in zip(right.splitlines(), wrong.splitlines(), strict=True)) == 1
    assert ast.dump(ast.parse(wrong)) != ast.dump(ast.parse(right))


def planted(wrong):
    fault = Fault("a trial", "line_rate/fir.py", "clocks - 2 -", wrong, CORE)
    return simulate(CORE, fault=fault)


@needs_icarus
def test_a_fault_that_changes_the_results_is_caught():
    differs, where = planted("clocks - 1 -")
    assert differs
    assert "estimate is" in where or "weight" in where


@needs_icarus
@pytest.mark.long
def test_a_change_that_does_no_harm_is_missed():
    assert planted("clocks - 1 - 1 -") == (False, "")


def test_a_fault_that_stops_the_build_is_not_counted_as_caught():
    with pytest.raises(SystemExit, match="could not be simulated"):
        planted("no_such_name -")
