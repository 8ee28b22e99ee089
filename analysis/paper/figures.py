"""Figs. 1 to 4 of the paper and one of our own, as pictures and as the numbers behind them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from ...model.complexity import COUNTED_ALGORITHMS, estimate_gates
from .. import plotting
from ..ensemble import FIXED_POINT
from ..power import decibels
from .experiments import (
    BOUND_NOISES,
    DIVERGED_ABOVE_DB,
    GAMMAS,
    GATE_TAPS,
    LABELS,
    LEARNING_NOISES,
    RIVALS,
    STEADY_FORGET_SHIFTS,
    Case,
    Experiments,
    bound_at,
)

Rows = Iterator[dict[str, float | str]]

_INPUT_KINDS = ("shift", "vector")
_NOISE_LABEL = "input noise variance η"
# Curves coincide here by design, so the lower ones are wider and the upper ones broken.
_LINES: dict[str, dict[str, Any]] = {
    "rtls": {"color": "#c4c4c4", "linewidth": 5.0, "zorder": 2.0},
    "dcd-rtls": {"color": plotting.BLUE, "linewidth": 1.0, "zorder": 2.3},
    FIXED_POINT: {"color": plotting.BLACK, "linewidth": 1.4, "linestyle": ":", "zorder": 2.5},
    "krtls": {"color": plotting.GREEN, "linewidth": 1.2, "zorder": 2.2},
    "xrtls": {"color": "#f2cf80", "linewidth": 3.2, "zorder": 2.1},
    "aip": {"color": plotting.VERMILION, "linewidth": 1.2, "linestyle": "--", "zorder": 2.4},
    "rls": {"color": plotting.PURPLE, "linewidth": 1.2, "linestyle": "-.", "zorder": 2.1},
}
_CURVE_LABELS = {
    **LABELS,
    "dcd-rtls": "DCD-RTLS, floating point",
    **{rival: f"{LABELS[rival]}, reconstructed" for rival in RIVALS},
}
_STEADY_MARKERS: dict[str, dict[str, Any]] = {
    "dcd-rtls": {"marker": "o", "markersize": 8, "linestyle": "none", "fillstyle": "none"},
    FIXED_POINT: {"marker": "x", "markersize": 5, "linestyle": "none"},
}
_LEARNING_TOP_DB = 10
_STEADY_TOP_DB = 10


def _column(algorithm: str) -> str:
    return algorithm.replace("-", "_")


def gate_rows() -> Rows:
    for kind in _INPUT_KINDS:
        for taps in GATE_TAPS:
            gates = {
                f"{_column(a)}_gates": estimate_gates(a, taps, kind) for a in COUNTED_ALGORITHMS
            }
            yield {"input": kind, "taps": taps, **gates}


def gate_figure() -> Figure:
    figure, panels = plotting.new_figure(1, 2, title="Fig. 1. Gates by Table III (N=1, M=16)")
    for panel, kind in zip(panels, _INPUT_KINDS, strict=True):
        for algorithm in COUNTED_ALGORITHMS:
            gates = [estimate_gates(algorithm, taps, kind) / 1e6 for taps in GATE_TAPS]
            panel.plot(GATE_TAPS, gates, label=LABELS[algorithm], **_LINES[algorithm])
        panel.set(title=f"{kind} input", xlabel="taps L", ylabel="millions of unit gates")
        panel.set(xlim=(0, GATE_TAPS[-1]), ylim=(0, None), xticks=range(0, GATE_TAPS[-1] + 1, 8))
    plotting.legend_below(figure)
    return figure


def learning_rows(experiments: Experiments) -> Rows:
    for case in experiments.learning:
        columns = [f"{_column(algorithm)}_db" for algorithm in case.averages]
        curves = decibels([average.msd for average in case.averages.values()]).round(3)
        for sample, values in enumerate(curves.T.tolist(), start=1):
            setting = {"noise": case.noise, "gamma": case.gamma, "sample": sample}
            yield {**setting, **dict(zip(columns, values, strict=True))}


def learning_figure(experiments: Experiments) -> Figure:
    figure, panels = plotting.new_figure(
        len(LEARNING_NOISES),
        len(GAMMAS),
        title=f"Fig. 2. Learning curves (P=10, N=1, M=16, H=1; mean of {experiments.runs:,} runs)",
        panel_size=(4.0, 3.0),
        sharex=True,
    )
    for panel, case in zip(panels, experiments.learning, strict=True):
        for algorithm, average in case.averages.items():
            samples = np.arange(1, len(average.msd) + 1)
            curve = decibels(average.msd)
            panel.semilogx(samples, curve, label=_CURVE_LABELS[algorithm], **_LINES[algorithm])
        predicted = float(decibels(case.predicted_msd))
        panel.axhline(predicted, color=plotting.BLACK, linewidth=0.6, label="equation 49")
        row = [other for other in experiments.learning if other.noise == case.noise]
        panel.set(title=f"η = {case.noise:g}, γ = {case.gamma:g}", xlim=(1, len(samples)))
        panel.set(xlabel="sample", ylabel="MSD (dB)", ylim=(_floor_db(row), _LEARNING_TOP_DB))
        panel.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        panel.label_outer()
    plotting.legend_below(figure, columns=4)
    return figure


def bound_rows() -> Rows:
    for noise in BOUND_NOISES:
        yield {"noise": f"{noise:.6g}", "forgetting_bound": round(bound_at(noise), 6)}


def bound_figure() -> Figure:
    figure, (panel,) = plotting.new_figure(
        title="Fig. 3. Lower bound on λ by equation 46", panel_size=(6.0, 3.8)
    )
    bounds = [bound_at(noise) for noise in BOUND_NOISES]
    panel.semilogx(BOUND_NOISES, bounds, label="the bound")
    panel.fill_between(BOUND_NOISES, bounds, 1, alpha=0.1, label="stable, by the paper's analysis")
    for shift in (4, 5, 6, 7):
        forgetting = 1 - 2.0**-shift
        panel.axhline(forgetting, color=plotting.GREY, linewidth=0.8, linestyle="--")
        panel.text(1.1 * BOUND_NOISES[0], forgetting + 0.0008, f"P={shift}", color=plotting.GREY)
    panel.set(xlabel=_NOISE_LABEL, ylabel="forgetting factor λ", ylim=(0.91, 1))
    panel.set_xlim(BOUND_NOISES[0], BOUND_NOISES[-1])
    panel.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    plotting.legend_below(figure)
    return figure


def steady_rows(experiments: Experiments) -> Rows:
    for case in experiments.steady:
        yield {
            "noise": case.noise,
            "gamma": case.gamma,
            "forget_shift": case.forget_shift,
            "theory_db": round(float(decibels(case.predicted_msd)), 3),
            **{f"{_column(a)}_db": round(case.steady_db(a), 3) for a in case.averages},
            **{f"{_column(a)}_diverged_runs": case.diverged_runs(a) for a in case.averages},
        }


def steady_figure(experiments: Experiments) -> Figure:
    figure, panels = plotting.new_figure(
        2,
        len(GAMMAS),
        title=f"Fig. 4. Steady-state MSD (N=1, M=16, H=1; mean of {experiments.runs:,} runs)",
        panel_size=(4.0, 3.3),
        sharex=True,
    )
    grid = panels[0].get_gridspec()
    assert grid is not None
    grid.set_height_ratios((3, 1))
    for gamma, msd, counts in zip(GAMMAS, panels, panels[len(GAMMAS) :], strict=False):
        for shift, colour in zip(STEADY_FORGET_SHIFTS, plotting.COLOURS, strict=False):
            cases = [c for c in experiments.steady if (c.gamma, c.forget_shift) == (gamma, shift)]
            _draw_steady_cases(msd, counts, cases, colour)
        msd.set(title=f"γ = {gamma:g}", ylabel="MSD (dB)")
        msd.set_ylim(_floor_db(experiments.steady), _STEADY_TOP_DB)
        counts.set(xlabel=_NOISE_LABEL, yscale="log", ylim=(0.5, 1.5 * experiments.runs))
        counts.set_ylabel(f"diverged runs\n({DIVERGED_ABOVE_DB} dB over theory)")
        for axis in (counts.xaxis, counts.yaxis):
            axis.set_major_formatter(FormatStrFormatter("%g"))
        counts.tick_params(axis="y", which="minor", left=False, labelleft=False)
        msd.label_outer()
        counts.label_outer()
    key = panels[-1]
    for algorithm, marker in _STEADY_MARKERS.items():
        key.plot([], [], color=plotting.BLACK, label=_CURVE_LABELS[algorithm], **marker)
    key.plot([], [], "^", color=plotting.BLACK, fillstyle="none", label="floating point, off scale")
    plotting.legend_below(figure, columns=4)
    return figure


def _draw_steady_cases(msd: Axes, counts: Axes, cases: Sequence[Case], colour: str) -> None:
    noises = np.array([case.noise for case in cases])
    label = f"equation 49, P={cases[0].forget_shift} (λ={cases[0].forgetting:.4f})"
    predicted = decibels([case.predicted_msd for case in cases])
    msd.semilogx(noises, predicted, color=colour, linewidth=1.2, label=label)
    # Markers of different P at one height would hide each other.
    rank = STEADY_FORGET_SHIFTS.index(cases[0].forget_shift)
    beside = noises * 1.15 ** (rank - (len(STEADY_FORGET_SHIFTS) - 1) / 2)
    for algorithm, marker in _STEADY_MARKERS.items():
        measured = np.array([case.steady_db(algorithm) for case in cases])
        msd.plot(noises, measured, color=colour, **marker)
        diverged = np.array([case.diverged_runs(algorithm) for case in cases])
        counts.plot(beside[diverged > 0], diverged[diverged > 0], color=colour, **marker)
    off_scale = beside[[case.steady_db("dcd-rtls") > _STEADY_TOP_DB for case in cases]]
    top = np.full(len(off_scale), _STEADY_TOP_DB)
    msd.plot(off_scale, top, "^", color=colour, fillstyle="none", clip_on=False, in_layout=False)


def bias_rows(experiments: Experiments) -> Rows:
    for case in experiments.learning:
        biases = {f"{_column(a)}_bias": average.bias for a, average in case.averages.items()}
        columns = {"predicted_rls_bias": case.predicted_rls_bias, **biases}
        for tap in range(len(case.predicted_rls_bias)):
            values = {name: f"{column[tap]:.4g}" for name, column in columns.items()}
            yield {"noise": case.noise, "gamma": case.gamma, "tap": tap, **values}


def bias_figure(experiments: Experiments) -> Figure:
    """What total least squares gains, for a reader who has not seen the paper."""
    case = next(c for c in experiments.learning if (c.noise, c.gamma) == (0.1, 1))
    figure, (learning, bias) = plotting.new_figure(
        1,
        2,
        title=f"8 taps, SNR 10 dB at the input and 11 dB at the output; {experiments.runs:,} runs",
        panel_size=(4.5, 3.4),
    )
    taps = np.arange(len(case.predicted_rls_bias))
    for algorithm, label, colour, offset in (
        ("rls", "least squares (RLS, floating point)", plotting.VERMILION, -0.1),
        (FIXED_POINT, "total least squares (16-bit DCD-RTLS)", plotting.BLUE, 0.1),
    ):
        average, steady = case.averages[algorithm], case.steady_db(algorithm)
        samples = np.arange(1, len(average.msd) + 1)
        learning.plot(samples, decibels(average.msd), color=colour, label=label)
        level = f"{steady:.1f} dB".replace("-", "−")
        learning.text(0.98 * len(samples), steady + 1, level, color=colour, ha="right")
        bias.vlines(taps + offset, 0, average.bias, color=colour)
        bias.plot(taps + offset, average.bias, "o", color=colour)
    learning.set(title="Weight error", xlabel="sample", ylabel="mean ‖w − h‖² (dB)")
    learning.set(xlim=(0, len(samples)), ylim=(_floor_db([case]), 0))
    bias.axhline(0, color=plotting.BLACK, linewidth=0.6)
    bias.set(title="Bias in the steady state", xlabel="tap", ylabel="mean w − h", xticks=taps)
    plotting.legend_below(figure)
    return figure


def _floor_db(cases: Sequence[Case]) -> float:
    return float(decibels(min(case.predicted_msd for case in cases))) - 4
