"""The regressor as a list of terms, each a signal at a lag, and the text that names them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..common.errors import ConfigError

# Each of these is the one before it times |x|².
ODD_SIGNALS = ("x", "x3", "x5", "x7")
REAL_SIGNALS = ("x", "x2", *ODD_SIGNALS[1:])
COMPLEX_SIGNALS = ("x", "conj", *ODD_SIGNALS[1:])
MAX_LAG = 255
MAX_ENVELOPE_LAG = 64

_SYNTAX = re.compile(r"(\w+)(?:@(\d{1,9}))?:(\d{1,9})(?:-(\d{1,9}))?", re.ASCII)


class Source(NamedTuple):
    """What a delay line takes: a signal of one `column` of x, whose envelope may lag."""

    name: str
    envelope_lag: int = 0
    column: int = 0

    @property
    def is_nonlinear(self) -> bool:
        return self.name in REAL_SIGNALS[1:]

    def __str__(self) -> str:
        return f"{self.name}@{self.envelope_lag}" if self.envelope_lag else self.name


CONSTANT = Source("1")
# Its value. At full scale, its power would take the snapshot's bits from the other terms.
CONSTANT_VALUE = 0.25
FEEDBACK = Source("y")


class Term(NamedTuple):
    """What one weight multiplies."""

    source: Source
    lag: int = 0

    def __str__(self) -> str:
        return str(DelayLine(self.source, self.lag, 1))


class DelayLine(NamedTuple):
    """Neighbouring taps that hold one source, at the lags from `first` on."""

    source: Source
    first: int
    taps: int

    def __str__(self) -> str:
        last = f"-{self.first + self.taps - 1}" if self.taps > 1 else ""
        return "1" if self.source == CONSTANT else f"{self.source}:{self.first}{last}"


def signals_of(is_complex: bool) -> tuple[str, ...]:
    return COMPLEX_SIGNALS if is_complex else REAL_SIGNALS


def delay_lines(terms: Iterable[Term]) -> tuple[DelayLine, ...]:
    """The terms in order, with each run of consecutive lags as one line."""
    lines: list[DelayLine] = []
    for source, lag in terms:
        if lines and lines[-1].source == source and lines[-1].first + lines[-1].taps == lag:
            lines[-1] = lines[-1]._replace(taps=lines[-1].taps + 1)
        else:
            lines.append(DelayLine(source, lag, 1))
    return tuple(lines)


def terms_text(terms: Iterable[Term]) -> str:
    """As `--terms` takes them, with ranges."""
    return ",".join(map(str, delay_lines(terms)))


def parse_terms(given: str | Sequence[object], is_complex: bool) -> tuple[Term, ...]:
    """From entries such as "x:0-8", "1" and "x3@1:4", in a list or joined by commas."""
    entries = given.split(",") if isinstance(given, str) else given
    terms: dict[Term, None] = {}
    for entry in entries:
        for term in _parse_entry(str(entry).strip(), is_complex):
            if term in terms:
                raise ConfigError(f"terms names {term} twice, which leaves no one answer")
            terms[term] = None
    if not terms:
        raise ConfigError("terms must list at least one term, such as x:0")
    return tuple(terms)


def _parse_entry(entry: str, is_complex: bool) -> list[Term]:
    def refusal(reason: str) -> ConfigError:
        return ConfigError(f"terms holds {entry!r}: {reason}")

    if entry == CONSTANT.name:
        return [Term(CONSTANT)]
    match, known = _SYNTAX.fullmatch(entry), signals_of(is_complex)
    if not match:
        raise refusal("a term is SIGNAL:LAG, SIGNAL:FIRST-LAST or 1, as in x:0-8,1,x3@1:4")
    name, envelope_lag = match[1], int(match[2] or 0)
    first, last = int(match[3]), int(match[4] or match[3])
    if name == CONSTANT.name:
        raise refusal("the constant has no lag; write 1")
    if name not in known:
        kind = "complex" if is_complex else "real"
        raise refusal(f"the signals of a {kind} x are {', '.join(known)}")
    if match[2] and name not in ODD_SIGNALS[1:]:
        raise refusal(f"only {', '.join(ODD_SIGNALS[1:])} have an envelope that can lag")
    if last < first:
        raise refusal("the first lag of a range must not exceed its last")
    if last > MAX_LAG:
        raise refusal(f"lags reach {MAX_LAG}; give delay for a bulk delay")
    if envelope_lag > MAX_ENVELOPE_LAG:
        raise refusal(f"an envelope lags by at most {MAX_ENVELOPE_LAG}")
    return [Term(Source(name, envelope_lag), lag) for lag in range(first, last + 1)]
