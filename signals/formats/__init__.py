"""The file formats. Each is a reader that gives a `Table`, and a row of `FORMATS`."""

import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ...model import Config, InputError
from ..notes import Notes
from ..options import Options
from ..table import File, Table
from .arrays import open_mat, open_mat_73, open_numpy
from .encodings import HEAD_BYTES, is_text
from .raw import SUFFIXES, open_raw
from .sigmf import SIGMF_SUFFIXES, open_sigmf
from .text import open_text
from .wav import open_wav
from .workbook import open_workbook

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
        is_named = not self.suffixes or path.name.lower().endswith(self.suffixes)
        return is_named and bool(re.match(self.head, head, re.DOTALL))


# The first match wins. Names mislead, so they count only where the first bytes cannot tell.
FORMATS = (
    Format("raw", open_raw, _GIB, suffixes=tuple(SUFFIXES)),
    Format("SigMF", open_sigmf, _GIB, suffixes=SIGMF_SUFFIXES),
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


def open_table(index: int, options: Options, config: Config, notes: Notes) -> Table:
    """The table in one of the options' files."""
    path, stated = options.files[index], (options.raw_type or ("auto",))[-index]
    raw_type = None if stated == "auto" else stated
    try:
        if path.exists() and not (path.is_file() or path.is_fifo()):
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a file'}")
        with path.open("rb") as stream, io.BytesIO() as buffer:
            buffer.write(head := stream.read(HEAD_BYTES))
            format_ = next(each for each in FORMATS if raw_type or each.matches(path, head))
            kind, most_bytes = format_.kind, format_.most_bytes
            file = File(path, b"", kind, most_bytes, raw_type, options, config, notes)
            if format_.open is open_text:
                _refuse_other_formats(file, head, os.fstat(stream.fileno()).st_size)
            # A pipe shows its size only as it is read.
            while buffer.write(stream.read(1 << 20)):
                file.check_size(max(os.fstat(stream.fileno()).st_size, buffer.tell()), "holds")
            data = buffer.getvalue()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not data:
        raise InputError(f"{path} is empty")
    return format_.open(replace(file, data=data))


def _refuse_other_formats(file: File, head: bytes, size: int) -> None:
    """Text is what no other format claims, so it is judged before the rest is read."""
    path = file.path
    if path.suffix.lower() == ".mat" and head.startswith(b"# Created by Octave"):
        raise InputError(f"{path} is in Octave's text format: save it with `save -v7`")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an .xls or a protected workbook: save it as .xlsx or CSV")
    if not is_text(head):
        replace(file, kind="binary").check_size(size, "holds")
        remedy = "If it holds raw samples, state their type, as in --raw-type cf32"
        raise InputError(f"{path} is not text, WAV, NumPy, MATLAB, .xlsx or SigMF. {remedy}")
