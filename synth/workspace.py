"""The folder in which a flow runs. Scripts name only its files, so no user's path enters one."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..common.files import write_files
from ..model import InputError, ToolError
from .tools import find_tool

DESIGN = "design.v"
NETLIST = "netlist.v"
# Names the files that a flow left in a user's folder, which are the only ones that it may replace.
_KEPT_LIST = ".dcd-rtls-kept"


def template(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text("utf-8")


class Workspace:
    """Holds `design.v`, whose top module is `top`."""

    def __init__(self, folder: Path, top: str) -> None:
        self.folder, self.top = folder, top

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
        find_tool("yosys").run(["-q", "-l", f"{step}.log", "-s", f"{step}.ys"], self.folder)


@contextmanager
def workspace(verilog: str, top: str, keep: Path | None = None) -> Iterator[Workspace]:
    """A temporary folder. Its files are copied to `keep`, even when a tool fails."""
    if keep is not None:
        # Refuse a folder that will not do now, not after minutes of synthesis.
        _refuse_foreign(keep, [NETLIST])
        _keep(keep, {DESIGN: verilog.encode()})
    with TemporaryDirectory(prefix="dcd-rtls-") as name:
        space = Workspace(Path(name), top)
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
