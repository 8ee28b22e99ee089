"""NumPy and MATLAB files as tables."""

import io
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...model import InputError
from ...model.codes import Numbers
from ..names import timing_kind
from ..table import File, Table, stated_clock, table_of

_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_MATLAB_NUMBERS = re.compile(r"double|single|logical|u?int\d+")


def open_numpy(file: File) -> Table:
    with file.decoding():
        loaded = np.load(io.BytesIO(file.data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return _table_of(file, {"": loaded})
        if not any(name.endswith(".npy") for name in loaded.zip.namelist()):
            raise InputError(f"{file.path} is a ZIP archive: unpack it first")
        file.check_size(sum(entry.file_size for entry in loaded.zip.infolist()))
        return _table_of(file, dict(_plain_arrays(loaded)))


def _plain_arrays(archive: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Pickled entries, usually notes, are passed over: loading one could run code."""
    for name in archive:
        try:
            yield name, archive[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise


def open_mat(file: File) -> Table:
    from scipy.io import loadmat

    with file.decoding():
        file.check_size(sum(_compressed_variables(file.data)))
        # scipy-stubs omits the file objects that loadmat takes.
        loaded = loadmat(cast(Any, io.BytesIO(file.data)), simplify_cells=True)
    return _table_of(file, {k: v for k, v in loaded.items() if not k.startswith("__")})


def _compressed_variables(data: bytes) -> Iterator[int]:
    """The size that each unpacks to, which stands in its first eight bytes."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_MAT_HEADER_BYTES - 2 : _MAT_HEADER_BYTES])
    place = _MAT_HEADER_BYTES
    while order and data.startswith(b"MATLAB") and place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        place += 8
        if kind == _MAT_COMPRESSED:
            tag = zlib.decompressobj().decompress(data[place : place + min(size, 1024)], 8)
            yield struct.unpack(f"{order}II", tag)[1]
        place += size


def open_mat_73(file: File) -> Table:
    import h5py

    datasets = {}

    def visit(name: str, item: Any) -> None:
        kind = item.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        # Text, cells and objects are stored as integers too; "#refs#" holds the contents of cells.
        is_array = isinstance(item, h5py.Dataset) and _MATLAB_NUMBERS.fullmatch(kind)
        if not is_array or name.startswith("#") or item.attrs.get("MATLAB_empty"):
            return
        if not item.external and not item.is_virtual:  # These would read other files.
            datasets[name.replace("/", ".")] = item

    with file.decoding(), h5py.File(io.BytesIO(file.data), "r") as stored:
        stored.visititems(visit)
        file.check_size(sum(dataset.nbytes for dataset in datasets.values()))
        return _table_of(file, {name: _matlab_array(d[()]) for name, d in datasets.items()})


def _matlab_array(stored: Numbers) -> Numbers:
    """HDF5 has MATLAB's axes in reverse, and a complex number as a record."""
    array = stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored
    return np.asarray(array).T.squeeze()


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of structs and record arrays become variables, named like `data.x`."""
    for name, value in variables.items():
        inner_prefix = f"{prefix}{name}." if name else prefix
        if isinstance(value, dict):
            yield from _flattened(value, inner_prefix)
        elif isinstance(value, np.ndarray) and value.dtype.names:
            yield from _flattened({key: value[key] for key in value.dtype.names}, inner_prefix)
        elif isinstance(value, np.ndarray | int | float | complex):
            yield prefix + name, np.asarray(value)


def _table_of(file: File, variables: Mapping[str, Any]) -> Table:
    vectors: list[Numbers] = []
    names: list[str] = []
    timing: dict[str, float] = {}
    stamps = {}
    arrays = list(_flattened(variables))
    for name, array in arrays:
        if array.dtype.kind in "mM" and array.ndim == 1 < len(array):
            stamps[f"{name} (s)"] = (array - array[0]).astype("m8[ns]") / np.timedelta64(1, "s")
        matrix = array if array.ndim == 2 else np.atleast_1d(array.squeeze())
        if array.dtype.kind not in "biufc" or array.size == 0 or matrix.ndim > 2:
            continue
        if array.size == 1 and len(arrays) > 1:
            label = name.rpartition(".")[2].lower()
            kind = "rate" if label == "rate" else timing_kind(label)
            if kind and np.isfinite(array).all():
                timing[kind] = float(array.real.item())
            continue
        matrix = matrix.reshape(len(matrix), -1)
        parts = 1 if array.dtype.kind == "c" else file.config.parts
        widths = (parts * file.config.inputs, parts * (file.config.inputs + 1))
        if len(matrix) < matrix.shape[1] and matrix.shape[1] not in widths:
            matrix = matrix.T
            if matrix.shape[1] > 1:
                file.notes.add(f"{file.path}: took each row of {name or 'the array'} as a signal.")
        vectors += list(matrix.T)
        names += [name] * matrix.shape[1]
    if not vectors:
        raise InputError(f"{file.path} holds no array of numbers with one or two dimensions")

    # Separate variables have no order, but for those that `np.savez(file, x, y)` numbers.
    is_ordered = len(set(names)) == 1 or all(re.fullmatch(r"arr_\d+", name) for name in names)
    if file.options.ignore_time:
        timing.pop("step", None)
    if "step" not in timing:
        timing.pop("start", None)
    # Dates are no signals, so they come last and shift no variable's number.
    vectors += stamps.values()
    clocks = [stated_clock(str(file.path), timing)] * len(vectors)
    return replace(table_of(file.path, vectors, clocks, [*names, *stamps]), is_ordered=is_ordered)
