"""Writing a set of output files so that a failure leaves none of them changed."""

import os
import stat
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError


@contextmanager
def staged(*targets: Path) -> Iterator[list[Path]]:
    """Yield a draft path for each target; they replace the targets only if the block succeeds.

    A draft keeps its target's suffix, for writers that choose a format by it.
    """
    drafts: list[Path] = []
    new_folders: list[Path] = []
    places = [Path(os.path.realpath(target)) for target in targets]
    try:
        for target, place in zip(targets, places, strict=True):
            if any(place in other.parents for other in places):
                raise InputError(f"cannot write {target}: it is also named as a folder")
            draft = place.parent / f".{uuid.uuid4().hex[:12]}{target.suffix}"
            try:
                _refuse_special(target)
                new_folders += [folder for folder in reversed(draft.parents) if not folder.exists()]
                draft.parent.mkdir(parents=True, exist_ok=True)
                drafts.append(draft)
                draft.touch()
            except FileExistsError as error:
                raise InputError(f"cannot write {target}: {error.filename} is a file") from error
            except OSError as error:
                raise InputError(f"cannot write {target}: {error.strerror}") from error
        yield drafts
        for draft, place in zip(drafts, places, strict=True):
            draft.replace(place)
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
        # Only a folder that stayed empty can be removed.
        for folder in reversed(new_folders):
            with suppress(OSError):
                folder.rmdir()


def _refuse_special(target: Path) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        mode = target.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "not a regular file"
            raise InputError(f"cannot write {target}: it is {kind}")


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write all of the files or none. Text is UTF-8 with Unix line ends."""
    with staged(*contents) as drafts:
        for draft, content in zip(drafts, contents.values(), strict=True):
            draft.write_bytes(content.encode() if isinstance(content, str) else content)


def cache_folder() -> Path:
    """Where compiled code is kept between runs: `DCD_RTLS_CACHE`, or the user's cache folder."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("DCD_RTLS_CACHE") or user_cache_path("dcd-rtls"))
