"""Scores cores on one half of a signal, with the time to settle that each kind of core needs."""

from dataclasses import dataclass

from ...model import Config, InputError
from ..recording.recording import Recording
from ..recording.trace import method_name, startup_samples
from .loss import ErrorJudge, NoAnswerError, Score, WeightJudge

# A trial lasts this many settling times.
SETTLINGS_A_TRIAL = 4
LONGEST_TRIAL = 1 << 26
# In samples times taps. The model is this many times slower if it solves on every sample.
_MOST_PATIENT_WORK, _COST_OF_SOLVING = 3 << 24, 4
# Where least squares removes less of y's power than this, zero weights would do as well.
_LEAST_EXPLAINED_DB = 0.2
_BE_ACTIVE = "Give a recording that is active throughout"


@dataclass(frozen=True)
class Settling:
    """How long a core may take to catch up after reset, and how long its trial lasts.

    Attributes:
        asked: the user's time to settle, if any.
        half: the samples in half of the signal.
        fills_memory: allow a whole memory, and repeat a short signal for that. Otherwise the time
            is a quarter of the memory, and is cut to fit a short signal.
        patience: with `fills_memory`, a factor on the time.
    """

    asked: int | None
    half: int
    fills_memory: bool = False
    patience: int = 1

    def settle(self, config: Config) -> int:
        if self.asked:
            return self.asked
        startup = startup_samples(config) - abs(config.delay)
        unhurried = startup * (1 + config.core.solves_in_blocks)
        if self.fills_memory:
            return max(config.memory, unhurried) * self.patience
        usual, fitting = max(config.memory // 4, unhurried), self.half // SETTLINGS_A_TRIAL
        # A signal that is too short for the start-up is repeated, and then nothing need be cut.
        return min(usual, fitting) if fitting >= startup else usual

    def trial_samples(self, config: Config) -> int:
        memories = 2 * config.memory * self.fills_memory
        return max(self.half, SETTLINGS_A_TRIAL * self.settle(config), memories)

    def is_too_long(self, config: Config) -> bool:
        longest = LONGEST_TRIAL
        if self.patience > 1:  # This is a last try, and must not keep the user waiting.
            solves = 1 if config.core.solves_in_blocks else _COST_OF_SOLVING
            longest = _MOST_PATIENT_WORK // (max(config.taps * config.parts, 8) * solves)
        return self.trial_samples(config) > max(longest, self.half)


class Judge:
    """Each block, stride and P has a floating-point filter of its own to be compared with."""

    def __init__(
        self, name: str, recording: Recording, settling: Settling, least_squares: bool
    ) -> None:
        if not recording.x.any() or not recording.y.any():
            silent = "y" if recording.x.any() else "x"
            raise InputError(f"{silent} is silent in the {name} half. {_BE_ACTIVE}")
        self._name, self._recording = name, recording
        self._settling, self._least_squares = settling, least_squares
        self._judges: dict[tuple[int, int, int], WeightJudge | ErrorJudge] = {}
        self._scores: dict[Config, Score] = {}

    def can_score(self, config: Config) -> bool:
        return not self._settling.is_too_long(config)

    def score(self, config: Config) -> Score:
        if config not in self._scores:
            self._scores[config] = self.of(config).score(config)
        return self._scores[config]

    def of(self, config: Config) -> WeightJudge | ErrorJudge:
        timing = (config.block, config.stride, config.forget_shift)
        if timing not in self._judges:
            self._judges[timing] = self._new_judge(config)
        return self._judges[timing]

    def _new_judge(self, config: Config) -> WeightJudge | ErrorJudge:
        recording = self._recording.lasting(self._settling.trial_samples(config), config.stride)
        kind = ErrorJudge if self._least_squares else WeightJudge
        try:
            judge = kind(config, recording, self._settling.settle(config))
        except NoAnswerError:
            method = method_name(config, self._least_squares)
            lower = ", or a lower gate" * (config.gate is not None)
            raise InputError(
                f"{method} has no answer anywhere in the {self._name} half. {_BE_ACTIVE}{lower}"
            ) from None
        if isinstance(judge, ErrorJudge) and judge.explained_db < _LEAST_EXPLAINED_DB:
            raise InputError(
                f"in the {self._name} half, even floating point predicts nothing of y from x, so "
                f"there is nothing to tune. {_likely_cause(config)}"
            )
        return judge


def _likely_cause(config: Config) -> str:
    if 1 << config.forget_shift < 4 * config.taps:
        return f"A memory of {1 << config.forget_shift} is too short for {config.taps} taps"
    check = "Check that x is the input and y the output"
    if config.delay:
        return f"{check}, and that y comes {config.delay:,} samples after x"
    return f"{check}, and that the {config.line_taps} taps span the delay between them"
