"""Why the correction of the bias had no answer, judged from the data around the flagged samples."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...model.batch import minor_vector
from ...model.codes import Codes, Numbers
from ..design import option_text
from ..recording.recording import Recording

_PROBES = 9
_LONGEST_WINDOW = 8192
# An input whose weakest direction is this far below its mean power counts as narrow.
_NARROW_DB = 17.0
# Least squares that explains less of y's power than this has found no system.
_LEAST_EXPLAINED = 0.1
_POOR_FIT = 0.2


@dataclass(frozen=True)
class Cause:
    """`name` is silence, offset, unrelated, weight_range, narrow_band or settling.

    Or it is gamma or input_noise, whichever the algorithm takes.
    """

    name: str
    explanation: str


class _Suspect(NamedTuple):
    name: str
    explanation: str
    remedies: Sequence[Mapping[str, Any]] = ()


def diagnose_fallback(
    recording: Recording,
    flagged: Codes,
    tried: Callable[[Mapping[str, Any]], str | None] = option_text,
) -> list[Cause]:
    """The likely causes at these sample indices, the most frequent first.

    `tried` gives the options that make a change, or None if the change does not help.
    """
    if not len(flagged):
        return []
    probes = flagged[((np.arange(_PROBES) + 0.5) * len(flagged) / _PROBES).astype(int)]
    suspects = [_cause_at(recording, int(index) + 1) for index in probes]
    ranking = Counter(suspect.name for suspect in suspects).most_common()
    latest = {suspect.name: suspect for suspect in suspects}
    causes = []
    for name, explanation, remedies in (latest[name] for name, votes in ranking if votes > 1):
        options = next(filter(None, map(tried, remedies)), None)
        causes.append(Cause(name, f"{explanation} Use {options}." if options else explanation))
    return causes


def _window(recording: Recording, end: int) -> Numbers:
    """The rows that the filter remembers after `end` samples."""
    config = recording.config
    most = min(2 * config.memory, _LONGEST_WINDOW)
    start = end - 1 - int(recording.age(np.array(end - 1))) + config.filling_samples
    # Preambles may be far apart.
    at = np.arange(max(start, end - most * (1 if recording.is_known is None else 64)), end)
    return recording.rows(at[recording.is_informed(at)][-most:])


def _cause_at(recording: Recording, end: int) -> _Suspect:
    config, augmented = recording.config, _window(recording, end)
    rows, outputs = augmented[:, :-1], augmented[:, -1]
    count = len(outputs)
    longer_memory = [{"forget_shift": config.forget_shift + more} for more in (2, 4, 6)]
    more_taps = [{"taps": 2 * config.x_taps + config.feedback}] * (config.input == "shift")
    # Below this power, forgetting no longer moves Φ.
    floor = 2.0**config.forget_shift * config.accumulator_format.lsb
    if count and np.mean(np.abs(rows[-max(count // 4, 1) :, : config.x_taps]) ** 2) < 4 * floor:
        return _Suspect("silence", "x is silent, or too quiet to adapt on.", [{"gain": "auto"}])
    if count < 4 * config.taps:
        return _Suspect(
            "settling",
            f"the filter has seen or remembers too few samples for {config.taps} taps.",
            longer_memory,
        )

    psi = augmented.conj().T @ augmented / count
    phi, z, tau = psi[:-1, :-1], psi[:-1, -1], float(psi[-1, -1].real)
    powers, directions = np.linalg.eigh(phi)
    powers = np.maximum(powers, floor)
    along = directions.conj().T @ z
    residual = max(tau - float(np.sum(np.abs(along) ** 2 / powers)), 0.0)
    # Even unrelated signals fit by chance, to L parts in n.
    if residual > tau * (1 - _LEAST_EXPLAINED) * (1 - config.taps / count):
        return _Suspect(
            "unrelated",
            "y hardly depends on x at the delays that the taps span, so they hold no system.",
        )

    noise = config.input_noise
    if noise is None:
        noise, _ = minor_vector(psi, config.noise_shares, config.gamma)
    # The answer is (Φ − ηD)⁻¹z, which runs away as that matrix nears a singular one.
    clean = phi - noise * np.diag(config.noise_shares)
    spread_db = 10 * math.log10(powers.mean() / powers[0])
    is_posed = powers[0] > floor and np.linalg.eigvalsh(2 * clean - phi)[0] > 0
    if is_posed:
        peak = float(np.abs(np.linalg.solve(clean, z).view(float)).max())
        if peak > 0.9 * config.weight_range:
            enough = 2.0 ** math.ceil(math.log2(1.25 * peak))
            return _Suspect(
                "weight_range",
                f"the weights need to reach about {peak:.3g}, and their range is "
                f"{config.weight_range:g}.",
                [{"weight_range": enough}, {"weight_range": 2 * enough}],
            )
    if np.mean(np.abs(rows.mean(axis=0)) ** 2) > 0.5 * powers.mean():
        return _Suspect("offset", "x is mostly a constant offset.", [{"remove_mean": True}])
    if not is_posed and config.input_noise is not None:
        return _Suspect(
            "input_noise",
            f"in some direction x holds little more than the noise of {noise:g} that it is said to "
            "have. That is a variance, after any gain.",
        )
    if spread_db > _NARROW_DB:
        shape = "band is too narrow" if not config.has_columns else "columns are too much alike"
        return _Suspect(
            "narrow_band",
            f"the input's {shape} for {config.taps} taps: its weakest direction lies "
            f"{spread_db:.0f} dB below its mean power, where the misfit in y drowns it.",
            more_taps * (residual > _POOR_FIT * tau),
        )
    if not is_posed:
        return _Suspect(
            "gamma",
            f"y holds more noise or misfit than gamma {config.gamma:g} allows for. "
            "Gamma is y's noise variance over x's.",
            more_taps,
        )
    return _Suspect(
        "settling",
        "the data has an answer, but the filter had not reached it, as after a start or a sudden "
        "change.",
        [{"updates": min(4 * config.updates, config.core.most["updates"])}, *longer_memory],
    )
