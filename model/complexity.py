"""Table III of the paper, and the unit-gate estimate that its Fig. 1 draws from it."""

from typing import NamedTuple

from ..common.errors import InputError

# A 16-bit carry-lookahead adder and a 16-bit array multiplier, in unit gates.
ADDER_GATES = 204
MULTIPLIER_GATES = 2336

COUNTED_ALGORITHMS = ("dcd-rtls", "aip", "xrtls", "krtls")


class OperationCounts(NamedTuple):
    """Arithmetic operations a sample."""

    multiplications: int
    additions: int
    divisions: int
    square_roots: int


def operation_counts(
    algorithm: str, taps: int, input: str = "shift", updates: int = 1, step_bits: int = 16
) -> OperationCounts:
    """One row of Table III. `updates` (N) and `step_bits` (M) matter only to "dcd-rtls"."""
    if algorithm not in COUNTED_ALGORITHMS:
        names = ", ".join(COUNTED_ALGORITHMS)
        raise InputError(f"algorithm must be one of {names}, not {algorithm!r}")
    if input not in ("shift", "vector"):
        raise InputError(f"input must be 'shift' or 'vector', not {input!r}")
    for name, value in (("taps", taps), ("updates", updates), ("step_bits", step_bits)):
        if not value >= 1 or value % 1:
            raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}")

    solver = 2 * updates + 2 * step_bits
    # The coefficients of L², L and 1 for multiplications and for additions; divisions; roots.
    multiplications, additions, divisions, square_roots = {
        ("shift", "dcd-rtls"): ((0, 10, 2), (0, 4 * updates + 17, solver), 1, 0),
        ("shift", "aip"): ((0, 15, 11), (0, 12, 5), 1, 0),
        ("shift", "xrtls"): ((0, 16, 19), (0, 13, 5), 2, 1),
        ("shift", "krtls"): ((0, 22, 93), (0, 19, 47), 8, 2),
        ("vector", "dcd-rtls"): ((0.5, 9.5, 2), (1, 4 * updates + 16, solver), 1, 0),
        ("vector", "aip"): ((2, 9, 9), (1.5, 6.5, 5), 1, 0),
        ("vector", "xrtls"): ((2, 10, 17), (1.5, 7.5, 5), 2, 1),
        ("vector", "krtls"): ((3, 10, 31), (2, 6, 13), 6, 2),
    }[input, algorithm]

    def at_taps(polynomial: tuple[float, float, float]) -> int:
        square, linear, constant = polynomial
        return round(square * taps**2 + linear * taps + constant)

    return OperationCounts(at_taps(multiplications), at_taps(additions), divisions, square_roots)


def estimate_gates(
    algorithm: str, taps: int, input: str = "shift", updates: int = 1, step_bits: int = 16
) -> int:
    """The paper's gate count: one 16-bit operator an operation, and no storage or control.

    A division or a square root counts as a multiplication.
    """
    counts = operation_counts(algorithm, taps, input, updates, step_bits)
    multipliers = counts.multiplications + counts.divisions + counts.square_roots
    return multipliers * MULTIPLIER_GATES + counts.additions * ADDER_GATES
