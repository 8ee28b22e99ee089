"""Where the C model keeps the regressor, and what enters each of its delay lines."""

from typing import NamedTuple

from ..model import Config
from ..model.terms import ODD_SIGNALS, DelayLine, Source, Term, delay_lines

_NOWHERE = -1


class Line(NamedTuple):
    """A row of the table `LINES`. `templates/model.c.j2` describes the fields."""

    first: int
    taps: int
    signal: str
    column: int
    products: int
    earlier: int


def stored_terms(config: Config) -> list[Term]:
    """The regressor, and after it the lags that no weight multiplies, but that later ones need."""
    needed: dict[Term, None] = dict.fromkeys(config.regressor)
    for source, first, _ in config.delay_lines:
        needed |= dict.fromkeys(Term(source, lag) for lag in range(first))
        needed |= dict.fromkeys(Term(Source("x"), lag) for lag in range(source.envelope_lag))
    return list(needed)


def line_table(config: Config) -> list[Line]:
    """The delay lines that x feeds."""
    terms = stored_terms(config)
    places = {term: place for place, term in enumerate(terms)}

    def row(line: DelayLine) -> Line:
        source = line.source
        span = places[Term(source, line.first)], line.taps
        if line.first:
            return Line(*span, "EARLIER", 0, 0, places[Term(source, line.first - 1)])
        if source.name not in ODD_SIGNALS:
            return Line(*span, f"SIGNAL_{source.name.upper()}", 0, 0, _NOWHERE)
        envelope = places.get(Term(Source("x"), source.envelope_lag - 1), _NOWHERE)
        return Line(*span, "ODD_SIGNAL", source.column, ODD_SIGNALS.index(source.name), envelope)

    return [row(line) for line in (*config.delay_lines, *delay_lines(terms[config.taps :]))]
