"""What the readers of every file format give: named columns that are read on demand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..model import Config, InputError
from ..model.codes import Numbers
from .notes import Notes
from .options import Options

Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = range | NDArray[np.int64]


@dataclass(frozen=True)
class File:
    """What a reader is given. `most_bytes` also bounds what the file unpacks to."""

    path: Path
    data: bytes
    kind: str
    most_bytes: int
    raw_type: str | None
    options: Options
    config: Config
    notes: Notes

    def check_size(self, size: int, verb: str = "unpacks to") -> None:
        if size > self.most_bytes:
            limit = f"{self.most_bytes >> 20:,} MiB, the limit for a {self.kind} file"
            raise InputError(f"{self.path} {verb} more than {limit}. Save a shorter stretch")

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Around a library's calls: on damaged files they raise errors of a dozen types."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = getattr(error, "error_string", error)
            raise InputError(f"cannot read {self.path} as a {self.kind} file: {cause}") from error


@dataclass(frozen=True)
class Dial:
    """Stamps such as 10:59:30 count in a unit of `seconds` s, and may wrap at each `period`."""

    parse: Callable[[Sequence[str]], Reals]
    seconds: float | None
    period: float | None = None


@dataclass(frozen=True)
class Clock:
    """When the samples were taken. `step` and `start` are in a unit of `seconds` s, if it is known.

    `blur` is how far the stamps stray from even steps. Clocks of one `kind` share an origin.
    """

    origin: str
    step: float
    seconds: float | None
    start: float | Fraction | None = None
    blur: float = 0.0
    kind: str = "time"
    name: str = ""
    period: float | None = None

    @property
    def sample_rate(self) -> float | None:
        return float(f"{1 / (self.step * self.seconds):.9g}") if self.seconds else None

    def __str__(self) -> str:
        if self.sample_rate:
            return f"{self.origin} is at {self.sample_rate:.10g} Hz"
        return f"{self.origin} steps by {self.step:.6g}"


def stated_clock(origin: str, timing: Mapping[str, float]) -> Clock | None:
    """From a file's settings, by their `timing_kind`, in Hz and s."""
    rate = timing.get("rate") or (1 / timing["step"] if timing.get("step") else 0)
    return Clock(origin, 1 / rate, 1.0, timing.get("start")) if 1e-100 < rate < np.inf else None


@dataclass(frozen=True)
class Column:
    """A column, channel or variable. `number` counts from 1; each header row gives it a name.

    `radix` is that of its words, if the file or the user states one, and `digit_bits` the bits that
    their digits have room for. `dial` marks stamps of time, and `is_float` what is not stored as
    integers. A column of text has its `first_cell`, for messages, and a radio's channel the
    `frequency` that it was tuned to, in Hz.
    """

    number: int
    names: tuple[str, ...] = ()
    is_numeric: bool = True
    is_complex: bool = False
    is_float: bool = False
    dial: Dial | None = None
    looks_hex: bool = False
    radix: int | None = None
    digit_bits: int | None = None
    first_cell: str = ""
    frequency: float | None = None

    def __str__(self) -> str:
        name = " ".join(self.names)
        return f"{self.number} {name[:40]!r}" if name else str(self.number)


@dataclass(frozen=True)
class Cells:
    """Columns that were read. `rows` holds each sample's row in the file, for messages.

    With `has_unknowns`, a NaN stands for a logic analyser's X. `open_end` holds the last cells of
    the column in which the file ends, if it was read and no line break follows.
    """

    values: dict[Column, Numbers]
    rows: Rows
    is_cut_short: bool
    notes: Sequence[str] = ()
    has_unknowns: bool = False
    open_end: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """An opened file. `read(columns, limit)` gives the first `limit` samples, or all.

    `clocks` holds what the file states of each column's time. With `has_full_scale`, the values are
    fractions of it. Text has a `header_row`: what the user would state to keep this reading.
    """

    path: Path
    columns: list[Column]
    read: Callable[[Sequence[Column], int | None], Cells]
    clocks: Sequence[Clock | None]
    noun: str = "column"
    is_ordered: bool = True
    has_full_scale: bool = False
    header_row: int | None = None
    is_polar: bool = False

    def describe(self, columns: Sequence[Column]) -> str:
        """Such as "columns 1 'left', 2 'right'"."""
        shown = [str(column) for column in columns]
        if len(shown) > 12:
            shown[10:-1] = ["..."]
        return f"{self.noun}{'' if len(columns) == 1 else 's'} {', '.join(shown)}"

    def where(self, columns: Sequence[Column], row: object = None) -> str:
        return f"{self.path}, {'' if row is None else f'row {row}, '}{self.describe(columns)}"


def table_of(
    path: Path, vectors: list[Numbers], clocks: list[Clock | None], names: Sequence[str] = ()
) -> Table:
    """A table of vectors that are in memory."""
    columns = [
        Column(number, (name,) if name else (), True, own.dtype.kind == "c", own.dtype.kind == "f")
        for number, (own, name) in enumerate(zip_longest(vectors, names), start=1)
    ]

    def read(wanted: Sequence[Column], limit: int | None) -> Cells:
        whole = {column: vectors[column.number - 1] for column in wanted}
        with np.errstate(invalid="ignore", over="ignore"):  # NaN is reported later, with its row.
            values = {c: whole[c][:limit].astype(complex if c.is_complex else float) for c in whole}
        length = max(map(len, values.values()))
        return Cells(values, range(1, length + 1), max(map(len, whole.values())) > length)

    return Table(path, columns, read, clocks)


def parts_of(values: Numbers) -> list[Reals]:
    """Views of I and Q, or the values themselves if they are real."""
    return [values.real, values.imag] if np.iscomplexobj(values) else [values]
