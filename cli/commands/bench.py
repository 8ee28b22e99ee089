"""`dcd-rtls bench`: measure area, speed and accuracy."""

import json
from pathlib import Path
from typing import Any

import click

from ...analysis.bench.cases import CASES, PARTS
from ...analysis.bench.targets import judge
from ...common.files import staged, write_files
from ...model import InputError, ToolError
from ...synth.families import TIME_LIMIT
from ..options import json_option, print_json, progress
from .synth import time_limit_option


@click.command("bench", epilog=f"Cases: {', '.join(CASES)}.")
@click.option(
    "--part",
    "chosen",
    type=click.Choice(PARTS),
    metavar="NAME",
    multiple=True,
    help="Run only this part; may be repeated.  [default: all]",
)
@click.option(
    "--case",
    "cases",
    type=click.Choice(list(CASES)),
    metavar="NAME",
    multiple=True,
    help="Synthesize only this core; may be repeated.",
)
@click.option(
    "--seeds",
    type=click.IntRange(0, 100),
    default=3,
    show_default=True,
    help="Place-and-route runs behind each Fmax; 0 only counts.",
)
@time_limit_option
@click.option("--fresh", is_flag=True, help="Run every tool again, and leave the cache alone.")
@click.option(
    "--baseline",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="In the model part, also run and time the model of this checkout of dcd-rtls.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Save each part as <part>.json as it ends, and any plot as <part>.png.",
)
@json_option
def command(
    chosen: tuple[str, ...],
    cases: tuple[str, ...],
    seeds: int,
    time_limit: int | None,
    fresh: bool,
    baseline: Path | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Measure area, speed and accuracy.

    All of it takes about three hours of CPU. Each synthesis and each seed's placement is kept in
    the cache, so a run that is stopped goes on where it was. A core that does not fit, or is not
    placed in time, is counted and reported as that. A part whose tool is missing or fails gives
    status 1, after the others have run.

    \b
    Parts:
      cycles     clocks a sample
      solve      clocks a solve of the line-rate core
      model      the model's speed, and the first run's time
      accuracy   the line-rate core against exact TLS
      gates      unit gates at 8 taps, folded and direct
      fpga       the one-lane core on ECP5, iCE40 and Xilinx
      noise      the rls, bcrls and feedback cores
      line_rate  the line-rate core at 8 and 16 taps
      rates      line-rate cores with a stride, a basis, and other rates
      lms        a delayed LMS filter beside our cores
      scenes     tuned cores beside NLMS, while the world moves
      complex    the complex cores
      growth     the one-lane core up to 512 taps
      area       gates against the paper's estimate up to 16 taps
      lanes      64 taps on 8 lanes, on ECP5
      capacity   the most taps for each FPGA
      direct     the direct core on ECP5, with one seed
      options    cores with the least block, terms, two paths or packets

    \b
    Examples:
      dcd-rtls bench --part cycles --part model
      dcd-rtls bench --case line-rate-8 --seeds 1
      dcd-rtls bench -o results --json
    """
    names = [name for name in PARTS if name in chosen or not (chosen or cases)]
    if baseline and "model" not in names:
        raise InputError("--baseline applies only to the part model")
    if baseline and not (baseline / "model" / "__init__.py").is_file():
        raise InputError(f"{baseline} is not a checkout of dcd-rtls: it has no model/__init__.py")

    from ...analysis.bench.measure import FORMAT_VERSION, Benchmark
    from ...analysis.bench.tables import tables

    benchmark = Benchmark(seeds, progress, time_limit or TIME_LIMIT, not fresh, baseline)
    parts: dict[str, Any] = {}
    failures = {}
    for name in ["cases"] * bool(cases) + names:
        progress(f"Measuring {name}")
        targets = [output / f"{name}.json"] if output else []
        try:
            # Staging first refuses a bad folder before the minutes of work.
            with staged(*targets) as drafts:
                is_part = name in PARTS
                parts[name] = benchmark.part(name) if is_part else list(map(benchmark.case, cases))
                saved = {"format_version": FORMAT_VERSION, name: parts[name]}
                for draft in drafts:
                    draft.write_text(json.dumps(saved, indent=2) + "\n", encoding="utf-8")
        except ToolError as error:
            failures[name] = str(error)
            progress(f"  not measured: {error}")
        if output and name in ("area", "scenes") and name in parts:
            from ...analysis.bench import plot, scenes
            from ...analysis.plotting import to_png

            draw = plot.plot_area if name == "area" else scenes.plot
            write_files({output / f"{name}.png": to_png(draw(parts[name]))})

    if as_json:
        print_json({"targets": judge(parts), "parts": parts, "failures": failures})
    elif parts:
        click.echo("\n\n".join(tables(parts).values()))
    if failures:
        raise ToolError("; ".join(f"{name}: {reason}" for name, reason in failures.items()))
