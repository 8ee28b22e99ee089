"""CSV, TSV and space-separated text as a table."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice

from ....model import InputError
from ...options import RADIXES
from ...table import Cells, Column, File, Table
from .layout import find_layout
from .numbers import respelt
from .reader import Reader
from .settings import timing_of

_TOP_LINES = 1000
_MARKS = {"point": ".", "comma": ",", None: None}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_text(file: File) -> Table:
    path, data, options = file.path, file.data, file.options
    mark, encoding = _MARKS[options.decimal], _encoding_of(data)
    top = list(islice(_lines(data, encoding), _TOP_LINES))
    if sum(line.count("\0") for line in top) > max(2, sum(map(len, top)) / 1000):
        raise InputError(
            f"{path} is not text, WAV, .npy, .npz, .mat, .xlsx or SigMF. "
            "Raw I and Q need a name that ends in .cf32 or .cs16"
        )
    tidy = list(map(respelt, top))
    try:
        layout = find_layout(tidy, mark, RADIXES.get(options.radix or ""))
    except csv.Error as error:
        raise InputError(f"{path}: an unclosed quote or an overlong line ({error})") from error
    if layout is None:
        where = f" in its first {_TOP_LINES:,} rows" if len(top) == _TOP_LINES else ""
        raise InputError(f"{path} holds no column of numbers{where}")

    def read(columns: Sequence[Column], limit: int | None) -> Cells:
        lines = _lines(data, encoding)
        if tidy[layout.lines_above :] != top[layout.lines_above :]:
            lines = map(respelt, lines)
        return Reader(path, layout, columns, mark).read(lines, limit)

    rate, start = timing_of([] if options.ignore_time else layout.settings)
    return Table(path, layout.columns, read, is_text=True, sample_rate=rate, start=start)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    top = data[: 1 << 16]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if top[offset::2].count(0) > len(top) / 4 > top[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(top)
    except UnicodeDecodeError:
        # Digits and separators are the same in every code page: a wrong one only garbles names.
        return "cp1252"
    return "utf-8"


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
