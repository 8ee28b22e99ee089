"""From rows of cells to columns of numbers, for text and workbooks alike."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from operator import itemgetter

import numpy as np

from ....model import InputError
from ....model.codes import Codes, Numbers
from ...options import MOST_BITS
from ...table import Cells, Column, File, Table
from .layout import TOP_ROWS, Layout, find_layout
from .numbers import is_number, parse_complex, parse_number, parse_plain, reads_either_way
from .rows import MISSING, SPACES, Row, is_comment, trimmed
from .settings import clock_of, says_polar
from .words import UNKNOWN, is_bare_hex, parse_word

_CHUNK_ROWS = 4096
_CLOSING_ROWS = 8
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|"
    r"min(imum)?|max(imum)?|rms|st\.?d\w*):?",
    re.IGNORECASE,
)
_RADIX_NAMES = {2: "binary", 8: "octal", 16: "hex"}
_STATE_LAYOUT = "state the layout with --separator and --header-row"
_REMEDY = f"Mend the row, stop before it with --samples, or {_STATE_LAYOUT}"

RowsFrom = Callable[[int], Iterator[Row]]


def table_of_rows(
    file: File, top: list[Row], rows_from: RowsFrom, separator: str, is_unended: bool = False
) -> Table:
    """`top` holds the first rows. `is_unended` if nothing follows the last row's last cell."""
    if (layout := find_layout(top, separator, file.options)) is None:
        where = f" in its first {len(top):,} rows" if len(top) >= TOP_ROWS else ""
        remedy = f"If it is a table, {_STATE_LAYOUT}; if it holds raw samples, give --raw-type"
        raise InputError(f"{file.path} holds no column of numbers{where}. {remedy}")

    def read(columns: Sequence[Column], limit: int | None) -> Cells:
        return _Reader(file, layout, columns).read(rows_from(layout.rows_above), limit, is_unended)

    clock = None if file.options.ignore_time else clock_of(str(file.path), layout.settings)
    table = Table(file.path, layout.columns, read, [clock] * len(layout.columns))
    return replace(table, header_row=layout.header_row, is_polar=says_polar(layout.settings))


class _Reader:
    """Reads a chunk of rows at a time. `mark` is the decimal mark, once it is known."""

    def __init__(self, file: File, layout: Layout, columns: Sequence[Column]) -> None:
        self.path, self.layout, self.columns = file.path, layout, columns
        self.mark = self.stated_mark = {"point": ".", "comma": ","}.get(file.options.decimal or "")
        self.least_cells = max(c.number for c in layout.columns if c.is_numeric or c in columns)
        # `closing` tells of a row of text, which no sample may follow.
        self.has_unknowns, self.closing = False, ""
        # For each column of no stated radix that has had only the digits 0 and 1: its first cells.
        self.binary_cells: dict[Column, set[str]] = {c: set() for c in columns if not c.radix}

    def read(self, rows: Iterator[Row], limit: int | None, is_unended: bool) -> Cells:
        for column in (column for column in self.columns if column.looks_hex and not column.radix):
            raise InputError(f"{self.path}, column {column}: words in hexadecimal. Add --radix hex")
        blocks, numbers, last_rows = [], [], list[Row]()
        above, count = self.layout.rows_above, 0
        while chunk := self._take(rows, limit - count if limit else _CHUNK_ROWS, above):
            kept, own = self._tidied(chunk, np.arange(len(chunk)) + above + 1)
            above, count = above + len(chunk), count + len(kept)
            if kept:
                blocks.append(self._parse(kept, own))
                numbers.append(own)
                last_rows = (last_rows + kept[-TOP_ROWS:])[-TOP_ROWS:]
        if not count:
            raise InputError(f"{self.path} holds no samples")
        self._refuse_binary()

        first, last = int(numbers[0][0]), int(numbers[-1][-1])
        row_numbers = range(first, last + 1) if last - first < count else np.concatenate(numbers)
        numbers.clear()
        values = {c: np.concatenate([block[c] for block in blocks]) for c in self.columns}
        is_cut_short = True
        with suppress(csv.Error):
            is_cut_short = any(map(trimmed, rows))
        is_open = is_unended and not is_cut_short and not self.closing
        end = len(trimmed(last_rows[-1])) if is_open else 0
        ends = [row[end - 1].strip() for c in self.columns if c.number == end for row in last_rows]
        notes = [f"{self.path}: {note}." for note in self.layout.notes]
        notes += [f"{self.closing} follows the samples, and was left out."] * bool(self.closing)
        if skipped := last - first + 1 - count:
            row = row_numbers[int(np.argmax(np.diff(row_numbers) > 1))] + 1
            notes.append(f"{self.path}: skipped blank or comment rows ({skipped}, from row {row}).")
        return Cells(values, row_numbers, is_cut_short, notes, self.has_unknowns, ends)

    def _take(self, rows: Iterator[Row], size: int, above: int) -> list[Row]:
        chunk: list[Row] = []
        try:
            chunk.extend(islice(rows, min(size, _CHUNK_ROWS)))
        except csv.Error as error:
            where = f"{self.path}, row {above + len(chunk) + 1}"
            raise InputError(f"{where}: a stray or unclosed quote ({error}). {_REMEDY}") from error
        # A spreadsheet's closing row of totals would pass for a sample.
        labels = [next(filter(None, row), "") for row in chunk[-_CLOSING_ROWS:]]
        for number, label in enumerate(labels, start=above + len(chunk) - len(labels) + 1):
            if _SUMMARY.fullmatch(label.strip()) and labels.count(label) == 1:
                remedy = "is a summary. Delete the row, or stop before it with --samples"
                raise InputError(f"{self.path}, row {number}: {label!r} {remedy}")
        return chunk

    def _tidied(self, chunk: list[Row], numbers: Codes) -> tuple[list[Row], Codes]:
        """The rows that hold data, with their numbers. Most chunks need no look at each row."""
        width, length = len(self.layout.columns), len(chunk[0])
        is_even = length >= self.least_cells and len(set(map(len, chunk))) == 1
        if is_even and not self.closing and not _is_text(chunk[-1]):
            surplus = (any(_cells(chunk, index)) for index in range(width, length))
            is_filled = all(map(str.strip, _cells(chunk, self.columns[0].number - 1)))
            marked = "".join([*_cells(chunk, 0), *chunk[-1]])
            if is_filled and not any(surplus) and not any(m in marked for m in ("//", *"#%@\x1a")):
                return chunk, numbers
        kept = {}
        for raw, number in zip(chunk, numbers.tolist(), strict=True):
            row = trimmed(raw)
            if not row or is_comment(row):
                continue
            if _is_text(row):
                self.closing = self.closing or f"{self.path}, row {number}: {' '.join(row)[:60]!r}"
                continue
            if self.closing:
                raise InputError(f"{self.closing} is text among the data. {_REMEDY}")
            # With a separator missing or one too many, no cell can be trusted to be in its column.
            if len(raw) < self.least_cells or any(map(_is_sample, row[width:])):
                cause = "a gap" if len(raw) < width else "too many values"
                shown = f"{len(row)} of {width} columns in {' '.join(row)[:60]!r}"
                raise InputError(f"{self.path}, row {number}: {cause}: {shown}. {_REMEDY}")
            kept[number] = row + [""] * (width - len(row))
        return list(kept.values()), np.array(list(kept), np.int64)

    def _parse(self, chunk: list[Row], numbers: Codes) -> dict[Column, Numbers]:
        cells = {column: _cells(chunk, column.number - 1) for column in self.columns}
        for column, seen in list(self.binary_cells.items()):
            if len(seen) < _CHUNK_ROWS:
                seen.update(c.strip() for c in set(cells[column]) if not UNKNOWN.fullmatch(c))
            if seen == {"0", "1"} or re.search(r"[^01_]", "".join(seen)):
                del self.binary_cells[column]
        self.mark = self.mark or self._find_mark([cells[c] for c in cells if not c.dial], numbers)
        block = {}
        for column, own in cells.items():
            is_plain = column.radix not in _RADIX_NAMES and not column.is_complex
            if column.dial:
                block[column] = column.dial.parse(own)
            elif is_plain and (values := parse_plain(own, self.mark or ".")) is not None:
                block[column] = values
            else:
                parsed = map(self._parse_cell, map(str.strip, own), numbers, [column] * len(own))
                block[column] = np.array(list(parsed), complex if column.is_complex else float)
        return block

    def _find_mark(self, cells: list[list[str]], numbers: Codes) -> str | None:
        """The decimal mark, or None while there have been only whole numbers."""
        doubtful = None
        for own in (own for own in cells if re.search("[.,]", "".join(own))):
            for number, cell in zip(numbers, own, strict=True):
                marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0]
                if doubtful is None and reads_either_way(cell):
                    doubtful = number, cell.strip()
        # Those who group thousands with points separate their columns with semicolons or tabs.
        if doubtful is None or ("." in doubtful[1] and self.layout.separator in (",", SPACES)):
            return doubtful and "."
        raise InputError(
            f"{self.path}, row {doubtful[0]}: {doubtful[1]!r} may be a fraction or may be in the "
            "thousands. Name the file's decimal mark with --decimal point or --decimal comma"
        )

    def _parse_cell(self, cell: str, number: int, column: Column) -> complex:
        where = f"{self.path}, row {number}, column {column}"
        if not cell:
            raise InputError(f"{where}: a gap. {_REMEDY}")
        if UNKNOWN.fullmatch(cell):
            self.has_unknowns = True
            return np.nan
        if column.radix in _RADIX_NAMES:
            word = parse_word(cell, column.radix)
            if word is None or word.bit_length() > MOST_BITS:
                kind = f"{_RADIX_NAMES[column.radix]} word of up to {MOST_BITS} bits"
                raise InputError(f"{where}: {cell[:40]!r} is not a {kind}. {_REMEDY}")
            return word
        if column.is_complex and (pair := parse_complex(cell)) is not None:
            return pair
        value = parse_number(cell, self.mark or ".")
        mark = "comma" if self.mark == "," else "point"
        if value is None:
            context = f" with a decimal {mark} (--decimal)" if is_number(cell) else ""
            if is_bare_hex(cell) and self.mark is None:
                context = ". If the column is in hexadecimal, add --radix hex"
            raise InputError(f"{where}: {cell[:40]!r} is not a number{context}. {_REMEDY}")
        if not self.stated_mark and reads_either_way(cell) and str(self.mark) not in cell:
            remedy = f"If it is in the thousands, add --decimal {mark}"
            raise InputError(f"{where}: {cell!r} is among numbers with a decimal {mark}. {remedy}")
        return value

    def _refuse_binary(self) -> None:
        for column, cells in self.binary_cells.items():
            words = sorted(cell for cell in cells if len(cell) > 1)
            is_padded = any(len(word) > 2 and word[0] == "0" and "1" in word for word in words)
            if is_padded or len(words) > (1 if len(set(map(len, cells))) == 1 else 4):
                cause = f"only 0s and 1s, as in {words[-1][:40]}, like words in binary"
                raise InputError(f"{self.path}, column {column}: {cause}. Add --radix binary")


def _cells(chunk: list[Row], index: int) -> list[str]:
    return list(map(itemgetter(index), chunk))


def _is_text(row: Row) -> bool:
    """Words, with a letter that no number, hexadecimal word or unknown value has."""
    words = (cell for cell in row if not MISSING.fullmatch(cell))
    return not any(map(_is_sample, row)) and bool(re.search(r"(?i)[^\W\d_a-fhuxz]", "".join(words)))


def _is_sample(cell: str) -> bool:
    is_word = parse_word(cell, 16) is not None and bool(re.search(r"\d", cell))
    return is_word or is_number(cell) or parse_complex(cell) is not None
