"""The folded core's controller: it plays the schedule once for each sample."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import any_of, split, wire
from ..ops.pipeline import strobe
from .beats import issue_layout
from .schedule import Column, Job, Pass, Pulse, make_schedule
from .solver import command_layout

_SINGLE_BEAT = (Pass.ESTIMATE, Pass.TAU)
_ADAPTING = (Pass.DENOMINATOR, Pass.NUMERATOR)


class Sequencer(wiring.Component):
    """Runs frames. A frame starts one sample (the front) and finishes the one before (the back).

    With no new sample waiting, a short frame finishes the back alone. Nothing stalls inside a
    frame: one that will present a result starts only when the result before has been taken.
    After reset, `clearing` is high while passes sweep the memories.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        self._beats = config.taps // lanes
        self._schedule = make_schedule(config, lanes)
        super().__init__(
            {
                "sample_valid": In(1),
                "sample_ready": Out(1),
                "result_waiting": In(1),
                "hold": In(1),
                "front_valid": Out(1),
                "back_valid": Out(1),
                "clearing": Out(1, init=1),
                "issue": Out(issue_layout(config, lanes)),
                "command": Out(command_layout(config, lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sweeping = Signal(init=1)
        time = self._count_frames(m, sweeping)
        due = {job: self._due(m, job, time) for job in self._schedule.starts}
        for pulse in Pulse:
            m.d.sync += self.issue[pulse.name.lower()].eq(due[pulse])

        # The sweep visits every row of Φ. Even rows also clear z and r₁, odd ones τ and r₂.
        rows = max(self._config.taps, 2)
        row = Signal(range(rows), init=rows - 1)
        begun = strobe(m, Const(1), "begun")[1]
        row_done = wire(m, self.issue.phi & self.issue.last, "row_done")
        has_rows = sweeping if self._config.input == "shift" else Const(1)
        next_row = wire(m, row_done & has_rows & row.any(), "next_row")
        sweep = wire(m, sweeping & (~begun | next_row), "sweep")
        odd = Mux(begun, ~row[0], row[0])
        with m.If(next_row):
            m.d.sync += row.eq(row - 1)
        with m.Elif(row_done):
            m.d.sync += [sweeping.eq(0), row.eq(self._config.taps - 1)]
        m.d.comb += self.issue.row.eq(row)

        starts = {job: due[job] for job in Pass}
        starts[Pass.PHI] |= sweep | next_row
        starts[Pass.WEIGHTS] |= sweep
        starts[Pass.Z] |= sweep & ~odd
        starts[Pass.TAU] |= sweep & odd
        first_beat = Mux(any_of([due[job] for job in _SINGLE_BEAT]), 0, self._beats - 1)
        if self._config.input == "vector":
            # Φ is symmetric, so a row ends at the beat that holds the diagonal.
            diagonal_beat, _ = split(m, (row - 1)[: len(row)], self._lanes)
            first_beat = Mux(next_row & ~sweeping, diagonal_beat, first_beat)
        named = {job.name.lower(): start for job, start in starts.items()}
        _play(m, self.issue, named, wire(m, first_beat, "first_beat", self.issue.beat.shape()))

        columns = [job for job in due if isinstance(job, Column)]
        loads = due[Pass.RESIDUAL1] | due[Pass.RESIDUAL2]
        searches = [due[job] for job in columns if job.update + 1 < self._config.updates]
        seconds = [due[job] for job in columns if job.system]
        commands = {
            "load": loads | sweep,
            "column": any_of([due[job] for job in columns]),
            "search": any_of([loads, *searches]),
            "system": any_of([due[Pass.RESIDUAL2], sweep & odd, *seconds]),
        }
        _play(m, self.command, commands, Const(self._beats - 1))
        return m

    def _count_frames(self, m: Module, sweeping: Value) -> Signal:
        schedule = self._schedule
        time = Signal(range(schedule.cycles))
        at_end = Signal()
        m.d.comb += self.sample_ready.eq(at_end & ~(self.front_valid & self.result_waiting))
        with m.If(self.sample_ready & (self.sample_valid | self.front_valid)):
            m.d.sync += [time.eq(0), at_end.eq(0)]
            m.d.sync += self.front_valid.eq(self.sample_valid)
            m.d.sync += self.back_valid.eq(self.front_valid)
        with m.Elif(~at_end & ~sweeping):
            m.d.sync += time.eq(time + 1)
            short_end = schedule.starts[Pulse.EMIT]
            with m.If(Mux(self.front_valid, time == schedule.cycles - 2, time == short_end - 1)):
                m.d.sync += [at_end.eq(1), self.clearing.eq(0)]
        return time

    def _due(self, m: Module, job: Job, time: Value) -> Value:
        """Whether a job's first beat is issued in the next clock."""
        if job is Pass.WEIGHTS:
            # It also rescales m₂ for the front; without a back it writes the same weights again.
            wanted = Const(1)
        elif job is Pulse.EMIT:
            wanted = self.back_valid
        else:
            wanted = self.front_valid & ~self.hold if job in _ADAPTING else self.front_valid
        name = f"column{job.system + 1}" if isinstance(job, Column) else job.name.lower()
        return wire(m, wanted & (time == self._schedule.starts[job] - 1), f"{name}_due")


def _play(m: Module, token: data.View, starts: dict[str, Value], first_beat: Value) -> None:
    """Hold each flag of `token` from its start until the beats have counted down to 0."""
    start = wire(m, any_of(list(starts.values())), "start")
    for name, begins in starts.items():
        m.d.sync += token[name].eq(begins | (token[name] & ~token.last))
    m.d.sync += token.first.eq(start)
    with m.If(start):
        m.d.sync += [token.beat.eq(first_beat), token.last.eq(first_beat == 0)]
    with m.Elif(~token.last):
        m.d.sync += [token.beat.eq(token.beat - 1), token.last.eq(~token.beat[1:].any())]
