"""Where the error suddenly rises, further than x's level accounts for."""

from typing import NamedTuple

import numpy as np

from ...model.codes import Numbers
from ..power import decibels
from ..recording.recording import Recording

_MOST_PIECES, _LEAST_PIECE = 256, 128
# A piece is set against at most this many before it, and at least this many.
_MOST_EARLIER, _LEAST_EARLIER = 32, 4
_JUMP, _RAISED = 10 ** (12 / 10), 10 ** (6 / 10)
# A talker's pauses for breath do not end a jump.
_LONGEST_GAP = 8
# A rise that is both this brief and this slight is one large swing of a slightly nonlinear plant.
_BRIEF_SAMPLES, _SLIGHT = 512, 10 ** (15 / 10)


class Jump(NamedTuple):
    """The error is raised from `begin` to `end`, where it should have had a power of `usual`."""

    begin: int
    end: int
    rise_db: float
    usual: float

    def __str__(self) -> str:
        return f"At about sample {self.begin:,} the error jumps by {self.rise_db:.0f} dB."


def find_jump(recording: Recording, error: Numbers, startup: int) -> Jump | None:
    """The highest jump after the start-up. `error` and the recording are codes."""
    size = max((len(error) - startup) // _MOST_PIECES, _LEAST_PIECE)
    count = (len(error) - startup) // size
    if count <= _LEAST_EARLIER:
        return None
    first = len(error) - count * size
    # Errors of an LSB or so are no errors.
    errors, inputs = (
        1 + np.mean(np.abs(signal[first:].reshape(count, -1)) ** 2, axis=1)
        for signal in (error, recording.x)
    )

    def expected(piece: int, at: slice) -> Numbers:
        """An error is noise, which stays, or a share of x. Either may be what came before."""
        earlier = slice(max(piece - _MOST_EARLIER, 0), piece)
        is_loud = inputs[earlier] >= inputs[earlier].mean() / 2
        share = np.median((errors / inputs)[earlier][is_loud])
        return np.asarray(np.maximum(np.median(errors[earlier]), share * inputs[at]))

    might_jump = np.flatnonzero(errors > _JUMP * np.minimum.accumulate(errors))
    pieces = might_jump[might_jump >= _LEAST_EARLIER].tolist()
    rises = {n: float(errors[n] / expected(n, slice(n, n + 1))[0]) for n in pieces}
    if max(rises.values(), default=0) < _JUMP:
        return None
    top = max(rises, key=rises.__getitem__)
    usual = expected(top, slice(None))
    raised = np.flatnonzero(errors > _RAISED * usual)
    raised = raised[raised >= _LEAST_EARLIER]
    runs = np.split(raised, np.flatnonzero(np.diff(raised) > _LONGEST_GAP) + 1)
    run = next(each for each in runs if top in each)
    if len(run) * size <= _BRIEF_SAMPLES and rises[top] < _SLIGHT:
        return None
    start = next(n for n in run.tolist() if rises.get(n, 0) >= _JUMP)

    # The excess falls until the jump, and rises from there.
    before = first + (start - 1) * size
    excess = np.abs(error[before : before + 2 * size]) ** 2 - _RAISED * usual[start]
    begin, end = before + int(np.cumsum(excess).argmin()) + 1, first + (int(run[-1]) + 1) * size
    level = float(usual[start : run[-1] + 1].mean()) * recording.config.sample_format.lsb**2
    return Jump(min(begin, end - 1), end, decibels(rises[top]), level)
