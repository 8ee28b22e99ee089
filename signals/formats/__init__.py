"""The file formats. Each is a reader that gives a `Table`, and a row of `FORMATS`."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...model import Config, InputError
from ..notes import Notes
from ..options import Options
from ..table import File, Table, check_size
from .arrays import open_mat, open_mat_73, open_numpy
from .radio import open_cf32, open_cs16, open_sigmf
from .text import open_text
from .wav import open_wav
from .workbook import open_workbook

_HEAD_BYTES = 128
_GIB = 1 << 30


@dataclass(frozen=True)
class Format:
    """A file is of this format if its first bytes match `head` and it has one of any `suffixes`."""

    kind: str
    open: Callable[[File], Table]
    most_bytes: int
    head: bytes = b""
    suffixes: tuple[str, ...] = ()

    def matches(self, path: Path, head: bytes) -> bool:
        is_named = not self.suffixes or path.suffix.lower() in self.suffixes
        return is_named and bool(re.match(self.head, head, re.DOTALL))


# The first match wins. Names mislead, so they count only where the first bytes cannot tell.
FORMATS = (
    Format("SigMF", open_sigmf, _GIB, suffixes=(".sigmf", ".sigmf-meta", ".sigmf-data")),
    Format("raw cf32", open_cf32, _GIB, suffixes=(".cf32", ".fc32", ".cfile")),
    Format("raw cs16", open_cs16, _GIB, suffixes=(".cs16", ".sc16", ".ci16")),
    Format("WAV", open_wav, _GIB, rb"RIFF|RIFX|RF64"),
    Format("NumPy", open_numpy, 2 * _GIB, rb"\x93NUMPY"),
    Format("NumPy", open_numpy, 2 * _GIB, rb"PK\x03\x04", (".npz",)),
    Format("NumPy", open_numpy, 2 * _GIB, rb"PK\x03\x04.{26}[ -~]*\.npy"),
    Format("spreadsheet", open_workbook, _GIB, rb"PK\x03\x04"),
    Format("MATLAB 7.3", open_mat_73, 2 * _GIB, rb"MATLAB 7\.3.{114}(\0\x02IM|\x02\0MI)"),
    Format("MATLAB", open_mat, 2 * _GIB, rb"MATLAB .{119}(IM|MI)"),
    # Version 4 has no signature.
    Format("MATLAB", open_mat, 2 * _GIB, rb"MATLAB |.{0,3}\0", (".mat",)),
    Format("text", open_text, 2 * _GIB),
)


def open_table(path: Path, options: Options, config: Config, notes: Notes) -> Table:
    try:
        if path.exists() and not (path.is_file() or path.is_fifo()):
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a file'}")
        format_, data = _read(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not data:
        raise InputError(f"{path} is empty")
    if path.suffix.lower() == ".mat" and data.startswith(b"# Created by Octave"):
        raise InputError(f"{path} is in Octave's text format: save it with `save -v7`")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an .xls or a protected workbook: save it as .xlsx or CSV")
    return format_.open(File(path, data, format_.kind, format_.most_bytes, options, config, notes))


def _read(path: Path) -> tuple[Format, bytes]:
    with path.open("rb", buffering=0) as file:
        pieces = [b""]
        while piece := file.read(_HEAD_BYTES - len(pieces[0])):
            pieces[0] += piece
        format_ = next(format_ for format_ in FORMATS if format_.matches(path, pieces[0]))
        if file.seekable():
            check_size(path, os.fstat(file.fileno()).st_size, format_.kind, format_.most_bytes)
            file.seek(0)
            return format_, file.readall()
        # A pipe shows its size only as it is read.
        size = len(pieces[0])
        while piece := file.read(1 << 16):
            pieces.append(piece)
            size += len(piece)
            check_size(path, size, format_.kind, format_.most_bytes)
        return format_, b"".join(pieces)
