"""The DCD solvers on their own. Each solves Φm = b from m = 0, as `solve_dcd` does."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from benches.block_bench import Block, run_block
from dcd_rtls.model import Config
from dcd_rtls.rtl import DcdSolver
from dcd_rtls.rtl.direct.solver import DirectSolver

# Longer than a search and the step that follows it, so the bench needs no schedule.
_SETTLE_CLOCKS = 40
# Users build around these delays, so they are stated here and not taken from the solver.
_DELAYS = {"increments": 6, "w": 7, "phi": 5}
_FLAGS = ("residual_saturated", "step_refused")


class Problem(NamedTuple):
    """Φ and b, as accumulator codes. With an `exponent`, `vector` is w, and m₂ is solved for."""

    matrix: list[list[int]]
    vector: list[int]
    exponent: int | None = None


class Answer(NamedTuple):
    """The folded solver keeps its `residual` to itself."""

    solution: list[int]
    residual_saturated: bool
    step_refused: bool
    residual: list[int] | None = None


def solve_folded(
    config: Config, lanes: int, problems: Sequence[Problem], simulator: str = "icarus"
) -> list[Answer]:
    """b arrives as one sample's increments, so it must lie within ±2^(3−P)."""
    script = partial(_play_folded, config, lanes, problems)
    return run_block(partial(DcdSolver, config, lanes), script, simulator)


def solve_direct(
    config: Config, problems: Sequence[Problem], simulator: str = "icarus"
) -> list[Answer]:
    return run_block(partial(DirectSolver, config, 0), partial(_play_direct, problems), simulator)


async def _play_direct(problems: Sequence[Problem], solver: Block) -> list[Answer]:
    answers = []
    await solver.reset()
    for matrix, vector, _ in problems:
        await solver.clock(adapt=1, phi=matrix, residual=vector)
        outputs = ("new_solution", *_FLAGS, "new_residual")
        answers.append(Answer(*map(solver.read, outputs)))
    return answers


async def _play_folded(
    config: Config, lanes: int, problems: Sequence[Problem], solver: Block
) -> list[Answer]:
    return [await _Surroundings(config, lanes, problem, solver).solve() for problem in problems]


class _Surroundings:
    """Stands in for the sequencer, the multipliers and the memories of Φ and w."""

    def __init__(self, config: Config, lanes: int, problem: Problem, solver: Block) -> None:
        self._config, self._lanes, self._problem, self._solver = config, lanes, problem, solver
        self._beats = config.taps // lanes
        self._system = int(problem.exponent is not None)
        self._zeros = [0] * lanes
        self._on_the_way = {port: deque([self._zeros] * delay) for port, delay in _DELAYS.items()}
        self._flags = dict.fromkeys(_FLAGS, False)

    async def solve(self) -> Answer:
        await self._solver.reset()
        for system in (0, 1):
            await self._pass({"load": 1, "system": system}, clearing=1)
        await self._pass({"load": 1, "search": 1, "system": self._system})
        for updates_left in reversed(range(self._config.updates)):
            await self._pass({"column": 1, "search": int(updates_left > 0), "system": self._system})
        solution = []
        for beat in range(self._beats):
            for _ in range(2):
                await self._solver.clock(m1_beat=beat, m2_beat=beat)
            solution += self._solver.read("m2" if self._system else "m1")
        return Answer(solution, *self._flags.values())  # type: ignore[arg-type]

    async def _pass(self, command: dict[str, int], clearing: int = 0) -> None:
        for beat in reversed(range(self._beats)):
            place = {"beat": beat, "first": beat == self._beats - 1, "last": beat == 0}
            vector = self._problem.vector[beat * self._lanes :][: self._lanes]
            await self._clock(
                vector, clearing, command=command | place, rescale=clearing, m2_beat=beat
            )
        for _ in range(_SETTLE_CLOCKS):
            await self._clock(self._zeros, clearing)

    async def _clock(self, vector: list[int], clearing: int, **inputs: Any) -> None:
        queues, exponent = self._on_the_way, self._problem.exponent or 0
        queues["increments"].append(self._zeros if self._system else vector)
        queues["w"].append(vector if self._system else self._zeros)
        due = {port: queue.popleft() for port, queue in queues.items()}
        await self._solver.clock(adapt=1, clearing=clearing, exponent=exponent, **due, **inputs)
        if clearing:
            queues["phi"].append(due["phi"])
            return
        place, taps = self._solver.read("phi_place"), self._config.taps
        row = self._problem.matrix[place.row % taps]
        queues["phi"].append([row[(place.column + lane) % taps] for lane in range(self._lanes)])
        for name in _FLAGS:
            self._flags[name] |= bool(self._solver.read(name))
