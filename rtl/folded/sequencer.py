"""The folded core's controller: it plays the schedule once for each sample."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, split, wire
from ..ops.lfsr import LfsrCounter
from ..ops.pipeline import strobe
from .beats import Clearing, flag_of, issue_layout
from .jobs import RESIDUALS, Column, Into, Job, Pass, Pulse, When
from .schedule import Schedule
from .solver import command_layout


class Sequencer(wiring.Component):
    """Runs frames. A frame starts the current sample, and finishes the previous one.

    Nothing stalls inside a frame, so one that will present a result starts only when the result
    before it has been taken.

    If no sample is waiting when a frame ends, the next frame has no current sample, and only
    finishes the previous one. A converter cannot wait for that, so a sample that arrives meanwhile
    is accepted, and starts the frame again. The jobs that were done by then are not repeated,
    except WEIGHTS, which gives the same weights however often it runs.

    Attributes:
        skipped, held: describe the current sample; see `Skipping`.
        handing_over: the current sample becomes the previous one at this clock's end.
        finishing: the previous sample's EMIT is issued in the next clock.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._config = schedule, schedule.config
        self._time = LfsrCounter(schedule.cycles - 1, "time")
        self._current_valid = Signal(name="current_valid")
        self._clearing_rams = Signal(name="clearing_rams", init=1)
        super().__init__(
            {
                "sample_valid": In(1),
                "sample_ready": Out(1),
                "result_waiting": In(1),
                "skipped": In(1),
                "held": In(1),
                "handing_over": Out(1),
                "finishing": Out(1),
                "issue": Out(issue_layout(schedule), init={"clearing": 1}),
                "command": Out(command_layout(schedule.config, schedule.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        started = strobe(m, self._count_clocks(m), "started")[1]
        due = {job: self._is_due(m, job) for job in self._schedule.table}
        m.d.comb += self.finishing.eq(due[Pulse.EMIT])
        for job, start in due.items():
            if isinstance(job, Pulse):
                m.d.sync += self.issue[flag_of(job)].eq(start)
        clearings = self._issue_passes(m, due)
        self._command_solver(m, due, clearings)
        if Pass.WEIGHTS in due:
            # If the frame started again, this is the only pass that can be in its first pass's way.
            with m.If(started):
                m.d.sync += self.issue[flag_of(Pass.WEIGHTS)].eq(0)
        return m

    def _count_clocks(self, m: Module) -> Value:
        """Returns the strobe that starts a frame."""
        time, current_valid, at_end = self._time, self._current_valid, Signal(name="at_end")
        # `sample_ready` enables many registers, so all that is known a clock ahead is in this one.
        is_open = Signal()
        m.d.comb += [
            self.handing_over.eq(is_open & current_valid & ~self.result_waiting),
            self.sample_ready.eq(is_open & ~(current_valid & self.result_waiting)),
        ]
        starting = wire(m, self.sample_ready & (self.sample_valid | current_valid), "starting")
        ending = wire(m, time.at(self._schedule.cycles - 2), "ending")
        # After reset, the pipelines have drained by the time that a result would be presented.
        drained = self.issue.clearing & self._is_time_for(Pulse.EMIT)
        m.d.sync += self.issue.clearing.eq(self.issue.clearing & ~drained)
        m.d.sync += is_open.eq(
            (is_open | ending | drained) & ~(self.sample_ready & self.sample_valid)
        )
        with m.If(starting):
            m.d.sync += [time.state.eq(0), at_end.eq(0), current_valid.eq(self.sample_valid)]
        with m.Elif(~at_end & ~self._clearing_rams):
            m.d.sync += [time.state.eq(time.following), at_end.eq(ending)]
        return starting

    def _is_time_for(self, job: Job) -> Value:
        return self._time.at(self._schedule.starts[job] - 1)

    def _is_due(self, m: Module, job: Job) -> Value:
        """Whether a job's first beat is issued in the next clock."""
        name = f"column{job.system + 1}" if isinstance(job, Column) else flag_of(job)
        when, is_time = self._schedule.table[job].when, self._is_time_for(job)
        if when in (When.PREVIOUS, When.PREVIOUS_ADAPTS):
            # Each such job remembers whether it is still to do, in case the frame starts again.
            wanted = Signal(name=f"{name}_pending")
            with m.If(self.handing_over):
                m.d.sync += wanted.eq(1 if when is When.PREVIOUS else ~self.held)
            with m.Elif(is_time):
                m.d.sync += wanted.eq(0)
        else:
            wanted = {
                When.ALWAYS: Const(1),
                When.CURRENT: self._current_valid,
                When.CURRENT_COUNTS: self._current_valid & ~self.skipped,
                When.CURRENT_ADAPTS: self._current_valid & ~self.held,
            }[when]
        return wire(m, wanted & is_time, f"{name}_due")

    def _issue_passes(self, m: Module, due: dict[Job, Value]) -> list[Value]:
        """Returns the strobes that start each kind of clearing pass."""
        schedule, issue, clearing_rams = self._schedule, self.issue, self._clearing_rams
        starts = {flag_of(job): start for job, start in due.items() if isinstance(job, Pass)}
        scalars = [
            due[job] for job in due if isinstance(job, Pass) and schedule.table[job].clocks == 1
        ]
        first_beat = Mux(any_of(scalars or [Const(0)]), 0, schedule.beats - 1)

        # Each clearing pass takes one row of Φ. Unless Φ shifts, its update goes row by row too.
        by_rows = [*Clearing] if self._config.shifts_phi else [*Clearing, Pass.PHI]
        row = Signal(range(schedule.clearing_passes), init=schedule.clearing_passes - 1)
        row_done = wire(
            m, any_of([issue[flag_of(job)] for job in by_rows]) & issue.last, "row_done"
        )
        next_row = wire(m, row_done & row.any(), "next_row")
        with m.If(next_row):
            m.d.sync += row.eq(row - 1)
        with m.Elif(row_done):
            m.d.sync += [clearing_rams.eq(0), row.eq(self._config.taps - 1)]
        m.d.comb += issue.row.eq(row)
        if Pass.PHI in by_rows:
            # A row of the lower triangle starts at the beat that holds the diagonal.
            diagonal_beat, _ = split(m, (row - 1)[: len(row)], schedule.lanes)
            first_beat = Mux(next_row & ~clearing_rams, diagonal_beat, first_beat)
            starts[flag_of(Pass.PHI)] |= next_row & ~clearing_rams

        begun = strobe(m, Const(1), "begun")[1]
        clears = wire(m, clearing_rams & (~begun | next_row), "clears")
        odd = Mux(begun, ~row[0], row[0])
        clearings = [clears & ~odd, clears & odd]
        starts |= {flag_of(kind): clearings[kind.value] for kind in Clearing}
        _play(m, issue, starts, wire(m, first_beat, "first_beat", issue.beat.shape()))
        return clearings

    def _command_solver(self, m: Module, due: dict[Job, Value], clearings: list[Value]) -> None:
        schedule = self._schedule

        def loads(*residuals: Into) -> list[Value]:
            return [due[job] for into in residuals for job in schedule.passes_with(into)]

        columns = {job: start for job, start in due.items() if isinstance(job, Column)}
        searches = [due[job] for job in columns if job.update + 1 < self._config.updates]
        seconds = [due[job] for job in columns if job.system]
        commands = {
            "load": [*loads(*RESIDUALS), *clearings],
            "column": list(columns.values()),
            "search": [*loads(*RESIDUALS), *searches],
            "system": [*loads(Into.R2), clearings[1], *seconds],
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
