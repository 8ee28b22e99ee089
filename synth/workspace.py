"""The folder in which a flow runs. Scripts name only its files, so no user's path enters one."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..common.files import write_files
from ..common.tools import Tool
from ..model import InputError, ToolError
from .cache import reuse_or_run
from .tools import find_tool, run_tool

DESIGN = "design.v"
NETLIST = "netlist.v"
# Names the files that a flow left in a user's folder, which are the only ones that it may replace.
_KEPT_LIST = ".dcd-rtls-kept"


def template(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text("utf-8")


class Workspace:
    """Holds `design.v`, whose top module is `top`. With `reuse`, no tool repeats a run."""

    def __init__(self, folder: Path, top: str, reuse: bool = False) -> None:
        self.folder, self.top, self.reuse = folder, top, reuse

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8")

    def read(self, name: str) -> str:
        try:
            return (self.folder / name).read_text(encoding="utf-8", errors="replace")
        except FileNotFoundError as error:
            raise ToolError(f"the tool ended without writing {name}") from error

    def read_json(self, name: str) -> Any:
        return json.loads(self.read(name))

    def add_templates(self, *names: str) -> None:
        for name in names:
            self.write(name, template(name))

    def yosys(self, step: str, script: str) -> None:
        """Run a script as `<step>.ys`, with its log in `<step>.log`."""
        self.write(f"{step}.ys", "".join(f"{line.strip()}\n" for line in script.splitlines()))
        yosys, arguments = find_tool("yosys"), ["-q", "-l", f"{step}.log", "-s", f"{step}.ys"]
        inputs = [path.name for path in self.folder.iterdir() if path.suffix != ".log"]
        self.run(yosys, arguments, inputs)

    def run(
        self,
        tool: Tool,
        arguments: list[str],
        inputs: Sequence[str],
        outputs: Sequence[str] | None = None,
        time_limit: float | None = None,
    ) -> None:
        """Run a tool that reads `inputs` and writes `outputs`: by default, any file that is new."""

        def run() -> list[str]:
            before = set(self.folder.iterdir())
            run_tool(tool, arguments, self.folder, time_limit)
            return list(outputs or (path.name for path in set(self.folder.iterdir()) - before))

        if self.reuse:
            reuse_or_run([str(tool), *tool.prefix, *arguments], self.folder, inputs, run)
        else:
            run()


@contextmanager
def workspace(
    verilog: str, top: str, keep: Path | None = None, reuse: bool = False
) -> Iterator[Workspace]:
    """A temporary folder. Its files are copied to `keep`, even when a tool fails."""
    if keep is not None:
        # Refuse a folder that will not do now, not after minutes of synthesis.
        _refuse_foreign(keep, [NETLIST])
        _keep(keep, {DESIGN: verilog.encode()})
    with TemporaryDirectory(prefix="dcd-rtls-") as name:
        space = Workspace(Path(name), top, reuse)
        space.write(DESIGN, verilog)
        try:
            yield space
        finally:
            if keep is not None:
                made = (path for path in space.folder.iterdir() if path.is_file())
                _keep(keep, {path.name: path.read_bytes() for path in made})


def _kept_before(folder: Path) -> set[str]:
    try:
        return set((folder / _KEPT_LIST).read_text("utf-8", "replace").splitlines())
    except OSError:
        return set()


def _refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    for name in sorted(set(names) - _kept_before(folder)):
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} is not from an earlier synthesis and would be overwritten; "
                "choose another folder"
            )


def _keep(folder: Path, contents: dict[str, bytes]) -> None:
    _refuse_foreign(folder, contents)
    listed = "".join(f"{name}\n" for name in sorted(_kept_before(folder) | contents.keys()))
    contents = contents | {_KEPT_LIST: listed.encode()}
    write_files({folder / name: content for name, content in contents.items()})
