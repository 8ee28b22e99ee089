"""Figures of one run of the filter."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...model import Status
from ...model.codes import Numbers
from ...model.scenario import Reals
from ..plotting import BLACK, BLUE, GREY, ORANGE, VERMILION, legend_below, new_figure
from ..power import decibels
from ..recording.least_squares import spread_over
from ..recording.symbols import constellation
from ..recording.trace import Trace
from .lines import named_lines
from .spectra import Spectra
from .trial import Trial

# Each point of a power curve averages this many blocks of a trace, or it would be mostly noise.
_BLOCKS_A_POINT = 5
_MOST_DOTS = 4000

_View = Callable[[Numbers], Reals]
_REAL_VIEWS: dict[str, _View] = {"final weight": np.asarray}
_COMPLEX_VIEWS: dict[str, _View] = {
    "final weight's magnitude": np.abs,
    "final weight's phase (degrees)": lambda weights: np.angle(weights, deg=True),
}


def learning_curve(trial: Trial, traces: Sequence[Trace], title: str) -> Figure:
    """One method, or that and least squares, against the true system."""
    system = trial.signals.system
    assert system is not None
    figure, curves, views = _panels(trial, title, with_spectra=trial.config.has_basis)
    for panel, view in views:
        panel.plot(view(system), "o", color=BLACK, mfc="none", markersize=8, label="true system")
    for trace, colour in zip(traces, (BLUE, VERMILION), strict=False):
        misalignment = _levels(trace.misalignment(system))
        curves.plot(trace.checkpoints, misalignment, color=colour, label=trace.method)
        for panel, view in views:
            panel.plot(view(trace.final_weights), ".", color=colour, label=trace.method)
    _label_samples(curves, "misalignment (dB)")
    legend_below(figure)
    return figure


def run_overview(trial: Trial, title: str) -> Figure:
    """y and the error over time and over frequency, or the symbols; and the last weights."""
    recording, trace = trial.recording, trial.trace
    points = constellation(recording) if recording.is_a_receivers else None
    figure, powers, views = _panels(trial, title, with_spectra=points is None, points=points)
    y = recording.y[recording.place(np.arange(recording.samples))]
    # Seams would hide what the error does between them.
    error = trace.error * ~recording.is_held(np.arange(recording.samples))
    starts = np.arange(0, len(trace.checkpoints), _BLOCKS_A_POINT)
    ends = np.append(starts[1:], len(trace.checkpoints))
    for codes, colour, label in ((y, GREY, "y"), (error, BLUE, "error")):
        power = trace.block_means(np.abs(trace.config.sample_format.to_real(codes)) ** 2)
        smoothed = np.add.reduceat(power, starts) / (ends - starts)
        powers.plot(trace.checkpoints[ends - 1], _levels(smoothed), color=colour, label=label)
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


def _panels(
    trial: Trial, title: str, with_spectra: bool, points: Numbers | None = None
) -> tuple[Figure, Axes, list[tuple[Axes, _View]]]:
    """A panel for what happens over time, and one for each view of the final weights."""
    views = _COMPLEX_VIEWS if trial.config.complex else _REAL_VIEWS
    count = 1 + with_spectra + (points is not None) + len(views)
    rows = 2 if count == 4 else 1
    figure, (over_time, *panels) = new_figure(rows, count // rows, title=title)
    if with_spectra:
        _draw_spectra(panels.pop(0), trial)
    if points is not None:
        at = spread_over(trial.judged, _MOST_DOTS)
        estimates = trial.recording.wanted(at) - trial.errors(at)
        draw_constellation(panels.pop(0), estimates, points)
    for panel, quantity in zip(panels, views, strict=True):
        panel.set(xlabel="tap", ylabel=quantity)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        _mark_lines(panel, named_lines(trial.signals))
    return figure, over_time, list(zip(panels, views.values(), strict=True))


def draw_constellation(panel: Axes, estimates: Numbers, points: Numbers) -> None:
    """Real symbols have no Q, so they are spread out in their order instead."""
    is_complex = np.iscomplexobj(points)
    heights = estimates.imag if is_complex else np.linspace(0, 1, len(estimates))
    panel.plot(estimates.real, heights, ".", color=BLUE, markersize=1.5, alpha=0.5)
    if is_complex:
        panel.plot(points.real, points.imag, "+", color=VERMILION, label="symbols")
        panel.set(xlabel="estimate: I", ylabel="estimate: Q", aspect="equal", adjustable="datalim")
    else:
        panel.vlines(points, 0, 1, color=VERMILION, linewidth=0.8, label="symbols")
        panel.set(xlabel="estimate", ylabel="share of the recording")


def _draw_spectra(panel: Axes, trial: Trial) -> None:
    spectra, rate = Spectra.of(trial), trial.signals.sample_rate
    for power, colour, label in ((spectra.y, GREY, "y"), (spectra.error, BLUE, "error")):
        panel.plot(spectra.centre * (rate or 1), _levels(power), color=colour, label=label)
    unit = "Hz" if rate else "cycles a sample"
    panel.set(xlabel=f"frequency ({unit})", ylabel="spectrum (dBFS a band)")


def _mark_lines(panel: Axes, lines: Mapping[str, slice]) -> None:
    for name, taps in lines.items():
        if taps.start:
            panel.axvline(taps.start - 0.5, color=GREY, linewidth=0.8)
        middle, above = (taps.start + taps.stop - 1) / 2, panel.get_xaxis_transform()
        panel.text(middle, 1.02, name, transform=above, ha="center", parse_math=False)


def _levels(power: Reals) -> Reals:
    """A power of zero leaves a break in the curve."""
    return np.where(power > 0, decibels(power), np.nan)
