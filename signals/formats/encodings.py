"""Whether a file's first bytes are text, and in which encoding."""

import codecs
import re

HEAD_BYTES = 1 << 16
_JUDGED_LINES = 1000
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


def encoding_of(data: bytes) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    top = data[:HEAD_BYTES]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if top[offset::2].count(0) > len(top) / 4 > top[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(top)
    except UnicodeDecodeError:
        # Digits and separators are the same in every code page: a wrong one only garbles names.
        return "cp1252"
    return "utf-8"


def is_text(head: bytes) -> bool:
    text = "".join(head.decode(encoding_of(head), "replace").splitlines(True)[:_JUDGED_LINES])
    controls = re.findall(r"[\0-\x08\x0e-\x19]", text)
    return len(set(controls)) <= 8 and controls.count("\0") <= max(2, len(text) / 1000)
