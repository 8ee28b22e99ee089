"""The manual's timing diagrams show what today's cores do."""

import runpy

import pytest

from support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs" / "timing_diagrams.py"))


@pytest.mark.parametrize("name", SCRIPT["DIAGRAMS"])
def test_the_figure_is_what_the_simulation_gives(name):
    drawn, simulated = SCRIPT["source_of"](name), SCRIPT["DIAGRAMS"][name]()
    assert drawn == simulated, "redraw the figures with: python docs/timing_diagrams.py"
