"""The weights, grouped by the signal that feeds them."""

from ...signals import Signals


def named_lines(signals: Signals) -> dict[str, slice]:
    """The taps of each term or input, and of the feedback. Empty for one line, or vector input."""
    config = signals.config
    if config.input == "vector" or not (config.basis or config.inputs > 1):
        return {}
    names = list(config.basis or (scale.name for scale in signals.scaling.x))
    if len({*names, "feedback"}) <= len(names):
        names = [f"x{line}" for line in range(config.lines)]
    taps = config.line_taps
    lines = {name: slice(line * taps, (line + 1) * taps) for line, name in enumerate(names)}
    return lines | ({"feedback": slice(config.x_taps, config.taps)} if config.feedback else {})
