"""What the sequencer issues to the folded core's blocks, and how a block follows it."""

from amaranth import Module, Value
from amaranth.lib import data

from ...model import Config
from ..ops.arithmetic import any_of, index_shape
from ..ops.pipeline import Delayed, strobe
from .schedule import Pass, Pulse


def issue_layout(config: Config, lanes: int) -> data.StructLayout:
    """One beat of a pass. Beats count down, and beat b holds taps b·lanes upward.

    `row` is the row of Φ, for vector input.
    """
    jobs = {job.name.lower(): 1 for job in (*Pass, *Pulse)}
    beat, row = index_shape(config.taps // lanes), index_shape(config.taps)
    return data.StructLayout(jobs | {"beat": beat, "first": 1, "last": 1, "row": row})


class Beats:
    """The issued beats as each pipeline stage of a block sees them."""

    def __init__(self, m: Module, issue: data.View) -> None:
        self._m, self._issue = m, issue
        self._strobes: dict[str, Delayed] = {}
        self.beat = Delayed(m, issue.beat, "beat")
        self.row = Delayed(m, issue.row, "row")
        self.first = Delayed(m, issue.first, "first")
        self.last = Delayed(m, issue.last, "last")

    def of(self, *jobs: Pass | Pulse) -> Delayed:
        """Whether a stage holds a beat of one of these jobs."""
        names = [job.name.lower() for job in jobs]
        name = "_or_".join(names)
        if name not in self._strobes:
            active = any_of([self._issue[name] for name in names])
            self._strobes[name] = strobe(self._m, active, name)
        return self._strobes[name]

    def ends(self, job: Pass, stage: int) -> Value:
        """Whether a stage holds the last beat of this pass."""
        return self.of(job)[stage] & self.last[stage]
