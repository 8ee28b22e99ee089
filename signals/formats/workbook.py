"""Spreadsheets: from a sheet to rows of cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ...model import InputError
from ..table import File, Table
from .text.layout import TOP_ROWS
from .text.numbers import respelt
from .text.reader import table_of_rows

MOST_CELLS = 50_000_000
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_PEEKED_ROWS = 200
# A sheet of data has this many times the rows of the settings and totals that come with it.
_DATA_RATIO = 10


def open_workbook(file: File) -> Table:
    with file.decoding():
        _check_sizes(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        listed = ", ".join(f"{number} {name!r}" for number, name in enumerate(names, start=1))
        if (pick := file.options.sheet) is None:
            sheet = _likely_sheet(file, map(book.get_sheet_by_name, names), listed)
        else:
            known = {str(number): name for number, name in enumerate(names, start=1)}
            known |= {name.casefold(): name for name in names}
            if pick.casefold() not in known:
                raise InputError(f"--sheet {pick}: {file.path} has the sheets {listed}")
            sheet = book.get_sheet_by_name(known[pick.casefold()])
        rows = sheet.to_python(skip_empty_area=False)
    if len(names) > 1:
        file.notes.add(f"{file.path}: read the sheet {sheet.name!r}, of the sheets {listed}.")
    mark = "," if file.options.decimal == "comma" else "."

    def rows_from(start: int) -> Iterator[list[str]]:
        return ([_shown(cell, mark) for cell in row] for row in islice(rows, start, None))

    top = list(islice(rows_from(0), (file.options.header_row or 0) + TOP_ROWS))
    return table_of_rows(file, top, rows_from, ",")


def _check_sizes(file: File) -> None:
    """The library holds every cell up to the last one used, however many are empty."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if not any(name.startswith("xl/workbook.") for name in archive.namelist()):
            raise InputError(f"{file.path} is a ZIP archive, not .xlsx or .npz: unpack it first")
        file.check_size(sum(entry.file_size for entry in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as entry:
                last = _DIMENSION.search(entry.read(4096))
            if last:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(last[1][::-1]))
                if width * int(last[2]) > MOST_CELLS:
                    cause = f"reaches {(last[1] + last[2]).decode()}, beyond {MOST_CELLS:,} cells"
                    raise InputError(f"{file.path} has a sheet that {cause}. Save the data as CSV")


def _likely_sheet(file: File, sheets: Iterable[CalamineSheet], listed: str) -> CalamineSheet:
    def has_numbers(sheet: CalamineSheet) -> bool:
        cells = (cell for row in islice(sheet.iter_rows(), _PEEKED_ROWS) for cell in row)
        return any(re.match(r"[-+]?\d", str(cell)) for cell in cells)

    filled = [sheet for sheet in sheets if sheet.height and has_numbers(sheet)]
    if not filled:
        raise InputError(f"{file.path} holds no column of numbers")
    longest, *others = sorted(filled, key=lambda sheet: -sheet.height)
    if others and longest.height < _DATA_RATIO * others[0].height:
        raise InputError(f"{file.path} has the sheets {listed}. Say which with --sheet")
    return longest


def _shown(cell: object, mark: str) -> str:
    """A cell as text, since a sheet may store its numbers as text too."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if type(cell) is datetime.date:  # The library gives midnight as a bare date.
        return f"{cell} 00:00:00"
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return respelt(" ".join(str(cell).split()))
