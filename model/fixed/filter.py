"""`FixedPointFilter`: the golden reference that every core equals bit for bit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError
from ..codes import Codes, as_array, as_codes
from ..config import Config
from .events import Event
from .kernel import PROBED_WORDS, Constants, State, run_samples


@dataclass(frozen=True)
class Result:
    """The outputs of one `FixedPointFilter.run`, as integer codes.

    Attributes:
        estimate: (n,), xᵀw with the weights published before the sample.
        error: (n,), y − estimate.
        status: (n,), `Status` bits.
        weights: (L,), the weights published after the last sample.
        history: (n, L), the weights published after each sample, if asked for.
        peaks: each stored word's largest magnitude during the run, if asked for.
    """

    estimate: Codes
    error: Codes
    status: Codes
    weights: Codes
    history: Codes | None = None
    peaks: dict[str, int] | None = None


class FixedPointFilter:
    """The bit-accurate filter. It keeps its state from one `run` to the next."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._constants = Constants.of(config)
        self.reset()

    def reset(self) -> None:
        """Return to the state of a core after `rst`."""
        self._state = State.after_reset(self._config)

    @property
    def config(self) -> Config:
        return self._config

    @property
    def weights(self) -> Codes:
        """The published weights, as codes."""
        return self._state.published.copy()

    @property
    def events(self) -> dict[str, int]:
        """How often each rare path of the arithmetic was taken since reset."""
        return {event.name.lower(): int(self._state.events[event]) for event in Event}

    def run(
        self,
        x: ArrayLike,
        y: ArrayLike,
        history: bool = False,
        *,
        gamma: ArrayLike | None = None,
        hold: ArrayLike = False,
        least_squares: ArrayLike = False,
        peaks: bool = False,
    ) -> Result:
        """Filter a signal. Bad input raises `InputError` and leaves the state as it was.

        `gamma`, `hold` and `least_squares` are the core's ports: one value, or one a sample.

        Args:
            x: sample codes; (n,) for shift input, (n, L) for vector input.
            y: sample codes, (n,).
            history: also return the weights after each sample.
            gamma: γ as a real value, rounded to `config.gamma_format`; `config.gamma` if None.
            hold: freeze the weights, and keep y out of the statistics.
            least_squares: publish the least-squares weights after this sample.
            peaks: also return the largest magnitude of each stored word.
        """
        config = self._config
        y = as_array("y", y)
        if y.ndim != 1:
            raise InputError(f"y must have one dimension, not shape {y.shape}")
        count = len(y)
        x_shape = (count,) if config.input == "shift" else (count, config.taps)
        x_codes = as_codes("x", x, config.sample_format, x_shape)
        inputs = (
            x_codes[:, np.newaxis] if config.input == "shift" else x_codes,
            as_codes("y", y, config.sample_format, (count,)),
            self._gamma_codes(config.gamma if gamma is None else gamma, count),
            _flags("hold", hold, count),
            _flags("least_squares", least_squares, count),
        )
        estimate, error, status = (np.empty(count, np.int64) for _ in range(3))
        recorded = np.empty((count if history else 0, config.taps), np.int64)
        largest = np.zeros(len(PROBED_WORDS) if peaks else 0, np.int64)
        outputs = (estimate, error, status, recorded, largest)
        run_samples(self._constants, self._state, inputs, outputs)
        return Result(
            estimate,
            error,
            status,
            self.weights,
            recorded if history else None,
            dict(zip(PROBED_WORDS, largest.tolist(), strict=True)) if peaks else None,
        )

    def _gamma_codes(self, gamma: ArrayLike, count: int) -> Codes:
        values = _control("gamma", gamma, count)
        try:
            return self._config.gamma_format.to_codes(values)
        except InputError as error:
            raise InputError(
                "gamma must be a real value from 0 to below 512, not a port code"
            ) from error


def _control(name: str, values: ArrayLike, count: int) -> NDArray[np.generic]:
    array = as_array(name, values)
    if array.shape not in ((), (count,)) or array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be one number, or one for each of the {count} samples")
    return array.reshape(-1)


def _flags(name: str, values: ArrayLike, count: int) -> NDArray[np.bool_]:
    array = _control(name, values, count)
    if array.dtype.kind != "b" and not np.isin(array, (0, 1)).all():
        raise InputError(f"{name} must be true or false")
    return array.astype(np.bool_)
