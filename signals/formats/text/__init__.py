"""CSV, TSV and space-separated text: from bytes to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from ....model import InputError
from ...table import File, Table
from .layout import TOP_ROWS
from .numbers import respelt
from .reader import table_of_rows
from .rows import Row, split_rows
from .separator import find_separator

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


def open_text(file: File) -> Table:
    data, options, encoding = file.data, file.options, _encoding_of(file.data)
    # The lines above a stated header may hold anything, even a stray quote.
    above = max((options.header_row or 0) - 1, 0)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")

    written = list(islice(lines(), above + TOP_ROWS))
    controls = re.findall(r"[\0-\x08\x0e-\x19]", "".join(written))
    if len(set(controls)) > 8 or controls.count("\0") > max(2, sum(map(len, written)) / 1000):
        remedy = "If it holds raw samples, state their type, as in --raw-type cf32"
        raise InputError(f"{file.path} is not text, WAV, NumPy, MATLAB, .xlsx or SigMF. {remedy}")
    tidy = list(map(respelt, written))
    try:
        separator = options.separator or find_separator(tidy[above:], options)
        top = [row for line in tidy[:above] for row in split_rows([line], separator)]
        top += split_rows(tidy[above:], separator)
    except csv.Error as error:
        raise InputError(f"{file.path}: an unclosed quote or an overlong line ({error})") from error

    def rows_from(start: int) -> Iterator[Row]:
        rest: Iterator[str] = islice(lines(), above, None)
        if tidy[start:] != written[start:]:
            rest = map(respelt, rest)
        list(islice(split_rows(rest, separator), start - above))
        return split_rows(rest, separator, strict=True)

    is_unended = data[-4:].rstrip(b"\0")[-1:] not in b'\r\n\x1a \t,;|")'
    return table_of_rows(file, top, rows_from, separator, is_unended)


def _encoding_of(data: bytes) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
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
