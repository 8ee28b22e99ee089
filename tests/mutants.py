"""`make mutants`: plant one fault at a time in a copy of the RTL; list those the benches miss.

A fault counts as caught only if the faulty core builds and then differs from the model.
Arguments select faults by a part of their name.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from faults import FAULTS
from support import ROOT

DIFFERS = 3


def differences(cores, folder):
    """Runs the equivalence cases of one kind of core, and says where each that fails does."""
    import line_rate_cases
    from dcd_rtls.sim import cosimulate
    from equivalence_cases import CASES, VARIANT_CASES

    if cores == "line-rate":
        for case in line_rate_cases.CASES:
            verdict = case.verdict(Path(tempfile.mkdtemp(dir=folder)))
            if not verdict.passed:
                yield f"{case}, {verdict.message}"
        return
    of_arch = [case for case in CASES if case.hardware.arch == cores]
    for case in VARIANT_CASES if cores == "variants" else of_arch:
        settings = case.inputs() | {"simulator": case.simulator, "seed": case.seed}
        report = cosimulate(case.config, case.hardware, **settings)
        if not report.passed:
            yield f"{case}, {report.first_mismatch}"


def first_difference(cores, copy):
    """This runs in a process of its own, which imports the copy."""
    from dcd_rtls import rtl

    assert Path(rtl.__file__).is_relative_to(copy)
    for where in differences(cores, copy):
        print(where)
        sys.exit(DIFFERS)


def simulate(cores, fault=None):
    """Whether the core differs from the model, and where."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(ROOT / "rtl", Path(folder, "dcd_rtls", "rtl"))
        if fault:
            file = copy / fault.file
            file.write_text(fault.planted_in(file.read_text()))
        done = subprocess.run(
            [sys.executable, __file__, "--simulate", cores, folder],
            env=os.environ | {"PYTHONPATH": folder},
            capture_output=True,
            text=True,
        )
    if done.returncode not in (0, DIFFERS):
        sys.exit(f"{fault or cores} could not be simulated:\n{done.stderr}")
    return done.returncode == DIFFERS, done.stdout.strip()


def main(selection):
    faults = [f for f in FAULTS if not selection or any(part in f.name for part in selection)]
    if not faults:
        sys.exit(f"No fault's name holds any of {selection}.")
    missed = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        print("First, the RTL without a fault must pass.", flush=True)
        for differs, where in pool.map(simulate, {fault.cores for fault in faults}):
            if differs:
                sys.exit(f"It does not: {where}")
        outcomes = pool.map(lambda fault: simulate(fault.cores, fault), faults)
        for fault, (differs, where) in zip(faults, outcomes, strict=True):
            print(f"{'caught' if differs else 'MISSED'}  {fault.name}  {where}", flush=True)
            if not differs:
                missed.append(fault.name)
    print(f"{len(faults) - len(missed)} of {len(faults)} faults caught.")
    if missed:
        sys.exit("Missed: " + "; ".join(missed))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--simulate"]:
        first_difference(*sys.argv[2:])
    else:
        main(sys.argv[1:])
