"""Faults that only the recording shows. Each remedy is tried on it before it is named."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....model import Status
from ..diagnosis import Cause, diagnose_fallback
from ..trial import Trial
from .plays import joins, short
from .precision import precision
from .search import Finding
from .settings import delay, least_squares, stride, updates
from .silence import high_gate, silence
from .weights import weight_levels

__all__ = ["Finding", "examine", "fallback_causes"]

# These hold whatever else is wrong. The others can be mere symptoms.
_PLAIN_CAUSES = ("silence", "unrelated", "weight_range")


def examine(trial: Trial) -> list[Finding]:
    """docs/report.md has the table of their names."""
    found = [delay(trial)]
    if trial.startup <= trial.judged.start:
        excerpt = trial.excerpt()
        found += [silence(trial), stride(excerpt)]
        # These would all explain the same shortfall, so the first that does is enough.
        for check in (high_gate, weight_levels, precision, updates, least_squares):
            if not any(found):
                found.append(check(excerpt))
    if not any(found):
        found.append(short(trial))
    return [finding for finding in (*found, joins(trial)) if finding]


def fallback_causes(trial: Trial, findings: list[Finding]) -> list[Cause]:
    """Why the filter fell back after its start-up. A remedy is named if it halves that."""
    cured = {each.doubt.name: each.after for each in findings if each.ends_fallback}
    excerpt = trial.excerpt()

    def tried(changes: Mapping[str, Any]) -> str | None:
        retry = None if cured else excerpt.retry(**changes)
        return retry.options if retry and 2 * retry.fallbacks < excerpt.fallbacks else None

    flagged = np.flatnonzero(trial.trace.raised(Status.FALLBACK))
    late = flagged[flagged >= trial.startup]
    causes = diagnose_fallback(trial.config, trial.x, trial.y, late, tried)
    if not cured or not len(late):
        return causes
    plain = {cause.name: cause for cause in causes if cause.name in _PLAIN_CAUSES}
    warned = {
        name: Cause(name, f"the fault that the warning describes. Use {after.options}.")
        for name, after in cured.items()
        if after
    }
    return list((plain | warned).values())
