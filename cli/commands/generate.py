"""`dcd-rtls generate`: the core as Verilog, and everything that goes with it."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...common.files import staged
from ...model import Config, InputError, load_config
from ...rtl import Hardware
from ...signals.notes import Doubt
from ...signals.options import MAX_SCENARIO_VALUES
from ..options import config_options_with_auto, hardware_options, json_option, print_json, progress
from ..options.parameters import TUNED_HEADING, terms_plot_option
from ..options.playback import playback_options
from ..options.signals import Source, signal_options
from .cosim import in_whole_beats, marked, warn_if_no_solve

if TYPE_CHECKING:
    from ...analysis.recording.playback import Playback

# Icarus Verilog's seconds for a clock of any core, and for each of its multipliers.
_SECONDS_A_CLOCK, _SECONDS_A_PRODUCT = 2e-4, 4e-5
_LONG_BENCH_SECONDS = 600
# The built-in scenes may reset the core within this many samples.
_EARLY_SAMPLES = 16


@click.command("generate")
@signal_options
@playback_options
@config_options_with_auto
@hardware_options
@terms_plot_option
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=".",
    metavar="DIR",
    help="The folder to write into.  [default: .]",
)
@click.option(
    "--clock-mhz",
    type=float,
    help="The clock to aim for in the constraints.  [default: 50, or 2 for direct]",
)
@json_option
def command(
    config: Config,
    auto: set[str],
    hardware: Hardware,
    output: Path,
    clock_mhz: float | None,
    source: Source,
    playback: "Playback",
    as_json: bool,
) -> None:
    """Write the core as Verilog, with a datasheet and a bench.

    NAME.v is the whole core. Beside it go a manifest, the parameters, a datasheet, Verilog
    and VHDL instantiation templates, a VHDL package, timing constraints, lint waivers, a FuseSoC
    core, a self-checking Verilog bench with its vectors, a bit-exact C model with its check and,
    for --bus axi-lite, a C header.

    The bench plays a built-in scenario, or your own signals from FILE, read as `run` reads them.

    \b
    Examples:
      dcd-rtls generate -o core
      dcd-rtls generate --taps 64 --lanes 4 --name echo_filter -o core
      dcd-rtls generate --config core.toml --bus axi-lite -o core
      dcd-rtls generate recording.csv --samples 2000 --taps 16 -o core
    """
    import numpy as np

    from ...analysis.design import Build, design_doubts
    from ...firmware import c_model_files
    from ...rtl.core import timing
    from ...rtl.export.core_file import core_files
    from ...rtl.export.deliverables import file_names, support_files
    from ...sim.exercises import built_in, built_in_length
    from ...sim.standalone import bench_verilog
    from ...sim.vectors import write_vectors
    from ..options.from_signals import resolved

    if "gamma" in auto:
        raise InputError(
            "--gamma auto is for run and tune. `dcd-rtls run FILE --gamma auto` prints the "
            "number to give here"
        )
    if "delay" in auto and not source.files:
        raise InputError("--delay auto needs a FILE to find the delay in")
    clocks = timing(config, hardware)
    length = built_in_length(config, clocks.cycles_per_sample)
    length = min(length, MAX_SCENARIO_VALUES // (config.inputs * config.parts))
    signals = source.load(config, default_samples=length)
    signals, terms = resolved(signals, auto, hardware, playback.with_marks(signals))
    config = signals.config
    clocks = timing(config, hardware)
    names = file_names(hardware)
    paths = [output / name for name in names.values()]
    targets = _spare_inputs(paths, output / names["config"], config, source)
    texts = support_files(config, hardware, clock_mhz=clock_mhz) | c_model_files(config, hardware)
    if source.files:
        vectors = marked(signals, playback)
    else:
        vectors = built_in(config, signals.x, signals.y, seed=source.seed)
    vectors = in_whole_beats(hardware, vectors)
    bench_samples = np.shape(vectors.y)[0]
    warn_if_no_solve(config, bench_samples - max(vectors.resets, default=0))
    doubts = _long_bench(config, hardware, bench_samples)
    for doubt in doubts:
        progress(f"Warning: {doubt.explanation}")

    with staged(*targets) as drafts:
        texts |= core_files(config, hardware) | {names["bench"]: bench_verilog(config, hardware)}
        for target, draft in zip(targets, drafts, strict=True):
            if target.name == names["vectors"]:
                write_vectors(draft, config, vectors)
            else:
                draft.write_bytes(texts[target.name].encode())
        terms.save_plot()

    header = output / f"{hardware.name}.h"
    if "header" not in names and header.exists():
        progress(f"Warning: {header} does not describe this core, which has no registers.")
    build = Build(hardware, "block" in auto, "least" in auto)
    for doubt in [] if _is_as_tuned(config) else design_doubts(config, build):
        progress(f"Warning: {doubt.explanation}")
        doubts.append(doubt)
    if as_json:
        report = {
            "name": hardware.name,
            "files": [str(path) for path in paths],
            **clocks._asdict(),
            "bench_samples": bench_samples,
            "config": config.to_dict(),
            "warnings": [asdict(doubt) for doubt in (*signals.warnings, *doubts)],
        }
        print_json(report | terms.to_json())
    else:
        click.echo(terms.text_before("\n".join(str(path) for path in paths)))
        progress(
            f"Clocks a sample: {clocks.cycles_per_sample}. Latency: {clocks.latency}. "
            f"Start with {output / names['datasheet']}."
        )


def _long_bench(config: Config, hardware: Hardware, samples: int) -> list[Doubt]:
    from ...rtl.core import timing
    from ...rtl.cores import multipliers
    from ...sim.exercises import samples_to_check_solver

    clocks = timing(config, hardware).cycles_per_sample / hardware.samples_per_clock
    each = clocks * (_SECONDS_A_CLOCK + _SECONDS_A_PRODUCT * multipliers(config, hardware))
    if samples * each < _LONG_BENCH_SECONDS:
        return []

    def duration(count: int) -> str:
        minutes = max(float(f"{count * each / 60:.1g}"), 1)
        return f"{minutes / 60:.0f} hours" if minutes > 100 else f"{minutes:.0f} min"

    text = (
        f"The bench has {samples:,} samples, which take roughly {duration(samples)} in Icarus "
        "Verilog; Verilator is far faster. "
    )
    least = samples_to_check_solver(config) + _EARLY_SAMPLES
    if config.core.solves_in_blocks and least < samples // 2:
        text += f"--samples {least} takes {duration(least)}, and still checks the solver."
    else:
        text += "--samples gives a shorter one."
    return [Doubt("bench", text)]


def _is_as_tuned(config: Config) -> bool:
    """`tune` has tried such a core on a recording, which counts for more than a rule of thumb."""
    file = click.get_current_context().params["config_file"]
    if file is None or not file.is_file():
        return False
    return file.read_bytes().startswith(TUNED_HEADING.encode()) and _describes(file, config)


def _spare_inputs(
    paths: Iterable[Path], config_target: Path, config: Config, source: Source
) -> list[Path]:
    """The paths to write. None of them is one of this command's inputs."""
    config_file = click.get_current_context().params["config_file"]
    inputs = [
        file for file in (config_file, *source.input_files) if file is not None and file.exists()
    ]
    targets = []
    for path in paths:
        clashes = [file for file in inputs if path.exists() and path.samefile(file)]
        if not clashes:
            targets.append(path)
        elif path != config_target or clashes != [config_file] or not _describes(path, config):
            raise InputError(
                f"generating {path} would overwrite the input {clashes[0]} with something else; "
                "choose another --output or --name, or make the change in that file"
            )
    return targets


def _describes(config_file: Path, config: Config) -> bool:
    """Whether the user's own file, comments and all, can stand for the one we would write."""
    try:
        return load_config(config_file) == config
    except InputError:
        return False
