"""The weights, grouped by the signal that feeds them."""

from ...signals import Signals


def named_lines(signals: Signals) -> dict[str, slice]:
    """The taps of each term or input, and of the feedback. Empty for one line, or vector input."""
    config = signals.config
    if config.input == "vector" or not (config.has_basis or config.inputs > 1):
        return {}
    names = [str(line if config.terms else line.source) for line in config.delay_lines]
    if not config.has_basis:
        names = [scale.name for scale in signals.scaling.x]
    if len({*names, "feedback"}) <= config.lines:
        names = [f"x{line}" for line in range(config.lines)]
    lines, first = {}, 0
    for name, line in zip(names, config.delay_lines, strict=True):
        lines[name], first = slice(first, first + line.taps), first + line.taps
    return lines | ({"feedback": slice(first, config.taps)} if config.feedback else {})
