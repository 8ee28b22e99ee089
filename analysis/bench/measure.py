"""The benchmark's measurements, in parts that run alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...model import Config
from ...rtl import Hardware
from ...rtl.core import shortest_packet, timing
from ...rtl.line_rate.schedule import Schedule
from ...synth import fpga_report, gate_report
from ...synth.families import TIME_LIMIT
from ...synth.placement import FitError, TimeLimitError
from . import accuracy, capacity, scenes, speed
from .cases import CASES, CLOCKED, COMPARED_WITH_LMS, GROWTH_TAPS, LAYOUTS, SOLVED, Case, Report
from .lms_core import lms_report
from .stopwatch import model_speed

FORMAT_VERSION = 1


@dataclass
class Benchmark:
    """With `reuse`, each run of Yosys or nextpnr is kept in the cache, and never made again.

    `baseline` is another checkout of this project, whose model is timed too.
    """

    seeds: int = 3
    progress: Callable[[str], None] = lambda text: None
    time_limit: float = TIME_LIMIT
    reuse: bool = True
    baseline: Path | None = None
    _done: dict[tuple[str, int], Report] = field(default_factory=dict, init=False)

    def part(self, name: str) -> Any:
        """One of `PARTS`."""
        if name in LAYOUTS:
            return self._fill(LAYOUTS[name])
        measures: dict[str, Callable[[], Any]] = {
            "cycles": _cycles,
            "solve": _solve,
            "model": lambda: speed.measure(self.baseline),
            "accuracy": accuracy.against_exact_tls,
            "lms": self._lms,
            "scenes": lambda: scenes.measure(self.progress),
            "growth": self._growth,
            "capacity": lambda: capacity.measure(self.reuse, self.progress),
        }
        return measures[name]()

    def case(self, name: str, seeds: int | None = None) -> Report:
        """One of `CASES`. A core that cannot be placed is counted, and `not_placed` says why."""
        case = CASES[name]
        seeds = self.seeds if seeds is None else seeds
        seeds = seeds if case.most_seeds is None else min(seeds, case.most_seeds)
        if (name, seeds) not in self._done:
            self.progress(f"  {name}")
            try:
                report = self._synthesize(case, seeds)
            except (FitError, TimeLimitError) as error:
                report = self._synthesize(case, 0) | {"not_placed": str(error).partition(";")[0]}
            self._done[name, seeds] = {"case": name} | report
        return self._done[name, seeds]

    def _synthesize(self, case: Case, seeds: int) -> Report:
        if case.target == "gates":
            return gate_report(case.config, case.hardware, reuse=self.reuse)
        flow: dict[str, Any] = {
            "target": case.target,
            "device": case.device,
            "seeds": seeds,
            "placer": case.placer,
            "time_limit": self.time_limit,
            "reuse": self.reuse,
        }
        if case.core == "lms":
            return lms_report(case.config, **flow)
        report = fpga_report(case.config, case.hardware, **flow)
        if samples := shortest_packet(case.config, case.hardware):
            report["shortest_packet"] = samples
            if "samples_per_second" in report:
                report["packets_per_second"] = report["samples_per_second"] // samples
        return report

    def _fill(self, layout: Any) -> Any:
        if isinstance(layout, dict):
            return {key: self._fill(member) for key, member in layout.items()}
        return self.case(layout) if isinstance(layout, str) else list(map(self._fill, layout))

    def _lms(self) -> list[Report]:
        return [
            {"ecp5": self.case(name)} | accuracy.compared(CASES[name]) for name in COMPARED_WITH_LMS
        ]

    def _growth(self) -> Report:
        rows = [
            {
                "taps": taps,
                "gates": self.case(f"folded-{taps}-gates"),
                "ecp5": self.case(f"folded-{taps}", seeds=0),
                "model_samples_per_second": model_speed(Config(taps=taps)),
            }
            for taps in GROWTH_TAPS
        ]
        return {"rows": rows, "machine": speed.machine()}


def _cycles() -> Report:
    return {
        name: {
            str(taps): timing(replace(config, taps=taps), Hardware(lanes=lanes)).cycles_per_sample
            for taps in sizes
        }
        for name, (config, lanes, sizes) in CLOCKED.items()
    }


def _solve() -> Report:
    def clocks(case: Case, lanes: int) -> int:
        return Schedule(case.config, replace(case.hardware, lanes=lanes)).solve_clocks

    return {
        name: {"lanes": lanes, "clocks": clocks(case, lanes), "clocks_on_one_lane": clocks(case, 1)}
        for name, (case, lanes) in SOLVED.items()
    }
