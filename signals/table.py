"""What the readers of every file format give: named columns that are read on demand."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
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
    options: Options
    config: Config
    notes: Notes

    def check_unpacked(self, size: int) -> None:
        check_size(self.path, size, self.kind, self.most_bytes, "unpacks to")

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


def check_size(path: Path, size: int, kind: str, most_bytes: int, verb: str = "holds") -> None:
    if size > most_bytes:
        raise InputError(
            f"{path} {verb} more than {most_bytes >> 20:,} MiB, the limit for a {kind} file. "
            "Save a shorter stretch"
        )


@dataclass(frozen=True)
class Dial:
    """Stamps such as 10:59:30 count in a unit of `seconds` s, and may wrap at each `period`."""

    period: float
    seconds: float | None


@dataclass(frozen=True)
class Column:
    """A column, channel or variable. `number` counts from 1; each header row gives it a name.

    `radix` is that of its words, if the file or the user states one, and `digit_bits` the bits that
    their digits have room for. `dial` marks times of day.
    """

    number: int
    names: tuple[str, ...] = ()
    is_numeric: bool = True
    is_complex: bool = False
    dial: Dial | None = None
    looks_hex: bool = False
    radix: int | None = None
    digit_bits: int | None = None

    @property
    def is_clock(self) -> bool:
        return self.dial is not None

    def __str__(self) -> str:
        name = " ".join(self.names)
        return f"{self.number} {name[:40]!r}" if name else str(self.number)


@dataclass(frozen=True)
class Cells:
    """Columns that were read. `rows` holds each sample's row in the file, for messages.

    With `has_unknowns`, a NaN stands for a logic analyser's X.
    """

    values: list[Numbers]
    rows: Rows
    is_cut_short: bool
    notes: Sequence[str] = ()
    has_unknowns: bool = False


@dataclass(frozen=True)
class Table:
    """An opened file. `read(columns, limit)` gives the first `limit` samples, or all.

    With `has_full_scale`, the values are fractions of it. `start` is the first sample's time.
    `is_text` if settings and samples are rows alike.
    """

    path: Path
    columns: list[Column]
    read: Callable[[Sequence[Column], int | None], Cells]
    noun: str = "column"
    is_ordered: bool = True
    has_full_scale: bool = False
    is_text: bool = False
    sample_rate: float | None = None
    start: float | None = None

    def describe(self, columns: Sequence[Column]) -> str:
        """Such as "columns 1 'left', 2 'right'"."""
        shown = [str(column) for column in columns]
        if len(shown) > 12:
            shown[10:-1] = ["..."]
        return f"{self.noun}{'' if len(columns) == 1 else 's'} {', '.join(shown)}"


def table_of(path: Path, vectors: Sequence[Numbers], names: Sequence[str] = ()) -> Table:
    """A table of vectors that are in memory."""
    columns = [
        Column(number, (name,) if name else (), is_complex=np.iscomplexobj(vector))
        for number, (vector, name) in enumerate(
            zip(vectors, names or [""] * len(vectors), strict=True), start=1
        )
    ]

    def read(wanted: Sequence[Column], limit: int | None) -> Cells:
        whole = [vectors[column.number - 1] for column in wanted]
        with np.errstate(invalid="ignore", over="ignore"):  # NaN is reported later, with its row.
            values = [
                np.array(vector[:limit], complex if column.is_complex else float)
                for column, vector in zip(wanted, whole, strict=True)
            ]
        length = max(map(len, values))
        return Cells(values, range(1, length + 1), is_cut_short=max(map(len, whole)) > length)

    return Table(path, columns, read)


def parts_of(values: Numbers) -> list[Reals]:
    """Views of I and Q, or the values themselves if they are real."""
    return [values.real, values.imag] if np.iscomplexobj(values) else [values]
