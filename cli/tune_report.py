"""What `tune` found, as text, JSON and TOML."""

import math
import shlex
import textwrap
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..analysis.tuning.area_estimate import AREA_TOLERANCE
from ..analysis.tuning.loss import Score, decibels
from ..analysis.tuning.search import TUNED_FIELDS, Trial
from ..analysis.tuning.tuner import Tuning
from ..analysis.tuning.words import WordUse
from ..model import config_to_toml
from ..signals import Signals
from .signals import Source

_LINE_WIDTH = 88
_NEAR_LIMIT = 0.9
_SYMBOLS = {"updates": " (N)", "step_bits": " (M)", "amplitude": " (H)"}


@dataclass(frozen=True)
class TuneReport:
    tuning: Tuning
    source: Source
    signals: Signals
    core_file: Path
    plot_file: Path

    def to_toml(self) -> str:
        tuning = self.tuning
        comment = f"# From `dcd-rtls tune`, for a loss of at most {tuning.accepted_loss_db:g} dB.\n"
        if tuning.least_squares:
            comment += "# Tuned for least squares: tie the `least_squares` port high.\n"
        return comment + config_to_toml(tuning.config)

    def to_json(self) -> dict[str, Any]:
        tuning, findings = self.tuning, self.tuning.findings
        return {
            "source": self.signals.description,
            "samples": tuning.samples,
            "settle": tuning.settle,
            "cost": tuning.cost,
            "pinned": list(tuning.pinned),
            "least_squares": tuning.least_squares,
            "accepted_loss_db": tuning.accepted_loss_db,
            "met": tuning.met,
            **_trial_json(tuning.core),
            "confirmation": _score_json(tuning.confirmation),
            "rejected": [trial.config.to_dict() for trial in tuning.rejected],
            "true_loss_db": tuning.true_loss_db,
            "area_tolerance": AREA_TOLERANCE,
            "untuned": _trial_json(tuning.untuned),
            "words": {use.name: _word_json(use) for use in tuning.words},
            "signal": {
                "input_dbfs": decibels(findings.input_power),
                "output_dbfs": decibels(findings.output_power),
                "input_noise_dbfs": decibels(findings.input_noise),
                "output_noise_dbfs": decibels(findings.output_noise),
                "forgetting_bound": findings.forgetting_bound,
                "least_forget_shift": findings.least_forget_shift,
                "answered_share": findings.answered_share,
                "advantage_db": findings.advantage_db,
                "least_squares_suffices": tuning.least_squares_suffices,
            },
            "notes": self._notes(),
            "files": [str(path) for path in [self.core_file] * tuning.met + [self.plot_file]],
            "trials": [_trial_json(trial) for trial in tuning.trials],
        }

    def to_text(self) -> str:
        tuning = self.tuning
        advice = [self._noise_text(), self._bound_text(), self._rival_text(), *self._notes()]
        sections = (
            f"Tried {len(tuning.trials):,} cores on the first half of {tuning.samples:,} samples: "
            + self.signals.description,
            _wrap(self._verdict()),
            self._core_table(),
            _wrap(self._confirmation_text()),
            self._word_table(),
            "\n".join(_wrap(f"- {line}", indent="  ") for line in advice),
            self._files_text(),
        )
        return "\n\n".join(sections)

    def _verdict(self) -> str:
        tuning = self.tuning
        target = f"{tuning.accepted_loss_db:g} dB of floating-point "
        target += "least squares" if tuning.least_squares else "total least squares"
        if tuning.met:
            cost = "area" if tuning.cost == "area" else "area times clocks"
            return f"The cheapest core found, by {cost}, within {target}:"
        return f"No core stays within {target} on both halves. The nearest:"

    def _core_table(self) -> str:
        tuning = self.tuning

        def column(trial: Trial) -> list[str]:
            values = trial.config.to_dict()
            return [
                *(f"{values[field]:.12g}" for field in TUNED_FIELDS),
                *(f"{round(count, -1):,}" for count in asdict(trial.area).values()),
                f"{round(trial.area.total, -2):,.0f}",
                str(trial.cycles),
                _loss_text(trial.score),
            ]

        names = [
            *(
                field + _SYMBOLS.get(field, "") + ", pinned" * (field in tuning.pinned)
                for field in TUNED_FIELDS
            ),
            "logic gates, estimated",
            "flip-flops, estimated",
            "RAM bits, estimated",
            f"area in gates, ±{AREA_TOLERANCE:.0%}",
            "clocks a sample",
            "loss on the first half",
        ]
        rows = zip(names, column(tuning.core), column(tuning.untuned), strict=True)
        return _table([["", "tuned" if tuning.met else "nearest", "untuned"], *map(list, rows)])

    def _confirmation_text(self) -> str:
        tuning = self.tuning
        text = (
            f"{'Confirmed on' if tuning.met else 'On'} the second half, which the search did not "
            f"use: a loss of {_loss_text(tuning.confirmation)}"
        )
        if tuning.true_loss_db is not None:
            text += f" ({tuning.true_loss_db:.2f} dB against the true system)"
        text += "."
        if tuning.met and (failed := len(tuning.rejected)):
            text += f" {failed} cheaper core{'s' * (failed > 1)} failed there."
        return f"{text} No loss counts the first {tuning.settle:,} samples after reset."

    def _word_table(self) -> str:
        rows = [["word", "format", "peak", "limit", "headroom", "saturations", "in start-up"]]
        for use in self.tuning.words:
            rows.append(
                [
                    use.name,
                    str(use.format),
                    "-" if use.peak is None else f"{use.peak:.3g}",
                    f"{use.limit:g}",
                    "-" if use.headroom_bits is None else f"{use.headroom_bits:.1f} bits",
                    f"{use.saturations:,}",
                    f"{use.startup_saturations:,}",
                ]
            )
        return _table(rows) + "\nr1 and r2 share one count of saturations, as do m1 and m2."

    def _noise_text(self) -> str:
        findings = self.tuning.findings
        x_noise, y_noise = decibels(findings.input_noise), decibels(findings.output_noise)
        return (
            f"Noise: with gamma {self.tuning.config.gamma:g}, the data implies {x_noise:.1f} dBFS "
            f"on x and {y_noise:.1f} dBFS on y, {decibels(findings.input_power) - x_noise:.1f} and "
            f"{decibels(findings.output_power) - y_noise:.1f} dB below those signals. "
            "If your sensors differ, check --gamma and --taps."
        )

    def _bound_text(self) -> str:
        findings, shift = self.tuning.findings, self.tuning.config.forget_shift
        least = findings.least_forget_shift
        if least is None:
            return (
                "Stability: equation 46 gives no bound on P, because in some direction x holds "
                "nothing above the noise."
            )
        assert findings.forgetting_bound is not None
        verdict = "meets it."
        if shift < least:
            remedy = "Raise --forget-shift." if least <= 16 else "No P up to 16 does."
            verdict = f"does NOT meet it. {remedy}"
        return (
            f"Stability: equation 46 guarantees it for total least squares from P = {least} "
            f"(forgetting factor above 1 - {1 - findings.forgetting_bound:.3g}); "
            f"P = {shift} {verdict}"
        )

    def _rival_text(self) -> str:
        findings = self.tuning.findings
        if not findings.is_mostly_answered or findings.advantage_db is None:
            return (
                "Least squares does better on this data: total least squares has no answer on "
                f"{1 - findings.answered_share:.0%} of it, so the core is tuned for least squares. "
                "`dcd-rtls run` names the likely cause."
            )
        size = f"{abs(findings.advantage_db):.1f} dB"
        direction = "above" if findings.advantage_db > 0 else "below"
        comparison = f"its weight error is an estimated {size} {direction} total least squares'"
        if self.tuning.least_squares_suffices:
            return f"Least squares would do as well or better on this data: {comparison}."
        return f"Least squares would do worse on this data: {comparison}, if gamma is right."

    def _notes(self) -> list[str]:
        tuning, config = self.tuning, self.tuning.config
        has_gaps = not tuning.least_squares and tuning.findings.answered_share < 0.95
        notes = [] if tuning.met else [self._remedy()]
        if tuning.least_squares:
            notes.append("Tie the `least_squares` port high, and give `run` --least-squares.")
        if has_gaps:
            notes.append(
                f"The loss leaves out the {1 - tuning.findings.answered_share:.0%} of the active "
                "signal where total least squares has no answer."
            )
        published = "m1" if tuning.least_squares else "weight"
        peak = next(use.peak or 0 for use in tuning.words if use.name == published)
        if peak > _NEAR_LIMIT * config.weight_range and not has_gaps:
            notes.append(
                f"The weights reach {peak:.3g}, near their limit. If the system can grow, tune "
                f"with --weight-range {2 * config.weight_range:g}."
            )
        if tuning.samples < 4 << config.forget_shift:
            notes.append(
                f"Each half is short beside the filter's memory of {1 << config.forget_shift:,} "
                "samples, so a longer run may lose more. Give a longer signal."
            )
        if self._reads_codes_of_another_width():
            width = tuning.untuned.config.width
            gain = float(self.source.gain or 1) * 2.0 ** (config.width - width)
            notes.append(
                f"The core takes {config.width}-bit samples, and integer codes in a file were read "
                f"as {width} bits. For such a file, give `run` and `cosim` --gain {gain!r}."
            )
        return notes

    def _remedy(self) -> str:
        tuning = self.tuning
        worst = max(tuning.core.score, tuning.confirmation, key=lambda score: score.rank)
        if worst.falls_back:
            return (
                f"Even this core falls back to least squares on {worst.fallback_share:.0%} of the "
                "samples that have an answer. `dcd-rtls run` names the likely cause."
            )
        remedies = [f"accept --loss {math.ceil(100 * worst.loss_db) / 100:g}"]
        if tuning.pinned:
            remedies.append("pin less")
        if tuning.core.score.meets(tuning.accepted_loss_db):
            remedies.append("give a recording whose halves are more alike")
        elif worst.late_db <= tuning.accepted_loss_db:
            remedies.append("allow a longer --settle")
        elif tuning.findings.input_power < 1e-3:
            remedies.append("raise the signals' level")
        text = f"To get a core, {', or '.join(remedies)}."
        if tuning.own_error_db is not None:
            rounding = decibels(tuning.config.taps * tuning.config.weight_format.lsb**2 / 12)
            if (
                decibels(1 + 10 ** ((rounding - tuning.own_error_db) / 10))
                > tuning.accepted_loss_db
            ):
                text += (
                    f" The data is so clean that floating point's weight error is "
                    f"{tuning.own_error_db:.0f} dB, and rounding the weights to "
                    f"{tuning.config.width} bits alone costs more than you accept."
                )
        return text

    def _reads_codes_of_another_width(self) -> bool:
        resized = self.tuning.config.width != self.tuning.untuned.config.width
        return resized and self.signals.read_as_codes and self.source.gain != "auto"

    def _files_text(self) -> str:
        if not self.tuning.met:
            return f"Wrote {self.plot_file}."
        return (
            f"Wrote {self.core_file} and {self.plot_file}. Next:\n"
            f"  dcd-rtls generate --config {shlex.quote(str(self.core_file))}"
        )


def _score_json(score: Score) -> dict[str, float]:
    return {"loss_db": score.loss_db} | asdict(score)


def _trial_json(trial: Trial) -> dict[str, Any]:
    return {
        "config": trial.config.to_dict(),
        "estimated_area": asdict(trial.area) | {"total_gates": trial.area.total},
        "cycles_per_sample": trial.cycles,
        "search": _score_json(trial.score),
    }


def _word_json(use: WordUse) -> dict[str, Any]:
    names = ("limit", "peak", "headroom_bits", "saturations", "startup_saturations")
    return {"format": str(use.format)} | {name: getattr(use, name) for name in names}


def _loss_text(score: Score) -> str:
    return f"{score.loss_db:.3f} dB" + ", falls back" * score.falls_back


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _table(rows: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )
