"""`dcd-rtls generate`: the core as Verilog, and everything that goes with it."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import click

from ...common.files import staged
from ...model import Config, InputError, load_config
from ...rtl import Hardware
from ...signals.options import MAX_SCENARIO_VALUES
from ..options import config_options_with_auto, hardware_options, json_option, print_json, progress
from ..options.signals import Source, signal_options
from .cosim import in_whole_beats, warn_if_no_solve


@click.command("generate")
@signal_options
@config_options_with_auto
@hardware_options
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
    from ...sim.vectors import recorded, write_vectors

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
    if "delay" in auto:
        from ..options.from_signals import with_found_delay

        signals = with_found_delay(signals, hardware)
        clocks = timing(signals.config, hardware)
    config = signals.config
    names = file_names(hardware)
    paths = [output / name for name in names.values()]
    targets = _spare_inputs(paths, output / names["config"], config, source)
    texts = support_files(config, hardware, clock_mhz=clock_mhz) | c_model_files(config, hardware)
    if source.files:
        vectors = recorded(signals.x, signals.y)
    else:
        vectors = built_in(config, signals.x, signals.y, seed=source.seed)
    vectors = in_whole_beats(hardware, vectors)
    bench_samples = int(np.size(vectors.y))
    warn_if_no_solve(config, bench_samples - max(vectors.resets, default=0))

    with staged(*targets) as drafts:
        texts |= core_files(config, hardware) | {names["bench"]: bench_verilog(config, hardware)}
        for target, draft in zip(targets, drafts, strict=True):
            if target.name == names["vectors"]:
                write_vectors(draft, config, vectors)
            else:
                draft.write_bytes(texts[target.name].encode())

    header = output / f"{hardware.name}.h"
    if "header" not in names and header.exists():
        progress(f"Warning: {header} does not describe this core, which has no registers.")
    doubts = design_doubts(config, Build(hardware, "block" in auto, "least" in auto))
    for doubt in doubts:
        progress(f"Warning: {doubt.explanation}")
    if as_json:
        report = {
            "name": hardware.name,
            "files": [str(path) for path in paths],
            **clocks._asdict(),
            "bench_samples": bench_samples,
            "config": config.to_dict(),
            "warnings": [asdict(doubt) for doubt in (*signals.warnings, *doubts)],
        }
        print_json(report)
    else:
        click.echo("\n".join(str(path) for path in paths))
        progress(
            f"Clocks a sample: {clocks.cycles_per_sample}. Latency: {clocks.latency}. "
            f"Start with {output / names['datasheet']}."
        )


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
