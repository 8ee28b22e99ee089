"""SigMF. Its own package reads one recording of an archive, and takes header bytes for samples."""

from dataclasses import replace

from ....model import InputError
from ...table import File, Table, table_of
from ..raw import decode
from .containers import SIGMF_SUFFIXES, Stored, files_read, stored_recordings
from .recording import Recording

__all__ = ["SIGMF_SUFFIXES", "files_read", "open_sigmf"]


def open_sigmf(file: File) -> Table:
    """Each channel is a column. Where there are several recordings, it has its own one's name."""
    vectors, names, clocks, frequencies, is_fixed_point = [], [], [], [], False
    with file.decoding():
        stored, size = stored_recordings(file), 0
        picks = _picks(file, stored)
        for pick in picks:
            name = pick if len(stored) > 1 else ""
            origin = f"{file.path}, recording {name!r}" if name else str(file.path)
            recording, data = Recording(file, origin, stored[pick].metadata), stored[pick].read()
            file.check_size(size := size + len(data))
            samples, channels = recording.samples(data), recording.channels
            vectors += decode(origin, samples, recording.raw_type, channels)
            recording.check(len(vectors[-1]))
            names += [name] * channels
            clocks += [recording.clock(len(picks) > 1 or len(file.options.files) > 1)] * channels
            frequencies += [recording.frequency] * channels
            is_fixed_point |= "f" not in recording.raw_type
    table = table_of(file.path, vectors, clocks, names)
    columns = [replace(c, frequency=f) for c, f in zip(table.columns, frequencies, strict=True)]
    table = replace(table, columns=columns, noun="channel", has_full_scale=is_fixed_point)
    return replace(table, is_ordered=len(set(names)) == 1)


def _picks(file: File, stored: dict[str, Stored]) -> list[str]:
    if not stored:
        raise InputError(f"{file.path} holds no SigMF recording")
    # A lone pair of files has no name to pick it by.
    pick = None if "" in stored else file.options.recording
    picks = list(stored) if pick is None else [pick] if pick in stored else pick.split(",")
    # Recordings of one channel each may be x and y; wider ones are separate runs.
    widths = [Recording(file, "", each.metadata).channels for each in stored.values()]
    if not set(picks) <= stored.keys() or (pick is None and len(stored) > 1 and max(widths) > 1):
        listed, remedy = ", ".join(map(repr, stored)), f"as in --recording {next(iter(stored))}"
        raise InputError(f"{file.path} holds the recordings {listed}. Say which to read, {remedy}")
    return picks
