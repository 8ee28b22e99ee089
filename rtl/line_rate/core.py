"""The line-rate core: a pipeline of samples that never stalls, beside a solver of blocks."""

from dataclasses import replace

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...model import Config
from ..hardware import Hardware
from ..ops.arithmetic import select, wire
from ..ops.basis import Basis
from ..ops.pipeline import Carried, Delayed, register, strobe
from ..ops.silence import is_quiet
from ..ports import circuit_signature, each_sample
from .beats import Beats
from .block_solver import BlockSolver
from .delay_lines import rows_of
from .filtering import Filtering, passed_fields
from .packets import Admission, Replay
from .rows import Rows
from .schedule import Schedule
from .statistics import Statistics
from .trial import Trial


class LineRateCore(wiring.Component):
    """A sample is accepted only if there is room for its result, so nothing else waits.

    Blocks are counted in samples and a solve in clocks, so gaps only give the solver more time.
    """

    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._schedule = Schedule(config, hardware)
        super().__init__(circuit_signature(config, hardware))

    def elaborate(self, platform: object) -> Module:
        return _Wiring(self, self._schedule).m


class _Wiring:
    """Follows a sample through its stages, which `Schedule` names."""

    def __init__(self, ports: LineRateCore, schedule: Schedule) -> None:
        self.m = m = Module()
        self._ports, self._at = ports, schedule
        self._config, self._hardware = config, hardware = schedule.config, schedule.hardware
        samples = ports.samples
        accept = wire(m, samples.valid & samples.ready, "accept")
        self._beats = beats = Beats(m, accept, hardware.clocks_per_sample)
        self._x = [beats.carry(x, "x") for x in each_sample(hardware, samples.payload.x)]
        self._y = [beats.carry(y, "y") for y in each_sample(hardware, samples.payload.y)]
        self._hold = beats.carry(ports.hold, "hold")
        self._passed = beats.carry(passed_fields(schedule, samples.payload), "passed")
        self._starts_packet = Signal(name="starts_packet")
        self._first = beats.carry(self._starts_packet, "first") if config.packets else None
        self._sources = [self._sources_of(sample) for sample in range(len(self._x))]
        self._regressors = [] if schedule.filter_plan.streams else self._fill_delay_lines()

        if config.adapts:
            m.submodules.rows = self._rows = Rows(schedule)
            m.submodules.statistics = self._statistics = Statistics(schedule)
            m.submodules.block_solver = self._solver = BlockSolver(schedule)
        if config.packets:
            self._filter_after_the_solve()
        else:
            self._filter_at_once()
        if config.adapts:
            self._choose_rows()
            self._gather_statistics()
            self._solve()

    def _sources_of(self, sample: int) -> Value:
        """What the delay lines of x take, at the stage `entering`."""
        if not self._config.has_basis:
            return self._x[sample][1]
        basis = Basis(self._config, self._hardware.clocks_per_sample)
        self.m.submodules[f"basis_{sample}"] = basis
        self.m.d.comb += [
            basis.x.eq(self._x[sample][1]),
            basis.valid.eq(self._beats.valid[1]),
            basis.first.eq(self._first[1] if self._first else 0),
        ]
        return basis.terms.as_value()

    def _fill_delay_lines(self) -> list[list[Value]]:
        stage = self._at.entering
        first = self._first[stage] if self._first else None
        ys, valid = [y[stage] for y in self._y], self._beats.valid[stage]
        return rows_of(self.m, self._config, self._sources, ys, valid, first)

    # The filter, and how it comes by its weights.

    def _filter_at_once(self) -> None:
        m, at, ports = self.m, self._at, self._ports
        self._filtering = Filtering(m, at, ports, self._beats, self._y, self._passed)
        m.d.comb += ports.samples.ready.eq(self._filtering.ready)
        m.d.comb += self._filtering.accept.eq(self._beats.valid[0])
        if at.filter_plan.streams:
            word = self._solver.word if self._config.adapts else ports.preset
            self._filtering.take_line(self._sources[0], word.as_value())
        else:
            self._filtering.take_rows(self._regressors)
        if self._config.adapts:
            self._publish_solves()
        else:
            # No sample flows during a load, so the weights shift into the filter's own registers.
            value = register(m, ports.preset.value, "preset_value")
            shifted = Cat(ports.weights.as_value()[len(value) :], value)
            self._filtering.publish(shifted, strobe(m, ports.preset.valid, "preset")[1])

    def _publish_solves(self) -> None:
        """After a block's last sample, unless that is held."""
        m, at, config, solver = self.m, self._at, self._config, self._solver
        m.d.comb += [
            solver.gamma.eq(self._beats.carry(self._ports.gamma, "gamma")[at.counted]),
            solver.least_squares.eq(self._beats.carry(self._ports.least_squares, "m1")[at.counted]),
        ]
        ends = strobe(m, self._rows.boundary & ~self._hold[at.entering], "publish")
        with_estimate, publish = ends[at.estimate - at.entering], ends[at.filtered - at.entering]
        with m.If(with_estimate):
            m.d.sync += self._filtering.flags.eq(solver.flags)
        preset: Value = Const(0)
        if config.start_weights is not None:
            preset = strobe(m, self._ports.preset.valid, "preset")[1]
        if config.two_path:
            self._try_first(ends, preset)
            return
        self._filtering.publish(
            solver.solved.as_value(), (publish | preset).replicate(config.outputs)
        )
        is_new = Signal(name="is_new")
        m.d.sync += is_new.eq((is_new | solver.done) & ~publish)
        m.d.comb += self._ports.published.eq(publish & (is_new | solver.done))

    def _try_first(self, ends: Delayed, preset: Value) -> None:
        m, at, rows, solver = self.m, self._at, self._rows, self._solver
        m.submodules.trial = trial = Trial(at)
        closes = strobe(m, ends[0] & trial.closed, "closes")[at.filtered - at.entering]
        takes_over = Mux(closes, trial.wins, 0)
        lane = Delayed(m, rows.lane, "lane")[at.estimate - at.filtering]
        estimates = [self._filtering.estimates(sample) for sample in range(len(self._y))]
        m.d.comb += [
            trial.take.eq(rows.take),
            trial.row.eq(self._row()),
            trial.scores.eq(rows.counts & ~rows.pads & ~self._hold[at.counted]),
            trial.ends.eq(ends[at.counted - at.entering]),
            trial.y.eq(select(lane, [y[at.estimate] for y in self._y])),
            trial.estimates.eq(select(lane, estimates)),
            trial.solved.eq(solver.solved.as_value()),
            trial.taken.eq(closes | preset),
            self._ports.published.eq(takes_over.any()),
        ]
        # Start weights pass through the candidates, and so come a clock later.
        self._filtering.publish(
            trial.candidates.as_value(), takes_over | strobe(m, preset, "preset")[1]
        )
        if self._config.loading is not None:
            words = self._ports.weights.as_value()
            width = self._config.width
            parts = [words[start : start + width] for start in range(0, len(words), width)]
            anchor = select(register(m, solver.anchor_index, "anchor_index"), parts)
            m.d.comb += solver.anchor.eq(register(m, anchor, "anchor"))

    def _filter_after_the_solve(self) -> None:
        m, at, ports, solver = self.m, self._at, self._ports, self._solver
        settings = Cat(ports.gamma, ports.least_squares)
        m.submodules.admission = admission = Admission(at, settings.shape())
        fields = [self._sources[0], self._y[0][at.entering], self._passed[at.entering]]
        m.submodules.replay = replay = Replay(at, Cat(fields).shape())
        launches = strobe(m, admission.launches, "launches")
        m.d.comb += [
            admission.accept.eq(self._beats.valid[0]),
            admission.last.eq(ports.samples.payload.last),
            admission.teaches.eq(~ports.hold & (ports.learn if self._config.bursts else 1)),
            admission.settings.eq(settings),
            admission.replayed.eq(replay.reads),
            admission.released.eq(replay.releases),
            ports.samples.ready.eq(admission.ready),
            self._starts_packet.eq(admission.first),
            Cat(solver.gamma, solver.least_squares).eq(admission.launched),
            self._rows.closes.eq(launches[at.entering - 1]),
            replay.store.eq(self._beats.valid[at.entering]),
            replay.sample.eq(Cat(fields)),
            replay.passes.eq(strobe(m, admission.passes, "passes")[at.entering - 1]),
            replay.launches.eq(launches[at.entering - 1]),
            replay.settled.eq(solver.done | (launches[at.counted - 1] & ~self._rows.solve)),
            replay.is_solved.eq(solver.done),
            ports.published.eq(replay.publishes),
        ]
        self._filter_replayed(replay, [len(field) for field in fields])

    def _filter_replayed(self, replay: Replay, widths: list[int]) -> None:
        """What leaves the RAM is a second stream of samples, with stages of its own."""
        m, config, at = self.m, self._config, replace(self._at, is_replay=True)
        beats = Beats(
            m, strobe(m, replay.reads, "read")[1], self._hardware.clocks_per_sample, "again"
        )
        fields = [Signal(width, name="replayed") for width in widths]
        m.d.comb += Cat(fields).eq(replay.replayed)
        sources, y, passed = (beats.carry(field, "replayed") for field in fields)
        filtering = Filtering(m, at, self._ports, beats, [y], passed)
        m.d.comb += [replay.ready.eq(filtering.ready), filtering.accept.eq(replay.reads)]

        valid, first = beats.valid[at.entering], Signal(name="replays_first", init=1)
        last = passed[at.entering][0]
        with m.If(valid):
            m.d.sync += first.eq(last)
        filtering.take_rows(rows_of(m, config, [sources[1]], [y[1]], valid, first))

        # A packet has no weights until its first solve.
        changes = strobe(m, replay.publishes | (valid & first), "changes")
        solved = Mux(replay.publishes, self._solver.solved.as_value(), 0)
        filtering.publish(solved, changes[0].replicate(config.outputs))
        flags = register(m, self._solver.flags, "solved_flags", enable=replay.publishes)
        stage = at.estimate - at.entering
        is_due, is_solved = changes[stage], strobe(m, replay.publishes, "is_solved")[stage]
        with m.If(is_due):
            m.d.sync += filtering.flags.eq(Mux(is_solved, flags, 0))

    # The statistics and the solver.

    def _choose_rows(self) -> None:
        config, stage, rows = self._config, self._at.entering, self._rows
        width = config.width
        parts = [
            [x[1][n : n + width].as_signed() for n in range(0, len(x[1]), width)] for x in self._x
        ]
        quiet = Delayed(self.m, Cat(is_quiet(config, each) for each in parts), "quiet")
        unusable = self._hold[stage] if config.skips_held_samples else Const(0)
        if config.bursts:
            unusable |= ~self._beats.carry(self._ports.learn, "learn")[stage]
        self.m.d.comb += [
            rows.valid.eq(self._beats.valid[stage]),
            rows.first.eq(self._first[stage] if self._first else 0),
            rows.quiet.eq(quiet[stage - 1]),
            rows.unusable.eq(unusable),
        ]

    def _row(self) -> Value:
        """The regressor and each y of the sample that the stride meets."""
        return select(self._rows.lane, [*map(Cat, self._regressors)])

    def _gather_statistics(self) -> None:
        m, at, rows, statistics = self.m, self._at, self._rows, self._statistics
        late = at.row_taken - at.filtering
        for name in ("take", "counts", "capture", "solve"):
            m.d.comb += getattr(statistics, name).eq(strobe(m, getattr(rows, name), name)[late])
        for name in ("age", "silent", "expired"):
            m.d.comb += getattr(statistics, name).eq(Delayed(m, getattr(rows, name), name)[late])
        m.d.comb += statistics.first.eq(rows.first_row)
        if self._config.shifts_phi:
            # A sample that lies on the present fit leaves the solution where it is.
            pads = Delayed(m, rows.pads, "pads")[late - 2]
            is_held = register(m, self._hold[at.row_taken - 1] | pads, "is_held")
            y = Mux(is_held, self._filtering.estimates(0), self._y[0][at.row_taken].as_unsigned())
            newest = self._x[0][at.row_taken]
            if self._config.has_basis:
                entered = strobe(m, self._beats.valid[at.entering], "entered")
                clocks = self._hardware.clocks_per_sample
                newest = Carried(m, self._sources[0], "source", entered, clocks)[late + 1]
            m.d.comb += statistics.values.eq(Cat(newest, y))
        else:
            m.d.comb += statistics.values.eq(self._row())

    def _solve(self) -> None:
        m, at, rows, solver = self.m, self._at, self._rows, self._solver
        m.d.comb += [
            solver.start.eq(rows.solve),
            solver.fresh.eq(rows.fresh),
            solver.first.eq(rows.first_row),
            self._statistics.request.eq(solver.request),
            solver.entry.eq(self._statistics.entry),
        ]
        if self._config.input_noise is not None:
            # A held sample lies on the fit, and brings no bias.
            noise = self._beats.carry(Mux(self._ports.hold, 0, self._ports.input_noise), "noise")
            m.d.comb += [
                solver.input_noise.eq(Mux(rows.pads, 0, noise[at.counted])),
                solver.counts.eq(rows.counts),
                solver.silence.eq(Cat(rows.silent, rows.expired)),
            ]
        if self._config.start_weights is not None:
            m.d.comb += solver.preset.eq(self._ports.preset)
