"""CSV, TSV and space-separated text: from bytes to rows of cells."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

from ....model import InputError
from ...table import File, Table
from ..encodings import encoding_of
from .layout import TOP_ROWS
from .numbers import respelt
from .reader import table_of_rows
from .rows import Row, split_rows
from .separator import find_separator


def open_text(file: File) -> Table:
    data, options, encoding = file.data, file.options, encoding_of(file.data)
    # The lines above a stated header may hold anything, even a stray quote.
    above = max((options.header_row or 0) - 1, 0)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")

    written = list(islice(lines(), above + TOP_ROWS))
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
