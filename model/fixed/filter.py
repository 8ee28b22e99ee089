"""`FixedPointFilter`: the golden reference that every core equals bit for bit."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..codes import Codes, Numbers, as_array, from_parts, to_parts
from ..config import Config
from ..controls import Control, control_codes, controls_of
from .basis import basis_terms
from .events import Event
from .kernel import run_samples
from .line_rate import BlockState, run_blocks
from .state import PROBED_WORDS, Constants, Inputs, Outputs, State
from .weights import copy_published

# What the kernels see of a control that a filter lacks.
_ABSENT = {"input_noise": 0, "learn": 1, "decide": 0}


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

    With R outputs, `estimate` and `error` are (n, R), `weights` (R, L) and `history` (n, R, L).
    `status` is then the OR of the outputs' bits.
    """

    estimate: Numbers
    error: Numbers
    status: Codes
    weights: Numbers
    history: Numbers | None = None
    peaks: dict[str, int] | None = None


class _Channel:
    """The state of one output. Each has the bits of a filter of its own, so each keeps a Φ."""

    def __init__(self, config: Config, start: Codes | None) -> None:
        self.state = State.after_reset(config, start)
        in_blocks = config.core.solves_in_blocks
        self.block = BlockState.after_reset(config, self.state) if in_blocks else None

    def run(self, k: Constants, inputs: Inputs, outputs: Outputs, peaks: Codes | None) -> None:
        if self.block is None:
            run_samples(k, self.state, inputs, outputs, peaks)
        else:
            run_blocks(k, self.state, self.block, inputs, outputs, peaks)

    @property
    def weights(self) -> Codes:
        if self.block is not None:
            return self.block.weights.astype(np.int64)
        weights = np.empty_like(self.state.z)
        copy_published(self.state, weights)
        return weights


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
            if config.outputs > 1 or config.replays_blocks:
                raise InputError("a line-rate filter with outputs or packets cannot be loaded")
            shape, word = (config.taps,), config.weight_format
            start = to_parts("weights", weights, word, shape, config.parts).reshape(-1)
        self._start = None if start is None else start.copy()
        self._past_events = np.zeros(len(Event), np.int64)
        self._start_afresh()

    def _start_afresh(self) -> None:
        config = self._config
        self._channels = [_Channel(config, self._start) for _ in range(config.outputs)]
        self._earlier_x = np.zeros((config.line_taps - 1, config.parts), np.int64)
        # `learn` and `decide` say what y is worth, and so are delayed with it.
        shapes: dict[str, tuple[int, ...]] = {}
        if config.delay > 0:
            shapes = {"x": (config.inputs, config.parts)}
        elif config.delay < 0:
            shapes = {control.name: () for control in controls_of(config) if control.is_pin}
            shapes["y"] = (config.outputs, config.parts)
        self._in_delay = {
            name: np.zeros((abs(config.delay), *shape), np.int64) for name, shape in shapes.items()
        }

    @property
    def config(self) -> Config:
        return self._config

    @property
    def weights(self) -> Numbers:
        """The published weights, as codes. With packets, those at the last packet's end."""
        weights = np.stack([channel.weights for channel in self._channels])
        return self._by_output(weights.reshape(len(weights), -1, self._config.parts), 0)

    @property
    def events(self) -> dict[str, int]:
        """How often each rare path of the arithmetic was taken since reset."""
        counts = self._event_counts()
        return {event.name.lower(): int(counts[event]) for event in Event}

    def _event_counts(self) -> Codes:
        return sum((channel.state.events for channel in self._channels), self._past_events)

    def _by_output(self, parts: Codes, axis: int) -> Numbers:
        """From an array whose first axis is the outputs', one that has it at `axis`, or none."""
        return from_parts(np.moveaxis(parts, 0, axis) if len(parts) > 1 else parts[0])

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
        decide: ArrayLike | None = None,
        last: ArrayLike | None = None,
    ) -> Result:
        """Filter a signal. Bad input raises `InputError` and leaves the state as it was.

        The keywords but `peaks` are the core's ports: one value, or one a sample.

        Args:
            x: sample codes; (n,), or (n, `config.inputs`) for vector input or several inputs.
            y: sample codes; (n,), or (n, `config.outputs`) for several outputs.
            history: also return the weights after each sample.
            gamma: γ as a real value, rounded to `config.gamma_format`; `config.gamma` if None.
            hold: freeze the weights, and keep y out of the statistics.
            least_squares: publish the least-squares weights after this sample.
            input_noise: η for "bcrls", as a real value; `config.input_noise` if None.
            learn: with `bursts`, whether y is there to learn from; true if None.
            peaks: also return the largest magnitude of each stored word.
            decide: with `levels`, replace y by the point nearest the estimate; false if None.
            last: with `packets`, whether the sample ends a packet. A call's last sample does too.
        """
        config = self._config
        y = as_array("y", y)
        if y.ndim != len(config.y_shape(0)):
            wanted = f"{config.outputs} columns" if config.outputs > 1 else "one dimension"
            raise InputError(f"y must have {wanted}, not shape {y.shape}")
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
            decide=decide,
        )
        for control in controls_of(config):
            if not control.used:
                controls[control.name] = control.codes(None, count)
        y_codes = to_parts("y", y, word, config.y_shape(count), parts)
        signals = {
            **{name: np.array([code], np.int64) for name, code in _ABSENT.items()},
            **controls,
            "x": x_codes.reshape(count, config.inputs, parts),
            "y": y_codes.reshape(count, config.outputs, parts),
        }
        outputs = Outputs(
            estimate=np.empty((config.outputs, count, parts), np.int64),
            error=np.empty((config.outputs, count, parts), np.int64),
            status=np.empty((config.outputs, count), np.int64),
            history=np.empty((config.outputs, count * history, config.taps * parts), np.int64),
        )
        largest = np.zeros(len(PROBED_WORDS), np.int64)
        for span in self._spans(last, count):
            if config.packets:
                self._past_events = self._event_counts()
                self._start_afresh()
            self._run_span(signals, outputs, span, largest if peaks else None)
        probed = zip(PROBED_WORDS, largest.tolist(), strict=True)
        weights = outputs.history.reshape(config.outputs, -1, config.taps, parts)
        return Result(
            self._by_output(outputs.estimate, 1),
            self._by_output(outputs.error, 1),
            reduce(np.bitwise_or, outputs.status),
            self.weights,
            self._by_output(weights, 1) if history else None,
            {name: peak for name, peak in probed if name in config.words} if peaks else None,
        )

    def _spans(self, last: ArrayLike | None, count: int) -> list[slice]:
        """The samples of each packet; without packets, all of them."""
        if last is not None and not self._config.packets:
            raise InputError("a filter without packets takes no last")
        ends = [count]
        if last is not None:
            marks = np.broadcast_to(Control("last", "").codes(last, count), count)
            ends = [*(np.flatnonzero(marks[:-1]) + 1).tolist(), count]
        return [slice(first, stop) for first, stop in pairwise([0, *ends]) if stop > first]

    def _run_span(
        self, signals: dict[str, Codes], outputs: Outputs, span: slice, peaks: Codes | None
    ) -> None:
        given = {name: codes[span] if len(codes) > 1 else codes for name, codes in signals.items()}
        given = self._delayed(given, span.stop - span.start)
        entering = given["x"]
        if self._config.has_basis:
            x = np.concatenate([self._earlier_x, entering[:, 0]])
            self._earlier_x = x[len(entering) :].copy()
            entering = basis_terms(self._config, x)[len(self._earlier_x) :]
        ys = given.pop("y")
        for index, channel in enumerate(self._channels):
            inputs = Inputs(entering=entering, y=np.ascontiguousarray(ys[:, index]), **given)
            own = Outputs(*(array[index, span] for array in outputs))
            channel.run(self._constants, inputs, own, peaks)

    def _delayed(self, signals: dict[str, Codes], count: int) -> dict[str, Codes]:
        """The signals, with those that the bulk delay holds back replaced by what leaves it."""
        for name, waiting in self._in_delay.items():
            entering = np.broadcast_to(signals[name], (count, *waiting.shape[1:]))
            queue = np.concatenate([waiting, entering])
            signals[name], self._in_delay[name] = queue[:count], queue[count:].copy()
        return signals
