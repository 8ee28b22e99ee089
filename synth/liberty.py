"""A user's Liberty library: its files, the cells to leave out, and its tie cells."""

import gzip
import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ..model import InputError, ToolError
from .workspace import Workspace

# All of the library, for Yosys. ABC would drop a file that has only inverters and buffers.
MERGED = "merged.lib"
# The open flows ban these in sky130. The first need a second supply, and probes block all metal.
ALWAYS_LEFT_OUT = ("sky130_*__lpflow_*", "sky130_*__probe*")

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
# A name may go into a tool's script, so only plain ones are known here.
_CELL = re.compile(r'\bcell\s*\(\s*"?([\w.]+)"?\s*\)\s*\{', re.ASCII)
_PIN = re.compile(r'\bpin\s*\(\s*"?(\w+)"?\s*\)\s*\{', re.ASCII)
_CONSTANT = re.compile(r'\bfunction\s*:\s*"?\(?([01])\)?"?\s*[;\n]')
_DONT_USE = re.compile(r'\bdont_use\s*:\s*"?true')
_OPENING = re.compile(r"\blibrary\s*\([^)]*\)\s*\{")
_TEMPLATE = re.compile(r'_template\s*\(\s*"?(\w+)')
_ARGUMENT = re.compile(r'\(\s*"?(\w+)"?\s*\)')
_UNIT = re.compile(r"\b(time_unit|capacitive_load_unit)\b([^;\n]*)")
_FLIP_FLOP = re.compile(r"\bff\s*\(")


class Tie(NamedTuple):
    """A cell, and its output that is a constant."""

    cell: str
    pin: str


class Library:
    """One corner of a library, in one file or several. `dont_use` holds shell patterns.

    `files` has their names in a flow's folder, and `left_out` the cells that the patterns match.
    """

    def __init__(self, paths: Sequence[Path], dont_use: Sequence[str] = ()) -> None:
        if not paths:
            raise InputError("give at least one Liberty file")
        self.paths, self._texts = paths, [_read(path) for path in paths]
        self.files = ["cells.lib", *(f"cells{number + 1}.lib" for number in range(1, len(paths)))]
        cells = self._cells()
        patterns = (*ALWAYS_LEFT_OUT, *dont_use)
        self.left_out = [name for name in cells if any(fnmatchcase(name, p) for p in patterns)]
        usable = {
            name: body
            for name, body in cells.items()
            if name not in self.left_out and not _DONT_USE.search(body)
        }
        self.has_flip_flop = any(map(_FLIP_FLOP.search, usable.values()))
        self.has_delays = any("cell_rise" in text for text in self._texts)
        self.ties = _ties(usable)

    def __str__(self) -> str:
        return " with ".join(map(str, self.paths))

    @contextmanager
    def lent_to(self, space: Workspace) -> Iterator[None]:
        """The `files` and `MERGED` are in the folder meanwhile, and Yosys can read the last."""
        texts = dict(zip(self.files, self._texts, strict=True))
        texts[MERGED] = _CELL.sub(self._marked, self._merged())
        try:
            for name, text in texts.items():
                (space.folder / name).write_bytes(text.encode("latin-1"))
            self._check_with_yosys(space)
            yield
        finally:
            # A foundry's library is not ours to copy into the kept folder.
            for name in texts:
                (space.folder / name).unlink(missing_ok=True)

    def _check_with_yosys(self, space: Workspace) -> None:
        try:
            space.yosys("library", f"read_liberty -lib {MERGED}")
        except ToolError as error:
            if not (space.folder / "library.log").exists():
                raise
            raise InputError(f"cannot read {self} as a Liberty file: {error}") from error

    def _merged(self) -> str:
        """The first file's library group, with the others' contents at its end."""
        first, *others = self._texts
        for path, text in zip(self.paths[1:], others, strict=True):
            if _units(text) != _units(first):
                raise InputError(
                    f"{self.paths[0]} and {path} differ in their units of time or load"
                )
        start, brace, end = first.rpartition("}")
        return "".join([start, *map(_contents, others, self.files[1:]), brace, end])

    def _marked(self, opening: re.Match[str]) -> str:
        """Yosys and ABC both obey this attribute, so no user's pattern enters a script."""
        return opening[0] + " dont_use : true;" * (opening[1] in self.left_out)

    def _cells(self) -> dict[str, str]:
        """Each one's text, by its name."""
        cells: dict[str, str] = {}
        homes: dict[str, Path] = {}
        for path, text in zip(self.paths, self._texts, strict=True):
            own = _groups(_CELL, text)
            for name in [name for name in own if name in cells][:1]:
                remedy = "Give the files of one corner, each once"
                raise InputError(f"{homes[name]} and {path} both have the cell {name}. {remedy}")
            cells |= own
            homes |= dict.fromkeys(own, path)
        return cells


def _read(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"cannot read {path}: {'not a' if path.exists() else 'no such'} file")
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    if not re.search(rb"\blibrary\s*\(", content):
        raise InputError(f"{path} is not a Liberty file: it has no library group")
    # This encoding gives any byte back as it was. The lines keep their numbers, for messages.
    text = content.removeprefix(BOM_UTF8).decode("latin-1")
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text)


def _units(text: str) -> dict[str, str]:
    return {
        name: re.sub(r'[\s"]|\.0*(?!\d)', "", unit).lower() for name, unit in _UNIT.findall(text)
    }


def _contents(text: str, file: str) -> str:
    """Of the library group. Files may mean different things by a template's name, so it changes."""
    renamed = {name: f"({name}_{Path(file).stem})" for name in _TEMPLATE.findall(text)}
    inside = _OPENING.split(text, maxsplit=1)[-1].rpartition("}")[0]
    return _ARGUMENT.sub(lambda found: renamed.get(found[1], found[0]), inside)


def _groups(opening: re.Pattern[str], text: str) -> dict[str, str]:
    """By name, the text from each group's `opening` to the next one's."""
    _, *parts = opening.split(text)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _ties(cells: dict[str, str]) -> dict[str, Tie]:
    """For "0" and "1", the first cell that has only constants at its pins, and that one too."""
    ties: dict[str, Tie] = {}
    for cell, body in cells.items():
        constants = {pin: _CONSTANT.search(text) for pin, text in _groups(_PIN, body).items()}
        for pin, constant in constants.items():
            if constant and all(constants.values()):
                ties.setdefault(constant[1], Tie(cell, pin))
    return ties
