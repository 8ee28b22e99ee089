"""CSV, TSV and space-separated text as a table."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ..table import Cells, Column, File, Reals, Table
from .text_layout import SPACES, Layout, Row, find_layout, is_comment, split_rows, trimmed
from .text_numbers import evident_mark, is_number, parse_number, parse_plain, reads_either_way

_TOP_LINES = 1000
_CHUNK_ROWS = 4096
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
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
    path, data, decimal = file.path, file.data, file.options.decimal
    encoding = _encoding_of(data)
    top = list(islice(_lines(data, encoding), _TOP_LINES))
    if sum(line.count("\0") for line in top) > max(2, sum(map(len, top)) / 1000):
        raise InputError(f"{path} is not text, WAV, .npy, .npz or .mat: save it as one of those")
    try:
        layout = find_layout(top, _MARKS[decimal])
    except csv.Error as error:
        raise InputError(f"{path}: an unclosed quote or an overlong line ({error})") from error
    if layout is None:
        where = f" in its first {_TOP_LINES:,} rows" if len(top) == _TOP_LINES else ""
        raise InputError(f"{path} holds no column of numbers{where}")

    def read(columns: Sequence[Column], limit: int | None) -> Cells:
        return _Reader(path, layout, columns, _MARKS[decimal]).read(_lines(data, encoding), limit)

    return Table(path, layout.columns, read)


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


class _Reader:
    """Reads the chosen columns a chunk at a time; only untidy chunks go cell by cell."""

    def __init__(
        self, path: Path, layout: Layout, columns: Sequence[Column], mark: str | None
    ) -> None:
        self.path = path
        self.layout = layout
        self.columns = columns
        self.mark = mark
        self.mark_was_given = mark is not None
        self.least_cells = max(c.number for c in layout.columns if c.is_numeric or c in columns)

    def read(self, lines: Iterator[str], limit: int | None) -> Cells:
        above = self.layout.lines_above
        rows = split_rows(islice(lines, above, None), self.layout.separator, strict=True)
        blocks: list[list[Reals]] = []
        numbers: list[NDArray[np.int64]] = []
        count = 0
        while count != limit:
            size = _CHUNK_ROWS if limit is None else min(_CHUNK_ROWS, limit - count)
            chunk = self._take(rows, size, above)
            if not chunk:
                break
            self._refuse_summary(chunk, above)
            block, block_numbers = self._parse(chunk, np.arange(len(chunk)) + above + 1)
            blocks.append(block)
            numbers.append(block_numbers)
            above += len(chunk)
            count += len(block_numbers)

        row_numbers = np.concatenate(numbers)
        values = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
        return Cells(
            values,
            row_numbers,
            any(line.strip(",; \t\n") for line in lines),
            list(self._skipped(row_numbers)),
        )

    def _take(self, rows: Iterator[Row], size: int, above: int) -> list[Row]:
        chunk: list[Row] = []
        try:
            chunk.extend(islice(rows, size))
        except csv.Error as error:
            where = f"{self.path}, row {above + len(chunk) + 1}"
            raise InputError(f"{where}: a stray or unclosed quote ({error})") from error
        return chunk

    def _refuse_summary(self, chunk: list[Row], above: int) -> None:
        """A spreadsheet's closing row of totals would pass for a sample."""
        for index in range(max(len(chunk) - 8, 0), len(chunk)):
            label = next(filter(None, chunk[index]), "")
            if _SUMMARY.fullmatch(label.strip()):
                raise InputError(
                    f"{self.path}, row {above + index + 1}: {label!r} is a summary, not a sample. "
                    "Delete the row, or stop before it with --samples"
                )

    def _parse(
        self, chunk: list[Row], numbers: NDArray[np.int64]
    ) -> tuple[list[Reals], NDArray[np.int64]]:
        if self._is_regular(chunk) and (block := self._parse_plain(chunk, numbers)):
            return block, numbers
        chunk, numbers = self._tidied(chunk, numbers)
        block = self._parse_plain(chunk, numbers) or list(
            np.array(
                [
                    [self._parse_cell(row, number, column) for column in self.columns]
                    for row, number in zip(chunk, numbers, strict=True)
                ]
            ).T
        )
        return block, numbers

    def _is_regular(self, chunk: list[Row]) -> bool:
        width, length = len(self.layout.columns), len(chunk[0])
        if length < width or len(set(map(len, chunk))) > 1:
            return False
        if any(row[index] for index in range(width, length) for row in chunk):
            return False
        # Where the first column is read, a comment shows itself by not being a number.
        reads_first = self.layout.columns[0] in self.columns
        return reads_first or not any(map(is_comment, chunk))

    def _tidied(
        self, chunk: list[Row], numbers: NDArray[np.int64]
    ) -> tuple[list[Row], NDArray[np.int64]]:
        """The rows that hold data, each at full width."""
        width = len(self.layout.columns)
        kept, kept_numbers = [], []
        for raw, number in zip(chunk, numbers.tolist(), strict=True):
            row = trimmed(raw)
            if not row or is_comment(row):
                continue
            # With a separator missing or one too many, no cell can be trusted to be in its column.
            if len(raw) < self.least_cells or any(map(is_number, row[width:])):
                cause = "a gap" if len(raw) < width else "too many values"
                if not any(map(is_number, row)):
                    cause = "text among the data"
                raise InputError(
                    f"{self.path}, row {number}: {cause}: {len(row)} of {width} columns "
                    f"in {' '.join(row)[:60]!r}"
                )
            kept.append(row + [""] * (width - len(row)))
            kept_numbers.append(number)
        return kept, np.array(kept_numbers, dtype=np.int64)

    def _parse_plain(self, chunk: list[Row], numbers: NDArray[np.int64]) -> list[Reals] | None:
        cells = [[row[column.number - 1] for row in chunk] for column in self.columns]
        if self.mark is None:
            self.mark = self._find_mark(cells, numbers)
        block = []
        for column_cells in cells:
            if (values := parse_plain(column_cells, self.mark or ".")) is None:
                return None
            block.append(values)
        return block

    def _find_mark(self, cells: list[list[str]], numbers: NDArray[np.int64]) -> str | None:
        """The decimal mark, or None while there have been only whole numbers."""
        doubtful = None
        for column_cells in cells:
            text = "".join(column_cells)
            if "." not in text and "," not in text:
                continue
            for number, cell in zip(numbers, column_cells, strict=True):
                if mark := evident_mark(cell):
                    return mark
                if doubtful is None and reads_either_way(cell):
                    doubtful = number, cell.strip()
        if doubtful is None:
            return None
        number, cell = doubtful
        # Those who group thousands with points separate their columns with semicolons or tabs.
        if "." in cell and self.layout.separator in (",", SPACES):
            return "."
        raise InputError(
            f"{self.path}, row {number}: {cell!r} may be a fraction or may be in the thousands. "
            "Name the file's decimal mark with --decimal point or --decimal comma"
        )

    def _parse_cell(self, row: Row, number: int, column: Column) -> float:
        cell = row[column.number - 1]
        where = f"{self.path}, row {number}, column {column}"
        if not cell:
            raise InputError(f"{where}: a gap. Fill it in, or cut the recording there")
        value = parse_number(cell, self.mark or ".")
        mark = "comma" if self.mark == "," else "point"
        if value is None:
            context = f" with a decimal {mark}" if is_number(cell) else ""
            raise InputError(f"{where}: {cell[:40]!r} is not a number{context}")
        if not self.mark_was_given and reads_either_way(cell) and str(self.mark) not in cell:
            raise InputError(
                f"{where}: {cell!r} stands among numbers with a decimal {mark}. "
                f"If it is in the thousands, add --decimal {mark}"
            )
        return value

    def _skipped(self, row_numbers: NDArray[np.int64]) -> Iterator[str]:
        if self.layout.has_title:
            yield (f"{self.path}: the data starts in row {row_numbers[0]}, below a heading.")
        jumps = np.diff(row_numbers) - 1
        if jumps.any():
            first = row_numbers[np.flatnonzero(jumps)[0]] + 1
            yield (
                f"{self.path}: skipped blank or comment rows among the data "
                f"({jumps.sum():,}, from row {first})."
            )
