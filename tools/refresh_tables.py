"""Copies saved benchmark results into the manual. `make bench` runs it."""

import json
import re
from pathlib import Path
from typing import Any

import click

from dcd_rtls.analysis.bench.cases import PARTS
from dcd_rtls.analysis.bench.measure import FORMAT_VERSION
from dcd_rtls.analysis.bench.plot import plot_area
from dcd_rtls.analysis.bench.tables import headline, tables
from dcd_rtls.analysis.plotting import to_png
from dcd_rtls.common.files import write_files

_BLOCK = re.compile(r"(<!-- bench: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("results", type=_FOLDER)
@click.argument("docs", type=_FOLDER)
def refresh(results: Path, docs: Path) -> None:
    """Rewrite the marked tables in DOCS and the README from `dcd-rtls bench -o RESULTS`."""
    parts = {name: _read_part(results / f"{name}.json") for name in PARTS}
    made = tables(parts) | {"headline": headline(parts)}
    files: dict[Path, str | bytes] = {docs / "figures/area.png": to_png(plot_area(parts["area"]))}
    for page in [docs.parent / "README.md", *docs.glob("*.md")]:
        text, count = _BLOCK.subn(
            lambda block: f"{block[1]}{made[block[2]]}\n{block[3]}", page.read_text("utf-8")
        )
        if count:
            files[page] = text
    write_files(files)


def _read_part(path: Path) -> Any:
    remedy = f"run `dcd-rtls bench --part {path.stem} -o {path.parent}`"
    try:
        saved = json.loads(path.read_bytes())
        if saved["format_version"] == FORMAT_VERSION:
            return saved[path.stem]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise click.ClickException(f"cannot read {path}: {remedy}") from error
    raise click.ClickException(f"{path} has another format version: {remedy}")


if __name__ == "__main__":
    refresh()
