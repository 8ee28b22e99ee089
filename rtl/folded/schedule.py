"""The folded core's schedule: a table of passes, from which the controller and timing follow.

A frame takes in one sample and finishes the one before, whose division runs meanwhile.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from itertools import permutations

from ...model import Config
from ..ops.divider import Divider
from . import stages


class Pass(Enum):
    """What the multipliers do, one beat of `lanes` taps a clock."""

    FIT2 = "xᵀm₂"
    FIT1 = "xᵀm₁"
    PHI = "Φ = λΦ + xxᵀ"
    ESTIMATE = "c·xᵀm₂"
    WEIGHTS = "w = m₁ + c·m₂, for the sample before"
    RESIDUAL2 = "p₂"
    RESIDUAL1 = "p₁"
    Z = "z = λz + yx"
    TAU = "τ = λτ + y²"
    DENOMINATOR = "γ + zᵀm₂"
    NUMERATOR = "τ − zᵀm₁"


class Pulse(Enum):
    """One-clock events that need no multiplier."""

    EMIT = "present the result of the sample before"
    RESOLVE = "choose the estimate"
    NORMALISE_GAMMA = "shift γ"
    NORMALISE_TAU = "shift τ"


@dataclass(frozen=True)
class Column:
    """The solver subtracts a column of Φ from a residual. `system` is 0 for m₁ and 1 for m₂."""

    system: int
    update: int


Job = Pass | Pulse | Column


@dataclass(frozen=True)
class Task:
    """A row of the table.

    `after` gives, for each job that this one needs, the least clocks from its start to this one's.
    `uses` lists (resource, first clock, clocks), counted from the start.
    """

    clocks: int
    after: dict[Job, int] = field(default_factory=dict)
    uses: tuple[tuple[str, int, int], ...] = ()


@dataclass(frozen=True)
class Schedule:
    """When each job's first beat is issued. Clock 0 is the first after a sample is accepted."""

    starts: dict[Job, int]
    clocks: dict[Job, int]
    cycles: int

    @property
    def latency(self) -> int:
        return self.cycles + self.starts[Pulse.EMIT] + 2

    @property
    def last_use_of_x(self) -> Pass:
        return max(_USES_X, key=lambda job: self.starts[job])


_USES_X = (Pass.FIT2, Pass.FIT1, Pass.PHI, Pass.RESIDUAL2, Pass.RESIDUAL1, Pass.Z)
_RESIDUALS = (Pass.RESIDUAL1, Pass.RESIDUAL2)
# The sequencer's outputs are registers, so nothing is issued in clock 0.
_FIRST_CLOCK = 1
# Longer than any pipeline that a frame's first jobs wait for.
_LONGEST_WAIT = 32


def _task_table(config: Config, lanes: int) -> dict[Job, Task]:
    beats = config.taps // lanes
    last = beats - 1
    phi_beats = beats if config.input == "shift" else lanes * beats * (beats + 1) // 2
    pivot = last + stages.pivot_known(lanes)
    stepped = pivot + stages.SOLUTION_WRITE + 1
    total = last + stages.total_known(lanes)

    def multiply(clocks: int, after: dict[Job, int], *uses: tuple[str, int, int]) -> Task:
        return Task(clocks, after, (("multipliers", 0, clocks), *uses))

    def reads(*memories: str) -> list[tuple[str, int, int]]:
        return [(memory, stages.READ, beats) for memory in memories]

    def solver(system: int, search: bool) -> list[tuple[str, int, int]]:
        uses = [("residuals", 0, beats)]
        if search:
            uses += [("phi", pivot + clock, 1) for clock in stages.DIAGONAL_REQUESTS]
            uses += [("pivot", pivot + 1, stages.STEP_TEST)]
            uses += [("shifter", pivot + stages.STEP_TEST - 1, 1)]
            uses += [(f"m{system + 1}", pivot + stages.SOLUTION_READ, 1)]
        return uses

    def search(system: int, update: int) -> Job:
        return Column(system, update - 1) if update else _RESIDUALS[system]

    # A read may follow in the clock after the write.
    phi_written = phi_beats + stages.STATISTIC_WRITE - stages.PHI_ADDRESS
    phi_before_search = phi_written - pivot - stages.DIAGONAL_REQUESTS[0]
    target = stages.TARGET_KNOWN - stages.OPERAND
    sized: dict[Job, int] = {
        Pass.Z: last + stages.SHIFT_KNOWN - stages.NORMALISE,
        Pass.TAU: stages.SHIFT_KNOWN - stages.NORMALISE,
    }
    # The scalar that starts a sum may be shifted later than the sum's first z.
    scalar_lead = stages.OPERAND + 2 - stages.total_known(lanes)

    def quotient_term(system: int, scalar: Pulse, after: dict[Job, int]) -> Task:
        solved = {search(system, config.updates - 1): stepped - stages.READ}
        after = after | sized | solved | {scalar: scalar_lead}
        return multiply(beats, after, ("z", stages.Z_READ, beats), *reads(f"m{system + 1}"))

    table: dict[Job, Task] = {
        Pass.FIT2: multiply(beats, {}, *reads("m2")),
        Pass.FIT1: multiply(beats, {}, *reads("m1")),
        Pass.PHI: multiply(phi_beats, {}, ("phi", 0, phi_beats)),
        Pass.WEIGHTS: multiply(
            beats, {Pass.FIT2: last + stages.RESCALING_KNOWN - stages.OPERAND}, *reads("m1", "m2")
        ),
        Pass.ESTIMATE: multiply(
            1, {Pass.FIT2: total + 2 - stages.OPERAND, Pass.FIT1: total + 1 - stages.PRODUCT}
        ),
        Pulse.EMIT: Task(1, {Pass.WEIGHTS: last + stages.GUARD_KNOWN}),
        Pulse.RESOLVE: Task(1, {Pulse.EMIT: 0, Pass.ESTIMATE: stages.PRODUCT + 2}),
        Pass.RESIDUAL2: multiply(
            beats,
            {
                Pass.WEIGHTS: stages.WEIGHT_WRITE + 1 - stages.WEIGHT_READ,
                Pass.FIT2: total + 2 - stages.OPERAND,
                Pass.PHI: phi_before_search,
            },
            ("shifter", stages.WEIGHT_SHIFT, beats),
            *solver(1, True),
        ),
        Pass.RESIDUAL1: multiply(
            beats,
            {Pulse.RESOLVE: stages.INNOVATION_KNOWN - stages.OPERAND, Pass.PHI: phi_before_search},
            *solver(0, True),
        ),
        Pass.Z: multiply(beats, {Pulse.RESOLVE: target}, ("z", stages.STATISTIC_READ, beats)),
        Pass.TAU: multiply(1, {Pulse.RESOLVE: target}, ("z", stages.STATISTIC_READ, 1)),
        Pulse.NORMALISE_TAU: Task(1, sized, (("z", stages.Z_READ, 1),)),
        Pulse.NORMALISE_GAMMA: Task(
            1, {job: lag + 1 for job, lag in sized.items()}, (("z", stages.Z_READ, 1),)
        ),
        Pass.DENOMINATOR: quotient_term(1, Pulse.NORMALISE_GAMMA, {}),
        Pass.NUMERATOR: quotient_term(0, Pulse.NORMALISE_TAU, {Pass.DENOMINATOR: beats}),
    }
    for update in range(config.updates):
        for system in (1, 0):
            column = (("phi", 0, beats), ("shifter", stages.PHI_DATA, beats))
            uses = (*column, *solver(system, update + 1 < config.updates))
            table[Column(system, update)] = Task(beats, {search(system, update): stepped}, uses)
    return table


def _place(table: dict[Job, Task], order: list[Job], quotient_ready: int) -> dict[Job, int]:
    """Start each job in turn at the first clock that its inputs and its resources allow."""
    starts: dict[Job, int] = {}
    busy: dict[str, list[range]] = defaultdict(list)
    for job in order:
        task = table[job]
        earliest = quotient_ready if job in (Pass.WEIGHTS, Pass.ESTIMATE) else _FIRST_CLOCK
        start = max([earliest, *(starts[other] + lag for other, lag in task.after.items())])
        while clashes := [
            taken.stop - offset
            for resource, offset, clocks in task.uses
            for taken in busy[resource]
            if start + offset < taken.stop and taken.start < start + offset + clocks
        ]:
            start = max(clashes)
        starts[job] = start
        for resource, offset, clocks in task.uses:
            busy[resource].append(range(start + offset, start + offset + clocks))
    return starts


def _frame_length(config: Config, lanes: int, table: dict[Job, Task], at: dict[Job, int]) -> int:
    """The fewest clocks after which the same jobs can start again for the next sample."""
    ends = {job: at[job] + task.clocks for job, task in table.items()}
    spans: dict[str, list[int]] = defaultdict(list)
    for job, task in table.items():
        for resource, offset, clocks in task.uses:
            spans[resource] += [at[job] + offset, at[job] + offset + clocks]
    columns_end = max(ends[Column(system, config.updates - 1)] for system in (0, 1))
    divided = ends[Pass.NUMERATOR] - 1 + stages.total_known(lanes) + Divider.latency(config)
    return max(
        max(at.values()) + 1,
        *(max(clocks) - min(clocks) for clocks in spans.values()),
        divided - stages.OPERAND - min(at[Pass.WEIGHTS], at[Pass.ESTIMATE]),
        # The residuals are written, and their flags raised, before the next frame needs them.
        columns_end + stages.RESIDUAL_WRITE - stages.RESIDUAL_READ - at[Pass.WEIGHTS],
        # The next sample overwrites x and γ.
        max(ends[job] for job in _USES_X) + stages.OPERAND,
        at[Pulse.NORMALISE_GAMMA] + stages.NORMALISE,
    )


@cache
def make_schedule(config: Config, lanes: int) -> Schedule:
    """The shortest frame among the orders of the passes that could sensibly differ."""
    table = _task_table(config, lanes)
    columns: list[Job] = [job for job in table if isinstance(job, Column)]
    fits: list[Job] = [Pass.FIT2, Pass.FIT1, Pass.PHI]
    finish: list[Job] = [Pass.ESTIMATE, Pass.WEIGHTS, Pulse.EMIT, Pulse.RESOLVE]
    quotient: list[Job] = [
        Pulse.NORMALISE_TAU,
        Pulse.NORMALISE_GAMMA,
        Pass.DENOMINATOR,
        Pass.NUMERATOR,
    ]
    clocks = {job: task.clocks for job, task in table.items()}
    candidates = []
    for middle in permutations((Pass.RESIDUAL1, Pass.Z, Pass.TAU)):
        order = [*fits, *finish, Pass.RESIDUAL2, *middle, *columns, *quotient]
        for quotient_ready in range(_FIRST_CLOCK, _LONGEST_WAIT):
            starts = _place(table, order, quotient_ready)
            candidates.append(Schedule(starts, clocks, _frame_length(config, lanes, table, starts)))
    return min(candidates, key=lambda schedule: (schedule.cycles, schedule.latency))
