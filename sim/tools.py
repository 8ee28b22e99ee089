"""Finding the simulators, and what they need, on this machine."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata, util
from pathlib import Path

from ..common.tools import Tool, capture, is_at_least, read_version
from ..model import InputError, ToolError

SIMULATORS = ("verilator", "icarus")
# The oldest that cocotb 2 supports.
OLDEST_VERILATOR = (5, 36)
OLDEST_ICARUS = (11, 0)
# The first with C++20 coroutines, which Verilator's timing support uses.
OLDEST_COMPILER = (10,)


def find_simulator(name: str) -> Tool:
    """One of `SIMULATORS`, with everything that it needs to build a simulation."""
    if name not in SIMULATORS:
        raise InputError(f"the simulator must be 'verilator' or 'icarus', not {name!r}")
    if name == "icarus":
        return find_icarus()
    verilator = find_verilator()
    find_make()
    find_compiler()
    return verilator


def find_verilator() -> Tool:
    """The Verilator on PATH if it is new enough, and otherwise the one from pip."""
    _require("perl", "Verilator needs perl: install it (apt install perl)")
    problem = "Verilator is not installed"
    if native := shutil.which("verilator"):
        version = _version([native, "--version"], r"Verilator (\d+\.\d+)")
        if version and is_at_least(version, OLDEST_VERILATOR):
            return Tool("verilator", version, Path(native))
        problem = f"{native} is {f'version {version}' if version else 'of no known version'}"
    package = util.find_spec("verilator")
    if package and package.origin:
        # The wheel's own --version gives no number.
        script = Path(package.origin).parent / "bin" / "verilator"
        if script.exists():
            return Tool("verilator", metadata.version("verilator"), script)
    raise ToolError(f"{problem}, and 5.036 or later is needed: pip install verilator")


def find_icarus() -> Tool:
    """`iverilog`; its `vvp` is on PATH too."""
    advice = "install Icarus Verilog 11 or later (apt install iverilog)"
    path = _require("iverilog", f"iverilog is not on PATH: {advice}")
    _require("vvp", f"vvp is not on PATH: {advice}")
    version = _version([path, "-V"], r"Icarus Verilog version (\d+\.\d+)")
    if not version or not is_at_least(version, OLDEST_ICARUS):
        raise ToolError(f"{path} is version {version or 'unknown'}: {advice}")
    return Tool("icarus", version, path)


def find_compiler() -> Tool:
    advice = "install g++ 10 or later (apt install g++)"
    path = _require("g++", f"Verilator needs a C++ compiler: {advice}")
    version = _version([path, "-dumpfullversion", "-dumpversion"], r"^(\d+(?:\.\d+)*)")
    if not version or not is_at_least(version, OLDEST_COMPILER):
        raise ToolError(f"{path} is version {version or 'unknown'}: {advice}")
    return Tool("g++", version, path)


def find_make() -> Path:
    return _require("make", "Verilator needs GNU make: install it (apt install make)")


def call(
    command: Sequence[str | Path], folder: Path | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a tool to its end. Both of its output streams are in `stdout`."""
    # iverilog passes its temporary files' names through a shell.
    temporary = {"TMPDIR": "."} if folder else {}
    return capture(command, folder, _environment(command[0]) | temporary)


@contextmanager
def build_folder() -> Iterator[Path]:
    """A temporary folder whose path make can take: no spaces, and no special characters."""
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        real = os.path.realpath(parent)
        if re.fullmatch(r"[\w./+-]+", real, re.ASCII) and os.access(real, os.W_OK):
            with tempfile.TemporaryDirectory(prefix="dcd-rtls-", dir=real) as folder:
                yield Path(folder)
            return
    raise ToolError("set TMPDIR to a writable folder with no space in its path")


def _require(program: str, message: str) -> Path:
    path = shutil.which(program)
    if path is None:
        raise ToolError(message)
    return Path(path)


def _version(command: Sequence[str | Path], pattern: str) -> str | None:
    return read_version(command, pattern, _environment(command[0]))


def _environment(program: str | Path) -> dict[str, str]:
    # Another Verilator's root, or the flags of a make that started us, would mislead the tool.
    foreign = ("VERILATOR_ROOT", "MAKEFLAGS", "MFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS")
    environment = {name: value for name, value in os.environ.items() if name not in foreign}
    binary = os.path.realpath(program) + "_bin"
    if Path(binary).name == "verilator_bin" and shlex.quote(binary) != binary:
        # Verilator's script would give its own path, spaces and all, to a shell unquoted.
        environment["VERILATOR_BIN"] = shlex.quote(binary)
    return environment
