"""`dcd-rtls cosim`: the generated Verilog against the model."""

import re
import time
from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...model import Config, InputError
from ...model.config_file import read_fields
from ...rtl import Hardware
from ..options import Command, config_options, hardware_options, json_option, print_json, progress
from ..options.playback import playback_options
from ..options.signals import Source, signal_options

if TYPE_CHECKING:
    from ...analysis.recording.playback import Playback
    from ...model.codes import Numbers
    from ...signals import Signals
    from ...sim.stimulus import Vectors

# The built-in scenario's length keeps a large core to about this many clocks.
_DEFAULT_CLOCKS = 2_000_000
_DEFAULT_SAMPLES = 2000
_MAX_VERILOG_BYTES = 1 << 28
_PROGRESS_SECONDS = 3


def _options_from_core(command: Command) -> Command:
    """Options that were left out are those that the `--verilog` file was generated with."""

    @wraps(command)
    def with_stored(**options: Any) -> Any:
        if options["verilog"] is not None:
            in_file = read_fields(options["config_file"]) if options["config_file"] else {}
            for name, value in _stored_options(options["verilog"]).items():
                given = in_file.get(name) if options[name] is None else options[name]
                if given is None or (given == "auto" and name in ("block", "stride", "delay")):
                    options[name] = value
                elif given != value:
                    progress(f"Warning: the core has {name} {value}, not {given}.")
        return command(**options)

    return with_stored


def _stored_options(verilog: Path) -> dict[str, Any]:
    """From the manifest beside the file, or else from the command in its first line."""
    from ...sim.manifest_file import load_manifest

    if (path := verilog.with_suffix(".json")).is_file():
        manifest = load_manifest(path)
        progress(f"Taking the core's options from {path}.")
        return dict(manifest["hardware"] | Config(**manifest["config"]).to_dict())
    first_line = _read_verilog(verilog).partition("\n")[0]
    if not first_line.startswith("// dcd-rtls generate "):
        progress(f"Warning: {verilog} has no manifest, so give every option that it was made with.")
        return {}
    progress(f"Taking the core's options from the first line of {verilog}.")
    given = re.findall(r"--(\S+)(?: (?!--)(\S+))?", first_line)
    texts = {flag.replace("-", "_"): text or "true" for flag, text in given}
    names = texts.keys() & {field.name for field in (*fields(Config), *fields(Hardware))}
    context = click.get_current_context()
    return {
        option.name: option.type_cast_value(context, texts[option.name])
        for option in context.command.params
        if option.name in names
    }


@click.command("cosim")
@signal_options
@_options_from_core
@playback_options
@config_options
@hardware_options
@click.option(
    "--sim",
    "simulator",
    type=click.Choice(["verilator", "icarus"]),
    default="verilator",
    show_default=True,
    help="Verilator runs faster; Icarus starts sooner and finds unknown (X) bits.",
)
@click.option(
    "--verilog",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Check this file instead of generating one. Its manifest or first line gives its options.",
)
@click.option(
    "--controls",
    type=click.Choice(["steady", "random"]),
    help="Whether the controls, such as gamma and hold, change during the run.  "
    "[default: steady for a FILE, else random]",
)
@click.option(
    "--waves",
    is_flag=False,
    flag_value="waves.vcd",
    type=click.Path(path_type=Path),
    metavar="[FILE.vcd]",
    help="Save a trace of every signal, as waves.vcd unless you name a file.",
)
@click.option(
    "--time-out",
    type=click.FloatRange(min=0, min_open=True),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="Stop a simulator whose simulated time stands still for this long.",
)
@json_option
def command(
    source: Source,
    playback: "Playback",
    config: Config,
    hardware: Hardware,
    verilog: Path | None,
    controls: str | None,
    waves: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Check the Verilog against the model, bit for bit, under cocotb.

    Every result and the weights are compared, with random gaps and back-pressure. The signals come
    from your FILE, as for `run`, or from the built-in scenario. A mismatch, an unknown bit or a
    hang gives exit status 1.

    \b
    Examples:
      dcd-rtls cosim
      dcd-rtls cosim --taps 16 --lanes 4 --samples 5000 --seed 7
      dcd-rtls cosim recording.csv --taps 16
      dcd-rtls cosim --verilog core/dcd_rtls.v --sim icarus --samples 100 --waves
    """
    import numpy as np

    from ...model.codes import to_json
    from ...rtl.core import timing
    from ...sim import cosimulate
    from ...sim.exercises import default_length, exercising
    from ...sim.tools import find_simulator

    # `--waves recording.csv` must not overwrite the recording.
    if waves is not None and waves.suffix.lower() != ".vcd":
        raise InputError(f"--waves writes a .vcd file, not {waves}")
    find_simulator(settings["simulator"])
    text = None if verilog is None else _read_verilog(verilog)
    affordable = _DEFAULT_CLOCKS // timing(config, hardware).cycles_per_sample
    signals = source.load(
        config, default_samples=default_length(config, _DEFAULT_SAMPLES, affordable)
    )
    config = signals.config
    warn_if_no_solve(config, len(signals.y))
    vectors = marked(signals, playback)
    if (controls or ("steady" if source.files else "random")) == "random":
        moving = exercising(config, signals.x, signals.y, seed=source.seed)
        has_ends = source.files or np.count_nonzero(vectors.last) > 1
        last = vectors.last if has_ends else moving.last
        vectors = replace(moving, controls={**moving.controls, **vectors.controls}, last=last)
    vectors = in_whole_beats(hardware, vectors)
    settings |= vectors.controls
    if config.packets:
        settings["last"] = vectors.last
    count = len(signals.y) - len(signals.y) % hardware.samples_per_clock
    if config.start_weights is not None:
        # After the last sample, so that the results stay those of `dcd-rtls run`.
        settings["loads"] = {count: _random_weights(config, source.seed)}

    progress(f"Building {verilog or hardware.name} for {count:,} samples of {signals.description}.")
    report = cosimulate(
        config,
        hardware,
        vectors.x,
        vectors.y,
        verilog=text,
        seed=source.seed,
        waves=waves,
        progress=progress_printer(count),
        **settings,
    )
    if waves is not None:
        progress(f"Saved the trace as {waves}.")
    if as_json:
        weights = report.weights
        real = None if weights is None else to_json(config.weight_format.to_real(weights))
        print_json(report.to_json() | {"weights": real, "config": config.to_dict()})
        if not report.passed:
            progress(str(report))
    else:
        click.echo(str(report))
    if not report.passed:
        raise click.exceptions.Exit(1)


def marked(signals: "Signals", playback: "Playback") -> "Vectors":
    """The signals, with the pins that say where y is known and where packets end."""
    from ...sim.vectors import recorded

    pins, last = playback.with_marks(signals).pins(signals.config, len(signals.y))
    vectors = recorded(signals.x, signals.y)
    return replace(vectors, controls=pins, last=vectors.last if last is None else last)


def in_whole_beats(hardware: Hardware, vectors: "Vectors") -> "Vectors":
    """`vectors.in_beats`, with a word about the samples that this leaves out."""
    import numpy as np

    aligned = vectors.in_beats(hardware.samples_per_clock)
    if spare := np.shape(vectors.y)[0] - np.shape(aligned.y)[0]:
        progress(
            f"A beat holds {hardware.samples_per_clock} samples, so the last {spare} of "
            f"{np.shape(vectors.y)[0]:,} are left out."
        )
    return aligned


def _random_weights(config: Config, seed: int) -> "Numbers":
    import numpy as np

    from ...model.codes import from_parts

    word, shape = config.weight_format, (config.taps, config.parts)
    return from_parts(np.random.default_rng(seed).integers(word.min_code, word.max_code + 1, shape))


def warn_if_no_solve(config: Config, samples: int) -> None:
    """A check that ends before the weights appear would pass with any solver."""
    from ...sim.exercises import samples_to_check_solver

    if samples < (needed := samples_to_check_solver(config)):
        progress(
            f"Warning: {samples:,} samples after a reset do not check the solver, which takes "
            f"{needed:,}. Give more with --samples, or a longer file."
        )


def progress_printer(count: int) -> Callable[[int], None]:
    """A `progress` argument for `cosimulate` that prints a line every few seconds."""
    due = 0.0

    def show(done: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_SECONDS
            progress(f"Simulating: {done:,} of {count:,} samples.")

    return show


def _read_verilog(path: Path) -> str:
    if not path.is_file() or path.stat().st_size > _MAX_VERILOG_BYTES:
        raise InputError(f"{path}: not a regular file of at most 256 MiB")
    text = path.read_bytes().decode("utf-8-sig", "surrogateescape")
    if "\0" in text or "module" not in text:
        raise InputError(f"{path}: holds no Verilog module")
    return text
