"""Reading columns of text, a chunk of rows at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ....model.codes import Numbers
from ...options import MOST_BITS
from ...table import Cells, Column, Rows
from .clocks import parse_clocks
from .layout import Layout
from .numbers import (
    evident_mark,
    is_number,
    parse_complex,
    parse_number,
    parse_plain,
    reads_either_way,
)
from .rows import SPACES, Row, is_comment, split_rows, trimmed
from .words import UNKNOWN, is_bare_hex, parse_word

_CHUNK_ROWS = 4096
_CLOSING_ROWS = 8
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|"
    r"min(imum)?|max(imum)?|rms|st\.?d\w*):?",
    re.IGNORECASE,
)
_RADIX_NAMES = {2: "binary", 8: "octal", 16: "hex"}


class Reader:
    """NumPy parses the plainest chunks; others go by column, and untidy ones cell by cell."""

    def __init__(
        self, path: Path, layout: Layout, columns: Sequence[Column], mark: str | None
    ) -> None:
        self.path = path
        self.layout = layout
        self.columns = columns
        self.mark = mark
        self.mark_was_given = mark is not None
        self.least_cells = max(c.number for c in layout.columns if c.is_numeric or c in columns)
        self.has_unknowns = False
        # For each column of no stated radix that has had only the digits 0 and 1: its first cells.
        self.binary_cells: dict[Column, set[str]] = {c: set() for c in columns if not c.radix}

    def read(self, lines: Iterator[str], limit: int | None) -> Cells:
        for column in self.columns:
            if column.looks_hex and not column.radix:
                raise InputError(
                    f"{self.path}, column {column}: words in hexadecimal. Add --radix hex"
                )
        above = self.layout.lines_above
        lines = islice(lines, above, None)
        blocks: list[list[Numbers]] = []
        numbers: list[NDArray[np.int64]] = []
        count = 0
        while count != limit:
            size = _CHUNK_ROWS if limit is None else min(_CHUNK_ROWS, limit - count)
            if not (texts := list(islice(lines, size))):
                break
            block_numbers = np.arange(len(texts)) + above + 1
            if block := self._parse_lines(texts):
                closing = list(split_rows(texts[-_CLOSING_ROWS:], self.layout.separator))
                above += len(texts)
            else:
                # A quoted cell may run on into the next lines.
                rows = split_rows(chain(texts, lines), self.layout.separator, strict=True)
                chunk = self._take(rows, len(texts), above)
                closing = chunk[-_CLOSING_ROWS:]
                above += len(chunk)
            self._refuse_summary(closing, above)
            if not block:
                block, block_numbers = self._parse(chunk, block_numbers[: len(chunk)])
            if len(block_numbers):
                blocks.append(block)
                numbers.append(block_numbers)
            count += len(block_numbers)

        if not count:
            raise InputError(f"{self.path} holds no samples")
        self._refuse_binary()
        first, last = int(numbers[0][0]), int(numbers[-1][-1])
        row_numbers = range(first, last + 1) if last - first < count else np.concatenate(numbers)
        numbers.clear()
        values = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
        is_cut_short = any(line.strip(",; \t\n") for line in lines)
        notes = list(self._skipped(row_numbers))
        return Cells(values, row_numbers, is_cut_short, notes, self.has_unknowns)

    def _parse_lines(self, lines: list[str]) -> list[Numbers] | None:
        """The quick way, for decimal numbers with no comment among them. None for anything else."""
        separator, text = self.layout.separator, "".join(lines)
        are_decimal = all(c.radix in (None, 10) and not c.is_complex for c in self.columns)
        if not are_decimal or self.binary_cells or any(sign in text for sign in ("#", "%", "//")):
            return None
        if '"' in text and (separator == SPACES or text.count('"') % 2):
            return None
        is_point = self.mark == "." or (self.mark is None and separator in (",", SPACES))
        if not is_point and "." in text:
            return None
        if self.mark == "," != separator:
            lines = text.replace(",", ".").split("\n")[: len(lines)]
        delimiter = None if separator == SPACES else separator
        width = len(lines[0].split(delimiter))
        if width < self.least_cells or not lines[0].strip():
            return None
        kinds = {column.number: "U48" if column.is_clock else "f8" for column in self.columns}
        fields = [(str(number), kinds.get(number, "U1")) for number in range(1, width + 1)]
        try:
            table = np.loadtxt(lines, fields, None, delimiter, ndmin=1, quotechar='"')
        except ValueError:
            return None
        surplus = (table[name] for name, _ in fields[len(self.layout.columns) :])
        if len(table) != len(lines) or any((cells != "").any() for cells in surplus):
            return None
        cells = [(column, table[str(column.number)]) for column in self.columns]
        return [parse_clocks(own) if c.is_clock else own.copy() for c, own in cells]

    def _take(self, rows: Iterator[Row], size: int, above: int) -> list[Row]:
        chunk: list[Row] = []
        try:
            chunk.extend(islice(rows, size))
        except csv.Error as error:
            where = f"{self.path}, row {above + len(chunk) + 1}"
            raise InputError(f"{where}: a stray or unclosed quote ({error})") from error
        return chunk

    def _refuse_summary(self, closing: list[Row], last: int) -> None:
        """A spreadsheet's closing row of totals would pass for a sample."""
        labels = [next(filter(None, row), "") for row in closing]
        for number, label in enumerate(labels, start=last - len(labels) + 1):
            if _SUMMARY.fullmatch(label.strip()) and labels.count(label) == 1:
                raise InputError(
                    f"{self.path}, row {number}: {label!r} is a summary, not a sample. "
                    "Delete the row, or stop before it with --samples"
                )

    def _refuse_binary(self) -> None:
        for column, cells in self.binary_cells.items():
            words = sorted(cell for cell in cells if len(cell) > 1)
            is_padded = any(len(word) > 2 and word[0] == "0" and "1" in word for word in words)
            is_one_length = len(set(map(len, cells))) == 1
            if is_padded or len(words) > (1 if is_one_length else 4):
                raise InputError(
                    f"{self.path}, column {column}: only 0s and 1s, as in {words[-1][:40]}, like "
                    "words in binary. Add --radix binary"
                )

    def _parse(
        self, chunk: list[Row], numbers: NDArray[np.int64]
    ) -> tuple[list[Numbers], NDArray[np.int64]]:
        if self._is_regular(chunk) and (block := self._parse_columns(chunk, numbers)):
            return block, numbers
        chunk, numbers = self._tidied(chunk, numbers)
        if block := self._parse_columns(chunk, numbers):
            return block, numbers
        rows = [
            [self._parse_cell(row, number, column) for column in self.columns]
            for row, number in zip(chunk, numbers, strict=True)
        ]
        return [
            np.array(values, complex if column.is_complex else float)
            for column, values in zip(self.columns, zip(*rows, strict=True), strict=False)
        ], numbers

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
            if len(raw) < self.least_cells or any(map(_is_sample, row[width:])):
                cause = "a gap" if len(raw) < width else "too many values"
                if not any(map(_is_sample, row)):
                    cause = "text among the data"
                raise InputError(
                    f"{self.path}, row {number}: {cause}: {len(row)} of {width} columns "
                    f"in {' '.join(row)[:60]!r}"
                )
            kept.append(row + [""] * (width - len(row)))
            kept_numbers.append(number)
        return kept, np.array(kept_numbers, dtype=np.int64)

    def _parse_columns(self, chunk: list[Row], numbers: NDArray[np.int64]) -> list[Numbers] | None:
        cells = {column: [row[column.number - 1] for row in chunk] for column in self.columns}
        for column, seen in list(self.binary_cells.items()):
            if len(seen) < _CHUNK_ROWS:
                seen.update(c.strip() for c in set(cells[column]) if not UNKNOWN.fullmatch(c))
            if seen == {"0", "1"} or re.search(r"[^01_]", "".join(seen)):
                del self.binary_cells[column]
        if self.mark is None:
            self.mark = self._find_mark([cells[c] for c in cells if not c.is_clock], numbers)
        block = []
        for column, own in cells.items():
            if column.radix in _RADIX_NAMES or column.is_complex:
                return None
            values = parse_clocks(own) if column.is_clock else parse_plain(own, self.mark or ".")
            if values is None:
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

    def _parse_cell(self, row: Row, number: int, column: Column) -> complex:
        cell = row[column.number - 1]
        if column.is_clock:
            return float(parse_clocks([cell])[0])
        where = f"{self.path}, row {number}, column {column}"
        if not cell:
            raise InputError(f"{where}: a gap. Fill it in, or cut the recording there")
        if UNKNOWN.fullmatch(cell):
            self.has_unknowns = True
            return np.nan
        if column.radix in _RADIX_NAMES:
            word = parse_word(cell, column.radix)
            if word is None or word.bit_length() > MOST_BITS:
                kind = f"{_RADIX_NAMES[column.radix]} word of up to {MOST_BITS} bits"
                raise InputError(f"{where}: {cell[:40]!r} is not a {kind}")
            return word
        if column.is_complex and (pair := parse_complex(cell)) is not None:
            return pair
        value = parse_number(cell, self.mark or ".")
        mark = "comma" if self.mark == "," else "point"
        if value is None:
            context = f" with a decimal {mark}" if is_number(cell) else ""
            if is_bare_hex(cell) and self.mark is None:
                context = ". If the column is in hexadecimal, add --radix hex"
            raise InputError(f"{where}: {cell[:40]!r} is not a number{context}")
        if not self.mark_was_given and reads_either_way(cell) and str(self.mark) not in cell:
            raise InputError(
                f"{where}: {cell!r} stands among numbers with a decimal {mark}. "
                f"If it is in the thousands, add --decimal {mark}"
            )
        return value

    def _skipped(self, row_numbers: Rows) -> Iterator[str]:
        if self.layout.has_title:
            yield (f"{self.path}: the data starts in row {row_numbers[0]}, below a heading.")
        if setting := self.layout.last_setting:
            yield f"{self.path}: took {' '.join(setting)[:60]!r} as settings, not as a sample."
        if not isinstance(row_numbers, range):
            jumps = np.diff(row_numbers) - 1
            first = row_numbers[int(np.flatnonzero(jumps)[0])] + 1
            yield (
                f"{self.path}: skipped blank or comment rows among the data "
                f"({jumps.sum():,}, from row {first})."
            )


def _is_sample(cell: str) -> bool:
    is_word = parse_word(cell, 16) is not None and bool(re.search(r"\d", cell))
    return is_word or is_number(cell) or parse_complex(cell) is not None
