"""`--delay auto`, for the commands that have a recording."""

from dataclasses import replace

from ...analysis.delay import find_delay
from ...rtl.hardware import Hardware
from ...signals import Signals
from . import progress


def with_found_delay(signals: Signals, hardware: Hardware) -> Signals:
    """The signals, whose `config` now has the delay."""
    config = signals.config
    if signals.system is not None:
        progress("Took delay 0: the built-in scenario is made to fit the taps.")
        return signals
    delay = find_delay(config, signals.x, signals.y, multiple=hardware.samples_per_clock)
    progress(f"Took delay {delay} from the data.")
    return replace(signals, config=replace(config, delay=delay))
