"""SigMF. Its own package reads one recording of an archive, and takes header bytes for samples."""

import hashlib
import io
import json
import re
import tarfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...model import InputError
from ..table import Clock, File, Table, stated_clock, table_of
from .raw import decode

_META, _DATA = ".sigmf-meta", ".sigmf-data"
# These extensions only describe a recording, and change nothing in how its samples are stored.
_DESCRIPTIVE = ("adsb", "antenna", "capture_details", "signal", "spatial", "traceability", "wifi")


def open_sigmf(file: File) -> Table:
    """Each channel is a column. Where there are several recordings, it has its own one's name."""
    vectors, names, clocks, is_fixed_point = [], [], [], False
    with file.decoding():
        is_archive = file.path.suffix.lower() == ".sigmf"
        for name, metadata, data in (_archived if is_archive else _paired)(file):
            origin = f"{file.path}, recording {name!r}" if name else str(file.path)
            recording = _Recording(origin, metadata)
            samples, raw_type = recording.samples(data), metadata["global"]["core:datatype"]
            vectors += decode(origin, samples, raw_type, recording.channels)
            recording.check_captures(len(vectors[-1]), file)
            names += [name] * recording.channels
            clocks += [recording.clock(file)] * recording.channels
            is_fixed_point |= "f" not in raw_type
    table = table_of(file.path, vectors, clocks, names)
    is_one = len(set(names)) == 1
    return replace(table, noun="channel", is_ordered=is_one, has_full_scale=is_fixed_point)


def _paired(file: File) -> Iterator[tuple[str, Any, bytes]]:
    meta = file.path.with_suffix(_META)
    if not meta.is_file():
        raise InputError(f"{file.path} needs its metadata, {meta}, or its type with --raw-type")
    metadata = json.loads(meta.read_bytes())
    path = meta.with_name(_dataset(meta, metadata))
    if not path.is_file():
        raise InputError(f"{file.path} has no samples: {path} is missing")
    file.check_size(path.stat().st_size)
    yield "", metadata, file.data if path == file.path else path.read_bytes()


def _archived(file: File) -> Iterator[tuple[str, Any, bytes]]:
    with tarfile.open(fileobj=io.BytesIO(file.data)) as archive:
        # macOS adds a file of attributes, named with "._", for each real one.
        members = {Path(m.name): m for m in archive if m.isfile() and "/._" not in f"/{m.name}"}
        file.check_size(sum(member.size for member in members.values()))
        files = {p: (archive.extractfile(m) or io.BytesIO()).read() for p, m in members.items()}
    paths = [path for path in files if path.suffix == _META]
    are_unique = len({path.stem for path in paths}) == len(paths)
    named = {path.stem if are_unique else str(path.with_suffix("")): path for path in paths}
    metadata = {name: json.loads(files[path]) for name, path in named.items()}
    pick = file.options.recording
    picks = list(named) if pick is None else [pick] if pick in named else pick.split(",")
    # Recordings of one channel each may be x and y; wider ones are separate runs.
    are_runs = len(named) > 1 and any(_Recording("", m).channels > 1 for m in metadata.values())
    if not named:
        raise InputError(f"{file.path} holds no SigMF recording")
    if not set(picks) <= named.keys() or (are_runs and pick is None):
        listed, remedy = ", ".join(map(repr, named)), f"as in --recording {next(iter(named))}"
        raise InputError(f"{file.path} holds the recordings {listed}. Say which to read, {remedy}")
    for name in picks:
        data = files.get(named[name].with_name(_dataset(named[name], metadata[name])), b"")
        yield name if len(named) > 1 else "", metadata[name], data


def _dataset(meta: Path, metadata: Any) -> str:
    return str(metadata["global"].get("core:dataset") or meta.with_suffix(_DATA).name)


class _Recording:
    """What the metadata says. `starts` holds each capture's first sample, counted in this file."""

    def __init__(self, origin: str, metadata: Any) -> None:
        self.origin, self.metadata, self.fields = origin, metadata, metadata["global"]
        self.channels = self.fields.get("core:num_channels", 1)
        self.captures = metadata.get("captures") or [{}]
        self.offset = self.fields.get("core:offset", 0)
        starts = [capture.get("core:sample_start", 0) for capture in self.captures]
        # Indices include the offset, but some writers count from the file's start all the same.
        self.base = self.offset if min(starts) >= self.offset else 0
        self.starts = [start - self.base for start in starts]

    def samples(self, data: bytes) -> bytes:
        """The dataset without its headers and its trailer."""
        remedy = f"To read its {_DATA} as plain samples all the same, give that with --raw-type"
        for each in self.fields.get("core:extensions", []):
            is_needed = isinstance(each, dict) and each.get("optional") is False
            if is_needed and (name := each["name"]) not in _DESCRIPTIVE:
                raise InputError(f"{self.origin} needs the unknown extension {name!r}. {remedy}")
        if not data:
            raise InputError(f"{self.origin} has no samples: its {_DATA} is missing or empty")
        stated = self.fields.get("core:sha512")
        if stated and stated.lower() != hashlib.sha512(data).hexdigest():
            raise InputError(f"{self.origin} is damaged: its hash does not match. {remedy}")
        raw_type = self.fields["core:datatype"]
        size = int(re.sub(r"\D", "", raw_type)) // 8 * (1 + ("c" in raw_type)) * self.channels
        pieces, place, headers = [], 0, 0
        for capture, start in zip(self.captures, self.starts, strict=True):
            if header := capture.get("core:header_bytes", 0):
                pieces.append(data[place : start * size + headers])
                headers += header
                place = start * size + headers
        trailer = self.fields.get("core:trailing_bytes", 0)
        samples = b"".join([*pieces, data[place : len(data) - trailer]])
        if min(headers, trailer) < 0 or len(samples) != len(data) - headers - trailer:
            raise InputError(f"{self.origin} is cut off, or its headers are not where it says")
        return samples

    def check_captures(self, count: int, file: File) -> None:
        marks = self.metadata.get("annotations") or []
        ends = [m["core:sample_start"] + m.get("core:sample_count", 0) - self.offset for m in marks]
        if (needed := max([1, *ends])) > count:
            raise InputError(f"{self.origin} is cut off after {count:,} of {needed:,} samples")
        # A capture follows on the last if its global index has advanced as far as its start.
        indices = [capture.get("core:global_index") for capture in self.captures]
        zero = self.base if indices[0] is None else indices[0] - self.starts[0]
        later, end = zip(self.starts[1:], indices[1:], strict=True), file.options.samples or count
        breaks = [start for start, index in later if index != zero + start and start < end]
        if breaks and not file.options.ignore_time:
            text = f"joins {len(indices):,} captures, and each break in time biases the weights"
            remedy = f"Stop at the first with --samples {breaks[0]}, or add --ignore-time"
            file.notes.warn("windows", f"{self.origin} {text}. {remedy}.")

    def clock(self, file: File) -> Clock | None:
        rate = float(self.fields.get("core:sample_rate") or file.options.sample_rate or 0)
        clock = stated_clock(self.origin, {"rate": rate})
        stamp = self.captures[0].get("core:datetime")
        if not clock or file.options.ignore_time:
            return clock
        if not (found := re.fullmatch(r"(\d{4}-\d\d-\d\d.[\d:]{8})(\.\d+)?(.*)", str(stamp))):
            start = self.offset / rate if "core:offset" in self.fields else None
            return replace(clock, start=start, kind="index")
        # A float would round the seconds since 1970 to several samples of a radio.
        whole = datetime.fromisoformat(found[1] + (found[3].upper() or "Z"))
        seconds = int(whole.timestamp()) + Fraction(found[2] or 0)
        return replace(clock, start=seconds - self.starts[0] / Fraction(rate), kind="date")
