"""Synthesized against estimated gates, over the number of taps."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ...model.complexity import estimate_gates
from ..plotting import BLUE, GREEN, ORANGE, PURPLE, VERMILION, legend_below, new_figure

_ESTIMATES = {
    "krtls": ("kRTLS", PURPLE),
    "xrtls": ("xRTLS", ORANGE),
    "aip": ("AIP", GREEN),
    "dcd-rtls": ("DCD-RTLS", BLUE),
}
_CORES = {"direct": ("direct core", BLUE, "o"), "folded": ("one-lane core", VERMILION, "s")}


def plot_area(cores: dict[str, list[dict[str, Any]]]) -> Figure:
    """`cores` has the gate reports of each architecture, as the benchmark's "area" gives them."""
    figure, (panel,) = new_figure(
        title="Logic gates, 16 bits, shift input, N = 1", panel_size=(7.5, 5.0)
    )
    sizes = [report["config"]["taps"] for report in cores["direct"]]
    for algorithm, (label, colour) in _ESTIMATES.items():
        gates = [estimate_gates(algorithm, taps) for taps in sizes]
        panel.plot(sizes, gates, "--", color=colour, label=f"{label}, estimated")
    for arch, (label, colour, marker) in _CORES.items():
        gates = [report["logic_gates"] for report in cores[arch]]
        panel.plot(sizes, gates, color=colour, marker=marker, label=f"{label}, synthesized")
    panel.set(xlabel="taps L", ylabel="unit gates", xticks=sizes)
    panel.set_ylim(bottom=0)
    panel.yaxis.set_major_formatter(EngFormatter())
    legend_below(figure, columns=3)
    return figure
