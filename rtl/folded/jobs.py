"""The words in which `passes.py` describes a frame: its jobs, their operands and their needs."""

from dataclasses import dataclass, field
from enum import Enum, auto


class Pass(Enum):
    """What the multipliers do, one beat of `lanes` taps a clock."""

    FIT2 = "xᵀm₂"
    FIT1 = "xᵀm₁"
    PHI = "Φ = λΦ + x*xᵀ"
    ESTIMATE = "c·xᵀm₂"
    WEIGHTS = "w = m₁ + c·m₂, for the previous sample"
    WEIGH = "w times each tap's relative noise"
    RESIDUAL2 = "p₂ = λr₂ − x*(xᵀm₂)"
    RESIDUAL1 = "p₁ = λr₁ + x*(y − xᵀm₁)"
    Z = "z = λz + x*y"
    TAU = "τ = λτ + |y|²"
    DENOMINATOR = "γ + zᴴm₂"
    NUMERATOR = "τ − zᴴm₁"


class Pulse(Enum):
    """One-clock events that need no multiplier."""

    EMIT = "present the previous sample's result"
    RESOLVE = "choose the estimate"
    INNOVATE = "the innovation becomes y − xᵀm₁, in place of −xᵀm₂"
    NORMALISE_GAMMA = "shift γ"
    NORMALISE_TAU = "shift τ"
    FADE_NOISE = "in silence, forget part of the copy of η's sum"
    FILL_NOISE = "add η to its sum"
    SCALE_NOISE = "c = η"


@dataclass(frozen=True)
class Column:
    """The solver subtracts a column of Φ from a residual. `system` is 0 for m₁ and 1 for m₂."""

    system: int
    update: int


Job = Pass | Pulse | Column


class Operand(Enum):
    """The `SCALARS` are the same in every lane; the others have an entry for each tap."""

    X = auto()
    M1 = auto()
    M2 = auto()
    Z = auto()
    W = auto()
    RELATIVE_NOISE = auto()
    ROW_ENTRY = auto()
    TARGET = auto()
    INNOVATION = auto()
    CORRECTION = auto()


SCALARS = {Operand.ROW_ENTRY, Operand.TARGET, Operand.INNOVATION, Operand.CORRECTION}


class Into(Enum):
    """Where a pass's products go."""

    SUM = auto()
    PHI = auto()
    Z = auto()
    TAU = auto()
    R1 = auto()
    R2 = auto()
    W = auto()
    WEIGHED_W = auto()
    ESTIMATE = auto()


RESIDUALS = (Into.R1, Into.R2)


class When(Enum):
    """The frames in which a job runs."""

    ALWAYS = auto()
    CURRENT = auto()  # there is a current sample
    CURRENT_COUNTS = auto()  # the current sample is not skipped
    CURRENT_ADAPTS = auto()  # nor is it held
    PREVIOUS = auto()  # there is a previous sample to finish
    PREVIOUS_ADAPTS = auto()  # it was neither skipped nor held


Lags = dict[Job, int]
# A resource, its first clock counted from the job's start, and for how many clocks.
Use = tuple[str, int, int]


@dataclass(frozen=True)
class Task:
    """A row of the table.

    Attributes:
        when: the frames in which it runs.
        factors: the multipliers' left and right operands.
        conjugate: whether a complex left one is conjugated.
        addend: an operand that the destination reads for itself.
        after: for each job that this one needs, the least clocks from its start to this one's.
        after_last_frame: likewise, for jobs of the frame before.
        holds_input: for how many clocks it needs the current sample, so that no other may come.
        uses: what no other job may have at the same time.
    """

    when: When
    factors: tuple[Operand, ...] = ()
    into: Into | None = None
    clocks: int = 1
    conjugate: bool = True
    addend: Operand | None = None
    after: Lags = field(default_factory=dict)
    after_last_frame: Lags = field(default_factory=dict)
    holds_input: int = 0
    uses: tuple[Use, ...] = ()
