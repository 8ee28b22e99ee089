"""Fills the manual's tables from saved measurements, and makes those that are missing.

`make bench` runs it. Each case and each part is saved as it ends, so a run can be stopped.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from dcd_rtls.analysis.bench import accuracy, scenes
from dcd_rtls.analysis.bench.cases import CASES, COMPARED_WITH_LMS, PARTS
from dcd_rtls.analysis.bench.measure import FORMAT_VERSION, Benchmark
from dcd_rtls.analysis.bench.tables import headline, tables
from dcd_rtls.analysis.plotting import to_png
from dcd_rtls.common.files import write_files

# What the manual shows, with the figures that most readers want first.
STEPS = (
    *("cycles", "solve", "strided-8", "wideband-8", "quick-8", "audio-128", "terms-16"),
    *("packet-beamformer-8", "folded-8", "canceller-13", "lms-8", "line-rate-8", "folded-8-p12"),
    *("predistorter-12", "canceller-13-two-path", "audio-128-two-path", "folded-8-ice40"),
    *("folded-8-xilinx", "gates", "accuracy", "scenes", "model", "rls-8", "complex-8"),
    *("folded-64", "complex-strided-7", "beamformer-4", "nonlinear-39", "lanes-64", "capacity"),
)
# The part that fills a table, where their names differ.
_PART_OF = {"reconciliation": "gates"}
_BLOCK = re.compile(r"(<!-- bench: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("results", type=_FOLDER)
@click.argument("docs", type=_FOLDER)
@click.option("--measure", is_flag=True, help="First measure what RESULTS lacks.")
@click.option("--only", type=click.Choice(STEPS), multiple=True, help="Measure no other step.")
@click.option("--seeds", type=click.IntRange(1), default=3, show_default=True)
@click.option("--baseline", type=_FOLDER, help="Another checkout, whose model is timed too.")
def refresh(
    results: Path,
    docs: Path,
    measure: bool,
    only: tuple[str, ...],
    seeds: int,
    baseline: Path | None,
) -> None:
    """Rewrite the marked tables in DOCS and the README from RESULTS.

    A figure that RESULTS lacks leaves the manual. Every core gets one seed before any gets two.
    """
    if measure:
        benchmark = Benchmark(progress=click.echo, baseline=baseline)
        for name, count in _missing(results, only or STEPS, seeds):
            click.echo(f"Measuring {name}" + f", seed {count}" * (name in CASES))
            saved = _measured(benchmark, name, count, _read(results, name))
            write_files({results / f"{name}.json": json.dumps(saved, indent=2) + "\n"})
            _rewrite(results, docs)
    _rewrite(results, docs)


def _missing(results: Path, steps: tuple[str, ...], seeds: int) -> Iterator[tuple[str, int]]:
    for count in range(1, seeds + 1):
        for name in steps:
            saved = _read(results, name)
            is_placed = name in CASES and "fmax_mhz_by_seed" in saved.get(name, {})
            if not saved or (is_placed and saved["seeds"] < count):
                yield name, count


def _measured(benchmark: Benchmark, name: str, seeds: int, before: dict[str, Any]) -> Any:
    saved = before | {"format_version": FORMAT_VERSION}
    if name in PARTS:
        return saved | {name: benchmark.part(name)}
    if name in COMPARED_WITH_LMS and "compared" not in saved:
        saved["compared"] = accuracy.compared(CASES[name])
    return saved | {name: benchmark.case(name, seeds), "seeds": seeds}


def _read(results: Path, name: str) -> dict[str, Any]:
    """What was saved of a step, or nothing."""
    path = results / f"{name}.json"
    try:
        saved: dict[str, Any] = json.loads(path.read_bytes())
        if saved["format_version"] == FORMAT_VERSION and name in saved:
            return saved
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise click.ClickException(f"cannot read {path}: remove it") from error
    raise click.ClickException(f"{path} has another format: remove it")


def _rewrite(results: Path, docs: Path) -> None:
    saved = {name: found for name in STEPS if (found := _read(results, name))}
    if not saved:
        raise click.ClickException(f"{results} has no measurement: give --measure")
    parts = {name: found[name] for name, found in saved.items() if name in PARTS}
    # A core that is there only for the comparison with LMS stands in that table alone.
    parts["cases"] = [
        found[name]
        for name, found in saved.items()
        if name in CASES and name not in ("lms-8", "folded-8-p12")
    ]
    compared = [name for name in COMPARED_WITH_LMS if name in saved]
    if compared:
        parts["lms"] = [{"ecp5": saved[name][name]} | saved[name]["compared"] for name in compared]
    if "scenes" in parts:
        write_files({docs / "figures/scenes.png": to_png(scenes.plot(parts["scenes"]))})
    made = tables(parts) | {"headline": headline(parts)}

    def filled(block: re.Match[str]) -> str:
        absent = f"`dcd-rtls bench --part {_PART_OF.get(block[2], block[2])}` prints this table."
        return f"{block[1]}{made.get(block[2], absent)}\n{block[3]}"

    pages = {
        page: page.read_text("utf-8") for page in [docs.parent / "README.md", *docs.glob("*.md")]
    }
    write_files(
        {page: _BLOCK.sub(filled, text) for page, text in pages.items() if _BLOCK.search(text)}
    )


if __name__ == "__main__":
    refresh()
