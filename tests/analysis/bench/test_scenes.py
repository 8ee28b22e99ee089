"""The scenes come out as the manual says."""

import pytest

from dcd_rtls.analysis.bench import scenes
from dcd_rtls.analysis.plotting import to_png
from support import ROOT, quick_if


@pytest.mark.parametrize("name", quick_if(["power step"], list(scenes.SCENES)))
def test_the_tuned_core_is_ahead_of_nlms_but_for_the_start_and_the_step(name):
    report = {"scene": name} | scenes.played(scenes.SCENES[name])
    assert (report["core_db"] < report["nlms_db"]) == (name not in ("start", "step"))
    assert report["dsps"] <= scenes.SCENES[name].target.dsps
    row = scenes.table([report]).splitlines()[-1]
    assert " ".join(row.split()) in " ".join((ROOT / "docs" / "results.md").read_text().split())


def test_the_plot_has_a_panel_for_each_scene():
    curve = [-40.0] * 160
    report = {"scene": "still", "seconds": 1, "core_curve_db": curve, "nlms_curve_db": curve}
    figure = scenes.plot([report] * 3)
    assert len(figure.axes) == 3
    assert to_png(figure).startswith(b"\x89PNG")
