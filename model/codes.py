"""Checking that a caller's array holds integer codes of a given format."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from .formats import WordFormat

Codes = NDArray[np.int64]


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
