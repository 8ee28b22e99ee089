"""What `tune` found, as text, JSON and TOML."""

import math
import shlex
import textwrap
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.trace import method_name
from ..analysis.tuning.area_estimate import AREA_TOLERANCE
from ..analysis.tuning.findings import has_bound
from ..analysis.tuning.loss import Score, decibels
from ..analysis.tuning.search import TUNED_FIELDS, Trial
from ..analysis.tuning.tuner import Tuning
from ..analysis.tuning.words import WordUse
from ..common.tables import text_table
from ..model import config_to_toml
from ..signals import Scaling
from .noise_report import NoiseReport
from .signals import Source

_LINE_WIDTH = 88
_NEAR_LIMIT = 0.9
_SYMBOLS = {"updates": " (N)", "step_bits": " (M)", "amplitude": " (H)"}


@dataclass(frozen=True)
class TuneReport:
    tuning: Tuning
    source: Source
    noise: NoiseReport
    core_file: Path
    plot_file: Path

    def to_toml(self) -> str:
        tuning = self.tuning
        comment = f"# From `dcd-rtls tune`, for a loss of at most {tuning.accepted_loss_db:g} dB.\n"
        if self._needs_port:
            comment += "# Tuned for least squares: tie the `least_squares` port high.\n"
        return comment + config_to_toml(tuning.config)

    def to_json(self) -> dict[str, Any]:
        tuning, findings = self.tuning, self.tuning.findings
        is_clean = tuning.config.algorithm == "rls"
        return {
            "source": self.noise.signals.description,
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
            "area_tolerance": AREA_TOLERANCE if tuning.core.area else None,
            "untuned": _trial_json(tuning.untuned),
            "words": {use.name: _word_json(use) for use in tuning.words},
            "signal": {
                "input_dbfs": decibels(findings.input_power),
                "output_dbfs": decibels(findings.output_power),
                "input_noise_dbfs": None if is_clean else decibels(findings.input_noise),
                "output_noise_dbfs": decibels(findings.output_noise),
                "forgetting_bound": findings.forgetting_bound,
                "least_forget_shift": findings.least_forget_shift,
                "answered_share": findings.answered_share,
                "advantage_db": findings.advantage_db,
                "least_squares_suffices": tuning.least_squares_suffices,
            },
            "file_units": self._scaling.to_json(tuning.weights),
            **self.noise.to_json(),
            "notes": self._notes(),
            "files": [str(path) for path in [self.core_file] * tuning.met + [self.plot_file]],
            "trials": [_trial_json(trial) for trial in tuning.trials],
        }

    def to_text(self) -> str:
        tuning = self.tuning
        advice = [
            self._noise_text(),
            self.noise.to_text(),
            self._bound_text() if has_bound(tuning.config) else "",
            self._rival_text() if tuning.config.systems == 2 else "",
            *self._notes(),
        ]
        sections = (
            f"Tried {len(tuning.trials):,} cores on the first half of {tuning.samples:,} samples: "
            + self.noise.signals.description,
            _wrap(self._verdict()),
            self._core_table(),
            _wrap(self._confirmation_text()),
            self._word_table(),
            "\n".join(_wrap(f"- {line}", indent="  ") for line in advice if line),
            self._scaling.to_text(tuning.weights),
            self._files_text(),
        )
        return "\n\n".join(filter(None, sections))

    @property
    def _needs_port(self) -> bool:
        return self.tuning.least_squares and self.tuning.config.systems == 2

    def _verdict(self) -> str:
        tuning = self.tuning
        target = f"{tuning.accepted_loss_db:g} dB of floating-point "
        target += method_name(tuning.config, tuning.least_squares)
        if tuning.met:
            cost = "area" if tuning.core.area else "size"
            if tuning.cost == "area-time":
                cost += " times clocks" if tuning.config.block == 1 else " times block"
            return f"The cheapest core found, by {cost}, within {target}:"
        return f"No core stays within {target} on both halves. The nearest:"

    def _core_table(self) -> str:
        tuning = self.tuning

        def column(trial: Trial) -> dict[str, str]:
            values, cells = trial.config.to_dict(), {}
            for field in TUNED_FIELDS:
                name = field + _SYMBOLS.get(field, "") + ", pinned" * (field in tuning.pinned)
                cells[name] = f"{values[field]:.12g}"
            if trial.config.block > 1:
                cells |= {"block (B)": str(trial.config.block), "lanes": str(trial.lanes)}
            if area := trial.area:
                cells |= {
                    "logic gates, estimated": f"{round(area.logic_gates, -1):,}",
                    "flip-flops, estimated": f"{round(area.flip_flops, -1):,}",
                    "RAM bits, estimated": f"{round(area.memory_bits, -1):,}",
                    f"area in gates, ±{AREA_TOLERANCE:.0%}": f"{round(area.total, -2):,.0f}",
                }
            return cells | {
                "clocks a sample": str(trial.cycles),
                "loss on the first half": _loss_text(trial.score),
            }

        tuned, untuned = column(tuning.core), column(tuning.untuned)
        rows = [[name, tuned[name], untuned[name]] for name in tuned]
        return text_table([["", "tuned" if tuning.met else "nearest", "untuned"], *rows])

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
        shared = "\nr1 and r2 share one count of saturations, as do m1 and m2."
        return text_table(rows) + shared * (self.tuning.config.systems == 2)

    def _noise_text(self) -> str:
        findings, config = self.tuning.findings, self.tuning.config
        x_noise = decibels(findings.input_noise * max(config.tap_noise))
        y_noise = decibels(findings.output_noise)
        if config.algorithm != "rtls":
            given = "a clean x" if config.input_noise is None else f"{x_noise:.1f} dBFS on x"
            below = decibels(findings.output_power) - y_noise
            return (
                f"Noise: with {given}, the data implies {y_noise:.1f} dBFS on y, {below:.1f} dB "
                "below that signal."
            )
        on_x = f"{x_noise:.1f} dBFS on x" if any(config.tap_noise) else "none on x"
        return (
            f"Noise: with gamma {config.gamma:g}, the data implies {on_x} and "
            f"{y_noise:.1f} dBFS on y, whose levels are {decibels(findings.input_power):.1f} and "
            f"{decibels(findings.output_power):.1f} dBFS. "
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
            most = 16 if self.tuning.config.block == 1 else 20
            remedy = "Raise --forget-shift." if least <= most else f"No P up to {most} does."
            verdict = f"does NOT meet it. {remedy}"
        return (
            f"Stability: equation 46 guarantees it for total least squares from P = {least} "
            f"(forgetting factor above 1 - {1 - findings.forgetting_bound:.3g}); "
            f"P = {shift} {verdict}"
        )

    def _rival_text(self) -> str:
        findings, config = self.tuning.findings, self.tuning.config
        method, stated = (
            method_name(config),
            "gamma" if config.input_noise is None else "input_noise",
        )
        if not findings.is_mostly_answered or findings.advantage_db is None:
            return (
                f"Least squares does better on this data: {method} has no answer on "
                f"{1 - findings.answered_share:.0%} of it, so the core is tuned for least squares. "
                "`dcd-rtls run` names the likely cause."
            )
        size = f"{abs(findings.advantage_db):.1f} dB"
        direction = "above" if findings.advantage_db > 0 else "below"
        comparison = f"its weight error is an estimated {size} {direction} {method}'"
        if self.tuning.least_squares_suffices:
            return f"Least squares would do as well or better on this data: {comparison}."
        return f"Least squares would do worse on this data: {comparison}, if {stated} is right."

    def _notes(self) -> list[str]:
        tuning, config = self.tuning, self.tuning.config
        has_gaps = not tuning.least_squares and tuning.findings.answered_share < 0.95
        notes = [] if tuning.met else [self._remedy()]
        if self._needs_port:
            notes.append("Tie the `least_squares` port high, and give `run` --least-squares.")
        if has_gaps:
            notes.append(
                f"The loss leaves out the {1 - tuning.findings.answered_share:.0%} of the active "
                f"signal where {method_name(config)} has no answer."
            )
        if tuning.core.area is None:
            notes.append(
                "There is no area estimate for this kind of core: the search ranks by word lengths "
                "and updates. `dcd-rtls synth` gives the counts."
            )
        published = "m1" if tuning.least_squares or config.systems == 1 else "weight"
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
        is_automatic = "auto" in (self.source.gain, self.source.x_gain, self.source.y_gain)
        return resized and self.noise.signals.read_as_codes and not is_automatic

    @property
    def _scaling(self) -> Scaling:
        return replace(self.noise.signals.scaling, config=self.tuning.config)

    def _files_text(self) -> str:
        if not self.tuning.met:
            return f"Wrote {self.plot_file}."
        lanes = f" --lanes {self.tuning.core.lanes}" if self.tuning.core.lanes > 1 else ""
        return (
            f"Wrote {self.core_file} and {self.plot_file}. Next:\n"
            f"  dcd-rtls generate --config {shlex.quote(str(self.core_file))}{lanes}"
        )


def _score_json(score: Score) -> dict[str, float]:
    return {"loss_db": score.loss_db} | asdict(score)


def _trial_json(trial: Trial) -> dict[str, Any]:
    return {
        "config": trial.config.to_dict(),
        "estimated_area": trial.area and asdict(trial.area) | {"total_gates": trial.area.total},
        "lanes": trial.lanes,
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
