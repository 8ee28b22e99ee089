"""Checking that a caller's array holds integer codes of a given format."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from .formats import WordFormat

Codes = NDArray[np.int64]
# Codes as users see them: integers, or complex numbers with whole parts.
Numbers = NDArray[Any]


def as_array(name: str, values: ArrayLike) -> NDArray[np.generic]:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array") from error


def as_codes(name: str, values: ArrayLike, word: WordFormat, shape: tuple[int, ...]) -> Codes:
    """`values` as a contiguous int64 array, which may be the caller's own. Nothing is rounded."""
    array = as_array(name, values)
    if array.size == 0 and shape[0] == 0:
        return np.zeros(shape, np.int64)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    if array.dtype.kind not in "iu":
        raise InputError(
            f"{name} must hold integer codes, not {array.dtype}; "
            "a format's to_codes() rounds real values"
        )
    if int(array.min()) < word.min_code or int(array.max()) > word.max_code:
        where = np.argwhere(np.less(array, word.min_code) | np.greater(array, word.max_code))[0]
        raise InputError(
            f"{name}{where.tolist()} is {array[tuple(where)]}, outside the {word.width}-bit "
            f"range {word.min_code} to {word.max_code}"
        )
    # A read-only array would make numba compile a second copy of the filter.
    return np.require(array, np.int64, ["C", "W", "A", "E"])


def to_parts(
    name: str, values: ArrayLike, word: WordFormat, shape: tuple[int, ...], parts: int
) -> Codes:
    """Checked codes with one more axis, which holds each number's one or two parts."""
    array = as_array(name, values)
    is_complex = array.dtype.kind == "c"
    if parts == 1:
        if is_complex and array.size:
            raise InputError(f"{name} is complex, and this filter is real: set complex=True")
        return as_codes(name, array, word, shape)[..., np.newaxis]
    if not is_complex:
        array = as_codes(name, array, word, shape)
    elif not (np.rint(array) == array).all() or np.abs(array).max(initial=0) > 2**40:
        raise InputError(f"{name} must have whole parts; a format's to_codes() rounds values")
    i, q = (np.asarray(part, np.int64) for part in (array.real, array.imag))
    return np.stack([as_codes(name, i, word, shape), as_codes(f"{name}.imag", q, word, shape)], -1)


def from_parts(codes: Codes) -> Numbers:
    """The inverse of `to_parts`."""
    return codes[..., 0] if codes.shape[-1] == 1 else codes[..., 0] + 1j * codes[..., 1]


def to_json(values: ArrayLike) -> Any:
    """Plain lists and numbers, with each complex number as [I, Q]."""
    array = np.asarray(values)
    return (np.stack([array.real, array.imag], -1) if array.dtype.kind == "c" else array).tolist()
