"""`FixedPointFilter`: the golden reference that every core equals bit for bit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..codes import Codes, Numbers, as_array, from_parts, to_parts
from ..config import Config
from ..controls import control_codes, controls_of
from .basis import basis_terms
from .events import Event
from .kernel import run_samples
from .line_rate import BlockState, run_blocks
from .state import PROBED_WORDS, Constants, Inputs, Outputs, State
from .weights import copy_published


@dataclass(frozen=True)
class Result:
    """The outputs of one `FixedPointFilter.run`, as codes: integers, or complex with whole parts.

    Attributes:
        estimate: (n,), xᵀw with the weights published before the sample.
        error: (n,), y − estimate.
        status: (n,), `Status` bits.
        weights: (L,), the weights published after the last sample.
        history: (n, L), the weights published after each sample, if asked for.
        peaks: each stored word's largest magnitude during the run, if asked for.
    """

    estimate: Numbers
    error: Numbers
    status: Codes
    weights: Numbers
    history: Numbers | None = None
    peaks: dict[str, int] | None = None


class FixedPointFilter:
    """The bit-accurate filter. It keeps its state from one `run` to the next."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._constants = Constants.of(config)
        self.reset()

    def reset(self, weights: ArrayLike | None = None) -> None:
        """Return to the state of a core after `rst`, or after it was loaded with weight codes."""
        config = self._config
        start = None if config.start_codes is None else np.array(config.start_codes, np.int64)
        if weights is not None:
            shape, word = (config.taps,), config.weight_format
            start = to_parts("weights", weights, word, shape, config.parts).reshape(-1)
        self._state = State.after_reset(config, start)
        self._block = None
        if config.core.solves_in_blocks:
            self._block = BlockState.after_reset(config, self._state.w)
        # `learn` says what y is worth, and so is delayed with it.
        shapes: dict[str, tuple[int, ...]] = {}
        if config.delay > 0:
            shapes = {"x": (config.inputs, config.parts)}
        elif config.delay < 0:
            shapes = {"y": (config.parts,)} | ({"learn": ()} if config.bursts else {})
        self._in_delay = {
            name: np.zeros((abs(config.delay), *shape), np.int64) for name, shape in shapes.items()
        }

    @property
    def config(self) -> Config:
        return self._config

    @property
    def weights(self) -> Numbers:
        """The published weights, as codes."""
        weights = np.empty_like(self._state.z)
        if self._block is None:
            copy_published(self._state, weights)
        else:
            weights[:] = self._block.weights
        return from_parts(weights.reshape(-1, self._config.parts))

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
        input_noise: ArrayLike | None = None,
        learn: ArrayLike | None = None,
        peaks: bool = False,
    ) -> Result:
        """Filter a signal. Bad input raises `InputError` and leaves the state as it was.

        The keywords up to `learn` are the core's ports: one value, or one a sample.

        Args:
            x: sample codes; (n,), or (n, `config.inputs`) for vector input or several inputs.
            y: sample codes, (n,).
            history: also return the weights after each sample.
            gamma: γ as a real value, rounded to `config.gamma_format`; `config.gamma` if None.
            hold: freeze the weights, and keep y out of the statistics.
            least_squares: publish the least-squares weights after this sample.
            input_noise: η for "bcrls", as a real value; `config.input_noise` if None.
            learn: with `bursts`, whether y is there to learn from; true if None.
            peaks: also return the largest magnitude of each stored word.
        """
        config = self._config
        y = as_array("y", y)
        if y.ndim != 1:
            raise InputError(f"y must have one dimension, not shape {y.shape}")
        count, word, parts = len(y), config.sample_format, config.parts
        x_codes = to_parts("x", x, word, config.x_shape(count), parts)
        controls = control_codes(
            config,
            count,
            gamma=gamma,
            hold=hold,
            least_squares=least_squares,
            input_noise=input_noise,
            learn=learn,
        )
        for control in controls_of(config):
            if not control.used:
                controls[control.name] = control.codes(None, count)
        absent = {"input_noise": np.zeros(1, np.int64), "learn": np.ones(1, np.int64)}
        signals = {
            "x": x_codes.reshape(count, config.inputs, parts),
            "y": to_parts("y", y, word, (count,), parts),
        }
        given = self._delayed(signals | absent | controls, count)
        entering = basis_terms(config, given["x"][:, 0]) if config.basis else given["x"]
        inputs = Inputs(entering=entering, **given)
        outputs = Outputs(
            estimate=np.empty((count, parts), np.int64),
            error=np.empty((count, parts), np.int64),
            status=np.empty(count, np.int64),
            history=np.empty((count if history else 0, config.taps * parts), np.int64),
        )
        largest = np.zeros(len(PROBED_WORDS), np.int64)
        probes = largest if peaks else None
        if self._block is None:
            run_samples(self._constants, self._state, inputs, outputs, probes)
        else:
            run_blocks(self._constants, self._state, self._block, inputs, outputs, probes)
        probed = zip(PROBED_WORDS, largest.tolist(), strict=True)
        return Result(
            from_parts(outputs.estimate),
            from_parts(outputs.error),
            outputs.status,
            self.weights,
            from_parts(outputs.history.reshape(count, config.taps, parts)) if history else None,
            {name: peak for name, peak in probed if name in config.words} if peaks else None,
        )

    def _delayed(self, signals: dict[str, Codes], count: int) -> dict[str, Codes]:
        """The signals, with those that the bulk delay holds back replaced by what leaves it."""
        for name, waiting in self._in_delay.items():
            entering = np.broadcast_to(signals[name], (count, *waiting.shape[1:]))
            queue = np.concatenate([waiting, entering])
            signals[name], self._in_delay[name] = queue[:count], queue[count:].copy()
        return signals
