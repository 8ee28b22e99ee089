"""The folded core's controller: it plays the schedule once for each sample."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, split, wire
from ..ops.pipeline import strobe
from .beats import Clearing, flag_of, issue_layout
from .passes import RESIDUALS, Column, Into, Job, Pass, Pulse, When
from .schedule import Schedule
from .solver import command_layout


class Sequencer(wiring.Component):
    """Runs frames. A frame starts one sample (the front) and finishes the one before (the back).

    With no new sample waiting, a short frame finishes the back alone. Nothing stalls inside a
    frame: one that will present a result starts only when the result before has been taken.
    `hold` comes with a sample, and `held` describes the front.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._config = schedule, schedule.config
        super().__init__(
            {
                "sample_valid": In(1),
                "sample_ready": Out(1),
                "result_waiting": In(1),
                "skipped": In(1),
                "held": In(1),
                "current_valid": Out(1),
                "previous_adapts": Out(1),
                "issue": Out(issue_layout(schedule), init={"clearing": 1}),
                "command": Out(command_layout(schedule.config, schedule.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        sweeping, previous_valid = Signal(init=1), Signal()
        time = self._count_frames(m, sweeping, previous_valid)
        wanted = {
            When.ALWAYS: Const(1),
            When.CURRENT: self.current_valid,
            When.CURRENT_COUNTS: self.current_valid & ~self.skipped,
            When.CURRENT_ADAPTS: self.current_valid & ~self.held,
            When.PREVIOUS: previous_valid,
            When.PREVIOUS_ADAPTS: self.previous_adapts,
        }
        # Whether a job's first beat is issued in the next clock.
        due: dict[Job, Value] = {}
        for job, task in schedule.table.items():
            name = f"column{job.system + 1}" if isinstance(job, Column) else flag_of(job)
            due[job] = wire(
                m, wanted[task.when] & (time == schedule.starts[job] - 1), f"{name}_due"
            )
            if isinstance(job, Pulse):
                m.d.sync += self.issue[name].eq(due[job])
        sweeps = self._issue_passes(m, due, sweeping, time)
        self._command_solver(m, due, sweeps)
        return m

    def _count_frames(self, m: Module, sweeping: Value, previous_valid: Signal) -> Signal:
        schedule = self._schedule
        time = Signal(range(schedule.cycles))
        at_end = Signal()
        m.d.comb += self.sample_ready.eq(at_end & ~(self.current_valid & self.result_waiting))
        with m.If(self.sample_ready & (self.sample_valid | self.current_valid)):
            m.d.sync += [time.eq(0), at_end.eq(0)]
            m.d.sync += self.current_valid.eq(self.sample_valid)
            m.d.sync += previous_valid.eq(self.current_valid)
            m.d.sync += self.previous_adapts.eq(self.current_valid & ~self.held)
        with m.Elif(~at_end & ~sweeping):
            m.d.sync += time.eq(time + 1)
            short_end = schedule.starts[Pulse.EMIT]
            with m.If(Mux(self.current_valid, time == schedule.cycles - 2, time == short_end - 1)):
                m.d.sync += [at_end.eq(1), self.issue.clearing.eq(0)]
        return time

    def _issue_passes(
        self, m: Module, due: dict[Job, Value], sweeping: Signal, time: Value
    ) -> list[Value]:
        """Returns when each kind of sweep starts."""
        schedule, issue = self._schedule, self.issue
        starts = {flag_of(job): start for job, start in due.items() if isinstance(job, Pass)}
        scalars = [
            due[job] for job in due if isinstance(job, Pass) and schedule.table[job].clocks == 1
        ]
        first_beat = Mux(any_of(scalars or [Const(0)]), 0, schedule.beats - 1)

        # A sweep takes the rows of Φ in turn, and so does its update unless Φ shifts.
        by_rows = [*Clearing] if self._config.shifts_phi else [*Clearing, Pass.PHI]
        row = Signal(range(schedule.clearing_passes), init=schedule.clearing_passes - 1)
        row_done = wire(
            m, any_of([issue[flag_of(job)] for job in by_rows]) & issue.last, "row_done"
        )
        next_row = wire(m, row_done & row.any(), "next_row")
        with m.If(next_row):
            m.d.sync += row.eq(row - 1)
        with m.Elif(row_done):
            m.d.sync += [sweeping.eq(0), row.eq(self._config.taps - 1)]
        m.d.comb += issue.row.eq(row)
        if Pass.PHI in by_rows:
            # A row of the lower triangle starts at the beat that holds the diagonal.
            diagonal_beat, _ = split(m, (row - 1)[: len(row)], schedule.lanes)
            first_beat = Mux(next_row & ~sweeping, diagonal_beat, first_beat)
            starts[flag_of(Pass.PHI)] |= next_row & ~sweeping

        begun = strobe(m, Const(1), "begun")[1]
        sweep = wire(m, sweeping & (~begun | next_row), "sweep")
        odd = Mux(begun, ~row[0], row[0])
        sweeps = [sweep & ~odd, sweep & odd]
        starts |= {flag_of(kind): sweeps[kind.value] for kind in Clearing}
        if schedule.advances_alone:
            advancing = time == schedule.starts[schedule.last_pass_over_x] - 1
            starts["advance"] = self.current_valid & advancing
        _play(m, issue, starts, wire(m, first_beat, "first_beat", issue.beat.shape()))
        return sweeps

    def _command_solver(self, m: Module, due: dict[Job, Value], sweeps: list[Value]) -> None:
        schedule = self._schedule

        def loads(*residuals: Into) -> list[Value]:
            return [due[job] for into in residuals for job in schedule.passes_with(into)]

        columns = {job: start for job, start in due.items() if isinstance(job, Column)}
        searches = [due[job] for job in columns if job.update + 1 < self._config.updates]
        seconds = [due[job] for job in columns if job.system]
        commands = {
            "load": [*loads(*RESIDUALS), *sweeps],
            "column": list(columns.values()),
            "search": [*loads(*RESIDUALS), *searches],
            "system": [*loads(Into.R2), sweeps[1], *seconds],
        }
        starts = {name: any_of(causes) for name, causes in commands.items()}
        _play(m, self.command, starts, Const(schedule.beats - 1))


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
