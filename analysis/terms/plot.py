"""The error against the number of terms."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..plotting import BLUE, VERMILION, legend_below, new_figure
from .choice import TermChoice


def error_against_terms(choice: TermChoice) -> Figure:
    figure, (panel,) = new_figure(title="What each number of terms leaves", panel_size=(7.0, 4.0))
    counts = [len(each.terms) for each in choice.selections]
    errors = [each.error_db for each in choice.selections]
    label = "on samples that did not choose the terms"
    panel.plot(counts, errors, "o-", color=BLUE, markersize=4, label=label)
    chosen = len(choice.chosen.terms), choice.chosen.error_db
    panel.plot(*chosen, "*", color=VERMILION, markersize=16, label="taken")
    panel.set(xlabel="terms", ylabel="error over y (dB)")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure)
    return figure
