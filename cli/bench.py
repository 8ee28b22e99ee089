"""`dcd-rtls bench`: measure speed and area against the project's targets."""

import json
from pathlib import Path
from typing import Any

import click

from ..analysis.bench.targets import PARTS, judge
from ..common.files import staged, write_files
from ..model import ToolError
from .options import json_option, print_json, progress


@click.command("bench")
@click.option(
    "--part",
    "chosen",
    type=click.Choice(PARTS),
    multiple=True,
    help="Run only this part; may be repeated.  [default: all]",
)
@click.option(
    "--seeds",
    type=click.IntRange(1, 100),
    default=3,
    show_default=True,
    help="Place-and-route runs behind each Fmax of the fpga part.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Save each part as <part>.json as it ends, and the plot as area.png.",
)
@json_option
def command(chosen: tuple[str, ...], seeds: int, output: Path | None, as_json: bool) -> None:
    """Measure speed and area against the targets.

    All of it takes about 15 minutes of CPU. A missed target is a finding, and the exit status
    stays 0. A part whose tool is missing or fails gives status 1, after the others have run.

    \b
    Parts:
      cycles  clocks a sample
      model   the model against padasip's RLS
      gates   unit gates at 8 taps, folded and direct
      fpga    the one-lane core on ECP5, iCE40 and Xilinx
      growth  the one-lane core and the model up to 512 taps
      area    gates against the paper's estimate up to 16 taps
      lanes   64 taps on 8 lanes, on ECP5

    \b
    Examples:
      dcd-rtls bench --part cycles --part model
      dcd-rtls bench -o results --json
    """
    from ..analysis.bench.measure import FORMAT_VERSION, Benchmark
    from ..analysis.bench.tables import tables

    benchmark = Benchmark(seeds, progress)
    parts: dict[str, Any] = {}
    failures = {}
    for name in (name for name in PARTS if name in chosen or not chosen):
        progress(f"Measuring {name}")
        targets = [output / f"{name}.json"] if output else []
        try:
            # Staging first refuses a bad folder before the minutes of work.
            with staged(*targets) as drafts:
                parts[name] = getattr(benchmark, name)()
                saved = {"format_version": FORMAT_VERSION, name: parts[name]}
                for draft in drafts:
                    draft.write_text(json.dumps(saved, indent=2) + "\n", encoding="utf-8")
        except ToolError as error:
            failures[name] = str(error)
            progress(f"  not measured: {error}")
        if output and name == "area" and name in parts:
            from ..analysis.bench.plot import plot_area
            from ..analysis.plotting import to_png

            write_files({output / "area.png": to_png(plot_area(parts[name]))})

    if as_json:
        print_json({"targets": judge(parts), "parts": parts, "failures": failures})
    elif parts:
        click.echo("\n\n".join(tables(parts).values()))
    if failures:
        raise ToolError("; ".join(f"{name}: {reason}" for name, reason in failures.items()))
