"""Unsigned words that stand for signed samples: two's complement, and offset binary."""

import math

import numpy as np

from ..model import InputError
from .names import bits_of
from .notes import Notes
from .options import MOST_BITS, Options
from .table import Column, Reals

_TITLES = {"twos": "two's complement", "offset": "offset binary", "unsigned": "unsigned numbers"}
# The wrong reading jumps by a whole range at each crossing, so it is at least this much rougher.
_CLEARLY = 3.0
_LEAST_BITS = 6
_LEAST_SAMPLES = 16


def decoded(
    values: Reals, column: Column, origin: str, coding: str | None, options: Options, notes: Notes
) -> Reals:
    """Words in hex, octal or binary are two's complement unless `coding` says otherwise."""
    is_word = column.radix not in (None, 10)
    stated = options.bits or bits_of(column)
    if coding == "unsigned" or (coding is None and not stated and values.real.min() < 0):
        return values
    if np.iscomplexobj(values) or (values != np.rint(values)).any() or values.max() >= 2**MOST_BITS:
        if coding:
            raise InputError(f"{origin}: --coding is for whole numbers of up to {MOST_BITS} bits")
        return values
    if coding is None and (not is_word or stated == 1):
        _question(values, stated, origin, options, notes)
        return values

    bits = stated or _likely_bits(values, column, coding)
    if not 0 < bits <= MOST_BITS or values.max() >= 2**bits or values.min() < -(2 ** (bits - 1)):
        span = f"{values.min():.0f} to {values.max():.0f}"
        raise InputError(f"{origin}: values from {span} are not words of {bits} bits")
    would_jump = values.min() >= 0 and _is_varied(values) and _wrapping(values, bits) < 1 / _CLEARLY
    if coding is None and would_jump:
        likely = "offset" if _is_centred(values, bits) else "unsigned"
        raise InputError(
            f"{origin}: as {bits}-bit two's complement, these words would jump between the ends of "
            f"the range. They look like {_TITLES[likely]}: add --coding {likely}"
        )
    notes.add(f"Read {origin} as {bits}-bit {_TITLES[coding or 'twos']}.")
    if coding == "offset":
        return np.asarray(values % 2**bits - 2 ** (bits - 1))
    if would_jump:
        notes.warn("coding", f"{origin} jumps between the ends of the range: try --coding offset.")
    signed = _signed(values, bits)
    if coding is None and not stated:
        _question(signed, None, origin, options, notes)
    return signed


def _signed(words: Reals, bits: int) -> Reals:
    return np.where(words >= 2 ** (bits - 1), words - 2**bits, words)


def _wrapping(words: Reals, bits: int) -> float:
    """How much rougher the words are as they stand than as two's complement."""
    plain, signed = (float(np.square(np.diff(v)).sum()) for v in (words, _signed(words, bits)))
    return (plain + 1) / (signed + 1)


def _is_wrapped(words: Reals, bits: int) -> bool:
    """Unlike a square wave between 0 and 1000, a wrapped signal comes close to 0 from below."""
    if _wrapping(words, bits) < _CLEARLY or not _is_varied(words):
        return False
    return bool(2**bits - words.max() <= 1 + _signed(words, bits).std() / 2)


def _is_varied(values: Reals) -> bool:
    """More than the two levels of a square wave."""
    return bool(((values > values.min()) & (values < values.max())).any())


def _is_centred(words: Reals, bits: int) -> bool:
    return bool(abs(words.mean() / 2 ** (bits - 1) - 1) < 0.25)


def _likely_bits(values: Reals, column: Column, coding: str | None) -> int:
    """A count of hex digits only bounds the width: 3fff may be −1 of 14 bits."""
    if values.min() < 0:
        return int(max(values.max(), -values.min() - 1)).bit_length() + 1
    needed = max(int(values.max()).bit_length(), 1)
    if coding == "offset":
        return max(needed, round(math.log2(max(values.mean(), 1))) + 1)
    if needed >= _LEAST_BITS and _is_wrapped(values, needed):
        return needed
    is_positive = _wrapping(values, needed) < 1 / _CLEARLY
    return max(column.digit_bits or needed + is_positive, needed)


def _question(values: Reals, bits: int | None, origin: str, options: Options, notes: Notes) -> None:
    """Whole numbers that were given no coding, but may need one."""
    needed = int(values.max()).bit_length()
    is_stated, bits = bits is not None, max(bits or 0, needed)
    if not _LEAST_BITS <= bits <= MOST_BITS or len(values) < _LEAST_SAMPLES:
        return
    if values.min() < 0:
        if is_stated and _is_wrapped((values + 2 ** (bits - 1)) % 2**bits, bits):
            text = "keeps to the ends of its range. If it is offset binary, add --coding offset."
            notes.warn("coding", f"{origin} {text}")
        return
    # A probe may be wider than the word that it carries.
    width = f" --bits {needed}" if needed != bits else ""
    if _is_wrapped(values, needed) and needed >= _LEAST_BITS:
        raise InputError(
            f"{origin} looks like {needed}-bit two's complement shown as unsigned: its values lie "
            f"just above 0 and just below {2**needed}. Add --coding twos{width}"
        )
    if needed < _LEAST_BITS or not _is_varied(values):
        return
    if _wrapping(values, needed) >= 1 / _CLEARLY:
        if values.max() > 0.75 * 2**needed and values.min() < 0.25 * 2**needed:
            text = f"was read as unsigned, from {values.min():.0f} to {values.max():.0f}"
            remedy = f"If these {needed}-bit words stand for signed samples, say how with --coding"
            notes.warn("coding", f"{origin} {text}. {remedy}.")
    elif _is_centred(values, needed) and not options.remove_mean:
        text = f"{origin} lies around {2 ** (needed - 1)}, and an offset biases the weights"
        remedy = f"If it is {needed}-bit offset binary, add --coding offset{width}"
        notes.warn("coding", f"{text}. {remedy}; --remove-mean takes away any offset.")
