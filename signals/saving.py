"""Saving results: one signal a file, in the format that the file's suffix names."""

import io
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.files import staged
from ..model import Config, InputError, WordFormat
from ..model.codes import Numbers, to_parts
from .table import parts_of

_CHUNK_ROWS = 1 << 16
_SIGMF_PAIR = (".sigmf-meta", ".sigmf-data")


@dataclass(frozen=True)
class Output:
    """A vector of codes to save. Without a `word` they are flags, and stay integers."""

    name: str
    codes: Numbers
    word: WordFormat | None
    as_codes: bool = False
    sample_rate: float | None = None

    @property
    def values(self) -> Numbers:
        return self.codes if self.as_codes or not self.word else self.word.to_real(self.codes)

    def aligned(self, bits: int) -> Numbers:
        """(n, parts) integers whose full scale is that of a word of `bits` bits."""
        assert self.word is not None
        parts = np.column_stack(parts_of(self.codes)).astype(np.int64)
        return (parts << (bits - self.word.width)).astype(f"<i{bits // 8}")


def _write_text(output: Output, path: Path) -> None:
    suffix = path.suffix.lower()
    separator = {".csv": ",", ".tsv": "\t", ".txt": " "}[suffix]
    parts = parts_of(output.codes if output.as_codes else output.values)
    names = [output.name] if len(parts) == 1 else [f"{output.name}_{part}" for part in "IQ"]
    if output.as_codes:
        parts = [np.asarray(part, np.int64) for part in parts]
    with path.open("w", encoding="utf-8", newline="") as file:
        if suffix != ".txt":
            file.write(separator.join(names) + "\n")
        for start in range(0, len(parts[0]), _CHUNK_ROWS):
            cells = [map(repr, part[start : start + _CHUNK_ROWS].tolist()) for part in parts]
            lines = cells[0] if len(cells) == 1 else map(separator.join, zip(*cells, strict=True))
            file.write("\n".join(lines) + "\n")


def _write_npy(output: Output, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, output.values)


def _write_npz(output: Output, path: Path) -> None:
    with path.open("wb") as file:
        variables: dict[str, Any] = {output.name: output.values}
        np.savez(file, **variables)


def _write_mat(output: Output, path: Path) -> None:
    from scipy.io import savemat

    # Loading a variable called `error` would hide MATLAB's function of that name.
    name = "err" if output.name == "error" else output.name
    savemat(path, {name: output.values}, oned_as="column")


def _write_wav(output: Output, path: Path) -> None:
    import soundfile

    assert output.word is not None and output.sample_rate is not None
    subtype = "PCM_16" if output.word.width <= 16 else "PCM_24"
    try:
        # Given 32-bit integers, libsndfile keeps the top bits as they are.
        soundfile.write(path, output.aligned(32), round(output.sample_rate), subtype)
    except soundfile.LibsndfileError as error:
        raise OSError(f"cannot write a WAV file: {error.error_string}") from error


def _write_cf32(output: Output, path: Path) -> None:
    output.values.astype("<c8").tofile(path)


def _write_cs16(output: Output, path: Path) -> None:
    output.aligned(16).tofile(path)


def _write_sigmf(output: Output, path: Path, data_path: Path | None = None) -> None:
    """An archive, or with `data_path` the metadata and the samples as two files."""
    from sigmf import SigMFFile
    from sigmf.archive import SigMFArchive

    is_complex = np.iscomplexobj(output.codes)
    data = output.values.astype("<c8" if is_complex else "<f4").tobytes()
    rate = {"core:sample_rate": output.sample_rate} if output.sample_rate else {}
    record = SigMFFile(global_info={"core:datatype": "cf32_le" if is_complex else "rf32_le"} | rate)
    record.set_data_file(data_buffer=io.BytesIO(data))
    record.add_capture(0)
    if data_path:
        path.write_text(record.dumps(), encoding="utf-8")
        data_path.write_bytes(data)
    else:
        with path.open("wb") as file:
            SigMFArchive(record, name=output.name, fileobj=file)


@dataclass(frozen=True)
class _Writer:
    """`write` takes an `Output` and the paths of `files_of`. `results` are those it can hold."""

    write: Callable[..., None]
    results: tuple[str, ...] = ("weights", "estimate", "error", "status")
    needs_rate: bool = False
    needs_complex: bool = False
    most_bits: int = 24


_SAMPLES = ("estimate", "error")
_WRITERS = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), _Writer(_write_text)),
    ".npy": _Writer(_write_npy),
    ".npz": _Writer(_write_npz),
    ".mat": _Writer(_write_mat),
    ".wav": _Writer(_write_wav, _SAMPLES, needs_rate=True),
    ".cf32": _Writer(_write_cf32, ("weights", *_SAMPLES), needs_complex=True),
    ".cs16": _Writer(_write_cs16, _SAMPLES, needs_complex=True, most_bits=16),
    **dict.fromkeys((".sigmf", *_SIGMF_PAIR), _Writer(_write_sigmf, ("weights", *_SAMPLES))),
}


def suffixes_for(name: str) -> list[str]:
    return [suffix for suffix, writer in _WRITERS.items() if name in writer.results]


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
    writer = _WRITERS[suffix]
    if writer.needs_rate and not (sample_rate and 1 <= sample_rate < 2**31):
        cause = "needs a sample rate, and the input gives none that it can hold"
    elif writer.needs_complex and not config.complex:
        cause = "holds I and Q, and this filter is real"
    elif config.width > writer.most_bits:
        cause = f"holds {writer.most_bits} bits, and the samples have {config.width}"
    else:
        return
    raise InputError(f"cannot save {path}: a {suffix} file {cause}. Save as .csv, .npy or .mat")


def check_overwrites(targets: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    taken = {_identity(file): "an input" for path in inputs for file in files_of(path)}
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
    if vector.ndim != 1 or not len(vector):
        raise InputError(f"the {name} must be a vector of codes, not of shape {vector.shape}")
    if word:
        to_parts(name, vector, word, vector.shape, config.parts)
        vector = np.asarray(vector, complex if config.complex else np.int64)
    output = Output(name, vector, word, as_codes, None if name == "weights" else sample_rate)
    _WRITERS[files[0].suffix.lower()].write(output, *files)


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
