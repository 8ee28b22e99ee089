"""The folded core's schedule: the clock at which each job of the table of passes starts."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import permutations

from ...model import Config
from ..hardware import Hardware
from ..ops.basis import Basis
from .jobs import Into, Job, Operand, Pass, Pulse, Task
from .passes import pass_table

# The sequencer's outputs are registers, so nothing is issued in clock 0.
_FIRST_CLOCK = 1
# Longer than any pipeline that a frame's first jobs wait for.
_LONGEST_WAIT = 32
# Neighbours in the table whose best order depends on the core.
_IN_ANY_ORDER = (Pass.RESIDUAL1, Pass.Z, Pass.TAU)


@dataclass(frozen=True)
class Schedule:
    """When each job's first beat is issued. Clock 0 is the first after a sample is accepted."""

    config: Config
    lanes: int
    table: dict[Job, Task]
    starts: dict[Job, int]
    cycles: int

    @property
    def beats(self) -> int:
        return self.config.taps // self.lanes

    @property
    def slots(self) -> int:
        """The real values in a beat."""
        return self.lanes * self.config.parts

    @property
    def latency(self) -> int:
        return self.cycles + self.starts[Pulse.EMIT] + 2

    @property
    def clearing_passes(self) -> int:
        """After reset there is one for each row of Φ, and at least one of each kind."""
        return max(self.config.taps, 2)

    def passes_with(self, end: Operand | Into) -> list[Job]:
        """The passes that read an operand, or that write a destination."""
        tasks = self.table.items()
        return [job for job, task in tasks if end in (*task.factors, task.addend, task.into)]


def folded_timing(config: Config, hardware: Hardware) -> tuple[int, int, int]:
    """The clocks a sample, the latency and the clocks of reset."""
    schedule = make_schedule(config, hardware.lanes)
    # The clearing passes are followed by a frame with no sample, in which the pipelines drain.
    reset_cycles = 1 + schedule.clearing_passes * schedule.beats + schedule.starts[Pulse.EMIT]
    if not config.has_basis:
        return schedule.cycles, schedule.latency, reset_cycles
    # The stage that computes the terms holds one sample at a time.
    terms_known = Basis.latency(config, schedule.cycles)
    return max(schedule.cycles, terms_known + 1), terms_known + schedule.latency, reset_cycles


@cache
def make_schedule(config: Config, lanes: int) -> Schedule:
    """The shortest frame among the orders of the passes that could sensibly differ."""
    table = pass_table(config, lanes)
    candidates = []
    for chosen in permutations(job for job in _IN_ANY_ORDER if job in table):
        free = iter(chosen)
        order = [next(free) if job in _IN_ANY_ORDER else job for job in table]
        for correction_ready in range(_FIRST_CLOCK, _LONGEST_WAIT):
            starts = _place(table, order, correction_ready)
            candidates.append(Schedule(config, lanes, table, starts, _frame_length(table, starts)))
    return min(candidates, key=lambda schedule: (schedule.cycles, schedule.latency))


def _place(table: dict[Job, Task], order: list[Job], correction_ready: int) -> dict[Job, int]:
    """Start each job, in order, at the first clock that its inputs and its resources allow."""
    starts: dict[Job, int] = {}
    busy: dict[str, list[range]] = defaultdict(list)
    for job in order:
        task = table[job]
        earliest = correction_ready if Operand.CORRECTION in task.factors else _FIRST_CLOCK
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


def _frame_length(table: dict[Job, Task], at: dict[Job, int]) -> int:
    """The fewest clocks after which the same jobs can start again for the next sample."""
    spans: dict[str, list[int]] = defaultdict(list)
    lengths = []
    for job, task in table.items():
        lengths.append(at[job] + max(task.holds_input, 1))
        lengths += [at[other] + lag - at[job] for other, lag in task.after_last_frame.items()]
        for resource, offset, clocks in task.uses:
            spans[resource] += [at[job] + offset, at[job] + offset + clocks]
    return max(*lengths, *(max(clocks) - min(clocks) for clocks in spans.values()))
