"""Tables of text, laid out by `rich`. Whole numbers get thousands separators, and None a dash."""

from collections.abc import Iterable, Sequence
from io import StringIO

from rich import box
from rich.console import Console
from rich.table import Table

Cell = str | int | None


def text_table(rows: Iterable[Sequence[Cell]], text_columns: int = 1) -> str:
    """Plain columns: the first `text_columns` to the left, the others to the right.

    A header is a row like any other. A row may be short.
    """
    return "\n".join(_lines(Table.grid(padding=(0, 2)), list(rows), text_columns))


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[Cell]], text_columns: int = 1
) -> str:
    """The same in Markdown, padded so that it also reads well in a terminal."""
    table = Table(box=box.MARKDOWN, show_header=False)
    first, *body = _lines(table, [header, *rows], text_columns)[1:-1]
    rules = (
        "-" * (len(title) - 1) + ("-" if column < text_columns else ":")
        for column, title in enumerate(first.split("|")[1:-1])
    )
    return "\n".join([first, f"|{'|'.join(rules)}|", *body])


def _lines(table: Table, rows: Sequence[Sequence[Cell]], text_columns: int) -> list[str]:
    for column in range(max(map(len, rows))):
        table.add_column(justify="left" if column < text_columns else "right")
    for row in rows:
        table.add_row(*map(_text, row))
    # The same text in a terminal, a pipe and a notebook: no wrapping, colour or markup.
    text = StringIO()
    Console(
        file=text,
        width=10_000,
        markup=False,
        emoji=False,
        force_terminal=False,
        force_jupyter=False,
        legacy_windows=False,
    ).print(table)
    return [line.rstrip() for line in text.getvalue().splitlines()]


def _text(cell: Cell) -> str:
    return "–" if cell is None else cell if isinstance(cell, str) else f"{cell:,}"
