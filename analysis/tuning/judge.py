"""Scores cores on one half of a signal, with the time to settle that each kind of core needs."""

from dataclasses import dataclass

import numpy as np

from ...model import Config, InputError
from ...model.codes import Numbers
from ..recording.recording import Recording
from ..recording.trace import method_name, startup_samples
from .loss import ErrorJudge, NoAnswerError, OutputError, Score, WeightJudge, is_receiver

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
        sparseness: the samples for each one that teaches.
    """

    asked: int | None
    half: int
    fills_memory: bool = False
    patience: int = 1
    sparseness: int = 1

    def settle(self, config: Config) -> int:
        if self.asked:
            return self.asked
        startup = (startup_samples(config) - abs(config.delay)) * self.sparseness
        memory = config.memory * self.sparseness
        unhurried = startup * (1 + config.core.solves_in_blocks)
        if self.fills_memory:
            return max(memory, unhurried) * self.patience
        usual, fitting = max(memory // 4, unhurried), self.half // SETTLINGS_A_TRIAL
        # A signal that is too short for the start-up is repeated, and then nothing need be cut.
        return min(usual, fitting) if fitting >= startup else usual

    def trial_samples(self, config: Config) -> int:
        memories = 2 * config.memory * self.sparseness * self.fills_memory
        return max(self.half, SETTLINGS_A_TRIAL * self.settle(config), memories)

    def is_too_long(self, config: Config) -> bool:
        longest = LONGEST_TRIAL
        if self.patience > 1:  # This is a last try, and must not keep the user waiting.
            solves = 1 if config.core.solves_in_blocks else _COST_OF_SOLVING
            longest = _MOST_PATIENT_WORK // (max(config.taps * config.parts, 8) * solves)
        return self.trial_samples(config) > max(longest, self.half)


def can_repeat(recording: Recording) -> bool:
    """A receiver gets each preamble once, and must do with that."""
    if is_receiver(recording):
        return False
    return recording.is_known is None or int(np.diff(recording.is_known).sum()) > 1


def check_active(recording: Recording, where: str) -> None:
    y = recording.y.reshape(len(recording.y), -1)
    if not recording.x.any() or not y.any(axis=0).all():
        raise InputError(f"{'y' if recording.x.any() else 'x'} is silent{where}. {_BE_ACTIVE}")


def check_explained(config: Config, explained_db: float, where: str) -> None:
    if not explained_db >= _LEAST_EXPLAINED_DB:
        raise InputError(
            f"even floating point predicts nothing of y from x{where}, so there is nothing to "
            f"tune. {_likely_cause(config)}"
        )


class Judge:
    """Each block, stride and P has a floating-point filter of its own to be compared with.

    Of several outputs, the worst counts.
    """

    def __init__(
        self, where: str, recording: Recording, settling: Settling, least_squares: bool
    ) -> None:
        self._where, self._outputs = f" in {where}", recording.outputs
        check_active(recording, self._where)
        self._settling, self._least_squares = settling, least_squares
        self._judges: dict[tuple[int, int, int], list[WeightJudge | ErrorJudge]] = {}
        self._scores: dict[Config, Score] = {}

    def can_score(self, config: Config) -> bool:
        return not self._settling.is_too_long(config)

    def score(self, config: Config) -> Score:
        if config not in self._scores:
            scores = (judge.score(config) for judge in self._of(config))
            self._scores[config] = max(scores, key=lambda score: score.rank)
        return self._scores[config]

    def weight_peak(self, config: Config) -> float:
        return max(judge.weight_peak for judge in self._of(config))

    def own_error_db(self, config: Config) -> float | None:
        errors = (j.own_error_db for j in self._of(config) if isinstance(j, WeightJudge))
        return min(errors, default=None)

    def true_loss_db(self, config: Config, system: Numbers) -> float | None:
        pairs = zip(self._of(config), np.atleast_2d(system), strict=True)
        losses = (j.true_loss_db(config, own) for j, own in pairs if isinstance(j, WeightJudge))
        return max(losses, default=None)

    def output_error(self, config: Config) -> OutputError | None:
        errors = (j.output_error(config) for j in self._of(config) if isinstance(j, ErrorJudge))
        return max(errors, key=lambda each: each.core_db - each.least_squares_db, default=None)

    def _of(self, config: Config) -> list[WeightJudge | ErrorJudge]:
        timing = (config.block, config.stride, config.forget_shift)
        if timing not in self._judges:
            self._judges[timing] = [self._new_judge(config, output) for output in self._outputs]
        return self._judges[timing]

    def _new_judge(self, config: Config, output: Recording) -> WeightJudge | ErrorJudge:
        settle = self._settling.settle(config)
        if can_repeat(output):
            output = output.lasting(self._settling.trial_samples(config), config.stride)
        else:
            settle = min(settle, output.samples // SETTLINGS_A_TRIAL)
        try:
            judge = (ErrorJudge if self._least_squares else WeightJudge)(config, output, settle)
        except NoAnswerError:
            method = method_name(config, self._least_squares)
            lower = ", or a lower gate" * (config.gate is not None)
            raise InputError(
                f"{method} has no answer anywhere{self._where}. {_BE_ACTIVE}{lower}"
            ) from None
        if isinstance(judge, ErrorJudge):
            check_explained(config, judge.explained_db, self._where)
        return judge


def _likely_cause(config: Config) -> str:
    if 1 << config.forget_shift < 4 * config.taps:
        return f"A memory of {1 << config.forget_shift} is too short for {config.taps} taps"
    check = "Check that x is the input and y the output"
    if config.bursts and not config.packets:
        check = f"If each burst has a channel of its own, give --packets. {check}"
    if config.delay:
        order = "after" if config.delay > 0 else "before"
        return f"{check}, and that y comes {abs(config.delay):,} samples {order} x"
    return f"{check}, and that the {config.line_taps} taps span the delay between them"
