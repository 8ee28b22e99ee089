"""Samples with no header, as software radios save them."""

import re
from dataclasses import replace

import numpy as np

from ...model import InputError
from ...model.codes import Numbers
from ..options import RAW_TYPE
from ..table import File, Table, table_of

SUFFIXES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".complex"), "cf32"),
    **dict.fromkeys((".cs16", ".sc16", ".ci16", ".complex32s"), "cs16"),
    **dict.fromkeys((".cs8", ".sc8", ".ci8", ".complex16s"), "cs8"),
    **dict.fromkeys((".cu8", ".complex16u"), "cu8"),
}


def decode(origin: str, data: bytes, raw_type: str, channels: int = 1) -> list[Numbers]:
    """Each channel's samples. Integers become fractions of full scale, with 0 at mid-range."""
    if not (found := re.fullmatch(RAW_TYPE, raw_type)):
        raise InputError(f"{origin} has the unknown type {raw_type!r}. State it with --raw-type")
    is_complex, kind, bits = found[1] == "c", found[2][0].replace("s", "i"), int(found[2][1:])
    count, excess = divmod(len(data), bits // 8 * (1 + is_complex) * channels)
    if excess:
        remedy = f"If it does not hold {raw_type}, state its type with --raw-type"
        raise InputError(f"{origin} is cut off within sample {count + 1:,}. {remedy}")
    stored = np.frombuffer(data, f"{'>' if found[3] == '_be' else '<'}{kind}{bits // 8}")
    with np.errstate(all="ignore"):  # What is no number is reported later, with its row.
        parts = stored.astype(np.float32, copy=False)
    if kind != "f":
        parts = parts * 2.0 ** (1 - bits) - (kind == "u")
    return list((parts.view(np.complex64) if is_complex else parts).reshape(-1, channels).T)


def open_raw(file: File) -> Table:
    raw_type = file.raw_type or SUFFIXES[file.path.suffix.lower()]
    table = table_of(file.path, decode(str(file.path), file.data, raw_type), [None])
    if not file.raw_type and (likely := _other_type(file.data[: 1 << 20], raw_type)):
        remedy = f"Say which it is with --raw-type {likely} or --raw-type {raw_type}"
        raise InputError(f"{file.path} is named like {raw_type}, but looks like {likely}. {remedy}")
    return replace(table, has_full_scale="f" not in raw_type)


def _other_type(data: bytes, raw_type: str) -> str | None:
    """What the bytes are more likely to be than what the file's name says."""
    halves = np.frombuffer(data, "<u2", len(data) // 4 * 2).reshape(-1, 2)
    exponents = (halves[halves.any(axis=1)] >> 7 & 0xFF).astype(int) - 127
    if len(exponents) < 32:
        return None
    # Read as floats, integers are often enormous. A real float's upper half is always modest.
    if raw_type == "cf32":
        return "cs16" if np.mean(exponents[:, 1] > 60) > 0.1 else None
    lower, upper = np.mean(np.abs(exponents + 5) <= 25, axis=0)
    if upper > 0.95 and lower < 0.5:
        return "cf32"
    # With the wrong sign, a signal keeps to the ends of the range.
    if raw_type != "cs16" and np.abs(decode("", data, raw_type[1:])).mean() > 0.75:
        return "cs8" if raw_type == "cu8" else "cu8"
    return None
