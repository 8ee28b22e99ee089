"""Figures of one run of the filter."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..model import Status
from ..model.codes import Numbers
from ..model.scenario import Reals
from .plotting import BLACK, BLUE, GREY, ORANGE, VERMILION, legend_below, new_figure
from .trace import Trace

# Each point of a power curve averages this many blocks of a trace, or it would be mostly noise.
_BLOCKS_A_POINT = 5

_View = Callable[[Numbers], Reals]
_REAL_VIEWS: dict[str, _View] = {"final weight": np.asarray}
_COMPLEX_VIEWS: dict[str, _View] = {
    "final weight's magnitude": np.abs,
    "final weight's phase (degrees)": lambda weights: np.angle(weights, deg=True),
}


def learning_curve(traces: Sequence[Trace], system: Numbers, title: str) -> Figure:
    """One method, or that and least squares, against the true system."""
    figure, curves, views = _panels(traces[0], title)
    for panel, view in views:
        panel.plot(view(system), "o", color=BLACK, mfc="none", markersize=8, label="true system")
    for trace, colour in zip(traces, (BLUE, VERMILION), strict=False):
        misalignment = _decibels(trace.misalignment(system))
        curves.plot(trace.checkpoints, misalignment, color=colour, label=trace.method)
        for panel, view in views:
            panel.plot(view(trace.final_weights), ".", color=colour, label=trace.method)
    _label_samples(curves, "misalignment (dB)")
    legend_below(figure)
    return figure


def run_overview(trace: Trace, y: Numbers, title: str) -> Figure:
    """The powers of y and the error over time, where the filter fell back, and the last weights."""
    figure, powers, views = _panels(trace, title)
    starts = np.arange(0, len(trace.checkpoints), _BLOCKS_A_POINT)
    ends = np.append(starts[1:], len(trace.checkpoints))
    for codes, colour, label in ((y, GREY, "y"), (trace.error, BLUE, "error")):
        power = trace.block_means(np.abs(trace.config.sample_format.to_real(codes)) ** 2)
        smoothed = np.add.reduceat(power, starts) / (ends - starts)
        powers.plot(trace.checkpoints[ends - 1], _decibels(smoothed), color=colour, label=label)
    fell_back = trace.block_means(trace.raised(Status.FALLBACK)) > 0
    if fell_back.any():
        powers.fill_between(
            np.append(0, trace.checkpoints),
            np.append(0, fell_back),
            step="pre",
            transform=powers.get_xaxis_transform(),
            color=ORANGE,
            alpha=0.2,
            linewidth=0,
            label="fallback to least squares",
        )
    _label_samples(powers, "power (dBFS)")
    for panel, view in views:
        heights = view(trace.final_weights)
        panel.vlines(np.arange(len(heights)), 0, heights, color=BLUE, linewidth=0.8)
        panel.plot(heights, ".", color=BLUE)
    legend_below(figure)
    return figure


def _label_samples(panel: Axes, quantity: str) -> None:
    panel.set(xlabel="sample", ylabel=quantity)
    panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))


def _panels(trace: Trace, title: str) -> tuple[Figure, Axes, list[tuple[Axes, _View]]]:
    """A panel for what happens over time, and one for each view of the final weights."""
    views = _COMPLEX_VIEWS if trace.config.complex else _REAL_VIEWS
    figure, (over_time, *panels) = new_figure(1, 1 + len(views), title=title)
    for panel, quantity in zip(panels, views, strict=True):
        panel.set(xlabel="tap", ylabel=quantity)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, over_time, list(zip(panels, views.values(), strict=True))


def _decibels(power: Reals) -> Reals:
    """A power of zero leaves a break in the curve."""
    return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)))
