"""From the samples to a solve's weights: which are rows, their statistics, and the solver."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring

from ..ops.arithmetic import select
from ..ops.pipeline import Carried, Delayed, register, strobe
from ..ops.silence import is_quiet
from .block_solver import BlockSolver
from .filtering import Filtering
from .intake import Intake
from .rows import Rows
from .schedule import Schedule
from .statistics import Statistics


class Learning:
    """The caller gives `solver` its `gamma` and `least_squares`, and takes its weights."""

    def __init__(
        self, m: Module, at: Schedule, ports: wiring.Component, intake: Intake, filtering: Filtering
    ) -> None:
        self._m, self._at, self._ports, self._intake = m, at, ports, intake
        m.submodules.rows = self.rows = Rows(at)
        m.submodules.statistics = self._statistics = Statistics(at)
        m.submodules.block_solver = self.solver = BlockSolver(at)
        self._choose_rows()
        self._gather_statistics(filtering)
        self._solve()

    def row(self) -> Value:
        """The regressor and each y of the sample that the stride meets."""
        return select(self.rows.lane, [*map(Cat, self._intake.rows)])

    def _choose_rows(self) -> None:
        config, stage, intake, rows = self._at.config, self._at.entering, self._intake, self.rows
        width = config.width
        parts = [
            [x[1][n : n + width].as_signed() for n in range(0, len(x[1]), width)] for x in intake.x
        ]
        quiet = Delayed(self._m, Cat(is_quiet(config, each) for each in parts), "quiet")
        unusable = intake.hold[stage] if config.skips_held_samples else Const(0)
        if config.bursts:
            unusable |= ~intake.beats.carry(self._ports.learn, "learn")[stage]
        self._m.d.comb += [
            rows.valid.eq(intake.beats.valid[stage]),
            rows.first.eq(intake.first[stage] if config.packets else 0),
            rows.quiet.eq(quiet[stage - 1]),
            rows.unusable.eq(unusable),
        ]

    def _gather_statistics(self, filtering: Filtering) -> None:
        m, at, intake, rows, statistics = (
            self._m,
            self._at,
            self._intake,
            self.rows,
            self._statistics,
        )
        late = at.row_taken - at.filtering
        for name in ("take", "counts", "capture", "solve"):
            m.d.comb += getattr(statistics, name).eq(strobe(m, getattr(rows, name), name)[late])
        for name in ("age", "silent", "expired"):
            m.d.comb += getattr(statistics, name).eq(Delayed(m, getattr(rows, name), name)[late])
        m.d.comb += statistics.first.eq(rows.first_row)
        if not at.config.shifts_phi:
            m.d.comb += statistics.values.eq(self.row())
            return
        # A sample that lies on the present fit leaves the solution where it is.
        pads = Delayed(m, rows.pads, "pads")[late - 2]
        is_held = register(m, intake.hold[at.row_taken - 1] | pads, "is_held")
        y = Mux(is_held, filtering.estimates(0), intake.y[0][at.row_taken].as_unsigned())
        if at.config.has_basis:
            entered = strobe(m, intake.beats.valid[at.entering], "entered")
            clocks = at.hardware.clocks_per_sample
            newest = Carried(m, intake.sources[0], "source", entered, clocks)[late + 1]
        else:
            newest = intake.x[0][at.row_taken]
        m.d.comb += statistics.values.eq(Cat(newest, y))

    def _solve(self) -> None:
        m, config, ports, rows, solver = (
            self._m,
            self._at.config,
            self._ports,
            self.rows,
            self.solver,
        )
        m.d.comb += [
            solver.start.eq(rows.solve),
            solver.fresh.eq(rows.fresh),
            solver.first.eq(rows.first_row),
            self._statistics.request.eq(solver.request),
            solver.entry.eq(self._statistics.entry),
        ]
        if config.input_noise is not None:
            # A held sample lies on the fit, and brings no bias.
            noise = self._intake.beats.carry(Mux(ports.hold, 0, ports.input_noise), "noise")
            m.d.comb += [
                solver.input_noise.eq(Mux(rows.pads, 0, noise[self._at.counted])),
                solver.counts.eq(rows.counts),
                solver.silence.eq(Cat(rows.silent, rows.expired)),
            ]
        if config.start_weights is not None:
            m.d.comb += solver.preset.eq(ports.preset)
