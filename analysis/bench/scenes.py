"""Scenes in which the world moves: the core that `tune` gives, beside NLMS at its best step.

Each core is tuned on one recording of its scene, and scored on another. NLMS runs in floating
point, and gets its step in hindsight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import firwin, lfilter

from ...common.tables import Cell, markdown_table
from ...model import Config
from ...model.codes import Numbers
from ...model.regressor import delayed
from ..plotting import BLUE, VERMILION, legend_below, new_figure
from ..power import decibels, power
from ..recording.baselines import NLMS_STEPS, nlms_errors
from ..recording.playback import Playback
from ..tuning import Target, tune
from .cases import Report

Random = np.random.Generator

_RADIO = Config(taps=10, complex=True, algorithm="rls"), Target(20e6, 100, 16)
_TRANSMITTER = Config(terms="x:0-7,x3:2,x5:2", complex=True, algorithm="rls"), _RADIO[1]
_ECHO = Config(taps=32, algorithm="rls"), Target(8000, 50, 4)
_NOISE = 10 ** (-48.5 / 20)
# Whatever happens does so at this share of a scene, within the half that is scored.
_EVENT = 5 / 8
_POINTS = 160


class Signals(NamedTuple):
    """`y` is `echo`, which x explains, with noise and `talk`, which it does not."""

    x: Numbers
    echo: Numbers
    talk: Numbers | float = 0.0


class Scene(NamedTuple):
    """One with a time to `settle` is about the start, and is scored from its first sample."""

    config: Config
    target: Target
    samples: int
    signals: Callable[[Random, int], Signals]
    settle: int | None = None


def _white(rng: Random, count: int, is_complex: bool) -> Numbers:
    if is_complex:
        return np.asarray(rng.standard_normal((count, 2)) @ [1, 1j] / np.sqrt(2))
    return rng.standard_normal(count)


def _during(count: int, first: float = _EVENT, last: float = 1.0) -> Numbers:
    """1 between these shares of a scene, and 0 elsewhere."""
    return np.asarray(
        (np.arange(count) >= first * count) & (np.arange(count) < last * count), float
    )


def _sent(rng: Random, count: int) -> Numbers:
    """Noise in half of the band, with its peaks cut back to 9 dB."""
    x = lfilter(firwin(63, 0.5), [1], _white(rng, count, is_complex=True))
    return np.asarray(x / np.maximum(2.8 * x.std(), np.abs(x)) * 0.95)


def _leaked(x: Numbers, reflection: Numbers | float = 0.0) -> Signals:
    """A reflection of 1 is 20 dB below the leak."""
    leak = lfilter([0, 0.1, 0.6 + 0.3j, -0.2j, 0.05, 0.02j], [1], x)
    return Signals(x, leak + 0.07 * reflection * delayed(x, 6))


def _step(rng: Random, count: int) -> Signals:
    return _leaked(_sent(rng, count), _during(count))


def _drift(rng: Random, count: int) -> Signals:
    seconds = np.arange(count) / _RADIO[1].sample_rate
    return _leaked(_sent(rng, count), np.exp(2j * np.pi * 10 * seconds))


def _power_step(rng: Random, count: int) -> Signals:
    x = _sent(rng, count) * (0.1 + 0.9 * _during(count))
    compression = delayed(x * (0.1 * np.abs(x) ** 2 - 0.03 * np.abs(x) ** 4), 2)
    return Signals(x, _leaked(x).echo - 0.7 * compression)


def voice(rng: Random, count: int) -> Numbers:
    """Like speech at 8 kHz and -22 dBFS: syllables with a pitch, two formants, and gaps."""
    syllables = []
    for _ in range(-(-count // 1200)):
        pulses = np.arange(1200) % rng.integers(40, 80) == 0
        sound = pulses * (rng.random() < 0.8) + 0.03 * rng.standard_normal(1200)
        for hertz in rng.uniform((300, 900), (800, 2400)):
            pole = 0.95 * np.exp(2j * np.pi * hertz / 8000)
            sound = lfilter([1], np.poly([pole, pole.conjugate()]), sound)
        syllables.append(sound / sound.std() * np.hanning(1200) * rng.uniform(0.3, 1))
    speech = np.concatenate(syllables)[:count]
    return np.asarray(np.clip(0.08 * speech / speech.std(), -0.6, 0.6))


def _echoed(x: Numbers, talk: Numbers | float = 0.0) -> Signals:
    taps = np.arange(32)
    return Signals(x, lfilter(0.3 * 0.85**taps * np.sin(1.1 * taps), [1], x), talk)


def _double_talk(rng: Random, count: int) -> Signals:
    return _echoed(voice(rng, count), 0.5 * voice(rng, count) * _during(count, last=7 / 8))


def _tones(rng: Random, count: int) -> Signals:
    tones = 0.08 * np.sin(2 * np.pi / 8000 * np.outer(np.arange(count), (697, 1209))).sum(axis=1)
    return _echoed(np.where(_during(count, 1 / 8, _EVENT), tones, voice(rng, count)))


def _pause(rng: Random, count: int) -> Signals:
    hiss = 10 ** (-70 / 20) * rng.standard_normal(count)
    return _echoed(np.where(_during(count, 1 / 8, _EVENT), hiss, voice(rng, count)))


SCENES = {
    "start": Scene(*_RADIO, 6000, lambda rng, count: _leaked(_sent(rng, count)), settle=1500),
    "step": Scene(*_RADIO, 100_000, _step),
    "drift": Scene(*_RADIO, 100_000, _drift),
    "power step": Scene(*_TRANSMITTER, 100_000, _power_step),
    "double talk": Scene(*_ECHO, 64_000, _double_talk),
    "tones": Scene(*_ECHO, 64_000, _tones),
    "pause": Scene(*_ECHO, 64_000, _pause),
}


def measure(progress: Callable[[str], None]) -> list[Report]:
    reports = []
    for name, scene in SCENES.items():
        progress(f"  {name}")
        reports.append({"scene": name} | played(scene))
    return reports


def played(scene: Scene) -> Report:
    """The errors leave out the second talker, and are over the echo of the scored samples."""

    def recorded(seed: int) -> tuple[Signals, Numbers]:
        rng = np.random.default_rng(seed)
        signals = scene.signals(rng, scene.samples)
        level = np.sqrt(power(signals.echo[scene.samples // 2 :]))
        noise = _NOISE * level * _white(rng, scene.samples, scene.config.complex)
        return signals, signals.echo + signals.talk + noise

    signals, y = recorded(seed=0)
    tuning = tune(scene.config, signals.x, y, target=scene.target, settle=scene.settle)
    signals, y = recorded(seed=1)
    recording = Playback().recording(scene.config, signals.x, y)
    every = np.arange(scene.samples)
    late = every if scene.settle else recording.judged
    echo_db = decibels(power(signals.echo[late]))
    by_step = nlms_errors(recording) - np.asarray(signals.talk)[..., np.newaxis]
    best = int(np.argmin(np.mean(np.abs(by_step[late]) ** 2, axis=0)))
    errors = {
        "core": recording.errors(tuning.config, every) - signals.talk,
        "nlms": by_step[:, best],
    }

    report: Report = {"config": tuning.config.to_dict(), "dsps": tuning.core.resources.dsps}
    report |= {"seconds": scene.samples / scene.target.sample_rate, "nlms_step": NLMS_STEPS[best]}
    for name, error in errors.items():
        curve = decibels([power(part) for part in np.array_split(error, _POINTS)]) - echo_db
        report[f"{name}_db"] = decibels(power(error[late])) - echo_db
        report[f"{name}_curve_db"] = curve.round(1).tolist()
    return report


def table(reports: list[Report]) -> str:
    def row(report: Report) -> list[Cell]:
        config = Config(**report["config"])
        core = f"D={config.stride}, B={config.block}, " * config.core.solves_in_blocks or "folded, "
        core += f"P={config.forget_shift}" + ", two paths" * bool(config.two_path)
        errors = (f"{report[key]:.1f}".replace("-", "−") for key in ("core_db", "nlms_db"))
        step = f"1/{1 / report['nlms_step']:.0f}".removesuffix("/1")
        return [report["scene"], core, report["dsps"], *errors, step]

    header = ("scene", "tuned core", "DSPs", "its error, dB", "NLMS's", "step")
    return markdown_table(header, map(row, reports), text_columns=2)


def plot(reports: list[Report]) -> Figure:
    figure, panels = new_figure(2, 4, panel_size=(2.9, 2.5), sharey=True)
    for panel, report in zip(panels, reports, strict=False):
        unit, scale = ("s", 1.0) if report["seconds"] >= 1 else ("ms", 1e3)
        times = np.linspace(0, scale * report["seconds"], _POINTS + 1)[1:]
        panel.plot(times, report["nlms_curve_db"], color=VERMILION, linewidth=1, label="NLMS")
        panel.plot(times, report["core_curve_db"], color=BLUE, linewidth=1, label="tuned core")
        panel.set(title=report["scene"], xlabel=unit, ylim=(-55, 5))
    for panel in panels[len(reports) :]:
        panel.remove()
    figure.supylabel("error over the echo (dB)", fontsize="medium")
    legend_below(figure)
    return figure
