"""The few candidates that leave the least error: orthogonal least squares, with exchanges."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.codes import Numbers
from ...model.scenario import Reals
from ..power import decibels
from .candidates import Candidates

# The weights are worked out for at most so many of the best changes.
_EXAMINED = 100
_WORTH_AN_EXCHANGE_DB = 0.005
_LEAST_SCALE = 1e-4


class _Fit(NamedTuple):
    """The moments of what some terms leave unexplained, of y and of each candidate."""

    chosen: list[int]
    errors: Reals
    z: Numbers
    diagonal: Reals


@dataclass(frozen=True)
class Subsets:
    """A subset's cost is its error in dB, and two prices in the same unit.

    Attributes:
        ridge: added to Φ's diagonal. It keeps out terms that a core could not tell apart.
        price_of_terms: of some terms together with each candidate in turn.
        price_of_weights: of the weights that a subset needs; never below 0.
    """

    candidates: Candidates
    ridge: float
    price_of_terms: Callable[[list[int]], Reals]
    price_of_weights: Callable[[Numbers], float]

    def growing(self, given: list[int]) -> Iterator[list[int]]:
        """The cheapest subset found with one term more than `given`, then with two, and so on."""
        chosen = given
        while True:
            # The ridge puts a floor under the error, and so shrinks every gain in dB by this.
            fit = self._fit(chosen)
            errors = self.candidates.errors(chosen, self.weights(chosen))
            scale = max(float(np.mean(errors / fit.errors)), _LEAST_SCALE)
            if not (found := self._cheapest([fit], math.inf, scale)):
                return
            while found:
                cost, chosen = found
                fewer = self._fits_with_one_less(chosen, range(len(given), len(chosen)))
                found = self._cheapest(list(fewer), cost - scale * _WORTH_AN_EXCHANGE_DB, scale)
            yield chosen

    def weights(self, chosen: list[int]) -> Numbers:
        return np.asarray(np.linalg.solve(self._phi(chosen), self.candidates.z[chosen]))

    def _cheapest(
        self, fits: list[_Fit], below: float, scale: float
    ) -> tuple[float, list[int]] | None:
        """The cheapest way to add a candidate to one of these, and its cost."""
        costs, best = np.array([self._costs(fit, scale) for fit in fits]), None
        order = np.unravel_index(np.argsort(costs, axis=None)[:_EXAMINED], costs.shape)
        for fit, added in zip(*order, strict=True):
            if costs[fit, added] >= below:
                break
            chosen = [*fits[fit].chosen, int(added)]
            cost = costs[fit, added] + scale * self.price_of_weights(self.weights(chosen))
            if cost < below:
                below, best = cost, (cost, chosen)
        return best

    def _costs(self, fit: _Fit, scale: float) -> Reals:
        """With each candidate added, but for the price of the weights."""
        gains = np.abs(fit.z) ** 2 / (np.maximum(fit.diagonal, 0) + self.ridge)[:, np.newaxis]
        costs: Reals = decibels(fit.errors - gains).mean(axis=1)
        costs += scale * self.price_of_terms(fit.chosen)
        costs[fit.chosen] = math.inf
        return costs

    def _fit(self, chosen: list[int]) -> _Fit:
        candidates, weights = self.candidates, self.weights(chosen)
        columns = candidates.columns(chosen)
        shares = np.linalg.solve(self._phi(chosen), columns.conj().T)
        return _Fit(
            chosen,
            candidates.y_power - np.sum(weights.conj() * candidates.z[chosen], axis=0).real,
            candidates.z - columns @ weights,
            candidates.diagonal - np.einsum("ck,kc->c", columns, shares).real,
        )

    def _fits_with_one_less(self, chosen: list[int], places: range) -> Iterator[_Fit]:
        """Leaving a term out gives back the one direction that the others do not span."""
        whole, inverse = self._fit(chosen), np.linalg.inv(self._phi(chosen))
        directions = inverse / np.sqrt(inverse.diagonal().real)
        of_candidates = (self.candidates.columns(chosen) @ directions).T
        of_y = directions.conj().T @ self.candidates.z[chosen]
        for place in places:
            yield _Fit(
                chosen[:place] + chosen[place + 1 :],
                whole.errors + np.abs(of_y[place]) ** 2,
                whole.z + np.outer(of_candidates[place], of_y[place]),
                whole.diagonal + np.abs(of_candidates[place]) ** 2,
            )

    def _phi(self, chosen: list[int]) -> Numbers:
        return self.candidates.columns(chosen)[chosen] + self.ridge * np.eye(len(chosen))
