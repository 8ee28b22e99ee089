"""The filter's signals, from the user's files or from the built-in scenario."""

from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..model import Config, InputError, scenario_for
from ..model.auto import auto_stride, with_auto_block
from ..model.checks import MAX_BLOCK
from ..model.codes import Numbers
from ..model.config import parse_shares
from ..model.parameters import Derived
from ..model.scenario import default_noise
from .notes import Doubt, Notes
from .options import DEFAULT_LEVEL_DBFS, MAX_SCENARIO_VALUES, Options
from .recording import read_recording
from .scaling import Scaler, clip_to_full_scale
from .sensor_noise import noise_fields
from .symbols import phase_scales, phases
from .table import Flags
from .units import Scaling


@dataclass(frozen=True)
class Signals:
    """An input and an output, ready for `FixedPointFilter(signals.config).run`.

    Attributes:
        x: codes of shape `config.x_shape(n)`; complex with whole parts if `config.complex`.
        y: codes of shape (n,), or (n, outputs) if there are several.
        config: the one given, with what follows from `x_noise` and `y_noise`.
        description: the files' names, or the scenario's settings.
        scaling: how the files' units became codes, and how weights go back.
        sample_rate: in Hz, if the user or the files tell it.
        notes: a sentence for each thing that was done to the data, and for each warning.
        warnings: the reasons to distrust the result, each with a `name` and an `explanation`.
        system: the true weights, which only the scenario knows.
        read_as_codes: whether a file held integer codes of `config.width` bits.
        learn, last: a flag a sample, where the files mark training and the ends of packets.
    """

    x: Numbers
    y: Numbers
    config: Config
    description: str
    scaling: Scaling
    sample_rate: float | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[Doubt] = field(default_factory=list)
    system: Numbers | None = None
    read_as_codes: bool = False
    learn: Flags | None = None
    last: Flags | None = None


_DEFAULT_CONFIG = Config()
_FINDERS = {
    "gamma": "noise.estimate_noise",
    "delay": "delay.find_delay",
    "terms": "terms.choose_terms",
}


def read_signals(
    *paths: str | PathLike[str], config: Config = _DEFAULT_CONFIG, **options: Any
) -> Signals:
    """Read one file that holds x and y, or x's and then y's. Bad input raises `InputError`.

    The keywords are the options of `dcd-rtls run`, such as `x_column="ref"` or `gain="auto"`. Those
    that are fields of `Config` override `config`. Without a path, the built-in scenario is used.
    """
    given = {f.name: options.pop(f.name) for f in fields(Config) if f.name in options}
    known = [f.name for f in fields(Options) if f.name != "files"]
    if unknown := sorted(options.keys() - known):
        raise InputError(f"{unknown[0]} is not one of the options {', '.join(known)}")
    chosen = Options(tuple(map(Path, paths)), **options)
    config = _overridden(config, given | chosen.stand_ins(given))
    return load(chosen, config, Notes(), default_samples=settling_samples(config))


def _overridden(config: Config, given: dict[str, Any]) -> Config:
    """The fields may be spelt as on the command line."""
    spelt = {name: value for name, value in given.items() if isinstance(value, str)}
    for name, finder in _FINDERS.items():
        if spelt.get(name) == "auto":
            remedy = f"read them without it, and use dcd_rtls.analysis.{finder}"
            raise InputError(f"{name}='auto' is an analysis of the signals: {remedy}")
    if "tap_noise" in spelt:
        given["tap_noise"] = parse_shares(spelt["tap_noise"])
    if "basis" in spelt:
        given["basis"] = spelt["basis"].split(",")
    if given.get("terms"):
        given.setdefault("taps", Derived(config.taps))
    auto = [name for name in ("block", "stride") if spelt.get(name) == "auto"]
    given |= {name: MAX_BLOCK if name == "block" else 1 for name in auto}
    config = replace(config, **given)
    config = replace(config, stride=auto_stride(config)) if "stride" in auto else config
    return with_auto_block(config) if "block" in auto else config


def settling_samples(config: Config) -> int:
    """Long enough to settle: several time constants, and many solver updates for each tap."""
    return max(8 << config.forget_shift, 200 * config.taps)


def load(options: Options, config: Config, notes: Notes, *, default_samples: int) -> Signals:
    """`default_samples` is the scenario's length without `samples`; files are read whole."""
    real = load_real(options, config, notes, default_samples=default_samples)
    word = config.sample_format
    x, y = word.to_codes(real.x, clip=True), word.to_codes(real.y, clip=True)
    if options.files:
        pairs = (("x", real.x, x), ("y", real.y, y))
        if rounded := [role for role, exact, codes in pairs if (codes * word.lsb != exact).any()]:
            notes.add(f"Rounded {' and '.join(rounded)} to {word.width} bits.")
    return replace(real, x=x, y=y, notes=notes.texts)


def load_real(options: Options, config: Config, notes: Notes, *, default_samples: int) -> Signals:
    """As `load`, but x and y are fractions of full scale that are not yet rounded.

    For any width, the codes are `sample_format.to_codes(values, clip=True)`.
    """
    if options.files:
        signals = _read(options, config, notes)
    else:
        signals = _simulate(options, config, notes, options.samples or default_samples)
    rate = options.sample_rate or signals.sample_rate
    return replace(signals, sample_rate=rate, notes=notes.texts, warnings=notes.warnings)


def _read(options: Options, config: Config, notes: Notes) -> Signals:
    x, y, rate = read_recording(options, config, notes)
    scaler = Scaler(x, y, options, config, notes)
    scaling = scaler.scale()
    if options.per_symbol > 1:
        x.values = phases(x.values, options.per_symbol)
        scaling = replace(scaling, x=phase_scales(scaling.x, options.per_symbol))
    if options.states_noise:
        derived = noise_fields(scaling, options, notes)
        config = replace(config, **derived)
        scaling = replace(scaling, config=config, derived=tuple(derived))
        notes.add(f"The sensors' noise gives {scaling.derived_options}.")
    count = len(y.rows)
    values = x.values.reshape(config.x_shape(count)), y.values.reshape(config.y_shape(count))
    files = " and ".join(map(str, options.files))
    signals = Signals(*values, config, files, scaling, rate, read_as_codes=scaler.are_codes)
    return replace(signals, learn=y.marks.get("learn"), last=y.marks.get("last"))


def _simulate(options: Options, config: Config, notes: Notes, samples: int) -> Signals:
    most = MAX_SCENARIO_VALUES // (max(config.inputs, config.outputs) * config.parts)
    if samples > most:
        raise InputError(f"--samples: this scenario holds at most {most:,}, not {samples:,}")
    level = DEFAULT_LEVEL_DBFS if options.level is None else options.level
    noise = default_noise(config, level) if options.noise is None else options.noise
    scenario = scenario_for(config, samples, noise=noise, seed=options.seed)
    for name, values in (("x", scenario.x), ("y", scenario.y)):
        values *= 10 ** (level / 20)
        if clipped := clip_to_full_scale(values, config.sample_format):
            notes.add(f"Clipped {clipped:,} values of {name}; a lower --level avoids that.")
    description = f"built-in scenario (seed {options.seed}, noise {noise:g}, {level:g} dBFS)"
    scaling = Scaling.none(config)
    return Signals(scenario.x, scenario.y, config, description, scaling, system=scenario.system)
