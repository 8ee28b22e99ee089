"""Building a program around the C model with this machine's compiler."""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..common.errors import ToolError
from ..common.tools import capture


def build_program(folder: Path, files: Mapping[str, str], flags: Sequence[str] = ("-O2",)) -> Path:
    """Write the files into `folder`, and link the C ones with `$CC`, or else `cc`."""
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    sources = [name for name in files if name.endswith(".c")]
    try:
        done = capture([*compiler, "-std=c99", *flags, *sources, "-o", "program"], folder)
    except OSError as error:
        raise ToolError(
            f"cannot run the C compiler {compiler[0]!r}: {error.strerror}; install one, or set CC"
        ) from error
    if done.returncode:
        raise ToolError(f"the C compiler failed:\n{done.stdout.strip()}")
    return folder.resolve() / "program"
