"""Saving results: one signal a file, in the format that the file's suffix names."""

import io
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..common.files import staged
from ..model import Config, InputError
from ..model.codes import Numbers, to_parts
from .formats.sigmf import files_read
from .table import Reals, parts_of

_CHUNK_ROWS = 1 << 16
_SIGMF_PAIR = (".sigmf-meta", ".sigmf-data")


@dataclass(frozen=True)
class _Output:
    """A result. `values` are its `codes`, or the real values that those stand for.

    Of several outputs, each has a row of the weights, and a column of any other result.
    """

    name: str
    codes: Numbers
    values: Numbers
    width: int
    sample_rate: float | None

    def columns(self, values: Numbers) -> Numbers:
        """With a column for each output."""
        return values.T if self.name == "weights" and values.ndim > 1 else np.c_[values]

    def parts(self, values: Numbers) -> list[Reals]:
        """The real vectors: of each output in turn, I and then Q."""
        return [part for column in self.columns(values).T for part in parts_of(column)]

    def aligned(self, bits: int) -> Numbers:
        """(n, parts) integers whose full scale is that of a word of `bits` bits."""
        parts = np.column_stack(self.parts(self.codes)).astype(np.int64)
        return (parts << (bits - self.width)).astype(f"<i{bits // 8}")


def _write_text(separator: str, output: _Output, file: BinaryIO) -> None:
    parts = output.parts(output.values)
    if output.values is output.codes:
        parts = [np.asarray(part, np.int64) for part in parts]
    outputs = range(output.columns(output.codes).shape[1]) if output.codes.ndim > 1 else [""]
    endings = ("_I", "_Q") if np.iscomplexobj(output.codes) else ("",)
    names = [f"{output.name}{number}{ending}" for number in outputs for ending in endings]
    if separator != " ":
        file.write(f"{separator.join(names)}\n".encode())
    for start in range(0, len(parts[0]), _CHUNK_ROWS):
        cells = [map(repr, part[start : start + _CHUNK_ROWS].tolist()) for part in parts]
        lines = cells[0] if len(cells) == 1 else map(separator.join, zip(*cells, strict=True))
        file.write(("\n".join(lines) + "\n").encode())


def _write_mat(output: _Output, file: Any) -> None:
    from scipy.io import savemat

    # Loading a variable called `error` would hide MATLAB's function of that name.
    savemat(file, {output.name.replace("error", "err"): output.values}, oned_as="column")


def _write_wav(output: _Output, file: BinaryIO) -> None:
    import soundfile

    subtype, rate = "PCM_16" if output.width <= 16 else "PCM_24", round(output.sample_rate or 0)
    try:
        # Given 32-bit integers, libsndfile keeps the top bits as they are.
        soundfile.write(file.name, output.aligned(32), rate, subtype)
    except soundfile.LibsndfileError as error:
        raise OSError(f"cannot write a WAV file: {error.error_string}") from error


def _write_sigmf(output: _Output, file: BinaryIO, data_file: BinaryIO | None = None) -> None:
    """An archive, or with `data_file` the metadata and the samples as two files."""
    from sigmf import SigMFArchive, SigMFFile

    is_complex = np.iscomplexobj(output.codes)
    channels = output.columns(output.values)
    data = channels.astype("<c8" if is_complex else "<f4").tobytes()
    fields = {"core:datatype": "cf32_le" if is_complex else "rf32_le"}
    rate = {"core:sample_rate": output.sample_rate} if output.sample_rate else {}
    record = SigMFFile(global_info={**fields, **rate, "core:num_channels": channels.shape[1]})
    record.set_data_file(data_buffer=io.BytesIO(data))
    record.add_capture(0)
    if data_file:
        file.write(record.dumps().encode())
        data_file.write(data)
    else:
        SigMFArchive(record, name=output.name, fileobj=file)


_SAMPLES = ("estimate", "error")
_NUMBERS = ("weights", *_SAMPLES)
_ALL = (*_NUMBERS, "status")
# For each suffix: the results that it can hold, and what writes an `_Output` to its open files.
_WRITERS: dict[str, tuple[tuple[str, ...], Callable[..., object]]] = {
    ".csv": (_ALL, partial(_write_text, ",")),
    ".tsv": (_ALL, partial(_write_text, "\t")),
    ".txt": (_ALL, partial(_write_text, " ")),
    ".npy": (_ALL, lambda output, file: np.save(file, output.values)),
    ".npz": (_ALL, lambda output, file: np.savez(file, **{output.name: output.values})),
    ".mat": (_ALL, _write_mat),
    ".wav": (_SAMPLES, _write_wav),
    ".cf32": (_NUMBERS, lambda output, file: file.write(output.values.astype("<c8").tobytes())),
    ".cs16": (_SAMPLES, lambda output, file: file.write(output.aligned(16).tobytes())),
    **dict.fromkeys((".sigmf", *_SIGMF_PAIR), (_NUMBERS, _write_sigmf)),
}


def suffixes_for(name: str) -> list[str]:
    return [suffix for suffix, (results, _) in _WRITERS.items() if name in results]


def files_of(path: Path) -> list[Path]:
    """The files that a name stands for: SigMF's metadata and samples go together."""
    is_pair = path.suffix.lower() in _SIGMF_PAIR
    return [path.with_suffix(suffix) for suffix in _SIGMF_PAIR] if is_pair else [path]


def check_suffix(name: str, path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot save the {name} as {path}: end its name in {', '.join(suffixes)}")


def check_format(name: str, path: Path, config: Config, sample_rate: float | None) -> None:
    """Refuse a format that could not hold this result whole."""
    check_suffix(name, path, suffixes_for(name))
    suffix = path.suffix.lower()
    most_bits = 16 if suffix == ".cs16" else 24
    if suffix == ".wav" and not (sample_rate and 1 <= sample_rate < 2**31):
        cause = "needs a sample rate that it can hold: give one with --sample-rate"
    elif suffix in (".cf32", ".cs16") and not config.complex:
        cause = "holds I and Q, and this filter is real"
    elif suffix in (".cf32", ".cs16") and config.outputs > 1:
        cause = f"holds one signal, and this filter has {config.outputs} outputs"
    elif config.width > most_bits:
        cause = f"holds {most_bits} bits, and the samples have {config.width}"
    else:
        return
    raise InputError(f"cannot save {path}: a {suffix} file {cause}. Save as .csv, .npy or .mat")


def check_overwrites(targets: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    taken = {_identity(file): "an input" for path in inputs for file in files_read(path)}
    for name, path in targets.items():
        for file in files_of(path):
            if owner := taken.get(_identity(file)):
                raise InputError(f"cannot save the {name} as {path}: that file is {owner}")
            taken[_identity(file)] = f"also named for the {name}"


def _identity(path: Path) -> object:
    """Equal for two names of one file, through links and on file systems that ignore case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def write_signal(
    files: Sequence[Path],
    name: str,
    codes: ArrayLike,
    config: Config,
    sample_rate: float | None,
    as_codes: bool,
) -> None:
    """Write `files_of` a path, or drafts of them, whose format has been checked."""
    word = {"weights": config.weight_format, "status": None}.get(name, config.sample_format)
    vector = np.asarray(codes)
    outputs = vector.shape[:-1] if name == "weights" else vector.shape[1:]
    # One output's share of a result may be saved too.
    if not vector.ndim or not vector.size or outputs not in ((), config.y_shape(1)[1:]):
        each = ", or one for each output" * (config.outputs > 1)
        raise InputError(f"the {name} must be a vector of codes{each}, not of shape {vector.shape}")
    if word:
        to_parts(name, vector, word, vector.shape, config.parts)
        vector = np.asarray(vector, complex if config.complex else np.int64)
    values = word.to_real(vector) if word and not as_codes else vector
    output = _Output(name, vector, values, config.width, None if name == "weights" else sample_rate)
    with ExitStack() as stack:
        opened = [stack.enter_context(path.open("wb")) for path in files]
        _WRITERS[files[0].suffix.lower()][1](output, *opened)


def save_signal(
    path: str | PathLike[str],
    codes: ArrayLike,
    config: Config,
    *,
    name: str = "error",
    sample_rate: float | None = None,
    as_codes: bool = False,
) -> None:
    """Save a result's codes as real values, or with `as_codes` as they are; whole or not at all.

    `name` is "weights", "estimate", "error" or "status".
    """
    if not suffixes_for(name):
        raise InputError(f"name must be weights, estimate, error or status, not {name!r}")
    check_format(name, Path(path), config, sample_rate)
    with staged(*files_of(Path(path))) as drafts:
        write_signal(drafts, name, codes, config, sample_rate, as_codes)
