"""Why a result is poor: a table of suspects, whose remedies are tried before they are named.

Each row looks for a cheap symptom first, so a sound recording is not run again.
"""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from ....model import Status
from ....signals.notes import Doubt
from ...design import shift_for_taps
from ..diagnosis import Cause, diagnose_fallback
from ..trial import Trial
from .events import disturbance, high_gate, silence
from .precision import narrow_words, wide_accumulators
from .regressor import conjugate, delay, missing_terms, offset, undecided
from .search import POOR_DB, WORTHWHILE_DB, Finding, best_finding, each_finding, seems_to_move
from .settings import (
    long_block,
    longer_memory,
    moving,
    new_response,
    overcorrected,
    packets,
    stride,
    updates,
)
from .verdicts import behind, jump, little, nothing_to_score, rounding, short, unbiased
from .weights import coarse_range, runaway, small_range, starved

__all__ = ["Finding", "examine", "fallback_causes"]

# What no setting of the core would cure. Each that holds is named.
_OF_THE_SIGNALS = (delay, silence, disturbance, offset, conjugate, undecided)
# These would all explain the same shortfall, so only the best is named. The cheaper come first.
_OF_THE_CORE = (
    *(stride, high_gate, small_range, coarse_range, starved, wide_accumulators, packets),
    *(narrow_words, updates, overcorrected, runaway),
    *(new_response, moving, long_block, longer_memory, missing_terms),
)
# Where none of those holds, the first of these that does.
_VERDICTS = (nothing_to_score, unbiased, short, rounding, jump, behind, little)
# These causes of a fallback hold whatever else is wrong. The others can be mere symptoms.
_PLAIN_CAUSES = ("silence", "unrelated", "weight_range")


def examine(trial: Trial) -> list[Finding]:
    """docs/report.md has the table of their names."""
    if not trial.config.adapts:
        return list(islice(each_finding(trial, [nothing_to_score, behind, little]), 1))
    is_short = trial.startup > trial.recording.samples // 2 and not trial.config.packets
    if is_short and not (trial.config.block > 1 and seems_to_move(trial)):
        found = list(each_finding(trial, [delay, offset, conjugate, packets]))
        return found or list(islice(each_finding(trial, [nothing_to_score, short, little]), 1))
    if found := list(each_finding(trial, _OF_THE_SIGNALS)):
        return found
    focus = trial
    if trial.jump:
        end = min(trial.jump.begin + trial.most_samples // 2, trial.recording.samples)
        focus = trial.around(trial.jump.begin, end)
    if not (best := best_finding(focus, _OF_THE_CORE)):
        return list(islice(each_finding(trial, _VERDICTS), 1))
    text = best.doubt.explanation
    if trial.jump:
        text = f"{trial.jump} {text}"
    elif best.after and best.after.shortfall_db > POOR_DB:
        text += f" The core is then still {best.after.shortfall_db:.1f} dB behind a baseline."
    return [best._replace(doubt=Doubt(best.doubt.name, text))]


def needs_its_short_memory(trial: Trial) -> bool:
    """Whether the longer memory that the rule of thumb asks for would do harm here."""
    longer = trial.excerpt.retry(forget_shift=shift_for_taps(trial.config))
    if not longer or trial.signals.system is not None:
        return False
    return longer.level_db() > trial.excerpt.level_db() + WORTHWHILE_DB / 2


def fallback_causes(trial: Trial, findings: list[Finding]) -> list[Cause]:
    """Why the filter fell back after its start-up. A remedy is named if it halves that."""
    cured = {each.doubt.name: each.after for each in findings if each.ends_fallback}

    def tried(changes: Mapping[str, Any]) -> str | None:
        retry = None if cured else trial.excerpt.retry(**changes)
        return retry.options if retry and 2 * retry.fallbacks < trial.excerpt.fallbacks else None

    flagged = np.extract(trial.trace.raised(Status.FALLBACK)[trial.settled], trial.settled)
    causes = diagnose_fallback(trial.recording, flagged, tried)
    if not cured or not len(flagged):
        return causes
    plain = {cause.name: cause for cause in causes if cause.name in _PLAIN_CAUSES}
    warned = {
        name: Cause(name, f"the fault that the warning describes. Use {after.options}.")
        for name, after in cured.items()
        if after
    }
    return list((plain | warned).values())
