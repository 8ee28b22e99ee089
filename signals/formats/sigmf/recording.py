"""What one SigMF recording's metadata says of its samples, their time and their tuning."""

import hashlib
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from ....model import InputError
from ...table import Clock, File, stated_clock

# These extensions only describe a recording, and change nothing in how its samples are stored.
_DESCRIPTIVE = ("adsb", "antenna", "capture_details", "signal", "spatial", "traceability", "wifi")
# Writers add a Z to a stamp that already has its zone, or leave both out.
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d.\d\d:\d\d):(\d\d(?:\.\d+)?) ?([-+][\d:]+)?(?:Z|UTC)?", re.I)
# A host's stamps may be this far out, in seconds, with no sample lost.
_STAMP_DOUBT = 1.1
# A detector's last annotation may overshoot by this share. Beyond it, samples are missing.
_MOST_OVERSHOOT = 0.1


class Capture(NamedTuple):
    """`start` counts from the file's first sample, and `global_index` from the stream's."""

    start: int
    global_index: int
    fields: dict[str, Any]


class Recording:
    def __init__(self, file: File, origin: str, metadata: Any) -> None:
        self.origin, self.options, self.notes = origin, file.options, file.notes
        self.fields, self.annotations = metadata["global"], metadata.get("annotations", [])
        self.raw_type: str = self.fields["core:datatype"]
        self.channels: int = self.fields.get("core:num_channels", 1)
        self.offset = self.fields.get("core:offset", 0)
        self.rate = float(self.fields.get("core:sample_rate") or self.options.sample_rate or 0)
        captures = metadata.get("captures") or [{}]
        starts = [capture.get("core:sample_start", 0) for capture in captures]
        # Indices include the offset, but some writers count from the file's start all the same.
        base = self.offset if min(starts) >= self.offset else 0
        self.captures = [
            Capture(start - base, fields.get("core:global_index", start), fields)
            for start, fields in zip(starts, captures, strict=True)
        ]
        self.frequency = float(captures[0].get("core:frequency", 0)) or None

    def samples(self, data: bytes) -> bytes:
        """The dataset without its headers and its trailer."""
        extensions = [] if self.options.ignore_extensions else self.fields.get("core:extensions")
        for each in extensions or []:
            is_needed = isinstance(each, dict) and each.get("optional") is False
            if is_needed and (name := each["name"]) not in _DESCRIPTIVE:
                remedy = "If that only describes the samples, add --ignore-extensions"
                raise InputError(f"{self.origin} needs the unknown extension {name!r}. {remedy}")
        if not data:
            raise InputError(f"{self.origin} has no samples: its .sigmf-data is missing or empty")
        stated = self.fields.get("core:sha512")
        if stated and stated.lower() != hashlib.sha512(data).hexdigest():
            remedy = "To read it all the same, delete core:sha512 from its metadata"
            raise InputError(f"{self.origin} is damaged: its hash does not match. {remedy}")
        part_bytes = int(re.sub(r"\D", "", self.raw_type)) // 8
        size = part_bytes * (1 + ("c" in self.raw_type)) * self.channels
        pieces, place, headers = [], 0, 0
        for start, _, fields in self.captures:
            if header := fields.get("core:header_bytes", 0):
                pieces.append(data[place : start * size + headers])
                headers += header
                place = start * size + headers
        trailer = self.fields.get("core:trailing_bytes", 0)
        samples = b"".join([*pieces, data[place : len(data) - trailer]])
        if min(headers, trailer) < 0 or len(samples) != len(data) - headers - trailer:
            raise InputError(f"{self.origin} is cut off, or its headers are not where it says")
        return samples

    def check(self, count: int) -> None:
        """Whether the `count` samples are all there, and of one stretch of time and spectrum."""
        self._check_length(count)
        used = [each for each in self.captures if each.start < (self.options.samples or count)]
        breaks = [after.start for before, after in pairwise(used) if self._is_break(before, after)]
        if breaks and not self.options.ignore_time:
            text = f"joins {len(used):,} captures, and each break in time biases the weights"
            remedy = f"Stop at the first with --samples {breaks[0]}, or add --ignore-time"
            self.notes.warn("windows", f"{self.origin} {text}. {remedy}.")
        tunings = [(start, f) for start, _, fields in used if (f := fields.get("core:frequency"))]
        for start, frequency in [each for each in tunings if each[1] != tunings[0][1]][:1]:
            text = f"is tuned from a frequency of {tunings[0][1]:.12g} Hz to {frequency:.12g} Hz"
            remedy = f"Stop there with --samples {start}"
            self.notes.warn("tuning", f"{self.origin} {text}, where the path differs. {remedy}.")

    def _check_length(self, count: int) -> None:
        ends = (a["core:sample_start"] + a.get("core:sample_count", 0) for a in self.annotations)
        needed = max(max(ends, default=0) - self.offset, 1)
        if needed > (1 + _MOST_OVERSHOOT) * count:
            raise InputError(f"{self.origin} is cut off after {count:,} of {needed:,} samples")
        if needed > count:
            text = f"has {count:,} samples, and an annotation reaches {needed:,}: it may be cut off"
            self.notes.warn("cut_off", f"{self.origin} {text}.")

    def _is_break(self, before: Capture, after: Capture) -> bool:
        """The global index tells. Where it is left out, dates far apart still do."""
        length = after.start - before.start
        first, second = (_seconds(each.fields.get("core:datetime")) for each in (before, after))
        lost = second - first - length / self.rate if first and second and self.rate else 0
        is_late = "core:global_index" not in after.fields and abs(lost) > _STAMP_DOUBT
        return is_late or after.global_index - before.global_index != length

    def clock(self, has_partner: bool) -> Clock | None:
        """The date matters only where it aligns the recording with a partner."""
        clock = stated_clock(self.origin, {"rate": self.rate})
        if not clock or self.options.ignore_time:
            return clock
        start, _, fields = self.captures[0]
        if (seconds := _seconds(stamp := fields.get("core:datetime"))) is not None:
            return replace(clock, start=seconds - start / Fraction(self.rate), kind="date")
        if stamp and has_partner:
            text = f"has the date {str(stamp)[:40]!r}, which is not of ISO 8601"
            remedy = "x and y were taken to start together, as --ignore-time does"
            self.notes.warn("start", f"{self.origin} {text}. {remedy}.")
        offset = self.offset / self.rate if "core:offset" in self.fields else None
        return replace(clock, start=offset, kind="index")


def _seconds(stamp: object) -> Fraction | None:
    """Since 1970. A float would round them to several samples of a radio."""
    with suppress(ValueError):
        if found := _STAMP.fullmatch(str(stamp)):
            # The seconds are added apart, since `datetime` knows no leap second.
            minute = datetime.fromisoformat(found[1] + (found[3] or "Z"))
            return int(minute.timestamp()) + Fraction(found[2])
    return None
