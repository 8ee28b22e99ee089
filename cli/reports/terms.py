"""What `--terms auto` found, for `run`, `tune` and `generate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.terms import Selection, TermChoice
from ...common.files import staged
from ...common.tables import Cell, text_table
from ...model.terms import terms_text

_MOST_ROWS = 24


@dataclass(frozen=True)
class TermsReport:
    """It is empty where the user gave the regressor."""

    choice: TermChoice | None = None
    plot_file: Path | None = None

    def text_before(self, report: str) -> str:
        if self.choice is None:
            return report
        selections, chosen = self.choice.selections, self.choice.chosen
        every = -(-len(selections) // _MOST_ROWS)
        rows: list[list[Cell]] = [["", "terms", "error over y", "multipliers for the signals"]]
        rows += [
            ["taken" * (each is chosen), count, f"{each.error_db:.1f} dB", each.multipliers]
            for count, each in enumerate(selections, 1)
            if (count - len(chosen.terms)) % every == 0
        ]
        heading = "The error to expect, from samples that did not choose the terms:"
        return f"{heading}\n{text_table(rows)}\n\n--terms {terms_text(chosen.terms)}\n\n{report}"

    def to_json(self) -> dict[str, Any]:
        if self.choice is None:
            return {}
        return {"term_choices": [_selection_json(each) for each in self.choice.selections]}

    def save_plot(self) -> None:
        if self.choice and self.plot_file:
            from ...analysis.terms.plot import error_against_terms

            with staged(self.plot_file) as (draft,):
                error_against_terms(self.choice).savefig(draft)


def _selection_json(selection: Selection) -> dict[str, Any]:
    return {
        "count": len(selection.terms),
        "terms": terms_text(selection.terms),
        "error_db": selection.error_db,
        "multipliers": selection.multipliers,
    }
