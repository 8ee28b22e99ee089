"""What software radios save: raw interleaved I and Q, and SigMF."""

import warnings
from dataclasses import replace

import numpy as np

from ...model import InputError
from ..table import File, Table, check_size, table_of


def open_cf32(file: File) -> Table:
    return table_of(file.path, [_whole_samples(file, 8).view("<c8")])


def open_cs16(file: File) -> Table:
    parts = _whole_samples(file, 4).view("<i2") * np.float32(2**-15)
    return replace(table_of(file.path, [parts.view(np.complex64)]), has_full_scale=True)


def _whole_samples(file: File, size: int) -> np.typing.NDArray[np.uint8]:
    count, excess = divmod(len(file.data), size)
    if excess:
        raise InputError(
            f"{file.path} is cut off within sample {count + 1:,}, or is not a {file.kind} file"
        )
    return np.frombuffer(file.data, np.uint8)


def open_sigmf(file: File) -> Table:
    from sigmf import sigmffile

    path = file.path
    if path.suffix == ".sigmf-data" and not path.with_suffix(".sigmf-meta").exists():
        raise InputError(f"{path} needs its metadata, {path.with_suffix('.sigmf-meta')}")
    # The library only warns of a recording that is cut off.
    with file.decoding(), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        # Separate samples are summed only once their size is known to be within the limit.
        is_archive = path.suffix == ".sigmf"
        record = sigmffile.fromfile(path, skip_checksum=not is_archive)
        if not record.sample_count or (record.data_file is None and record.data_buffer is None):
            raise InputError(f"{path} has no samples: its .sigmf-data file is missing or empty")
        channels = record.get_global_field("core:num_channels", 1)
        size = record.sample_count * record.get_sample_size() * channels
        check_size(path, size, file.kind, file.most_bytes)
        if record.get_global_field("core:sha512") and not is_archive:
            record.calculate_hash()
        captures = record.get_captures()
        if any(capture.get("core:header_bytes") for capture in captures[1:]):
            raise InputError(f"{path} has headers among its samples: save each capture alone")
        samples = record.read_samples().reshape(-1, channels)
        rate = float(record.get_global_field("core:sample_rate") or 0)
        is_fixed_point = "f" not in record.get_global_field("core:datatype")
    for complaint in map(str, (complaint.message for complaint in complaints)):
        if complaint.startswith("Data source"):
            raise InputError(f"{path} is cut off. {complaint}")
    if len(captures) > 1:
        file.notes.warn(
            "windows",
            f"{path} holds {len(captures):,} captures, which were joined. Unless they follow on "
            "one another, each join makes false samples, which bias the weights.",
        )
    return replace(
        table_of(path, list(samples.T)),
        noun="channel",
        has_full_scale=is_fixed_point,
        sample_rate=rate if 0 < rate < np.inf else None,
    )
