"""A program that imports a module by the path that a release gave it keeps working."""

import sys
from importlib import import_module

import pytest

from support import run_as_user

RELEASED = {
    "analysis": "advice baselines delay design diagnosis distortion ensemble lines noise paper "
    "playback plotting poles remedies run_plots spectra stretch trace trial tuning",
    "cli": "auto_delay bench cosim demo generate main noise_report options paper run run_outputs "
    "run_report signals synth synth_report tune tune_report",
}


@pytest.mark.parametrize("package", RELEASED)
def test_each_released_path_gives_the_one_copy_of_its_module(package):
    for name in RELEASED[package].split():
        module = import_module(f"dcd_rtls.{package}.{name}")
        assert module is sys.modules[module.__name__] and module.__file__


def test_old_paths_work_in_a_new_program(tmp_path):
    program = """
import dcd_rtls.cli.run
from dcd_rtls.analysis import trace
from dcd_rtls.analysis.noise import estimate_noise
from dcd_rtls.analysis.remedies import Finding, examine, fallback_causes
from dcd_rtls.cli.tune_report import as_json
import dcd_rtls.cli.tune_report.as_json as again
print(trace.Trace.__module__, again.__name__)
assert again is as_json and dcd_rtls.cli.run.command
"""
    printed = run_as_user([sys.executable, "-c", program], tmp_path).stdout.split()
    assert printed == ["dcd_rtls.analysis.recording.trace", "dcd_rtls.cli.reports.tune.as_json"]


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("dcd_rtls.cli.tune_report.nothing")
