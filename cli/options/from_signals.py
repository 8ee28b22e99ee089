"""The options whose value `auto` needs a recording."""

import math
from dataclasses import replace

import click

from ...analysis.delay import find_delay, period_doubts
from ...analysis.recording.playback import Playback
from ...analysis.terms.choice import USABLE_RANGE, choose_terms
from ...model import Config, InputError
from ...model.config_file import read_fields
from ...model.terms import terms_text
from ...rtl.hardware import Hardware
from ...signals import Signals
from ..reports.terms import TermsReport
from . import progress
from .parameters import with_chosen_block


def resolved(
    signals: Signals,
    auto: set[str],
    hardware: Hardware,
    playback: Playback,
    *,
    are_codes: bool = True,
) -> tuple[Signals, TermsReport]:
    """The signals, whose `config` now has what they decide."""
    if signals.learn is not None and not (signals.config.bursts or signals.config.levels):
        # A column named learn was taken unasked, and implies what --learn-column does.
        with_bursts = replace(signals.config, bursts=True)
        signals = replace(signals, config=with_chosen_block(with_bursts, hardware, auto))
    if "terms" not in auto:
        return with_found_delay(signals, hardware) if "delay" in auto else signals, TermsReport()
    if signals.system is not None:
        raise InputError("--terms auto needs a FILE to choose the terms from")
    config, options = signals.config, click.get_current_context().params
    unit = config.sample_format.lsb if are_codes else 1.0
    multiple = hardware.samples_per_clock if "delay" in auto else None
    x, y = unit * signals.x, unit * signals.y
    choice = choose_terms(config, x, y, playback=playback, delay_multiple=multiple)
    chosen, took = choice.chosen, f"--terms {terms_text(choice.chosen.terms)}"
    config = replace(config, terms=[*map(str, chosen.terms)], delay=chosen.delay)
    if "delay" in auto:
        took += f" --delay {chosen.delay}"
    stored = read_fields(options["config_file"]) if options["config_file"] else {}
    if options["weight_range"] is None and "weight_range" not in stored:
        needed = 2.0 ** math.ceil(math.log2(max(chosen.largest_weight / USABLE_RANGE, 1)))
        if (needed := min(needed, 2.0 ** min(8, config.width - 3))) > config.weight_range:
            config, took = replace(config, weight_range=needed), f"{took} --weight-range {needed:g}"
    progress(f"Took {took} from the data.")
    signals = _with(signals, with_chosen_block(config, hardware, auto), "delay" in auto)
    return signals, TermsReport(choice, options["terms_plot"])


def with_found_delay(signals: Signals, hardware: Hardware) -> Signals:
    if signals.system is not None:
        progress("Took delay 0: the built-in scenario is made to fit the taps.")
        return signals
    delay = find_delay(signals.config, signals.x, signals.y, multiple=hardware.samples_per_clock)
    progress(f"Took delay {delay} from the data.")
    return _with(signals, replace(signals.config, delay=delay), has_found_delay=True)


def _with(signals: Signals, config: Config, has_found_delay: bool) -> Signals:
    doubts = period_doubts(signals.x, config.delay) if has_found_delay else []
    for doubt in doubts:
        progress(f"Warning: {doubt.explanation}")
    scaling = replace(signals.scaling, config=config)
    return replace(signals, config=config, scaling=scaling, warnings=signals.warnings + doubts)
