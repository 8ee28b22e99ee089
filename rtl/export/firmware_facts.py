"""The counts that the delivered files give to firmware."""

from ...model import Config
from ..bus.power import MEAN_SHIFT, POWER_FORMAT, samples_per_measure
from ..core import Timing
from ..hardware import Hardware

# A command's own handshakes take fewer clocks than this.
_SPARE_CLOCKS = 32


def firmware_facts(config: Config, hardware: Hardware, clocks: Timing) -> dict[str, object]:
    # At worst a reset, a load and a snapshot are pending together, and a poll takes one clock.
    command = clocks.latency + clocks.cycles_per_sample + 2 * clocks.reset_cycles + config.taps
    # Where a held sample is a row, holding fills the statistics with the loaded weights' fit.
    filling = abs(config.delay) + max(config.line_taps, config.feedback)
    return {
        "max_polls": command + _SPARE_CLOCKS,
        "filling_samples": filling,
        "hold_after_load": filling + (0 if config.skips_held_samples else config.memory),
        "snapshot_period": clocks.latency + config.taps + 2,
        "power_format": POWER_FORMAT,
        "mean_samples": 1 << MEAN_SHIFT,
        "samples_per_measure": samples_per_measure(config, hardware, clocks.cycles_per_sample),
    }
