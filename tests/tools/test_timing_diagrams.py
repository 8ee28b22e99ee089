"""The manual's timing diagrams show what today's cores do."""

import pytest

from timing_diagrams import DIAGRAMS, source_of


@pytest.mark.parametrize("name", DIAGRAMS)
def test_the_figure_is_what_the_simulation_gives(name):
    drawn, simulated = source_of(name), DIAGRAMS[name]()
    assert drawn == simulated, "redraw the figures with: python tools/timing_diagrams.py"
