"""The line-rate core: a pipeline of samples that never stalls, beside a solver of blocks."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ...model import Config
from ..hardware import Hardware
from ..ops.arithmetic import above, any_of, saturate, select, wire
from ..ops.basis import Basis
from ..ops.numbers import as_number, parts_of
from ..ops.pipeline import Carried, Delayed, register, strobe
from ..ops.silence import is_quiet
from ..ports import STATUS_LAYOUT, circuit_signature, each_sample
from .block_solver import BlockSolver
from .delay_lines import windows
from .fir import Fir
from .queue import Queue
from .rows import Rows
from .schedule import Schedule
from .statistics import Statistics


class LineRateCore(wiring.Component):
    """A sample is accepted only if the queue of results has room for it, so nothing else waits.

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
        self._config, self._hardware = schedule.config, schedule.hardware
        m.submodules.rows = self._rows = Rows(schedule)
        m.submodules.fir = self._fir = Fir(schedule)
        m.submodules.statistics = self._statistics = Statistics(schedule)
        m.submodules.block_solver = self._solver = BlockSolver(schedule)
        m.submodules.queue = self._queue = Queue(schedule)

        samples = ports.samples
        self._valid = strobe(m, wire(m, samples.valid & samples.ready, "accept"), "valid")
        self._x = [self._carried(x, "x") for x in each_sample(self._hardware, samples.payload.x)]
        self._y = [self._carried(y, "y") for y in each_sample(self._hardware, samples.payload.y)]
        self._hold = self._carried(ports.hold, "hold")
        self._publish = strobe(m, self._rows.boundary & ~self._hold[schedule.entering], "publish")

        self._choose_rows()
        regressors = self._filter()
        self._gather_statistics(regressors)
        self._solve()
        self._present_results()
        self._read_weights()

    def _carried(self, value: Value, name: str) -> Carried:
        return Carried(self.m, value, name, self._valid, self._hardware.clocks_per_sample)

    def _choose_rows(self) -> None:
        config, stage, rows = self._config, self._at.entering, self._rows
        width = config.width
        parts = [
            [x[1][n : n + width].as_signed() for n in range(0, len(x[1]), width)] for x in self._x
        ]
        quiet = Delayed(self.m, Cat(is_quiet(config, each) for each in parts), "quiet")
        unusable = self._hold[stage] if config.skips_held_samples else Const(0)
        if config.bursts:
            unusable |= ~self._carried(self._ports.learn, "learn")[stage]
        self.m.d.comb += [
            rows.valid.eq(self._valid[stage]),
            rows.quiet.eq(quiet[stage - 1]),
            rows.unusable.eq(unusable),
        ]

    def _entering(self) -> list[list[Value]]:
        """For each sample of the beat, what each delay line of x takes."""
        config, entering = self._config, []
        for sample, x in enumerate(self._x):
            value = x[1]
            if config.basis:
                basis = Basis(config, self._hardware.clocks_per_sample)
                self.m.submodules[f"basis_{sample}"] = basis
                self.m.d.comb += [basis.x.eq(value), basis.valid.eq(self._valid[1])]
                value = basis.terms.as_value()
            width = config.width * config.parts
            entering.append([value[line * width :][:width] for line in range(config.lines)])
        return entering

    def _filter(self) -> list[list[Value]]:
        """Returns the regressor of each sample of the beat, followed by its y."""
        m, config, at, fir = self.m, self._config, self._at, self._fir
        valid = self._valid[at.entering]
        lines = [
            windows(m, f"x{line}", entering, config.line_taps, valid)
            for line, entering in enumerate(zip(*self._entering(), strict=True))
        ]
        ys = windows(m, "y", [y[at.entering] for y in self._y], config.feedback + 1, valid)
        regressors = [
            [*(tap for line in lines for tap in line[sample]), *y[1:], y[0]]
            for sample, y in enumerate(ys)
        ]
        publish = self._publish[at.filtered - at.entering]
        if config.start_weights is not None:
            publish |= strobe(m, self._ports.preset.valid, "preset")[1]
        m.d.comb += [
            fir.regressors.eq(Cat(Cat(regressor[:-1]) for regressor in regressors)),
            fir.valid.eq(self._valid[at.filtering]),
            fir.solved.eq(self._solver.solved.as_value()),
            fir.publish.eq(publish),
            self._ports.weights.eq(fir.weights),
            self._ports.filtered.eq(self._valid[at.filtered]),
        ]
        return regressors

    def _gather_statistics(self, regressors: list[list[Value]]) -> None:
        m, at, rows, statistics = self.m, self._at, self._rows, self._statistics
        late = at.row_taken - at.filtering
        for name in ("take", "counts", "capture", "solve"):
            m.d.comb += getattr(statistics, name).eq(strobe(m, getattr(rows, name), name)[late])
        for name in ("age", "silent", "expired"):
            m.d.comb += getattr(statistics, name).eq(Delayed(m, getattr(rows, name), name)[late])
        if self._config.shifts_phi:
            # A sample that lies on the present fit leaves the solution where it is.
            pads = Delayed(m, rows.pads, "pads")[late - 2]
            is_held = register(m, self._hold[at.row_taken - 1] | pads, "is_held")
            y = Mux(is_held, self._fir.estimates.as_value(), self._y[0][at.row_taken].as_unsigned())
            term = Delayed(m, regressors[0][0], "term")
            newest = term[late] if self._config.basis else self._x[0][at.row_taken]
            m.d.comb += statistics.values.eq(Cat(newest, y))
        else:
            m.d.comb += statistics.values.eq(select(rows.lane, [*map(Cat, regressors)]))

    def _solve(self) -> None:
        m, at, rows, solver = self.m, self._at, self._rows, self._solver
        counted = at.counted
        m.d.comb += [
            solver.gamma.eq(self._carried(self._ports.gamma, "gamma")[counted]),
            solver.least_squares.eq(self._carried(self._ports.least_squares, "m1")[counted]),
            solver.start.eq(rows.solve),
            self._statistics.request.eq(solver.request),
            solver.entry.eq(self._statistics.entry),
        ]
        if self._config.input_noise is not None:
            # A held sample lies on the fit, and brings no bias.
            noise = self._carried(Mux(self._ports.hold, 0, self._ports.input_noise), "noise")
            m.d.comb += [
                solver.input_noise.eq(Mux(rows.pads, 0, noise[counted])),
                solver.counts.eq(rows.counts),
                solver.silence.eq(Cat(rows.silent, rows.expired)),
            ]
        if self._config.start_weights is not None:
            m.d.comb += solver.preset.eq(self._ports.preset)

    def _present_results(self) -> None:
        """A result is formed a clock after its estimate."""
        m, at, queue, payload = self.m, self._at, self._queue, self._ports.samples.payload
        flags = Signal(STATUS_LAYOUT)
        with_estimate = self._publish[at.estimate - at.entering]
        with m.If(with_estimate):
            m.d.sync += flags.eq(self._solver.flags)
        # Only a block's last sample, the last of its beat, has the flags of the new weights.
        older_flags = Delayed(m, flags, "older_flags")
        fields = (queue.result.estimate, queue.result.error, queue.result.status)
        results = zip(*(each_sample(self._hardware, field) for field in fields), strict=True)
        for sample, (estimate, error, status) in enumerate(results):
            clipped = self._form_result(sample, estimate, error)
            m.d.comb += status.eq(older_flags[sample < len(self._y) - 1])
            m.d.comb += status.output_saturated.eq(clipped)
        for name in ("last", "user")[: 1 + bool(self._hardware.user_bits)]:
            m.d.comb += queue.result[name].eq(self._carried(payload[name], name)[at.estimate + 1])
        m.d.comb += [
            queue.accept.eq(self._valid[0]),
            queue.valid.eq(self._valid[at.estimate + 1]),
            self._ports.samples.ready.eq(queue.ready),
        ]
        wiring.connect(m, wiring.flipped(self._ports.results), queue.results)

    def _form_result(self, sample: int, estimate: data.View, error: data.View) -> Value:
        """Returns whether the estimate or the error was clipped."""
        m, fitted = self.m, self._fir.estimates[sample]
        y = as_number(self._config, self._y[sample][self._at.estimate])
        clipped = [register(m, self._fir.clipped[sample], "estimate_clipped")]
        for output, wanted, part in zip(parts_of(error), y, parts_of(fitted), strict=True):
            kept, overflow = saturate(m, register(m, wanted - part, "difference"), len(output))
            m.d.comb += output.eq(kept)
            clipped.append(overflow)
        m.d.comb += estimate.eq(register(m, fitted, "estimate"))
        return any_of(clipped)

    def _read_weights(self) -> None:
        address = self._ports.weight_addr
        weight = select(address, [Value.cast(each) for each in self._fir.weights])
        is_past_the_end = above(address, self._config.taps - 1)
        self.m.d.sync += self._ports.weight_data.eq(Mux(is_past_the_end, 0, weight))
