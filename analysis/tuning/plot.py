"""Loss against area, for every core that `tune` tried."""

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..plotting import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, legend_below, new_figure
from .search import Trial
from .tuner import Tuning

# The axis is logarithmic, and a core can be a little better than floating point by chance.
_LOWEST_SHARE = 0.01


def loss_against_area(tuning: Tuning) -> Figure:
    accepted, chosen = tuning.accepted_loss_db, tuning.core
    # A variant has no estimate in gates, only a ranking.
    unit = 1 if chosen.area else tuning.untuned.size
    figure, (panel,) = new_figure(
        title=f"Loss against area of the {len(tuning.trials):,} cores tried", panel_size=(8.0, 5.0)
    )

    def draw(trials: list[Trial], label: str, style: str, colour: str, size: float = 4) -> None:
        areas = [trial.size / unit for trial in trials]
        losses = [max(trial.score.loss_db, _LOWEST_SHARE * accepted) for trial in trials]
        if trials:
            panel.plot(areas, losses, style, color=colour, markersize=size, label=label)

    updates = chosen.config.updates
    adapting = [trial for trial in tuning.trials if not trial.score.falls_back]
    draw([t for t in tuning.trials if t.score.falls_back], "falls back", "x", GREY)
    draw([t for t in adapting if t.config.updates < updates], f"N < {updates}", "v", GREEN)
    draw([t for t in adapting if t.config.updates > updates], f"N > {updates}", "^", ORANGE)
    draw([t for t in adapting if t.config.updates == updates], f"N = {updates}", "o", BLUE)
    if tuning.met:
        draw(tuning.rejected, "failed on the second half", "X", PURPLE, 9)
    draw([tuning.untuned], "untuned", "s", BLACK, 8)
    draw([chosen], "tuned" if tuning.met else "nearest", "*", VERMILION, 16)
    panel.axhline(accepted, color=VERMILION, linestyle="--", label=f"accepted: {accepted:g} dB")

    panel.set_yscale("log")
    panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}" if chosen.area else "{x:.0%}"))
    panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panel.set_xlabel(
        "estimated area of the folded core, storage included (gates)"
        if chosen.area
        else "rough size, against the untuned core"
    )
    panel.set_ylabel("loss against floating point (dB)")
    legend_below(figure, columns=4)
    return figure
