"""The rare paths of the arithmetic, which the model counts."""

from enum import IntEnum


class Event(IntEnum):
    """An index into the model's counters."""

    ESTIMATE_SATURATED = 0
    ERROR_SATURATED = 1
    INNOVATION_COARSE = 2
    INNOVATION_SATURATED = 3
    RESIDUAL_SATURATED = 4
    PIVOT_TIE = 5
    PIVOT_FORCED = 6
    EARLY_STOP = 7
    STEP_REFUSED = 8
    EXPONENT_UP = 9
    EXPONENT_DOWN = 10
    EXPONENT_AT_LIMIT = 11
    DENOMINATOR_ZERO = 12
    DENOMINATOR_NEGATIVE = 13
    CORRECTION_SATURATED = 14
    WEIGHT_SATURATED = 15
    RUNAWAY = 16
    SILENT = 17
    GUARD_ON = 18
    GUARD_OFF = 19
    SKIPPED = 20
    TAKEOVER = 21
