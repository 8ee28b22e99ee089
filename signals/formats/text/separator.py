"""Finding what separates the cells of a text file."""

import re

from ...options import Options
from .numbers import is_number
from .rows import CELL_BREAK, SPACES, Row, sample_of, split_rows, without_settings
from .words import masked


def find_separator(written: list[str], options: Options) -> str:
    lines = without_settings(masked(written, options.radix == "hex"))
    text = "".join(lines)
    spaced = sample_of(split_rows(lines, SPACES))
    samples = {each: sample_of(split_rows(lines, each)) for each in ";\t,|" if each in text}
    most = max(map(len, (spaced, *samples.values())))
    # Split at spaces, nearly every row is nothing but numbers.
    all_numbers = sum(all(map(is_number, row)) for row in spaced) > 0.9 * most
    if all_numbers and _is_one_column_with_commas(spaced, options.decimal):
        return CELL_BREAK

    numbers = {}
    for separator, sample in samples.items():
        # Counted in the lines, since a lone column may still end in a separator.
        uses = sum(separator in line for line in lines)
        cells = [cell for row in sample for cell in row if cell]
        has_spaces = all_numbers and any(" " in cell or "\t" in cell for cell in cells)
        is_grouped = separator == "\t" and all(map(is_number, cells))
        if 2 * min(uses, len(sample)) > most and (is_grouped or not has_spaces):
            numbers[separator] = [cell for cell in cells if is_number(cell) and cell[-1] != ","]
    first = next(iter(numbers), SPACES)
    # A tab or a semicolon inside a cell splits the rows too, but frees at most one number of each.
    if not numbers or len(numbers[first]) > len(samples[first]):
        return first
    return max(numbers, key=lambda separator: len("".join(numbers[separator])))


def _is_one_column_with_commas(rows: list[Row], decimal: str | None) -> bool:
    """Whether "12,5" is one number and not two. Nobody writes an integer as -0 or 05."""
    if any(len(row) > 1 for row in rows) or not any("," in row[0] for row in rows):
        return False
    if decimal:
        return decimal == "comma"
    cells = [row[0] for row in rows]
    is_padded = any(re.match(r"-?0\d", cell) for cell in cells)
    is_fraction = any(re.search(r"^-0,|,0\d|,\d+[eE]", cell) for cell in cells)
    return is_fraction and not is_padded and "." not in "".join(cells)
