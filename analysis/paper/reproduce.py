"""Reproduce the paper: simulate, draw Figs. 1 to 4, and check the claims."""

import csv
import io
import json
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.files import staged
from ..plotting import to_png
from . import figures
from .claims import check_claims
from .experiments import run_experiments

FORMAT_VERSION = 1
_FIGURE_NAMES = ("fig1_gates", "fig2_learning", "fig3_bound", "fig4_steady_state", "tls_vs_ls")
_FILE_NAMES = (
    *(name + suffix for name in _FIGURE_NAMES for suffix in (".png", ".csv")),
    "claims.json",
)


def reproduce_paper(
    folder: str | Path,
    *,
    runs: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Write each figure as PNG and CSV, and `claims.json`, whose content is also returned.

    All of the files are written or none. `executor` and `on_progress` are `run_ensembles`'s.
    """
    # Staged first, so that a folder that cannot be written is refused before minutes of work.
    with staged(*(Path(folder) / name for name in _FILE_NAMES)) as drafts:
        experiments = run_experiments(runs, seed, executor, on_progress)
        report = {
            "format_version": FORMAT_VERSION,
            "runs": int(runs),
            "seed": int(seed),
            "files": list(_FILE_NAMES),
            "claims": [asdict(claim) for claim in check_claims(experiments)],
        }
        contents = (
            to_png(figures.gate_figure()),
            _to_csv(figures.gate_rows()),
            to_png(figures.learning_figure(experiments)),
            _to_csv(figures.learning_rows(experiments)),
            to_png(figures.bound_figure()),
            _to_csv(figures.bound_rows()),
            to_png(figures.steady_figure(experiments)),
            _to_csv(figures.steady_rows(experiments)),
            to_png(figures.bias_figure(experiments)),
            _to_csv(figures.bias_rows(experiments)),
            f"{json.dumps(report, indent=2, ensure_ascii=False)}\n".encode(),
        )
        for draft, content in zip(drafts, contents, strict=True):
            draft.write_bytes(content)
    return report


def _to_csv(rows: figures.Rows) -> bytes:
    first = next(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(first), lineterminator="\n")
    writer.writeheader()
    writer.writerow(first)
    writer.writerows(rows)
    return text.getvalue().encode()
