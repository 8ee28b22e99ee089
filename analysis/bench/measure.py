"""The benchmark's measurements, in parts that run alone."""

import os
import platform
import re
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ...model import Config, FixedPointFilter, ToolError, scenario_for
from ...rtl import Hardware, make_manifest
from ...synth import fpga_report, gate_report
from ...synth.placement import FitError

FORMAT_VERSION = 1
AREA_TAPS = (2, 4, 8, 16)
GROWTH_TAPS = (8, 32, 128, 512)
_DIRECT = Hardware(arch="direct")
_REPEATS = 5

Report = dict[str, Any]


class Benchmark:
    """Each public method is a part. A synthesis that two parts need runs once."""

    def __init__(self, seeds: int = 3, progress: Callable[[str], None] = lambda text: None) -> None:
        self._seeds, self._progress = seeds, progress
        self._done: dict[tuple[object, ...], Report] = {}

    def cycles(self) -> Report:
        """The manifest's clocks a sample, by lanes and then by taps."""
        return {
            str(lanes): {str(taps): _cycles(taps, lanes) for taps in sizes}
            for lanes, sizes in ((1, (8, 64, 512)), (8, (8, 64)))
        }

    def gates(self) -> Report:
        return {"folded": self._synthesize(8), "direct": self._synthesize(8, _DIRECT)}

    def fpga(self) -> Report:
        try:
            ice40 = self._synthesize(8, target="ice40", seeds=self._seeds)
        except FitError:
            ice40 = self._synthesize(8, target="ice40")
        return {
            "ecp5": self._synthesize(8, target="ecp5", seeds=self._seeds),
            "ecp5_64_taps": self._synthesize(64, target="ecp5", seeds=self._seeds),
            "ice40": ice40,
            "xilinx": self._synthesize(8, target="xilinx"),
        }

    def lanes(self) -> Report:
        """Placed only once, because that takes minutes."""
        return {"ecp5": self._synthesize(64, Hardware(lanes=8), target="ecp5", seeds=1)}

    def model(self) -> Report:
        """The model and padasip's floating-point RLS, on the same signal."""
        try:
            from padasip.filters import FilterRLS
        except ImportError as error:
            raise ToolError("the comparison needs padasip: `pip install padasip`") from error
        config, samples = Config(), 20_000
        scenario = scenario_for(config, samples)
        padded = np.concatenate([np.zeros(config.taps - 1), scenario.x])
        rows = np.lib.stride_tricks.sliding_window_view(padded, config.taps)[:, ::-1].copy()

        def run_padasip() -> None:
            FilterRLS(config.taps, mu=config.forgetting_factor, w="zeros").run(scenario.y, rows)

        return {
            "samples_per_second": _model_speed(config),
            "padasip_samples_per_second": _speed(run_padasip, samples),
            "padasip_version": version("padasip"),
            "machine": _machine(),
        }

    def area(self) -> Report:
        """Gates over L, for the plot against the paper's estimate."""
        return {
            hardware.arch: [self._synthesize(taps, hardware) for taps in AREA_TAPS]
            for hardware in (Hardware(), _DIRECT)
        }

    def growth(self) -> Report:
        """The one-lane core and the model, up to the most taps."""
        rows = [
            {
                "taps": taps,
                "gates": self._synthesize(taps),
                "ecp5": self._synthesize(taps, target="ecp5"),
                "model_samples_per_second": _model_speed(Config(taps=taps)),
            }
            for taps in GROWTH_TAPS
        ]
        return {"rows": rows, "machine": _machine()}

    def _synthesize(
        self, taps: int, hardware: Hardware | None = None, target: str = "gates", seeds: int = 0
    ) -> Report:
        config, hardware = Config(taps=taps), hardware or Hardware()
        key = (taps, hardware, target, seeds)
        if key not in self._done:
            self._progress(f"  {target}: {hardware.arch}, taps {taps}, lanes {hardware.lanes}")
            self._done[key] = (
                gate_report(config, hardware)
                if target == "gates"
                else fpga_report(config, hardware, target=target, seeds=seeds)
            )
        return self._done[key]


def _cycles(taps: int, lanes: int) -> int:
    return int(make_manifest(Config(taps=taps), Hardware(lanes=lanes))["cycles_per_sample"])


def _model_speed(config: Config) -> int:
    samples = 8_000_000 // config.taps
    x, y = scenario_for(config, samples).codes(config)
    return _speed(lambda: FixedPointFilter(config).run(x, y), samples)


def _speed(run: Callable[[], object], samples: int) -> int:
    """Samples a second of this thread's CPU time, at best; the first run may have to compile."""
    seconds = []
    for _ in range(_REPEATS):
        start = time.thread_time()
        run()
        seconds.append(time.thread_time() - start)
    return round(samples / min(seconds))


def _machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
