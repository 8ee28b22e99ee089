"""Which samples the statistics leave out. Such a sample is filtered all the same.

A running mean that is fed zeros decays into its own rounding, and one that is fed noise learns the
noise. Either would take the weights with it.
"""

from ..codes import Codes
from ..jit import inlined
from .arithmetic import forget
from .state import Constants, Scalar, State


@inlined
def count_silence(k: Constants, s: State, x: Codes, n: int) -> bool:
    """Count the silent samples in a row, up to x[n]. Returns whether to skip that one."""
    if abs(x[n, 0, 0]) > k.gate:  # Nearly always, so it is settled first.
        s.scalars[Scalar.SILENT_RUN.value] = 0
        return False
    is_loud = False
    for column in range(x.shape[1]):
        for part in range(x.shape[2]):
            is_loud |= abs(x[n, column, part]) > k.gate
    run = 0 if is_loud else min(s.scalars[Scalar.SILENT_RUN.value] + 1, k.skipped_run)
    s.scalars[Scalar.SILENT_RUN.value] = run
    return bool(run == k.skipped_run)


@inlined
def restore_noise(k: Constants, s: State) -> None:
    """Take back what τ, or η's sum, gained during a long silence, just before the skipping starts.

    A silent regressor adds nothing to Φ and z. So all that it adds here, such as a talker at the
    near end, would pass for noise on x, and inflate the weights.
    """
    run, faded = s.scalars[Scalar.SILENT_RUN.value], Scalar.FADED_NOISE.value
    if run < k.line_taps - 1 or not k.restores_noise:
        return
    noise = Scalar.TAU.value if k.estimates_noise else Scalar.NOISE_SUM.value
    is_silent = run >= k.line_taps
    s.scalars[faded] = forget(s.scalars[faded], k.forget_shift) if is_silent else s.scalars[noise]
    if run >= k.skipped_run - 1:
        s.scalars[noise] = s.scalars[faded]


@inlined
def is_tainted(k: Constants, s: State, y_is_unusable: bool) -> bool:
    """With feedback: whether a delay line is unfilled, or holds a y that must teach nothing."""
    if not k.feedback:
        return False
    to_skip = s.scalars[Scalar.SAMPLES_TO_SKIP.value]
    s.scalars[Scalar.SAMPLES_TO_SKIP.value] = max(to_skip - 1, k.feedback * y_is_unusable)
    return bool(to_skip)
