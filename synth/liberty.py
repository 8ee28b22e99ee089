"""A user's Liberty library, in a flow's folder for as long as the flow runs."""

import gzip
import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model import InputError, ToolError
from .workspace import Workspace

LIBRARY = "cells.lib"


def read_library(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"cannot read {path}: {'not a' if path.exists() else 'no such'} file")
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    if not re.search(rb"\blibrary\s*\(", content):
        raise InputError(f"{path} is not a Liberty file: it has no library group")
    return content.removeprefix(BOM_UTF8)


@contextmanager
def lent_library(space: Workspace, library: bytes, path: Path) -> Iterator[None]:
    """`LIBRARY` holds the `library` from `path`, which Yosys has shown that it can read."""
    (space.folder / LIBRARY).write_bytes(library)
    try:
        try:
            space.yosys("library", f"read_liberty -lib {LIBRARY}")
        except ToolError as error:
            if not (space.folder / "library.log").exists():
                raise
            raise InputError(f"cannot read {path} as a Liberty file: {error}") from error
        yield
    finally:
        # A foundry's library is not ours to copy into the kept folder.
        (space.folder / LIBRARY).unlink()
