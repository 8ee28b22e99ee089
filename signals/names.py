"""What a column's name tells: its unit, its word's width, and whether it is an I or a Q."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from .table import Column

_PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_SPELT_PREFIXES = {"nano": "n", "micro": "µ", "milli": "m", "kilo": "k", "u": "µ", "μ": "µ"}
_SYMBOLS = ("V", "A", "W", "s", "Hz", "Ah", "Wh", "Pa", "N", "Nm", "g", "m", "Ω", "°C", "rpm", "h")
_SPELT_UNITS = {
    r"volts?": "V",
    r"amp(s|eres?)?": "A",
    r"watts?": "W",
    r"sec(s|onds?)?": "s",
    r"min(s|utes?)?": "min",
    r"hrs?|hours?": "h",
    r"ohms?": "Ω",
    r"hz|sa?/s|sps": "Hz",
}
_LONG_TIMES = {"min": 60.0, "h": 3600.0}
# As in "U (mV)", "U [mV]", "U/mV", "U_mV", "U in mV" or "time unit: ns".
_ENDS_IN_UNIT = re.compile(
    r"(.*?)\s*(?:[(\[]([^()\[\]]+)[)\]]|(?:/|_|\bin |unit: )\s*([^/_ (\[]+))"
)
_BIT_RANGE = re.compile(r"\s*[\[(<](\d{1,4})(?::|\.\.| downto | to )(\d{1,4})[\])>]")
_IQ_WORDS = [("i", "q"), ("re", "im"), ("inphase", "quadrature"), ("realteil", "imaginärteil")]
_IQ_WORDS += [("real", word) for word in ("imag", "img", "imaginary")]
_TIMING = {
    "rate": r"fs|sr|sampl(e|ing)(rate|freq(uency)?)",
    "step": r"dt|delta[xt]|[xt](incr?|delta|interval)|x?increment|hresolution|"
    r"sampl(e|ing)(interval|period)|time(interval|step|increment)",
    "start": r"[xt]?start|[xt]0|xorg|xorigin|hoffset",
}


def timing_kind(label: str) -> str | None:
    """Whether a setting of this name is the samples' "rate", their "step" or their "start"."""
    plain = re.sub(r"[ _]", "", label.lower())
    return next((kind for kind, names in _TIMING.items() if re.fullmatch(names, plain)), None)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def without_bits(name: str) -> str:
    """Without a range such as [15:0]."""
    return _BIT_RANGE.sub("", folded(name))


def bare(name: str) -> str:
    """A name without its case, its unit as in "X (mV)", its MATLAB struct, or a probe's path."""
    if _BIT_RANGE.search(name):
        name = re.split(r"[/|.]", without_bits(name))[-1]
    return re.sub(r"^[a-z]\w*\.(?=\w)|\s*(\(\D.*\)|\[\D.*\]|/.*|[:*])$", "", folded(name))


def bits_of(column: Column) -> int | None:
    ranges = (_BIT_RANGE.search(name) for name in column.names)
    return next((abs(int(found[1]) - int(found[2])) + 1 for found in ranges if found), None)


def parse_unit(text: str) -> tuple[str, str] | None:
    """The prefix and the symbol: ("m", "V") for "mV", "(mV)" or "millivolts"."""
    text = text.strip("()[] ")
    for spelt, prefix in (_SPELT_PREFIXES | {prefix: prefix for prefix in _PREFIXES}).items():
        if (text.lower() if len(spelt) > 1 else text).startswith(spelt):
            rest = text[len(spelt) :]
            if rest in _SYMBOLS:
                return prefix, rest
            for pattern, symbol in _SPELT_UNITS.items():
                if re.fullmatch(pattern, rest, re.IGNORECASE):
                    return prefix, symbol
    return None


def size_of(unit: str, base: str) -> float | None:
    """How many of `base` make one `unit`, if they measure the same thing."""
    if base == "s" and unit in _LONG_TIMES:
        return _LONG_TIMES[unit]
    own, other = parse_unit(unit), parse_unit(base)
    return _PREFIXES[own[0]] / _PREFIXES[other[0]] if own and other and own[1] == other[1] else None


def split_unit(name: str) -> tuple[str, str]:
    """The name without its unit, and the unit, which is empty unless it is a known one."""
    found = _ENDS_IN_UNIT.fullmatch(name) if len(name) < 200 else None
    unit = found and parse_unit(found[2] or found[3])
    # In "I_A" and "x_m", one letter is as likely an index as a unit.
    if not found or not unit or re.fullmatch(r".*_[^Vs]", name):
        return name, ""
    return found[1], "".join(unit)


def unit_of(column: Column) -> str:
    for row, name in enumerate(column.names):
        # Alone in the first row, "A" or "V" is a channel's name.
        if (row or len(name) > 1) and (unit := parse_unit(name)):
            return "".join(unit)
        if suffix := split_unit(name)[1]:
            return suffix
    return ""


def label_of(column: Column) -> str:
    """The name without its unit; empty if there is none."""
    return split_unit(column.names[0])[0] if column.names else ""


def iq_pairs(columns: Sequence[Column], is_complex: bool) -> list[tuple[str, Column, Column]]:
    """The columns named like x_I and x_Q, or Re(x) and Im(x): the stem, I's column and Q's.

    R and I may be a resistance and a current, so they count last, and only if `is_complex`.
    """
    waiting: dict[object, list[Column]] = defaultdict(list)
    pairs, paired = [], set[Column]()
    for words, column in product([_IQ_WORDS] + [[("r", "i")]] * is_complex, columns):
        for stem, spelling, part in () if column in paired else _readings_as_part(column, words):
            # A battery's I in amperes and Q in ampere-hours are no pair.
            key = (stem, spelling, unit_of(column))
            if other := next((c for c in waiting[key, 1 - part] if c not in paired), None):
                pairs.append((stem, other, column) if part else (stem, column, other))
                paired |= {column, other}
                break
            waiting[key, part].append(column)
    return sorted(pairs, key=lambda pair: pair[1].number)


def _readings_as_part(
    column: Column, words: Sequence[tuple[str, str]]
) -> Iterator[tuple[str, tuple[str, str], int]]:
    for name in column.names if not column.is_complex else ():
        plain = bare(name) if _BIT_RANGE.search(name) else without_bits(split_unit(name)[0])
        plain = re.sub(r"in[- _]phase", "inphase", plain)
        plain = re.sub(r"(?<=.) *\((inphase|quadrature)\)", "", plain)
        for spelling in words:
            for part, word in enumerate(spelling):
                inner = re.sub(rf"[ _.]{word}(?=[ _.])", "", plain, count=1)
                for stem in (plain.removesuffix(word), plain.removeprefix(word), inner):
                    if stem != plain:
                        yield stem.strip(" _.:-()"), spelling, part
