"""The options whose value `auto` needs a recording."""

from dataclasses import replace

from ...analysis.delay import find_delay, period_doubts
from ...rtl.hardware import Hardware
from ...signals import Signals
from . import progress


def resolved(signals: Signals, auto: set[str], hardware: Hardware) -> Signals:
    """The signals, whose `config` now has what they decide."""
    if signals.learn is not None and not signals.config.levels:
        signals = replace(signals, config=replace(signals.config, bursts=True))
    return with_found_delay(signals, hardware) if "delay" in auto else signals


def with_found_delay(signals: Signals, hardware: Hardware) -> Signals:
    if signals.system is not None:
        progress("Took delay 0: the built-in scenario is made to fit the taps.")
        return signals
    delay = find_delay(signals.config, signals.x, signals.y, multiple=hardware.samples_per_clock)
    progress(f"Took delay {delay} from the data.")
    doubts = period_doubts(signals.x, delay)
    for doubt in doubts:
        progress(f"Warning: {doubt.explanation}")
    config = replace(signals.config, delay=delay)
    scaling = replace(signals.scaling, config=config)
    return replace(signals, config=config, scaling=scaling, warnings=signals.warnings + doubts)
