"""Which terms are on offer, what each costs, and how a choice is judged."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from ...model import Config, InputError
from ...model.checks import MAX_DELAY
from ...model.codes import Numbers
from ...model.regressor import exact_terms
from ...model.scenario import Reals
from ...model.terms import CONSTANT, FEEDBACK, MAX_LAG, ODD_SIGNALS, Source, Term, signals_of
from ..delay import find_delay
from ..power import decibels, power
from ..recording.playback import Playback
from ..recording.recording import Recording, largest_part
from ..recording.stretch import loudest_stretch
from .candidates import Candidates
from .subset import Subsets

_MOST_TERMS = 128
# The solver takes no step that would leave the range, so the last quarter is hard to reach.
USABLE_RANGE = 0.75
_MOST_ENVELOPE_LAG = 3
_MOST_SAMPLES = 1 << 17
_ROWS_A_TERM = 16
# The two parts alternate, so that each has its share of a drift, or of a pause.
_STRETCHES = 16
# The table goes on beyond the terms that were asked for.
_MORE_TERMS = 8
# With the delay still to be found, terms may come this far before the response's peak.
_LAGS_BEFORE_THE_PEAK = 16
# Of x's power, about what a core's snapshot of Φ resolves.
_RIDGE = 2.0**-15
# The error, in dB, that each of these must save.
_A_MULTIPLIER, _A_SAMPLE_OF_LAG, _A_BIT_OF_RANGE = 0.03, 0.0005, 1.0


@dataclass(frozen=True)
class Selection:
    """The terms for one number of taps.

    Attributes:
        error_db: least squares' error over y, on the part that did not choose them.
        delay: the bulk delay that their lags count from.
        multipliers: the real products a sample that form their signals.
        largest_weight: of least squares, in I or Q.
    """

    terms: tuple[Term, ...]
    error_db: float
    delay: int
    multipliers: int
    largest_weight: float


@dataclass(frozen=True)
class TermChoice:
    """`selections` go from one term up, and `chosen` is the one that was asked for."""

    chosen: Selection
    selections: list[Selection]


def sources_on_offer(config: Config) -> list[Source]:
    """An algorithm that removes a bias must know each term's noise, and so takes linear ones."""
    sources = [
        Source(name, lag)
        for name in signals_of(config.complex)
        for lag in range(1 + _MOST_ENVELOPE_LAG * (name in ODD_SIGNALS[1:]))
    ]
    return [CONSTANT, *(s for s in sources if config.systems == 1 or not s.is_nonlinear)]


def signal_multipliers(sources: Iterable[Source], parts: int) -> int:
    """|x|², and for each lag of that envelope a chain of products up to the highest order."""
    nonlinear = [source for source in sources if source.is_nonlinear]
    chains = {
        (source.envelope_lag, order)
        for source in nonlinear
        if source.name in ODD_SIGNALS
        for order in range(ODD_SIGNALS.index(source.name))
    }
    return parts * (bool(nonlinear) + len(chains))


def choose_terms(
    config: Config,
    x: Numbers,
    y: Numbers,
    *,
    playback: Playback | None = None,
    delay_multiple: int | None = None,
) -> TermChoice:
    """Choose as many terms as `config` has taps for x. x and y are values, with full scale at 1.

    With `delay_multiple` the bulk delay is chosen too, as a multiple of that.
    """
    if config.packets:
        raise InputError("--terms auto needs one system, and each packet may have its own")
    if config.has_columns:
        raise InputError("--terms auto chooses among the terms of one x, and not among columns")
    if config.x_taps > _MOST_TERMS:
        raise InputError(f"--terms auto chooses at most {_MOST_TERMS} terms, not {config.x_taps}")
    lead = 0
    if delay_multiple:
        peak = find_delay(Config(taps=1, complex=config.complex), x, y)
        lead = min(_LAGS_BEFORE_THE_PEAK, len(y) // 16, MAX_DELAY + peak)
        lead += (peak - lead) % delay_multiple
        config = replace(config, delay=peak - lead)
    recording = (playback or Playback()).recording(config, x, y).part(abs(config.delay), len(y))
    selections = _selections(config, recording, lead)
    if delay_multiple:
        selections = [_from_first_lag(each, delay_multiple) for each in selections]
    return TermChoice(selections[config.x_taps - 1], selections)


def _from_first_lag(selection: Selection, multiple: int) -> Selection:
    """The lags that no term uses go into the bulk delay."""
    first = min((term.lag for term in selection.terms if term.source != CONSTANT), default=0)
    first = min(first, MAX_DELAY - selection.delay) // multiple * multiple
    terms = tuple(Term(source, max(lag - first, 0)) for source, lag in selection.terms)
    return replace(selection, terms=terms, delay=selection.delay + first)


def _selections(config: Config, recording: Recording, peak_lag: int) -> list[Selection]:
    """Of equally good terms, those nearer `peak_lag` are taken."""
    count, samples = config.x_taps, min(len(recording.y), _MOST_SAMPLES)
    lags = min(MAX_LAG + 1, max(samples // 8, count + _MORE_TERMS, config.feedback + 1))
    stretch = loudest_stretch(recording.x, samples)
    at = np.arange(stretch.start, stretch.stop)
    # A row whose oldest candidate lies before the stretch is unknown.
    is_row = recording.teaches(config, at) & (at >= at[0] + lags + _MOST_ENVELOPE_LAG)
    rows = int(is_row.sum())
    if rows < _ROWS_A_TERM * count:
        raise InputError(
            f"--terms auto needs {_ROWS_A_TERM * count:,} samples to learn {count} terms from, "
            f"with x active and the delay lines full, and there are {rows:,}"
        )
    x, y = recording.x[stretch], recording.y[stretch].reshape(samples, -1)
    if not y[is_row].any(axis=0).all():
        raise InputError("--terms auto: y is silent, so there is nothing to choose terms for")

    sources = sources_on_offer(config)
    each_once = [str(Term(source)) for source in sources]
    signals = exact_terms(Config(algorithm="rls", complex=config.complex, terms=each_once), x)
    if config.feedback:
        sources, signals = [*sources, FEEDBACK], np.column_stack((signals, y))
    terms = [Term(*pair) for pair in product(sources, range(lags))]
    is_judged = np.cumsum(is_row) * _STRETCHES // (rows + 1) % 2 == 1
    choosing, judging = (
        Candidates(signals, y, is_row & part, lags) for part in (~is_judged, is_judged)
    )
    prices = _Prices(config, terms, sources, peak_lag)
    subsets = Subsets(choosing, _RIDGE * power(x), prices.of_terms, prices.of_weights)
    given = [terms.index(term) for term in config.regressor[count:]]

    def judged(chosen: list[int]) -> Selection:
        weights, own = subsets.weights(chosen), sorted(chosen[len(given) :])
        errors = judging.errors(chosen, weights) / judging.y_power
        return Selection(
            tuple(terms[index] for index in own),
            float(decibels(errors).mean()),
            config.delay,
            signal_multipliers((terms[index].source for index in own), config.parts),
            float(largest_part(weights)),
        )

    return [*map(judged, islice(subsets.growing(given), count + _MORE_TERMS))]


class _Prices:
    """`terms` are those of each source in turn, at equally many lags."""

    def __init__(
        self, config: Config, terms: list[Term], sources: list[Source], peak_lag: int
    ) -> None:
        self._config, self._terms, self._sources = config, terms, sources
        self._own = np.array([self._of_term(term, peak_lag) for term in terms])

    def of_terms(self, chosen: list[int]) -> Reals:
        used = {self._terms[index].source for index in chosen}
        counts = [signal_multipliers({*used, new}, self._config.parts) for new in self._sources]
        multipliers = np.repeat(counts, len(self._terms) // len(counts))
        paid = [index for index in chosen if self._terms[index].source != FEEDBACK]
        return np.asarray(_A_MULTIPLIER * multipliers + self._own[paid].sum() + self._own)

    def of_weights(self, weights: Numbers) -> float:
        excess = float(largest_part(weights)) / (USABLE_RANGE * self._config.weight_range)
        return _A_BIT_OF_RANGE * math.ceil(math.log2(max(excess, 1)))

    @staticmethod
    def _of_term(term: Term, peak_lag: int) -> float:
        if term.source in (CONSTANT, FEEDBACK):
            return 0.0 if term == Term(CONSTANT) else math.inf
        return _A_SAMPLE_OF_LAG * abs(term.lag - peak_lag)
