"""`dcd-rtls paper`: reproduce the paper's figures and check its claims."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ...model import InputError
from ..options import json_option, print_json, progress

PAPER_RUNS = 1000
QUICK_RUNS = 25


@click.command("paper")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="paper",
    show_default=True,
    metavar="DIR",
    help="Folder for the figures, their numbers and the claims.",
)
@click.option(
    "--runs", type=click.IntRange(1, 10_000), help=f"Runs to average.  [default: {PAPER_RUNS}]"
)
@click.option("--quick", is_flag=True, help=f"The same as --runs {QUICK_RUNS}.")
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Seed of the signals."
)
@click.option("--jobs", type=click.IntRange(1, 1024), help="Threads.  [default: one for each core]")
@json_option
def command(
    output: Path, runs: int | None, quick: bool, seed: int, jobs: int | None, as_json: bool
) -> None:
    """Draw the four figures of the paper, and check its claims.

    Writes each figure as PNG and CSV, a fifth that compares total least squares with least
    squares, and the claims as claims.json. The default takes minutes, and --quick seconds. A
    claim that fails is a finding, not an error: the exit status stays 0.

    \b
    Examples:
      dcd-rtls paper -o figures
      dcd-rtls paper -o figures --quick --json
    """
    if quick and runs is not None:
        raise InputError("give --quick or --runs, not both")
    runs = runs or (QUICK_RUNS if quick else PAPER_RUNS)

    from concurrent.futures import ThreadPoolExecutor

    from ...analysis.paper.reproduce import reproduce_paper

    executor = ThreadPoolExecutor(jobs or _usable_cores())
    try:
        with _progress_bar(f"Averaging {runs:,} runs") as advance:
            report = reproduce_paper(
                output, runs=runs, seed=seed, executor=executor, on_progress=advance
            )
    finally:
        executor.shutdown(cancel_futures=True)

    if runs < PAPER_RUNS:
        progress(f"With fewer than the paper's {PAPER_RUNS:,} runs, chance can flip a verdict.")
    if as_json:
        print_json(report)
    else:
        click.echo(f"Wrote {len(report['files'])} files to {click.format_filename(output)}.")
        click.echo("The η and P values are our choice, and the three rivals are reconstructions.")
        _print_claims(report["claims"])


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; in a log, a line for each tenth of the work."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    tenths_logged = 0

    def log(share: float) -> None:
        nonlocal tenths_logged
        if int(share * 10) > tenths_logged:
            tenths_logged = int(share * 10)
            progress(f"{title}: {tenths_logged}0%")

    if not console.is_terminal:
        yield log
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)


def _print_claims(claims: list[dict[str, Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table("Claim", "Criterion", "Measured", "Verdict", box=box.SQUARE, show_lines=True)
    for claim in claims:
        verdict = claim["verdict"]
        if verdict == "fails in part":
            verdict = f"fails at {claim['fails_at']}"
        table.add_row(claim["statement"], claim["criterion"], claim["measured"], verdict)
    Console(markup=False).print(table)
