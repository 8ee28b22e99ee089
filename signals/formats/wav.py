"""WAV and RF64 files, whose length fields recorders often get wrong."""

import io
import re
import struct
from dataclasses import replace

from ...model import InputError
from ..table import File, Table, stated_clock, table_of

# A recorder that writes to a pipe cannot know the length, and declares about 2^31 or 2^32 bytes.
_UNKNOWN_LENGTH = 0x7F000000
# Some writers count the header as sound.
_MOST_EXCESS_BYTES = 128
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_TAGS = re.compile(rb"LIST|[iI][dD]3[ \2-\4]|cue |smpl|bext|iXML|JUNK|APETAGEX")
_MOST_TAG_BYTES = 1 << 16
_ID3V1_BYTES = 128


def open_wav(file: File) -> Table:
    import soundfile

    with file.decoding():
        lengths = _Lengths(file.data)
        size, note = lengths.sound(file)
        data = file.data if size == lengths.declared else lengths.rewritten(size)
        with soundfile.SoundFile(io.BytesIO(data)) as sound:
            frames = sound.read(sound.frames, dtype="float64", always_2d=True)
            rate = float(sound.samplerate)
    if not len(frames):
        raise InputError(f"{file.path} holds no samples")
    if note:
        file.notes.add(f"{file.path}: {note}; read {len(frames):,} samples.")
    clocks = [stated_clock(str(file.path), {"rate": rate})] * frames.shape[1]
    table = table_of(file.path, list(frames.T), clocks)
    return replace(table, noun="channel", has_full_scale=True)


class _Lengths:
    """Where the sound starts, and what the header says of its length and of the file's."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.order = ">" if data.startswith(b"RIFX") else "<"
        # Where the lengths of the file and of the sound stand, and their type.
        self.places, self.type, self.frame_bytes = [4], f"{self.order}I", 1
        place = 12
        while (name := data[place : place + 4]) != b"data":
            if place + 8 > len(data):
                raise ValueError("it ends before its sound begins")
            if name == b"ds64":
                self.places, self.type = [place + 8, place + 16], "<Q"
            elif name == b"fmt ":
                self.frame_bytes = struct.unpack_from(f"{self.order}H", data, place + 20)[0] or 1
            place = self._after_chunk(place)
        self.places = [*self.places, place + 4][:2]
        self.start = place + 8
        self.whole, self.declared = (struct.unpack_from(self.type, data, p)[0] for p in self.places)

    def sound(self, file: File) -> tuple[int, str]:
        """The bytes of sound that are there, and a note if the header says otherwise."""
        end = self.start + self.declared
        if end <= len(self.data):
            # Sound of an odd length is padded, but not by every writer.
            if any(map(self._is_end_of_sound, (end, end + self.declared % 2))):
                return self.declared, ""
            if self.declared and self.data.count(0, end) == len(self.data) - end:
                return self.declared, "took the zeros after the stated length as padding"
        size = self._start_of_tags() - self.start
        is_filler = self.type != "<Q" or self.declared in (2**32 - 1, 2**63 - 1, 2**64 - 1)
        if self.declared == 0 or (self.declared >= _UNKNOWN_LENGTH and is_filler):
            return size, "the recorder never wrote the length"
        mismatch = f"its header promises {self.declared:,} bytes of sound, and {size:,} are there"
        is_slight = self.declared - size <= min(_MOST_EXCESS_BYTES, self.declared // 50)
        if is_slight or self.whole + 8 == len(self.data):
            return size, mismatch
        count = size // self.frame_bytes
        raise InputError(f"{file.path} is cut off after {count:,} samples: {mismatch}")

    def rewritten(self, size: int) -> bytes:
        """The file with `size` bytes of sound, and a header that says so."""
        header = bytearray(self.data[: self.start])
        for place, length in zip(self.places, (self.start + size - 8, size), strict=True):
            struct.pack_into(self.type, header, place, length)
        return b"".join((header, memoryview(self.data)[self.start : self.start + size]))

    def _after_chunk(self, place: int) -> int:
        size: int = struct.unpack_from(f"{self.order}I", self.data, place + 4)[0]
        return place + 8 + size + size % 2

    def _is_chunk(self, place: int) -> bool:
        is_named = place + 8 <= len(self.data) and _CHUNK_NAME.match(self.data, place)
        return bool(is_named) and self._after_chunk(place) <= len(self.data) + 1

    def _is_end_of_sound(self, place: int) -> bool:
        left = len(self.data) - place
        is_id3 = left == _ID3V1_BYTES and self.data.startswith(b"TAG", place)
        is_tag = is_id3 or _TAGS.match(self.data, place)
        return left < self.frame_bytes or bool(is_tag) or self._is_chunk(place)

    def _start_of_tags(self) -> int:
        """Where the chunks that follow the sound begin; the file's end if there are none."""
        tags = _TAGS.finditer(self.data, max(self.start, len(self.data) - _MOST_TAG_BYTES))
        return next(filter(self._is_chunk, (tag.start() for tag in tags)), len(self.data))
