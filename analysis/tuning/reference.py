"""Floating point's view of a signal: the exact weights at chosen samples, and how good they are."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Config
from ...model.batch import minor_vector
from ...model.codes import Codes, Numbers
from ...model.formats import GUARD_GAIN
from ...model.reference import run_reference
from ...model.scenario import Reals
from ...model.theory import steady_state_msd
from ..recording.least_squares import RESOLUTION, start_regularisation
from ..recording.recording import Recording

# An algorithm has no answer where its own error exceeds this share of ‖m₁‖².
_LARGEST_ERROR = 0.25
# A pause: x this far below its mean power over the whole signal.
_PAUSE = 1e-3


class Fit(NamedTuple):
    """The algorithm's exact answer for one Ψ, and that of least squares.

    Errors are steady-state values of E‖w − h‖².
    """

    total: Numbers
    ordinary: Numbers
    noise: float
    output_noise: float
    total_error: float
    ordinary_error: float


@dataclass(frozen=True)
class Reference:
    """A floating-point filter, seen after each of `ends` samples: its checkpoints.

    The first arrays are fields of `Fit`, a row for each checkpoint. `filling` is the factor by
    which the errors exceed their steady state, because the filter's memory has yet to fill.
    """

    ends: Codes
    total: Numbers
    total_error: Reals
    ordinary_error: Reals
    filling: Reals
    paused: NDArray[np.bool_]
    answered: NDArray[np.bool_]

    @property
    def spans(self) -> Codes:
        """The samples from each checkpoint's predecessor to it."""
        return np.diff(self.ends, prepend=0)

    def usable(self, settle: int) -> NDArray[np.bool_]:
        """The checkpoints after `settle` samples at which the algorithm has an answer."""
        return self.answered & (self.ends > settle)

    def answered_share(self, settle: int) -> float:
        """The share of the samples after `settle`, pauses apart, that have an answer."""
        active = self.spans[~self.paused & (self.ends > settle)].sum()
        return float(self.spans[self.usable(settle)].sum() / max(active, 1))


def checkpoints(config: Config, samples: int, settle: int) -> Codes:
    """Where to compare weights: densely from `settle` to twice that, then evenly to the end.

    With a block they are snapshots, whose weights are published before the signal ends.
    """
    # Each costs an eigendecomposition, and many taps average out as well as many checkpoints do.
    count, block = max(min(2048 // config.taps, samples // 128, 128), 16), config.block
    start = np.linspace(0, 2 * settle, max(count // 4, 16) + 1)
    rest = np.linspace(2 * settle, samples - publishing_delay(config), count + 1)
    return np.unique(np.rint(np.concatenate((start, rest))).astype(np.int64) // block * block)[1:]


def publishing_delay(config: Config) -> int:
    return config.block if config.core.solves_in_blocks else 0


def sample_errors(config: Config, recording: Recording, at: Codes) -> Numbers:
    """The errors of exact RLS on all samples that teach, which `at` must list."""
    plain, x, y = replace(config, delay=0), recording.x, recording.y
    delta = start_regularisation(recording)
    if recording.is_repeated or config.feedback:
        rows = recording.rows(at)
        shared = {name: getattr(config, name) for name in ("taps", "forget_shift", "complex")}
        plain = Config(input="vector", **shared)
        return run_reference("rls", plain, rows[:, :-1], rows[:, -1], delta=delta).error
    # Only silence is left out, so the delay lines are as good as empty on both sides of a cut.
    return run_reference("rls", plain, x[at], y[at], delta=delta).error


def fit(config: Config, psi: Numbers) -> Fit:
    """Solve for `psi`, scaled to a mean. Where there is no answer, `total_error` is infinite."""
    phi, z, tau = psi[:-1, :-1], psi[:-1, -1], float(psi[-1, -1].real)
    shares, forgetting = config.noise_shares, config.forgetting_factor
    least = max(RESOLUTION * (float(np.trace(phi).real) + tau / config.gamma), 1e-100)
    noise = config.input_noise or 0.0
    if config.algorithm == "rtls":
        noise, _ = minor_vector(psi, shares, config.gamma)
    noise = max(noise, least)
    powers, directions = np.linalg.eigh(phi)
    powers = np.maximum(powers, least)
    ordinary = directions @ (directions.conj().T @ z / powers)
    misfit = max(
        tau - np.vdot(z, ordinary).real, (config.gamma + np.vdot(ordinary, ordinary).real) * least
    )
    clean = phi - noise * np.diag(shares)
    if np.linalg.eigvalsh(clean)[0] < least:
        return Fit(ordinary, ordinary, noise, misfit, math.inf, math.inf)

    total = np.linalg.solve(clean, z)
    output_noise = config.gamma * noise
    if config.algorithm != "rtls":
        output_noise = max(tau - np.vdot(z, total).real, least)
    total_error = steady_state_msd(
        clean, total, noise=noise, gamma=output_noise / noise, forgetting=forgetting, shares=shares
    )
    scatter = (1 - forgetting) / (2 * forgetting) * misfit * np.sum(1 / powers)
    ordinary_error = float(np.sum(np.abs(total - ordinary) ** 2) + scatter)
    return Fit(total, ordinary, noise, output_noise, total_error, ordinary_error)


def follow(config: Config, recording: Recording, ends: Codes) -> Reference:
    """Solve exactly after each of `ends` samples, with the algorithm, stride and λ of `config`."""
    forgetting = config.forgetting_factor
    power = recording.mean_moments.diagonal()[: config.x_taps].real.mean()
    fits, faded, counts = [], [], []
    for psi, count in recording.running_moments(config, ends):
        counts.append(max(count, 1))
        mean = psi * (1 - forgetting) / (1 - forgetting ** counts[-1])
        fits.append(fit(config, mean))
        faded.append(np.mean(mean.diagonal()[: config.x_taps].real) <= _PAUSE * power)

    total, ordinary, _, _, total_error, ordinary_error = map(np.array, zip(*fits, strict=True))
    forgotten = forgetting ** np.array(counts)
    filling = (1 + forgotten) / (1 - forgotten)
    size = np.sum(np.abs(ordinary) ** 2, axis=1)
    lost = np.array(faded) | (total_error * filling >= _LARGEST_ERROR * size)
    paused = np.array(faded) | recording.is_skipped(config, ends - 1)
    answered = _recovered(lost, ends, config.guard_limit * config.block) & ~paused
    return Reference(ends, total, total_error, ordinary_error, filling, paused, answered)


def _recovered(lost: NDArray[np.bool_], ends: Codes, longest_wait: int) -> NDArray[np.bool_]:
    """Every core's guard waits a while after a spell without an answer, so this one does too."""
    wait, recovered = 0, []
    for is_lost, samples in zip(lost.tolist(), np.diff(ends, prepend=0).tolist(), strict=True):
        wait = min(wait + GUARD_GAIN * samples, longest_wait) if is_lost else max(wait - samples, 0)
        recovered.append(wait == 0)
    return np.array(recovered)
