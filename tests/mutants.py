"""`make mutants`: plant one fault at a time in a copy of the RTL; list those the benches miss.

A fault counts as caught only if the faulty core builds and then differs from the model, in a case
that the sound core passes. Arguments select faults by a part of their name.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import line_rate_cases
from dcd_rtls import rtl
from delivered_cases import DELIVERED_CASES
from equivalence_cases import CASES, VARIANT_CASES
from faults import FAULTS
from support import ROOT

DIFFERS = 3


def cases_for(cores):
    if cores in DELIVERED_CASES:
        return [DELIVERED_CASES[cores]]
    if cores == "line-rate":
        return line_rate_cases.CASES
    if cores == "variants":
        return VARIANT_CASES
    return [case for case in CASES if case.hardware.arch == cores]


def difference(case, folder):
    verdict = case.verdict(Path(tempfile.mkdtemp(dir=folder)))
    return None if verdict.passed else verdict.message


def first_difference(copy, cores, only=None):
    """This runs in a process of its own, which imports the copy."""
    assert Path(rtl.__file__).is_relative_to(copy)
    for case in cases_for(cores):
        if only in (None, case.name) and (where := difference(case, copy)):
            print(f"{case}, {where}")
            sys.exit(DIFFERS)


def simulate(cores, *only, fault=None):
    """Whether the core differs from the model, and where."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(ROOT / "rtl", Path(folder, "dcd_rtls", "rtl"))
        if fault:
            file = copy / fault.file
            file.write_text(fault.planted_in(file.read_text()))
        done = subprocess.run(
            [sys.executable, __file__, "--simulate", folder, cores, *only],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([folder, *sys.path])},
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
    missed, catchers = [], set()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = pool.map(lambda fault: simulate(fault.cores, fault=fault), faults)
        for fault, (differs, where) in zip(faults, outcomes, strict=True):
            print(f"{'caught' if differs else 'MISSED'}  {fault.name}  {where}", flush=True)
            if differs:
                catchers.add((fault.cores, where.partition(",")[0]))
            else:
                missed.append(fault.name)
        for differs, where in pool.map(lambda catcher: simulate(*catcher), sorted(catchers)):
            if differs:
                sys.exit(f"This case fails with no fault, so it caught none: {where}")
    print(f"{len(faults) - len(missed)} of {len(faults)} faults caught.")
    if missed:
        sys.exit("Missed: " + "; ".join(missed))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--simulate"]:
        first_difference(*sys.argv[2:])
    else:
        main(sys.argv[1:])
