"""Finding the columns, and the first sample, in the top rows of a text or a sheet."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

from ...options import RADIXES, Options
from ...table import Column
from .clocks import dial_of
from .heading import MOST_SETTINGS, Heading
from .numbers import is_number, parse_complex
from .rows import CELL_BREAK, MISSING, SPACES, Row, is_comment, sample_of, trimmed, without_settings
from .words import UNKNOWN, digit_bits, is_bare_hex, marked_radix, masked, radix_of

TOP_ROWS = 1000
_NOT_PLAIN = re.compile(r"[a-z_](?![-+]\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The data starts after `rows_above` rows. `notes` tell what was passed over."""

    separator: str
    columns: list[Column]
    rows_above: int
    header_row: int
    settings: list[Row]
    notes: list[str]


def find_layout(top: list[Row], separator: str, options: Options) -> Layout | None:
    """None if the rows hold no table of numbers."""
    lines = masked([CELL_BREAK.join(row) for row in top], options.radix == "hex")
    shown = [trimmed(line.split(CELL_BREAK)) for line in lines]
    stated = options.header_row or 0
    sample = sample_of(line.split(CELL_BREAK) for line in without_settings(lines[stated:]))
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    usual = list(zip_longest(*sample, fillvalue=""))[:width]
    numeric = [
        index
        for index, cells in enumerate(usual)
        if 2 * sum(map(is_number, cells)) >= max(sum(not MISSING.fullmatch(c) for c in cells), 1)
    ]
    if not numeric:
        return None

    places = [place for place in range(stated, len(top)) if shown[place]]
    is_stated = options.header_row is not None
    heading = Heading([shown[place] for place in places], numeric, usual, separator, is_stated)
    start, headers = places[heading.length], [] if options.header_row == 0 else heading.headers
    above = shown[max(stated - 1, 0) : stated if is_stated else start]
    if not headers and (short := list(filter(heading.lacks_first_name, above))):
        headers = [["-", *short[-1]]]
    elif stated and (row := trimmed(top[stated - 1])):
        is_aligned = separator != SPACES or len(row) == width
        headers = [heading.as_header(row) or row * is_aligned, *headers]
    data = [row for row in map(trimmed, top[start:]) if row and not is_comment(row)]
    columns = []
    for index, names in enumerate(zip_longest([""] * width, *headers, fillvalue="")):
        cells = [row[index] for row in data if index < len(row) and row[index]]
        own = Column(index + 1, tuple(filter(None, names)), index in numeric)
        columns.append(_typed(own, cells, options.radix))
    settings = [[" ".join(row)] if separator == SPACES else row for row in shown[:start] if row]
    has_title = len(settings) > bool(headers)
    notes = [f"the data starts in row {start + 1}, below a heading"] if has_title else []
    if heading.last_setting:
        notes.append(f"took {' '.join(heading.last_setting)[:60]!r} as settings (see --header-row)")
    # Settings may also stand in the header, or beside the first samples.
    settings += [list(column.names) for column in columns if not column.is_numeric]
    beside = [index for index in range(numeric[0]) if not columns[index].dial]
    settings += [[row[i] for i in beside if i < len(row)] for row in data[:MOST_SETTINGS]]
    header_row = places[max(heading.length - len(headers), 0)] + bool(headers)
    return Layout(separator, columns, start, header_row, settings, notes)


def _typed(column: Column, cells: list[str], given: str | None) -> Column:
    """With what its first cells show of their notation."""
    if not column.is_numeric:
        return replace(column, dial=dial_of(cells), first_cell="".join(cells[:1]))
    known = [cell for cell in cells if not UNKNOWN.fullmatch(cell)]
    # A wide file of plain numbers is not looked at cell by cell.
    odd = [cell for cell in known if _NOT_PLAIN.search(cell) and not is_number(cell)]
    words = [cell for cell in odd if is_bare_hex(cell) or marked_radix(cell)]
    radix = radix_of(column.names, known if odd or given else [], RADIXES.get(given or ""))
    return replace(
        column,
        is_complex=any(parse_complex(cell) is not None for cell in odd),
        is_float=all("." in cell for cell in known),
        looks_hex=len(words) >= max(len(known) / 10, 2),
        radix=radix,
        digit_bits=digit_bits(known, radix),
    )
