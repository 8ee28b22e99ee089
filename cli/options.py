"""Options that several commands share, and how commands print."""

import json
from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ..model import Config, InputError, load_config
from ..model.config import ALGORITHMS, MAX_BLOCK, parse_shares
from ..model.config_file import read_fields
from ..rtl.hardware import ARCHITECTURES, BUSES, Hardware, with_least_block

Command = Callable[..., Any]


def _parse_block(text: str) -> int | str:
    if text != "auto" and not str(text).isdecimal():
        raise ValueError(f"must be a number of samples or 'auto', not {text!r}")
    return text if text == "auto" else int(text)


def _parse_gamma(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise ValueError(f"must be a number or 'auto', not {text!r}") from None


_CONFIG_OPTIONS: dict[str, tuple[Any, str]] = {
    "taps": (int, "L: the number of weights, 1 to 512."),
    "forget_shift": (int, "P: the forgetting factor is 1 - 2^-P; 4 to 16, or 20 with a block."),
    "gamma": (
        _parse_gamma,
        "Output noise variance over input noise variance, 2^-8 to 2^8. In run and tune, "
        "'auto' estimates it from the signals.",
    ),
    "updates": (int, "N: solver updates a solve, 1 to 16, or 64 with a block."),
    "step_bits": (int, "M: the number of solver step sizes, 1 to 24."),
    "amplitude": (float, "H: twice the largest solver step; a power of two."),
    "input": (click.Choice(["shift", "vector"]), "An FIR delay line, or L new values a sample."),
    "width": (int, "Bits of a sample, a weight and a multiplier operand, 8 to 18."),
    "accumulator_width": (int, "Bits of an accumulator."),
    "weight_range": (float, "Weights lie in [-range, range); a power of two."),
    "block": (
        _parse_block,
        "B: samples from one solve to the next. Above 1, the core takes a sample every clock; "
        "'auto' is the least B that it can.",
    ),
    "algorithm": (
        click.Choice(ALGORITHMS),
        "For a known --gamma, for a known --input-noise, or for a clean input.",
    ),
    "input_noise": (float, "For bcrls: the input's noise variance, where full scale is 1."),
    "feedback": (int, "K: the last K taps take y[n-1] ... y[n-K]."),
    "tap_noise": (parse_shares, "Each x tap's share of the input noise, 0 (clean) to 1."),
    "complex": (bool, "I/Q samples and weights."),
}
_METAVARS = {"gamma": "RATIO|auto", "block": "B|auto", "tap_noise": "SHARE,..."}
_SHOWN_DEFAULTS = {"accumulator_width": "derived", "input_noise": "none", "tap_noise": "1"}
_HARDWARE_OPTIONS: dict[str, tuple[Any, str]] = {
    "arch": (click.Choice(ARCHITECTURES), "Shared multipliers, or one sample every clock."),
    "lanes": (int, "Multipliers in the folded core; must divide the taps."),
    "name": (str, "Name of the top module and of the files."),
    "bus": (click.Choice(BUSES), "Plain control ports, or AXI4-Lite registers."),
}


def _add_options(command: Command, owner: type, table: dict[str, tuple[Any, str]]) -> Command:
    # Defaults stay None, so that an option left out does not override the configuration file.
    for field in reversed(fields(owner)):
        kind, text = table[field.name]
        flag = field.name.replace("_", "-")
        if kind is bool:
            option = click.option(f"--{flag}/--no-{flag}", default=None, help=text)
        else:
            text += f"  [default: {_SHOWN_DEFAULTS.get(field.name, field.default)}]"
            metavar = _METAVARS.get(field.name)
            option = click.option(f"--{flag}", type=kind, metavar=metavar, help=text)
        command = option(command)
    return command


def _take_given(options: dict[str, Any], table: dict[str, tuple[Any, str]]) -> dict[str, Any]:
    taken = {name: options.pop(name) for name in table}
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
    def with_known_gamma(auto: set[str], **options: Any) -> Any:
        if "gamma" in auto:
            raise InputError(
                "--gamma auto is for run and tune. `dcd-rtls run FILE --gamma auto` prints the "
                "number to give here"
            )
        return command(**options)

    return config_options_with_auto(with_known_gamma)


def config_options_with_auto(command: Command) -> Command:
    """As `config_options`; the command also receives `auto`, the fields given as "auto".

    Such a block is the least that works. Such a gamma is left for the command to estimate.
    """

    @wraps(command)
    def with_config(config_file: Path | None, **options: Any) -> Any:
        given = _take_given(options, _CONFIG_OPTIONS)
        auto = {name for name in ("gamma", "block") if given.get(name) == "auto"}
        given = {name: value for name, value in given.items() if name not in auto}
        if "block" in auto:
            given["block"] = MAX_BLOCK
        config = Config(**given) if config_file is None else load_config(config_file, **given)
        if "block" in auto:
            lanes = options.get("lanes")
            config = with_least_block(config, 1 if lanes is None else lanes)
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


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of text."
)


def print_json(report: dict[str, Any]) -> None:
    click.echo(json.dumps(report, indent=2, allow_nan=False))


def progress(message: str) -> None:
    """Progress and warnings go to standard error, so that `--json` output stays clean."""
    click.echo(message, err=True)
