"""Keeping what each run of a tool wrote, so that the same work is never done twice."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile
from zlib import error as DamagedData

from ..common.errors import InputError
from ..common.files import cache_folder, write_files


def reuse_or_run(
    command: Sequence[str], folder: Path, inputs: Sequence[str], run: Callable[[], list[str]]
) -> None:
    """Bring a run's files into `folder`: from the cache, or by `run`, which names them.

    The key is the `command`, which holds the tool's version, and the content of the `inputs`.
    """
    contents = {name: hashlib.sha256((folder / name).read_bytes()).digest() for name in inputs}
    key = hashlib.sha256(repr((command, sorted(contents.items()))).encode()).hexdigest()[:32]
    entry = cache_folder() / "synth" / f"{key}.zip"
    # A second process that wants the same run waits for this one's result.
    with locked(entry.with_suffix(".lock")):
        with suppress(OSError, BadZipFile, DamagedData), ZipFile(entry) as kept:
            kept.extractall(folder)
            return
        packed = BytesIO()
        with ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for name in run():
                archive.write(folder / name, name)
        with suppress(OSError, InputError):
            write_files({entry: packed.getvalue()})


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """One process at a time, where the system and the folder allow a lock."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
        yield
