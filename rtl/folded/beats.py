"""What the sequencer issues to the folded core's units, and how a unit follows it."""

from enum import Enum

from amaranth import Const, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from ..ops.arithmetic import any_of, index_shape
from ..ops.pipeline import Delayed, strobe
from .jobs import Column, Into, Operand, Pass, Pulse
from .schedule import Schedule
from .stages import Stages


class Clearing(Enum):
    """After reset, passes of these two kinds alternate, and each RAM is cleared during them.

    A RAM that holds two things, such as z and τ, clears one of them in each kind.
    """

    EVEN_CLEARING = 0
    ODD_CLEARING = 1


Subject = Pass | Pulse | Clearing | Operand | Into


def flag_of(job: Enum) -> str:
    return job.name.lower()


def issue_layout(schedule: Schedule) -> data.StructLayout:
    """One beat of a pass. Beats count down, and beat b holds taps b·lanes upward.

    `row` is the row of Φ, where all of Φ is updated. `clearing` lasts from reset until the clearing
    passes have left the pipelines.
    """
    jobs = [job for job in (*schedule.table, *Clearing) if not isinstance(job, Column)]
    flags = dict.fromkeys([*map(flag_of, jobs), "first", "last", "clearing"], 1)
    beat, row = index_shape(schedule.beats), index_shape(schedule.config.taps)
    return data.StructLayout(flags | {"beat": beat, "row": row})


class Beats:
    """The issued beats as each pipeline stage of a unit sees them."""

    def __init__(self, m: Module, schedule: Schedule, issue: data.View) -> None:
        self._m, self._schedule, self._issue = m, schedule, issue
        self._strobes: dict[frozenset[str], Delayed] = {}
        self.beat = Delayed(m, issue.beat, "beat")
        self.row = Delayed(m, issue.row, "row")
        self.first = Delayed(m, issue.first, "first")
        self.last = Delayed(m, issue.last, "last")

    def of(self, *subjects: Subject) -> Delayed:
        """Whether a stage holds such a job, or a pass with such an operand or destination."""
        flags = [flag for subject in subjects for flag in self._flags(subject)]
        if frozenset(flags) not in self._strobes:
            active = any_of([self._issue[flag] for flag in flags] or [Const(0)])
            name = "_or_".join(flags) or "never"
            self._strobes[frozenset(flags)] = strobe(self._m, active, name)
        return self._strobes[frozenset(flags)]

    def ends(self, subject: Subject, stage: int) -> Value:
        """Whether a stage holds the last beat of such a pass."""
        return self.of(subject)[stage] & self.last[stage]

    def _flags(self, subject: Subject) -> list[str]:
        if isinstance(subject, Operand | Into):
            jobs = self._schedule.passes_with(subject)
            return [flag_of(job) for job in jobs if isinstance(job, Pass)]
        is_issued = isinstance(subject, Clearing) or subject in self._schedule.table
        return [flag_of(subject)] if is_issued else []


class Unit(wiring.Component):
    """A part of the core that follows `issue`.

    A port with an entry for each tap of a beat has `slots` words: each lane's I, then its Q if any.
    """

    def __init__(self, schedule: Schedule, ports: dict[str, wiring.Member]) -> None:
        self._schedule, self._config, self._lanes = schedule, schedule.config, schedule.lanes
        self._at = Stages.in_core(schedule.config, schedule.lanes)
        super().__init__({"issue": In(issue_layout(schedule))} | ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._build(m, Beats(m, self._schedule, self.issue))
        return m

    def _build(self, m: Module, beats: Beats) -> None:
        raise NotImplementedError
