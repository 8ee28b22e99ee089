"""What happens at one place in a recording: a pause, a slip of the delay, a second talker."""

import math
from dataclasses import replace

import numpy as np

from ....model.codes import Codes
from ...delay import place_taps
from ...power import decibels
from ...recording.least_squares import error_power, least_squares_weights
from ..jumps import Jump
from ..trial import Trial
from .regressor import CLEAR_DB
from .search import POOR_DB, WORTHWHILE_DB, Suspect, in_a_line_rate_core
from .weights import loadings

_FRAME = 128
# A pause lies this far below the signal.
_QUIET = 10 ** (-20 / 10)
# The gates tried, above the pause's peak. The lowest leaves room for a longer pause's peaks.
_MARGINS_DB = (3, 9, 15)
_LOWER_DB = (10, 20, 40)
_JUDGED_SAMPLES = 1000
# The samples before a jump on which later weights are tried.
_SOUND_SAMPLES = 8192


def silence(whole: Trial) -> Suspect | None:
    if whole.recording.last is not None or (found := _longest_pause(whole)) is None:
        return None
    pause, peak = found
    end = min(pause.stop + _FRAME + _JUDGED_SAMPLES, len(whole.recording.y))
    around = whole.around(pause.start, end, ahead=16 * whole.config.memory)
    start = around.since or 0
    stop = start + pause.stop - pause.start

    def error_after_db(each: Trial) -> float:
        if stop + _FRAME < each.recording.samples:
            return each.level_db(each.recording.scored(stop))
        # The signal never comes back, so the last weights are tried on what came before.
        return each.final_weights_db(each.recording.scored(max(start - _JUDGED_SAMPLES, 0), start))

    def gain_db(plain: Trial, gated: Trial) -> float:
        # A gate must not cut off a quiet signal that the filter has to follow.
        does_harm = gated.level_db() > plain.level_db() + WORTHWHILE_DB / 2
        gain = error_after_db(plain) - error_after_db(gated)
        # While y is disturbed, any gate shuts some of that out by chance.
        is_chance = (
            whole.jump and whole.jump.begin < pause.start < whole.jump.end and gain < CLEAR_DB
        )
        return 0.0 if does_harm or is_chance else gain

    peak_db = math.ceil(20 * math.log10(peak))
    cause = (
        f"From sample {pause.start:,}, x pauses for {pause.stop - pause.start:,} samples, with "
        f"noise up to {peak_db} dBFS. The filter forgets the signal there, and learns the noise."
    )
    gates = [{"gate": 10 ** ((peak_db + margin) / 20)} for margin in _MARGINS_DB]
    effect, trial = "lowers the error after the pause", replace(around, since=None)
    return Suspect(
        "silence", cause, trial, gates, enough_db=math.inf, gain_db=gain_db, effect=effect
    )


def high_gate(whole: Trial) -> Suspect | None:
    if not whole.config.gate or whole.shortfall_db < WORTHWHILE_DB:
        return None
    given_db = round(20 * math.log10(whole.config.gate))
    gates = [{"gate": 10 ** ((given_db - lower) / 20)} for lower in _LOWER_DB]
    cause = "The gate keeps the signal itself out of the statistics."
    return Suspect("gate", cause, whole.excerpt, gates, enough_db=math.inf)


def disturbance(whole: Trial) -> Suspect | None:
    """A jump that no weights would have spared. The others are for the core's settings to cure."""
    if not (jump := whole.jump):
        return None
    recording = whole.recording
    end = min(max(jump.end, jump.begin + 8 * whole.config.taps), jump.begin + whole.most_samples)
    raised = recording.scored(jump.begin, min(end, recording.samples))
    sound = recording.scored(max(jump.begin - _SOUND_SAMPLES, whole.startup), jump.begin)
    psi, old = recording.moments(raised), least_squares_weights(recording.moments(sound))
    if decibels(error_power(psi) / jump.usual) < CLEAR_DB:
        return None
    if slip := _slip(whole, jump, raised):
        return slip
    if decibels(error_power(psi, old) / error_power(psi)) > POOR_DB:
        return None

    # The core's error outlasts the disturbance, and that of the old weights does not.
    left = np.concatenate([rows @ np.append(-old, 1) for _, rows in recording.chunks(raised)])
    excess = np.cumsum(np.abs(left) ** 2 - 10 ** (CLEAR_DB / 10) * jump.usual)
    last = int(raised[excess.argmax()])
    last = jump.end if last >= raised[-1] - _FRAME else last
    if last >= recording.samples:
        return _disturbed(whole, jump, "the end", recording.samples, sound)
    return _disturbed(
        whole, jump, f"{last:,}", int(raised[np.argmax(excess >= 0.9 * excess.max())]) + 1, sound
    )


def _disturbed(whole: Trial, jump: Jump, until: str, probe: int, sound: Codes) -> Suspect:
    """The weights after `probe` samples are tried on the `sound` ones."""
    trial = whole.around(jump.begin, probe)
    sound = sound - (jump.begin - (trial.since or 0))
    sound = sound[sound >= 0]
    cause = (
        f"{jump} From there to {until}, y is disturbed by what the taps cannot explain, such as a "
        "second talker, an interferer or clipping."
    )
    harm = trial.final_weights_db(sound) - trial.level_db(sound)
    if harm < POOR_DB:
        return Suspect("disturbed", cause, trial, otherwise="The weights come to no harm.")
    which = "final weights" if probe == whole.recording.samples else "weights meanwhile"
    remedies = [in_a_line_rate_core(trial, two_path=rows) for rows in (1024, 512, 4096)]
    remedies.append(in_a_line_rate_core(trial, two_path=1024, loading=loadings(trial)[-1]))

    def gain_db(before: Trial, after: Trial) -> float:
        return before.final_weights_db(sound) - after.final_weights_db(sound)

    return Suspect(
        "disturbed",
        f"{cause} That spoils the {which}: they leave {harm:.0f} dB more error.",
        trial,
        remedies,
        otherwise="Raise hold there, if your design can tell when.",
        enough_db=harm - POOR_DB,
        gain_db=gain_db,
        effect="lowers that",
    )


def _slip(whole: Trial, jump: Jump, raised: Codes) -> Suspect | None:
    config, part = whole.config, slice(jump.begin, int(raised[-1]) + 1)
    # The recording is delayed already, so what is found adds to that.
    placing = place_taps(config, whole.recording.x[part], whole.recording.y[part])
    later = replace(whole, window=part, since=0)
    moved = placing and later.retry(delay=config.delay + placing.delay)
    if not placing or not moved or later.batch_db - moved.batch_db < CLEAR_DB:
        return None
    earlier = slice(max(jump.begin - whole.most_samples, 0), jump.begin)
    before = place_taps(config, whole.recording.x[earlier], whole.recording.y[earlier])
    by = f" by {placing.peak - before.peak:+,} samples" if before else ""
    cause = (
        f"{jump} The fit is lost there, since the delay from x to y changes{by}, as when a "
        "recorder drops or repeats a frame."
    )
    remedies = [{"samples": jump.begin}] * (len(whole.signals.y) <= whole.most_samples)
    return Suspect("slip", cause, whole, remedies, "Cut the recording there.")


def _longest_pause(trial: Trial) -> tuple[slice, float] | None:
    """Of those that follow some signal and are not gated yet; and the peak of its noise."""
    config, frames = trial.config, len(trial.recording.y) // _FRAME
    if frames < 2:
        return None
    x = trial.recording.x[: frames * _FRAME].reshape(frames, -1)
    parts = np.abs(np.ascontiguousarray(x).view(float) if config.complex else x)
    peaks, powers = parts.max(axis=1), np.einsum("ij,ij->i", parts, parts).astype(float)
    # Weighted by itself, the power is that of the signal, however long the pauses are.
    is_quiet = powers * powers.sum() < _QUIET * np.sum(powers**2)
    edges = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False)).reshape(-1, 2)
    for first, last in sorted(edges.tolist(), key=lambda run: run[0] - run[1]):
        # The ends of a pause may hold the signal as it fades.
        trim = (last - first) // 8 + 1
        peak = peaks[first + trim : last - trim].max(initial=0)
        if first > 0 and 2 * (last - first) * _FRAME > config.memory and peak > config.gate_code:
            return slice(first * _FRAME, last * _FRAME), peak * config.sample_format.lsb
    return None
