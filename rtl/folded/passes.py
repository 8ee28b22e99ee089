"""The one description of the folded core: a table of what a frame does.

A frame starts the current sample and finishes the previous one, whose division can then run while
the multipliers do other work. The schedule, the sequencer, the operand multiplexers and the choice
of units all follow from the table, so a variant of the filter is only another set of rows.
"""

from dataclasses import replace

from ...model import Config
from ...model.formats import GAMMA_FORMAT
from ..ops.divider import Divider
from . import stages
from .jobs import RESIDUALS, Column, Into, Job, Lags, Operand, Pass, Pulse, Task, Use, When
from .stages import Stages

_LEAST_SQUARES = {Pass.FIT1, Pass.PHI, Pass.RESIDUAL1, Pulse.EMIT, Pulse.RESOLVE, Pulse.INNOVATE}
_BIAS = {Pass.FIT2, Pass.ESTIMATE, Pass.WEIGHTS, Pass.RESIDUAL2}
_KNOWN_NOISE = {Pulse.FILL_NOISE, Pulse.SCALE_NOISE}
_QUOTIENT = {Pass.Z, Pass.TAU, Pass.DENOMINATOR, Pass.NUMERATOR}
_NORMALISING = {Pulse.NORMALISE_GAMMA, Pulse.NORMALISE_TAU}
_JOBS_OF = {
    "rls": _LEAST_SQUARES,
    "bcrls": _LEAST_SQUARES | _BIAS | _KNOWN_NOISE,
    "rtls": _LEAST_SQUARES | _BIAS | _QUOTIENT | _NORMALISING,
}


def pass_table(config: Config, lanes: int) -> dict[Job, Task]:
    """The jobs that `config` needs, in the order in which they choose their clocks."""
    wanted = _JOBS_OF[config.algorithm] | ({Pass.WEIGH} if config.share_codes else set())
    if Pulse.FILL_NOISE in wanted and config.restores_noise:
        wanted |= {Pulse.FADE_NOISE}
    rows = _Rows(config, lanes).all()
    table = {job: task for job, task in rows.items() if job in wanted or isinstance(job, Column)}

    def present(lags: Lags) -> Lags:
        return {job: lag for job, lag in lags.items() if job in table}

    return {
        job: replace(
            task, after=present(task.after), after_last_frame=present(task.after_last_frame)
        )
        for job, task in table.items()
    }


class _Rows:
    """Every row that any core has. A row may wait for jobs that this core leaves out."""

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes, self._at = config, lanes, Stages.in_core(config, lanes)
        self._beats = config.taps // lanes
        self._last = self._beats - 1
        self._pivot = self._last + self._at.pivot_known
        self._stepped = self._pivot + stages.SOLUTION_WRITE + 1

    def all(self) -> dict[Job, Task]:
        config, at, beats, last = self._config, self._at, self._beats, self._last
        multiply, o = self._multiply, Operand
        # The last columns need no multiplier, so they run beside passes that need no residual:
        # the quotient's sums if there are any, and otherwise the next frame's first passes.
        closing = [Column(system, config.updates - 1) for system in reversed(range(config.systems))]
        late = [] if Pass.NUMERATOR in _JOBS_OF[config.algorithm] else closing

        def after_late(lag: int) -> Lags:
            return dict.fromkeys(late, lag)

        def solved(system: int) -> Lags:
            return {_search(system, config.updates - 1): self._stepped - at.read}

        # Where Φ shifts only its first column is new. Otherwise its lower triangle is, row by row.
        phi_factors = (o.X, o.ROW_ENTRY) if config.shifts_phi else (o.ROW_ENTRY, o.X)
        phi_beats = beats if config.shifts_phi else self._lanes * beats * (beats + 1) // 2
        # A read may follow in the clock after the write.
        phi_written = phi_beats + at.statistic_write - (stages.PHI_ADDRESS - 1)
        searchable: Lags = {Pass.PHI: phi_written - self._pivot - stages.DIAGONAL_REQUESTS[0]}
        searchable |= after_late(at.residual_write + 1 - at.residual_read)

        total = last + at.total_known
        innovation2: Lags = {Pass.FIT2: total + 2 - at.operand}
        target: Lags = {Pulse.RESOLVE: stages.TARGET_KNOWN - at.operand}
        # Sizing γ takes a clock a bit from the frame's start, for which FIT2 stands here.
        target[Pass.FIT2] = GAMMA_FORMAT.width + 1 - at.shift_known
        divided: Lags = {Pass.NUMERATOR: total + Divider.latency(config) - at.operand}
        sized: Lags = {
            Pass.Z: last + at.shift_known - at.normalise,
            Pass.TAU: at.shift_known - at.normalise,
        }
        # The scalar that starts a sum may be shifted later than the sum's first z.
        scalar_lead = at.operand + 2 - at.total_known
        normalising = (("z", at.z_read, 1),)
        settled = beats + at.residual_write - at.residual_read
        columns = [
            Column(system, update)
            for update in range(config.updates)
            for system in reversed(range(config.systems))
        ]

        # fmt: off
        return {
            **{job: self._column(job, is_late=True) for job in late},
            Pass.FIT2: multiply(
                When.CURRENT, (o.X, o.M2), Into.SUM, conjugate=False, after_last_frame=solved(1)),
            Pass.FIT1: multiply(
                When.CURRENT, (o.X, o.M1), Into.SUM, conjugate=False, after_last_frame=solved(0)),
            Pass.PHI: multiply(
                When.CURRENT_COUNTS, phi_factors, Into.PHI, phi_beats, after=after_late(beats)),
            Pass.ESTIMATE: multiply(
                When.CURRENT, (o.CORRECTION, o.INNOVATION), Into.ESTIMATE, 1,
                after=innovation2 | {Pass.FIT1: total + 1 - at.product},
                after_last_frame=divided),
            # This pass also rescales m₂ for the current sample, so it runs in every frame. With no
            # previous sample to finish, it writes the same weights again.
            Pass.WEIGHTS: multiply(
                When.ALWAYS, (o.CORRECTION, o.M2), Into.W, addend=o.M1,
                after={Pass.FIT2: last + at.rescaling_known - at.operand},
                after_last_frame=divided | solved(0) | solved(1)
                | {job: settled for job in closing if job not in late}),
            Pulse.EMIT: Task(
                When.PREVIOUS,
                after={Pass.WEIGHTS: last + at.guard_known}
                | after_late(last + at.residual_flag + 1)),
            Pulse.RESOLVE: Task(
                When.CURRENT,
                after={Pulse.EMIT: 0, Pass.FIT1: total + 1, Pass.ESTIMATE: at.product + 2}),
            Pulse.FADE_NOISE: Task(When.CURRENT_COUNTS),
            Pulse.FILL_NOISE: Task(
                When.CURRENT_COUNTS, after={Pulse.FADE_NOISE: stages.NOISE_FADED}),
            Pulse.SCALE_NOISE: Task(
                When.CURRENT_ADAPTS,
                after={Pulse.FILL_NOISE: stages.NOISE_KNOWN, Pulse.RESOLVE: 0}),
            Pass.WEIGH: multiply(
                When.CURRENT_COUNTS, (o.RELATIVE_NOISE, o.W), Into.WEIGHED_W,
                after={Pass.WEIGHTS: at.weight_write + 1 - at.read}),
            Pass.RESIDUAL2: multiply(
                When.CURRENT_COUNTS, (o.X, o.INNOVATION), Into.R2,
                after=innovation2 | searchable | {
                    Pass.WEIGHTS: at.weight_write + 1 - at.weight_read,
                    Pass.WEIGH: at.weighed_write + 1 - at.weight_read,
                    Pulse.EMIT: -at.residual_flag,
                }),
            Pulse.INNOVATE: Task(When.CURRENT, after={Pulse.RESOLVE: 0, Pass.RESIDUAL2: beats}),
            Pass.RESIDUAL1: multiply(
                When.CURRENT_COUNTS, (o.X, o.INNOVATION), Into.R1,
                after=searchable | {Pulse.INNOVATE: stages.INNOVATION_KNOWN - at.operand}),
            Pass.Z: multiply(When.CURRENT_COUNTS, (o.X, o.TARGET), Into.Z, after=target),
            Pass.TAU: multiply(
                When.CURRENT_COUNTS, (o.TARGET, o.TARGET), Into.TAU, 1, after=target),
            **{job: self._column(job, is_late=False) for job in columns if job not in late},
            Pulse.NORMALISE_TAU: Task(When.CURRENT, after=sized, uses=normalising),
            Pulse.NORMALISE_GAMMA: Task(
                When.CURRENT, after={job: lag + 1 for job, lag in sized.items()},
                holds_input=at.normalise, uses=normalising),
            Pass.DENOMINATOR: multiply(
                When.CURRENT_ADAPTS, (o.Z, o.M2), Into.SUM,
                after=sized | solved(1) | {Pulse.NORMALISE_GAMMA: scalar_lead}),
            Pass.NUMERATOR: multiply(
                When.CURRENT_ADAPTS, (o.Z, o.M1), Into.SUM,
                after=sized | solved(0)
                | {Pulse.NORMALISE_TAU: scalar_lead, Pass.DENOMINATOR: beats}),
        }
        # fmt: on

    def _multiply(
        self,
        when: When,
        factors: tuple[Operand, Operand],
        into: Into,
        clocks: int | None = None,
        *,
        conjugate: bool = True,
        addend: Operand | None = None,
        after: Lags | None = None,
        after_last_frame: Lags | None = None,
    ) -> Task:
        """A pass. What it uses follows from its operands and its destination."""
        at, clocks = self._at, clocks or self._beats
        ports: dict[Operand | Into | None, tuple[str, int]] = {
            Operand.M1: ("m1", at.read),
            Operand.M2: ("m2", at.read),
            Operand.Z: ("z", at.z_read),
            Into.PHI: ("phi", at.phi_request),
            Into.Z: ("z", at.statistic_read),
            Into.TAU: ("z", at.statistic_read),
            Into.R2: ("shifter", at.weight_shift),
        }
        uses = [("multipliers", 0, clocks)]
        uses += [(*ports[end], clocks) for end in (*factors, addend, into) if end in ports]
        holds_input = clocks + at.operand + 1 if Operand.X in factors else 0
        if into in RESIDUALS:
            uses += self._solver_uses(RESIDUALS.index(into), searches=True)
            holds_input = self._pivot + 1
        lags = after or {}, after_last_frame or {}
        return Task(when, factors, into, clocks, conjugate, addend, *lags, holds_input, (*uses,))

    def _column(self, job: Column, is_late: bool) -> Task:
        at, beats = self._at, self._beats
        uses = (
            ("phi", at.phi_request, beats),
            ("shifter", at.phi_request + stages.PHI_DATA, beats),
            *self._solver_uses(job.system, searches=job.update + 1 < self._config.updates),
        )
        stepped: Lags = {_search(job.system, job.update): self._stepped - at.phi_request}
        if is_late:
            return Task(When.PREVIOUS_ADAPTS, clocks=beats, after_last_frame=stepped, uses=uses)
        return Task(When.CURRENT_COUNTS, clocks=beats, after=stepped, uses=uses)

    def _solver_uses(self, system: int, searches: bool) -> list[Use]:
        """What a pass over a residual uses and, if it searches, what the step after it uses."""
        uses, pivot = [("residuals", 0, self._beats)], self._pivot
        if searches:
            uses += [("phi", pivot + clock, 1) for clock in stages.DIAGONAL_REQUESTS]
            uses += [("pivot", pivot + 1, stages.STEP_TEST)]
            uses += [("shifter", pivot + stages.STEP_TEST - 1, 1)]
            uses += [(f"m{system + 1}", pivot + stages.SOLUTION_READ, 1)]
        return uses


def _search(system: int, update: int) -> Job:
    """The job that finds the pivot of an update."""
    return Column(system, update - 1) if update else (Pass.RESIDUAL1, Pass.RESIDUAL2)[system]
