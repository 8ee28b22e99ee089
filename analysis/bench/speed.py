"""The model's speed: beside the C model's, padasip's RLS, and another checkout's."""

import json
import os
import platform
import re
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ...common.tools import capture
from ...firmware import c_model_files
from ...firmware.compiler import build_program
from ...model import Config, ToolError, scenario_for
from ...model.regressor import delay_line
from . import stopwatch
from .cases import LINE_RATE, Report

_TAPS = ("8", "64", "512")
_C_TIMER = Path(__file__).parent / "templates" / "c_model_speed.c"
# numba too compiles for the processor that it runs on.
_C_FLAGS = ("-O3", "-march=native")
_RUN = ["-c", "from dcd_rtls.cli.main import main; main(['run'])"]


def measure(baseline: Path | None) -> Report:
    padasip_speed = _padasip_speed()
    cores = {taps: Config(taps=int(taps)) for taps in _TAPS} | {"line rate": LINE_RATE}
    in_python, in_c = {}, {}
    # One right after the other, so that the two meet the same load on the machine.
    for name, config in cores.items():
        in_python[name], in_c[name] = stopwatch.model_speed(config), c_model_speed(config)
    report = {
        "samples_per_second": in_python["8"],
        **_by_core(in_python),
        "padasip_samples_per_second": padasip_speed,
        "padasip_version": version("padasip"),
        "machine": machine(),
        "c_model": _by_core(in_c),
    }
    if baseline:
        printed, _ = _python([stopwatch.__file__, *_TAPS], baseline)
        report["baseline"] = {
            "samples_per_second_by_taps": json.loads(printed.splitlines()[-1]),
            "first_run_seconds": _python(_RUN, baseline)[1],
        }
    return report | {"first_run_seconds": _python(_RUN)[1]}


def _by_core(speeds: dict[str, int]) -> Report:
    return {
        "samples_per_second_by_taps": {taps: speeds[taps] for taps in _TAPS},
        "line_rate_samples_per_second": speeds["line rate"],
    }


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def c_model_speed(config: Config) -> int:
    """Samples a second of CPU time, a call for each, on the signal that the Python model gets."""
    samples = np.column_stack(stopwatch.timed_signal(config)).astype(np.int32)
    files = c_model_files(config) | {"timer.c": _C_TIMER.read_text(encoding="utf-8")}
    del files["dcd_rtls_model_check.c"]
    sizes = f"-DSAMPLES={len(samples)}", f"-DREPEATS={stopwatch.REPEATS}"
    with TemporaryDirectory(prefix="dcd-rtls-") as name:
        folder = Path(name)
        samples.tofile(folder / "samples.bin")
        done = capture([build_program(folder, files, [*_C_FLAGS, *sizes])], folder)
    if done.returncode:
        raise ToolError(f"cannot time the C model: its program ended with status {done.returncode}")
    return round(len(samples) / float(done.stdout))


def _padasip_speed() -> int:
    try:
        from padasip.filters import FilterRLS
    except ImportError as error:
        raise ToolError("the comparison needs padasip: `pip install padasip`") from error
    config, samples = Config(), 20_000
    scenario = scenario_for(config, samples)
    rows = delay_line(scenario.x, config.taps).copy()

    def run() -> None:
        FilterRLS(config.taps, mu=config.forgetting_factor, w="zeros").run(scenario.y, rows)

    return stopwatch.best_speed(run, samples)


def _python(arguments: list[str], checkout: Path | None = None) -> tuple[str, float]:
    """What a new process prints, and its CPU seconds, with no compiled code to start from."""
    with TemporaryDirectory(prefix="dcd-rtls-") as name:
        folder = Path(name)
        environment = os.environ | {"DCD_RTLS_CACHE": str(folder / "cache")}
        if checkout:
            # A checkout's folders become the package's under this name, ahead of the installed one.
            (folder / "dcd_rtls").symlink_to(checkout.resolve())
            environment["PYTHONPATH"] = name
        before = os.times()
        done = capture([sys.executable, "-P", *arguments], environment=environment)
        after = os.times()
    if done.returncode:
        reason = (done.stdout.strip().splitlines() or ["no message"])[-1]
        raise ToolError(f"cannot time the model of {checkout or 'this installation'}: {reason}")
    seconds = (after.children_user - before.children_user) + (
        after.children_system - before.children_system
    )
    return done.stdout, round(seconds, 1)
