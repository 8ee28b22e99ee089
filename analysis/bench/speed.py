"""The model's speed: beside padasip's RLS, and beside another checkout's."""

import json
import os
import platform
import re
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from ...common.tools import capture
from ...model import Config, ToolError, scenario_for
from ...model.regressor import delay_line
from . import stopwatch
from .cases import LINE_RATE, Report

_TAPS = ("8", "64", "512")
_RUN = ["-c", "from dcd_rtls.cli.main import main; main(['run'])"]


def measure(baseline: Path | None) -> Report:
    padasip_speed = _padasip_speed()
    by_taps = {taps: stopwatch.model_speed(Config(taps=int(taps))) for taps in _TAPS}
    report = {
        "samples_per_second": by_taps["8"],
        "samples_per_second_by_taps": by_taps,
        "line_rate_samples_per_second": stopwatch.model_speed(LINE_RATE),
        "padasip_samples_per_second": padasip_speed,
        "padasip_version": version("padasip"),
        "machine": machine(),
    }
    if baseline:
        printed, _ = _python([stopwatch.__file__, *_TAPS], baseline)
        report["baseline"] = {
            "samples_per_second_by_taps": json.loads(printed.splitlines()[-1]),
            "first_run_seconds": _python(_RUN, baseline)[1],
        }
    return report | {"first_run_seconds": _python(_RUN)[1]}


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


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
