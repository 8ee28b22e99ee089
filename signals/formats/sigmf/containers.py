"""Where SigMF's recordings are kept: in a pair of files, a collection of those, or an archive."""

import io
import json
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ....model import InputError
from ...table import File

_META, _DATA, _COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
SIGMF_SUFFIXES = (_META, _DATA, _COLLECTION, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


class Stored(NamedTuple):
    """`read` gives the dataset's bytes."""

    metadata: Any
    read: Callable[[], bytes]


def stored_recordings(file: File) -> dict[str, Stored]:
    """By their names. That of a lone pair of files is empty."""
    suffix = file.path.suffix.lower()
    if suffix == _COLLECTION:
        return {meta.stem: _paired(file, meta) for meta in _streams(file.path, file.data)}
    if suffix in (_META, _DATA):
        return {"": _paired(file, file.path.with_suffix(_META))}
    members = _unzipped(file) if suffix == ".zip" else _untarred(file)
    # macOS adds a file of attributes, named with "._", for each real one.
    files = {Path(name): data for name, data in members if "/._" not in f"/{name}"}
    paths = [path for path in files if path.suffix == _META]
    are_unique = len({path.stem for path in paths}) == len(paths)
    stored = {}
    for path in paths:
        metadata = _parsed(files[path])
        name = path.stem if are_unique else str(path.with_suffix(""))
        stored[name] = Stored(metadata, partial(bytes, files.get(_dataset(path, metadata), b"")))
    return stored


def files_read(path: Path) -> list[Path]:
    """The files that an input's name stands for, as far as they can be told."""
    suffix, found = path.suffix.lower(), [path]
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        metas = [path.with_suffix(_META)] if suffix in (_META, _DATA) else []
        for meta in _streams(path, path.read_bytes()) if suffix == _COLLECTION else metas:
            found += [meta, meta.with_suffix(_DATA)]
            found += [_dataset(meta, _parsed(meta.read_bytes()))]
    return found


def _parsed(text: bytes) -> Any:
    """Some writers put a null for each field that they do not fill."""
    return json.loads(text, object_hook=lambda own: {k: v for k, v in own.items() if v is not None})


def _dataset(meta: Path, metadata: Any) -> Path:
    return meta.with_name(metadata["global"].get("core:dataset") or meta.with_suffix(_DATA).name)


def _streams(path: Path, text: bytes) -> list[Path]:
    """A collection gives each stream's name and hash as an object, or as a pair."""
    streams = _parsed(text)["collection"].get("core:streams", [])
    names = (stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams)
    return [path.parent / (name.removesuffix(_META) + _META) for name in names]


def _paired(file: File, meta: Path) -> Stored:
    if not meta.is_file():
        other_way = ", or its type with --raw-type" * (file.path.suffix.lower() == _DATA)
        raise InputError(f"{file.path} needs its metadata, {meta}{other_way}")
    file.check_size(meta.stat().st_size)
    metadata = _parsed(meta.read_bytes())

    def read() -> bytes:
        if not (path := _dataset(meta, metadata)).is_file():
            raise InputError(f"{file.path} has no samples: {path} is missing")
        file.check_size(path.stat().st_size)
        return file.data if path == file.path else path.read_bytes()

    return Stored(metadata, read)


def _untarred(file: File) -> Iterator[tuple[str, bytes]]:
    with tarfile.open(fileobj=io.BytesIO(file.data)) as archive:
        size = 0
        for member in archive:
            file.check_size(size := size + tarfile.BLOCKSIZE + member.size)
            if member.isfile():
                yield member.name, (archive.extractfile(member) or io.BytesIO()).read()
        # A compressed file's checksum is at its end, after the padding.
        while archive.fileobj and (padding := archive.fileobj.read(1 << 20)):
            file.check_size(size := size + len(padding))


def _unzipped(file: File) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        file.check_size(sum(entry.file_size for entry in archive.infolist()))
        yield from ((entry.filename, archive.read(entry)) for entry in archive.infolist())
