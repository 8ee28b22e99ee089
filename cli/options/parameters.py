"""An option for each field of `Config` and of `Hardware`."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ...model import Config, InputError, load_config
from ...model.auto import auto_stride
from ...model.checks import ALGORITHMS
from ...model.config import parse_shares
from ...model.config_file import read_fields
from ...model.terms import MAX_LAG
from ...rtl.hardware import ARCHITECTURES, BUSES, Hardware
from .printing import progress

Command = Callable[..., Any]
# How `tune` begins a file for --config.
TUNED_HEADING = "# From `dcd-rtls tune`"


def _parse_samples(text: str) -> int | str:
    if text != "auto" and not str(text).removeprefix("-").isdecimal():
        raise ValueError(f"must be a number of samples or 'auto', not {text!r}")
    return text if text == "auto" else int(text)


def _parse_block(text: str) -> int | str:
    if text not in ("auto", "least") and not str(text).removeprefix("-").isdecimal():
        raise ValueError(f"must be a number of samples, 'auto' or 'least', not {text!r}")
    return text if text in ("auto", "least") else int(text)


def _parse_gamma(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise ValueError(f"must be a number or 'auto', not {text!r}") from None


def _parse_below_full_scale(text: str, kind: str, db_a_decade: int) -> float:
    number = text.lower().removesuffix("dbfs").removesuffix("db")
    with suppress(ValueError):
        if len(number) == len(text):
            return float(number)
        if float(number) < 0:
            return math.pow(10, float(number) / db_a_decade)
    example = 10 ** (-60 / db_a_decade)
    raise ValueError(f"must be a {kind} below full scale, such as {example} or -60dB, not {text!r}")


def _parse_level(text: str) -> float:
    return _parse_below_full_scale(text, "level", 20)


def _parse_power(text: str) -> float:
    return _parse_below_full_scale(text, "power", 10)


def _parse_terms(text: str) -> list[str] | str:
    return text if text == "auto" else text.replace(" ", "").split(",")


def _parse_weights(text: str) -> list[complex] | Path:
    try:
        numbers = [complex(number) for number in text.split(",")]
    except ValueError:
        if not os.access(text, os.F_OK):
            raise ValueError(f"{text!r} is neither a list such as 0.5,-0.1j nor a file") from None
        return Path(text)
    return [number if number.imag else number.real for number in numbers]


_CONFIG_OPTIONS: dict[str, tuple[Any, str]] = {
    "taps": (int, "L: the number of weights, 1 to 512."),
    "forget_shift": (int, "P: the forgetting factor is 1 - 2^-P; 4 to 16, or 20 with a block."),
    "gamma": (
        _parse_gamma,
        "Output noise variance over input noise variance, 2^-8 to 2^8. In run and tune, "
        "'auto' estimates it from the signals.",
    ),
    "updates": (
        int,
        "N: solver updates a solve, 1 to 16, or 1024 with a block. With 0 the core has no solver, "
        "and only filters with the weights that it is given.",
    ),
    "step_bits": (int, "M: the number of solver step sizes, 1 to 24."),
    "amplitude": (float, "H: twice the largest solver step; a power of two."),
    "input": (click.Choice(["shift", "vector"]), "An FIR delay line, or L new values a sample."),
    "width": (int, "Bits of a sample and of a weight, 8 to 18."),
    "accumulator_width": (int, "Bits of an accumulator."),
    "weight_range": (float, "Weights lie in [-range, range); a power of two."),
    "block": (
        _parse_block,
        "B: samples from one solve to the next. Above 1 it selects the line-rate core. 'least' "
        "is the shortest that its solver allows; 'auto' is longer, and the same in every release.",
    ),
    "algorithm": (
        click.Choice(ALGORITHMS),
        "For a known --gamma, for a known --input-noise, or for a clean input.",
    ),
    "input_noise": (float, "For bcrls: the input's noise variance, where full scale is 1."),
    "feedback": (int, "This many of the last taps take y[n-1], y[n-2] and so on."),
    "tap_noise": (parse_shares, "Each x tap's relative noise, 0 (clean) to 1."),
    "complex": (bool, "I/Q samples and weights."),
    "delay": (
        _parse_samples,
        "Delay x by this many samples, or y if below 0; up to 65536. 'auto' finds it in a "
        "recording.",
    ),
    "gate": (_parse_level, "Learn nothing while x stays at or below this level: 0.001, or -60dB."),
    "bursts": (bool, "Add the control learn. A sample with it low is only filtered."),
    "start_weights": (
        _parse_weights,
        "The weights after a reset: one for all, a list, or a file from --save-weights. Such a "
        "core can also be loaded as it runs.",
    ),
    "stride": (
        _parse_samples,
        "D: with a block, the statistics take one sample in D. 'auto' is the least prime for "
        "which they need one multiplier.",
    ),
    "inputs": (int, "Columns of x, each with its own delay line; they share the taps evenly."),
    "basis": (
        lambda text: text.replace(" ", "").split(","),
        "For rls: terms of x, each with its own delay line, out of x, conj, x2, x3, x5 and x7.",
    ),
    "loading": (
        _parse_power,
        "For rls with a block: add this power to the diagonal of the statistics, so that tones "
        "cannot drive the weights to their rails: 1e-7, or -70dB.",
    ),
    "two_path": (
        int,
        "W: for rls with a block, use new weights only if they leave less error over W rows, as "
        "against double talk. A power of two from 512.",
    ),
    "terms": (
        _parse_terms,
        "What each weight multiplies, as in x:0-8,1,x3@1:4; --taps may then be left out. 'auto' "
        "chooses --taps of them from a recording.",
    ),
    "packets": (bool, "tlast ends a packet, and each packet starts afresh."),
    "outputs": (int, "R: with a block, columns of y that share one x and one solver."),
    "levels": (
        int,
        "M: add the control decide, which replaces y by the nearest of M levels in each part. "
        "QPSK is 2, and 16-QAM 4.",
    ),
}
_METAVARS = {
    "gamma": "RATIO|auto",
    "block": "B|auto|least",
    "tap_noise": "SHARE,...",
    "delay": "SAMPLES|auto",
    "gate": "LEVEL",
    "start_weights": "W,...|FILE",
    "stride": "D|auto",
    "basis": "TERM,...",
    "loading": "POWER",
    "terms": "TERM,...|auto",
}
_SHOWN_DEFAULTS = {"accumulator_width": "derived", "tap_noise": "1"}
_AUTO = ("gamma", "delay", "terms", "stride", "block")
_RATE_OPTIONS = ("lanes", "clocks_per_sample", "samples_per_clock")
_HARDWARE_OPTIONS: dict[str, tuple[Any, str]] = {
    "arch": (click.Choice(ARCHITECTURES), "'direct' is the paper's machine, for counting gates."),
    "lanes": (int, "Multipliers in the folded core, or in the solver; must divide the taps."),
    "name": (str, "Name of the top module and of the files."),
    "bus": (click.Choice(BUSES), "Plain control ports, or AXI4-Lite registers."),
    "clocks_per_sample": (int, "K: with a block, share the multipliers over K clocks a sample."),
    "samples_per_clock": (int, "S: with a block and a stride, 2, 4 or 8 samples in each beat."),
    "user_bits": (int, "The width of s_axis_tuser, which comes out above the status bits."),
    "monitor": (bool, "With axi-lite: power registers, a count of lost samples, irq and hold."),
}


def _add_options(command: Command, owner: type, table: dict[str, tuple[Any, str]]) -> Command:
    # Defaults stay None, so that an option left out does not override the configuration file.
    for field in reversed([field for field in fields(owner) if field.name in table]):
        kind, text = table[field.name]
        flag = field.name.replace("_", "-")
        if kind is bool:
            option = click.option(f"--{flag}/--no-{flag}", default=None, help=text)
        else:
            default = "none" if field.default is None else field.default
            text += f"  [default: {_SHOWN_DEFAULTS.get(field.name, default)}]"
            metavar = _METAVARS.get(field.name)
            option = click.option(f"--{flag}", type=kind, metavar=metavar, help=text)
        command = option(command)
    return command


def _take_given(options: dict[str, Any], table: dict[str, tuple[Any, str]]) -> dict[str, Any]:
    taken = {name: options.pop(name, None) for name in table}
    return {name: value for name, value in taken.items() if value is not None}


def _note_kept_accumulator(config_file: Path, config: Config, given: dict[str, Any]) -> None:
    derived = replace(config, accumulator_width=None).accumulator_width
    overridden = given.keys() & {"width", "forget_shift"}
    if not overridden or "accumulator_width" in given or config.accumulator_width == derived:
        return
    stored = read_fields(config_file)
    if any(given[name] != stored.get(name) for name in overridden):
        progress(
            f"Warning: {config_file} keeps accumulator_width at {config.accumulator_width}; "
            f"for these options, --accumulator-width {derived} is the default."
        )


def _note_unused(config: Config, given: dict[str, Any]) -> None:
    """These stay allowed, since they also give the built-in scenario its noise."""
    is_unused = {
        "gamma": config.gamma != 1
        and (config.algorithm == "rls" or (config.algorithm == "bcrls" and not config.feedback)),
        "tap_noise": config.algorithm == "rls" and min(config.tap_noise) < 1,
    }
    for name in given:
        if is_unused.get(name):
            progress(f"Warning: {name} has no effect on a filter of algorithm {config.algorithm}.")


def config_options(command: Command) -> Command:
    """Add `--config` and an option for each `Config` field; the command receives `config`."""

    @wraps(command)
    def with_known_values(auto: set[str], **options: Any) -> Any:
        for name in sorted(auto & {"gamma", "delay", "terms"}):
            raise InputError(
                f"--{name} auto is for run and tune. `dcd-rtls run FILE --{name} auto` prints the "
                f"{'list' if name == 'terms' else 'number'} to give here"
            )
        return command(**options)

    return config_options_with_auto(with_known_values)


def _build_config(config_file: Path | None, given: dict[str, Any]) -> Config:
    """A file of start weights can be read only once the other fields are known."""
    weights = given.get("start_weights")
    if not isinstance(weights, Path):
        return Config(**given) if config_file is None else load_config(config_file, **given)
    from ...signals import read_weights

    config = _build_config(config_file, given | {"start_weights": 0})
    return replace(config, start_weights=read_weights(weights, config))


def _with_stand_in_terms(config: Config) -> Config:
    """Until they are chosen. A nonlinear one has `--gain auto` bring x near full scale."""
    if config.start_weights and len(set(config.start_weights)) > 1:
        raise InputError("--start-weights belong to their terms: list those in place of 'auto'")
    if config.x_taps > MAX_LAG:
        raise InputError(f"--terms auto cannot choose as many as {config.x_taps} terms")
    first = "x3:0" if config.systems == 1 else "1"
    return replace(config, terms=[first, *(f"x:{lag}" for lag in range(config.x_taps - 1))])


def terms_plot_option(command: Command) -> Command:
    """Goes below `config_options_with_auto`. `from_signals.resolved` takes its value."""

    @click.option(
        "--terms-plot",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="With --terms auto, the error against the number of terms: .png, .svg or .pdf.",
    )
    @wraps(command)
    def with_checked_file(terms_plot: Path | None, **options: Any) -> Any:
        if terms_plot and "terms" not in options["auto"]:
            raise InputError("--terms-plot needs --terms auto")
        if terms_plot and terms_plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--terms-plot must end in .png, .svg or .pdf, unlike {terms_plot}")
        return command(**options)

    return with_checked_file


def _with_auto_rates(config: Config, auto: set[str], options: dict[str, Any]) -> Config:
    given = {name: options[name] for name in _RATE_OPTIONS if options.get(name) is not None}
    hardware = Hardware(**given)
    if "stride" in auto:
        stride = auto_stride(config, hardware.clocks_per_sample, hardware.samples_per_clock)
        config = replace(config, stride=stride)
    return with_chosen_block(config, hardware, auto)


def with_chosen_block(config: Config, hardware: Hardware, auto: set[str]) -> Config:
    """The `Config` with the block that `--block auto` or `least` gives it, if one was asked for."""
    if "block" not in auto:
        return config
    choose = hardware.shortest_block if "least" in auto else hardware.least_block
    return replace(config, block=choose(config))


def config_options_with_auto(command: Command) -> Command:
    """As `config_options`; the command also receives `auto`, the fields given as "auto".

    Such a block and stride are chosen here. A gamma, a delay and terms need the signals, and are
    left to the command. `--block least` puts both "block" and "least" into `auto`.
    """

    @wraps(command)
    def with_config(config_file: Path | None, **options: Any) -> Any:
        given = _take_given(options, _CONFIG_OPTIONS)
        auto = {name for name in _AUTO if given.get(name) == "auto"}
        if given.get("block") == "least":
            auto |= {"block", "least"}
        given = {name: value for name, value in given.items() if name not in auto}
        if "block" in auto:
            given["block"] = 2  # Any block selects the line-rate core.
        if "terms" in auto:
            config = _with_stand_in_terms(_build_config(config_file, given | {"terms": None}))
        else:
            config = _build_config(config_file, given)
        config = _with_auto_rates(config, auto, options)
        if "gamma" in auto and config.algorithm != "rtls":
            raise InputError(f"--gamma auto is for the algorithm rtls, not {config.algorithm}")
        _note_unused(config, given)
        if config_file is not None:
            _note_kept_accumulator(config_file, config, given)
        return command(config=config, auto=auto, **options)

    return click.option(
        "--config",
        "config_file",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A TOML file of these parameters; options override it.",
    )(_add_options(with_config, Config, _CONFIG_OPTIONS))


def hardware_options(command: Command) -> Command:
    """Add an option for each `Hardware` field; the command receives `hardware`."""

    @wraps(command)
    def with_hardware(**options: Any) -> Any:
        hardware = Hardware(**_take_given(options, _HARDWARE_OPTIONS))
        return command(hardware=hardware, **options)

    return _add_options(with_hardware, Hardware, _HARDWARE_OPTIONS)


def rate_options(command: Command) -> Command:
    """As `hardware_options`, with only those on which an "auto" block or stride depends."""
    table = {name: _HARDWARE_OPTIONS[name] for name in _RATE_OPTIONS}

    @wraps(command)
    def with_hardware(**options: Any) -> Any:
        return command(hardware=Hardware(**_take_given(options, table)), **options)

    return _add_options(with_hardware, Hardware, table)
