"""WAV and RF64 files whose length fields are wrong."""

import struct

import numpy as np
import pytest

from dcd_rtls.model import InputError
from signal_files import MIC, REF, assert_is_the_capture, load

SOUND = np.column_stack((REF, MIC)).astype("<i2").tobytes()
FORMAT = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 8000, 32000, 4, 16)
TAGS = b"LIST" + struct.pack("<I", 16) + b"INFOISFT\4\0\0\0abc\0"


def wav(declared, body):
    """The file's own length is as wrong as the sound's."""
    whole = min(declared + 36, 2**32 - 1)
    return (
        b"RIFF"
        + struct.pack("<I", whole)
        + b"WAVE"
        + FORMAT
        + b"data"
        + struct.pack("<I", declared)
        + body
    )


def rf64(declared, body):
    sizes = b"ds64" + struct.pack("<IQQQI", 28, declared + 72, declared, declared // 4, 0)
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + FORMAT + b"data\xff\xff\xff\xff" + body


@pytest.fixture(params=[wav, rf64])
def store(request, tmp_path):
    def stored(declared, body):
        (tmp_path / "a.wav").write_bytes(request.param(declared, body))
        return tmp_path / "a.wav"

    return stored


@pytest.mark.parametrize("tail", [b"", TAGS])
@pytest.mark.parametrize(
    ("declared", "note"),
    [
        (0, "never wrote the length"),
        (0xFFFFFFFF, "never wrote the length"),
        (1000, "promises 1,000 bytes"),
        (len(SOUND) - 4, "promises 2,396 bytes"),
        (len(SOUND) + 8, "promises 2,408 bytes"),
        (len(SOUND) + 16, "promises 2,416 bytes"),
        (len(SOUND) + 44, "promises 2,444 bytes"),
    ],
)
def test_every_sample_is_read_with_a_note(store, declared, note, tail):
    signals = load(store(declared, SOUND + tail))
    assert_is_the_capture(signals)
    assert note in str(signals.notes)


@pytest.mark.parametrize(
    "tail",
    [b"", TAGS, b"TAG".ljust(128, b" "), b"ID3\3\0\0\0\0\0\0", b"APETAGEX" + bytes(24), bytes(100)],
)
def test_what_follows_the_sound_is_not_sound(store, tail):
    assert_is_the_capture(load(store(len(SOUND), SOUND + tail)))


@pytest.mark.parametrize("kept", [1200, 2300, 2301])
def test_a_file_that_is_cut_off_is_refused(store, kept):
    with pytest.raises(InputError, match=f"cut off after {kept // 4} samples"):
        load(store(len(SOUND), SOUND[:kept]))
