"""Running one cocotb bench on one Verilog text, in a simulator's own process.

The job goes in, and the bench's record comes out, as pickles in a private folder.

cocotb's own runner (2.1) would start the simulator too, but it waits for the process with no time
limit and gives no handle on it. A core with a combinational loop would then hang for ever, and a
long run could show no progress. It also passes on the caller's `COCOTB_*` settings, such as a test
filter. So this file starts the process itself, with the settings that cocotb documents for that.
"""

import os
import pickle
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import find_libpython
from cocotb_tools import config as cocotb_config

from ..common.tools import Tool
from ..model import ToolError
from .build import build_icarus, build_verilator, random_start
from .tools import build_folder

JOB_FILE, RECORD_FILE, PULSE_FILE, WAVES_FILE = "job.pickle", "record.pickle", "pulse", "dump.vcd"
TIME_OUT_SECONDS = 120.0
_POLL_SECONDS = 0.5
# For the simulator to load Python and the bench, which is no part of the time-out.
_START_UP_SECONDS = 20


@dataclass(frozen=True)
class Design:
    """What to build.

    Attributes:
        standard: how Icarus reads the text, "2005" or "2012".
        long_run: whether an optimised Verilator build, which takes longer, will pay.
    """

    verilog: str
    top: str
    standard: str = "2012"
    long_run: bool = False


@dataclass(frozen=True)
class Outcome:
    """What the bench recorded, if it got that far, and why the simulation ended, if it was cut."""

    record: Any
    trouble: str


def launch(
    simulator: Tool,
    design: Design,
    bench: str,
    job: Any,
    *,
    seed: int = 0,
    waves: Path | None = None,
    time_out: float = TIME_OUT_SECONDS,
    on_pulse: Callable[[int], None] | None = None,
) -> Outcome:
    """Build `design`, and run the cocotb module named `bench` on it.

    Args:
        time_out: seconds without a pulse from the bench, after which the simulator is stopped.
        on_pulse: receives the count that the bench reports.
    """
    with build_folder() as folder:
        (folder / "core.v").write_text(design.verilog, "utf-8", "surrogateescape")
        (folder / JOB_FILE).write_bytes(pickle.dumps(job))
        environment = _environment(design.top, bench, seed)
        if simulator.name == "verilator":
            command = _verilator_command(folder, design, seed, waves is not None)
            environment["COCOTB_TRUST_INERTIAL_WRITES"] = "1"
        else:
            command = _icarus_command(folder, design, waves is not None)
        trouble = _supervise(command, folder, environment, time_out, on_pulse)
        if waves is not None and (folder / WAVES_FILE).exists():
            shutil.copyfile(folder / WAVES_FILE, waves)
        record = folder / RECORD_FILE
        return Outcome(pickle.loads(record.read_bytes()) if record.exists() else None, trouble)


def _verilator_command(folder: Path, design: Design, seed: int, waves: bool) -> list[str]:
    (folder / "cocotb").symlink_to(cocotb_config.libs_dir)
    # With only the top module's signals visible, Verilator can optimise the rest.
    (folder / "visible.vlt").write_text(
        f'`verilator_config\npublic_flat_rw -module "{design.top}" -var "*"\n'
    )
    libraries = f"-Wl,-rpath,{folder}/cocotb -L{folder}/cocotb -lcocotbvpi_verilator"
    arguments = ["--vpi", "--top-module", design.top, "--timescale", "1ns/1ns", "--no-timing"]
    arguments += ["-LDFLAGS", libraries]
    # VPI passes a word as a string, and a sample of 512 taps has 12,312 bits.
    arguments += ["-CFLAGS", "-DVL_VALUE_STRING_MAX_WORDS=512"]
    trace = ["--trace"] if waves else []
    program = build_verilator(
        folder,
        [*arguments, *trace, "visible.vlt", "core.v"],
        optimise="-O1" if design.long_run else "-O0",
        main=cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp",
    )
    return [str(program), *trace, *random_start(seed)]


def _icarus_command(folder: Path, design: Design, waves: bool) -> list[str]:
    (folder / "options.f").write_text("+timescale+1ns/1ns\n")
    arguments = ["-f", "options.f", "-s", design.top, "core.v"]
    if waves:
        dumper = f"{design.top}_waves"
        (folder / "waves.v").write_text(
            f'module {dumper}; initial begin $dumpfile("{WAVES_FILE}"); '
            f"$dumpvars(0, {design.top}); end endmodule\n"
        )
        arguments += ["-s", dumper, "waves.v"]
    program = build_icarus(folder, arguments, standard=design.standard)
    library = cocotb_config.lib_entry("vpi", "icarus")
    return ["vvp", "-n", "-m", library, str(program), "-vcd" if waves else "-none"]


def _environment(top: str, bench: str, seed: int) -> dict[str, str]:
    """cocotb's settings. The caller's own, such as a test filter, must not reach this bench."""
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if libpython is None:
        version = "{}.{}".format(*sys.version_info)
        raise ToolError(f"cocotb needs Python's shared library (apt install libpython{version})")
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("COCOTB_", "GPI_", "PYGPI_"))
    }
    return inherited | {
        "GPI_USERS": f"{libpython};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "PYTHONWARNINGS": "ignore",
        "OPENBLAS_NUM_THREADS": "1",
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": bench,
        "COCOTB_RANDOM_SEED": str(seed),
        "COCOTB_LOG_LEVEL": "WARNING",
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }


def _supervise(
    command: list[str],
    folder: Path,
    environment: dict[str, str],
    time_out: float,
    on_pulse: Callable[[int], None] | None,
) -> str:
    """Returns the end of the simulator's log, or says that it hung."""
    log = folder / "simulation.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        pulse, pulse_time = "", time.monotonic() + _START_UP_SECONDS
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
            with suppress(FileNotFoundError):
                if (text := (folder / PULSE_FILE).read_text()) != pulse:
                    pulse, pulse_time = text, time.monotonic()
                    if on_pulse:
                        on_pulse(int(pulse.split()[0]))
            if time.monotonic() - pulse_time > time_out:
                return f"simulated time stood still for {time_out:g} s (time-out)"
    finally:
        process.kill()
        process.wait()
    lines = log.read_bytes()[-4000:].decode(errors="replace").splitlines()
    last = " | ".join([line.strip() for line in lines if line.strip(" *")][-4:])
    return f"exit status {process.returncode}: {last or 'no message'}"
