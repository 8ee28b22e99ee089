"""Samples have many digits, and settings few."""

import math
import re
from collections.abc import Sequence


def count_digits(number: str) -> int:
    """Without the zeros at either end."""
    return len(re.sub(r"[eE].*|\D", "", number).strip("0"))


def chance_of_roundness(row: Sequence[str], columns: Sequence[Sequence[str]]) -> float:
    """How likely a row of these columns is to be as round. A zero tells nothing."""
    shares = [
        (sum(count_digits(cell) <= digits for cell in column) + 0.5) / len(column)
        for digits, column in zip(map(count_digits, row), columns, strict=True)
        if digits
    ]
    return math.prod(shares) if max(shares, default=1) < 0.1 else 1
