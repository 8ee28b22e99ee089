"""Reading back a file of weights."""

from os import PathLike
from pathlib import Path

import numpy as np

from ..model import Config, InputError
from .formats import open_table
from .notes import Notes
from .options import Options

# No core's weights reach beyond this, so only codes do.
_WIDEST_RANGE = 256


def read_weights(path: str | PathLike[str], config: Config) -> tuple[complex, ...]:
    """Real values, from a file as `--save-weights` writes it. Codes must be `config`'s."""
    header_row = 0 if Path(path).suffix.lower() == ".txt" else None
    options = Options((Path(path),), header_row=header_row, radix="decimal")
    table = open_table(0, options, config, Notes())
    columns = [column for column in table.columns if column.is_numeric]
    parts = list(table.read(columns, None).values.values())
    if sum(1 + c.is_complex for c in columns) > config.parts or len(set(map(len, parts))) > 1:
        wanted = "I and Q" if config.complex else "one real column, or add --complex"
        raise InputError(f"{table.path} has {table.describe(columns)}. For weights, give {wanted}")
    values = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
    if len(values) not in (1, config.taps) or not np.isfinite(values).all():
        raise InputError(f"{table.path} does not hold {config.taps} finite weights, one a tap")
    if values.any() and (values == np.rint(values)).all():
        if max(np.abs(values.real).max(), np.abs(values.imag).max()) > _WIDEST_RANGE:
            values = values * config.weight_format.lsb
        elif not all(column.is_float for column in columns):
            raise InputError(
                f"{table.path} holds small whole numbers, which may be weights or their codes. "
                "Save it as .csv without --save-codes, or write 1.0 for 1"
            )
    return tuple(np.asarray(values, complex if config.complex else float).tolist())
