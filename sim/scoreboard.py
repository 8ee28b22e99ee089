"""`Scoreboard`: compares what a core did with the model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config, FixedPointFilter
from ..rtl.bus.packing import result_fields, weight_fields
from .exchange import Exchange, Mismatch, MismatchError, Number, field_table, result_table


class Scoreboard:
    """Follows one core with the model. Give it every exchange, in order.

    Args:
        strict: raise `MismatchError` at the first difference. Otherwise only count.

    Attributes:
        model: the `FixedPointFilter`.
        samples: how many results were compared.
        mismatches: how many results and weights differed.
        first_mismatch: the earliest of them, or None.
    """

    def __init__(self, config: Config, *, strict: bool = True) -> None:
        self.model = FixedPointFilter(config)
        self.samples = self.mismatches = 0
        self.first_mismatch: Mismatch | None = None
        self._strict = strict

    def reset(self, weights: ArrayLike | None = None) -> None:
        """Call this when the core is reset, or loaded with weight codes. The counts carry on."""
        self.model.reset(weights)

    def check(self, exchange: Exchange) -> None:
        """Compare the estimate, error, status, `tlast` and user bits of each result."""
        config, count = self.model.config, len(exchange.estimate)
        if not count:
            return
        # A run may have been cut short, and a block's results can depend on its later samples.
        given = exchange.stimulus[: None if config.replays_blocks else count]
        result = given.play_into(self.model)
        names = [*(field.name for field in result_fields(config)), "status", "tlast"]
        expected = np.column_stack(
            [result_table(config, result.estimate, result.error), result.status, given.last]
        )[:count]
        got = np.column_stack(
            [
                result_table(config, exchange.estimate, exchange.error),
                exchange.status,
                exchange.last,
            ]
        )
        start, wrong = self.samples, expected != got
        self.samples += count
        if wrong.any():
            row, column = np.argwhere(wrong)[0].tolist()
            values = int(expected[row, column]), int(got[row, column])
            self.record(Mismatch(start + row, names[column], *values), int(wrong.any(axis=1).sum()))
        users = zip(exchange.user_in, exchange.user_out, strict=False)
        for sample, (sent, returned) in enumerate(users, start):
            if sent != returned:
                self.record(Mismatch(sample, "tuser", sent, returned))

    def check_weights(self, weights: Sequence[Number]) -> None:
        """Compare the weights read after the latest exchange. A mismatch names the address."""
        config = self.model.config
        sides = np.ravel(self.model.weights), np.ravel(weights)
        tables = (field_table(config, side).tolist() for side in sides)
        for tap, rows in enumerate(zip(*tables, strict=True)):
            for field, expected, got in zip(weight_fields(config), *rows, strict=True):
                if got != expected:
                    self.record(Mismatch(self.samples - 1, f"{field.name}[{tap}]", expected, got))

    def record(self, mismatch: Mismatch, count: int = 1) -> None:
        """Count a fault found by other means."""
        self.mismatches += count
        self.first_mismatch = self.first_mismatch or mismatch
        if self._strict:
            raise MismatchError(mismatch)
