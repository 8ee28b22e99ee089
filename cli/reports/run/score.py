"""How the core did on one output: its error beside the baselines, its flags and its warnings."""

import math
import textwrap
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....analysis.power import decibels, power
from ....analysis.recording.symbols import SymbolErrors, symbol_errors
from ....analysis.recording.trace import method_name
from ....analysis.run.diagnosis import Cause
from ....analysis.run.poles import poles_of, stability_doubts
from ....analysis.run.remedies import Finding, examine, fallback_causes
from ....analysis.run.spectra import Spectra
from ....analysis.run.trial import Trial
from ....common.tables import text_table
from ....model import Status
from ....model.codes import Numbers, to_json
from ....model.formats import STATUS_MEANINGS
from ....signals.notes import Doubt

_LINE_WIDTH = 88
_BANDS = 8
# No core resolves this, so a level below it stands for no power at all.
_NOTHING_DB = -200.0


@dataclass(frozen=True)
class Score:
    trial: Trial

    @property
    def doubts(self) -> list[Doubt]:
        found = [finding.doubt for finding in self._findings]
        # An equaliser feeds back its decisions, which are bounded whatever its poles are.
        return found if self.trial.recording.hides_y else found + stability_doubts(self._poles)

    def to_text(self, noise_text: str = "") -> str:
        sections = (
            _filled(self._poles_text()),
            _filled(*self._error_lines()),
            self._spectra_text(),
            _filled(noise_text),
            _filled(*self._status_lines(), indent="  "),
        )
        return "\n\n".join(filter(None, sections))

    def to_json(self) -> dict[str, Any]:
        trial, baselines = self.trial, self.trial.baselines
        report: dict[str, Any] = {
            "error_dbfs": measured(self._error_dbfs),
            "error_db": measured(trial.error_db),
            "baselines": {
                "least_squares": measured(baselines.least_squares),
                "nlms": measured(baselines.nlms),
            },
            "nlms_step": baselines.nlms_step,
            "settling_samples": trial.settling_samples,
            "status_counts": {str(flag.name).lower(): trial.count(flag) for flag in Status},
            "fallback_causes": [asdict(cause) for cause in self._causes],
        }
        if trial.config.feedback:
            report["poles"] = to_json(self._poles)
        if trial.config.has_basis:
            bands = self._bands().items()
            report["spectra"] = {name: list(map(measured, values)) for name, values in bands}
        for part, error_db in self._burst_errors().items():
            report[f"{part}_error_db"] = measured(error_db)
        if self._symbols:
            report["symbol_errors"], report["symbols"] = self._symbols
        return report

    @cached_property
    def _findings(self) -> list[Finding]:
        return examine(self.trial)

    @cached_property
    def _causes(self) -> list[Cause]:
        return fallback_causes(self.trial, self._findings)

    @property
    def _poles(self) -> Numbers:
        return poles_of(self.trial.config, self.trial.trace.final_weights)

    @property
    def _error_dbfs(self) -> float:
        return decibels(power(self.trial.errors(self.trial.judged)))

    @cached_property
    def _symbols(self) -> SymbolErrors | None:
        recording, at = self.trial.recording, self.trial.judged
        if not recording.is_a_receivers:
            return None
        if recording.is_payload is not None and recording.is_payload.any():
            at = at[recording.is_payload[recording.place(at)]]
        return symbol_errors(recording, self.trial.errors(at), at)

    def _burst_errors(self) -> dict[str, float]:
        """The error over y where it is known, and where it is not."""
        trial, recording = self.trial, self.trial.recording
        if recording.is_known is None or recording.is_payload is None:
            return {}
        at = np.arange(
            0 if recording.last is not None else recording.samples // 2, recording.samples
        )
        at = at[~recording.is_held(at)]
        marks = {"preamble": recording.is_known, "payload": recording.is_payload}
        parts = {name: at[mark[recording.place(at)]] for name, mark in marks.items()}
        return {name: recording.error_db(power(trial.errors(at)), at) for name, at in parts.items()}

    def _bands(self) -> dict[str, list[float]]:
        spectra = Spectra.of(self.trial, _BANDS)
        return {
            "centre": spectra.centre.tolist(),
            "y_dbfs": decibels(spectra.y).tolist(),
            "error_dbfs": decibels(spectra.error).tolist(),
        }

    def _poles_text(self) -> str:
        poles = [
            f"{pole:.5f} (magnitude {abs(pole):.5f})" if pole.imag else f"{pole.real:.5f}"
            for pole in self._poles
        ]
        return f"Poles: {', '.join(poles)}." if poles else ""

    def _error_lines(self) -> list[str]:
        trial, baselines, recording = self.trial, self.trial.baselines, self.trial.recording
        text = "zero" if measured(self._error_dbfs) is None else f"{self._error_dbfs:.1f} dBFS"
        if measured(trial.error_db) is not None:
            text += f", {trial.error_db:+.1f} dB relative to y"
        where = "the second half"
        if recording.last is not None:
            has_payloads = recording.is_payload is not None and recording.is_payload.any()
            where = "all payloads" if has_payloads else "all known samples"
        lines = [f"Error power over {where}: {text}."]
        lines += ["x pauses there, so this says little of the filter."] * trial.is_paused
        if None not in (measured(baselines.least_squares), measured(baselines.nlms)):
            fit = (
                "least squares on each preamble" if baselines.by_preamble else "batch least squares"
            )
            lines.append(
                f"On those samples, {fit} leaves {baselines.least_squares:+.1f} dB, "
                f"and the best NLMS {baselines.nlms:+.1f} dB."
            )
        lines += [
            f"In the {part}s, the error is {error_db:+.1f} dB relative to y."
            for part, error_db in self._burst_errors().items()
            if measured(error_db) is not None and recording.last is None
        ]
        if self._symbols and self._symbols.symbols:
            wrong, symbols = self._symbols
            lines.append(f"Symbol errors: {wrong:,} of {symbols:,} ({100 * wrong / symbols:.3g}%).")
        if trial.config.levels and recording.is_known is None:
            lines.append("The core was told every symbol. With --preamble it decides the rest.")
        if trial.config.packets or not trial.config.adapts:
            return lines
        settling = "It did not settle in the first half."
        if trial.settling_samples:
            settling = (
                f"It came within 1 dB of its last error after about {trial.settling_samples:,}."
            )
        return [*lines, f"The filter remembers {trial.config.memory:,} samples. {settling}"]

    def _spectra_text(self) -> str:
        if not self.trial.config.has_basis:
            return ""
        centres, *powers = self._bands().values()
        rows = [["band (cycles a sample)", *(f"{centre:.2f}" for centre in centres)]]
        for name, levels in zip(("y", "error"), powers, strict=True):
            rows.append([f"{name} (dBFS)", *(f"{measured(n) or -math.inf:.1f}" for n in levels)])
        return text_table(rows)

    def _status_lines(self) -> list[str]:
        trial, trace, config = self.trial, self.trial.trace, self.trial.config
        total = len(trial.settled)
        if config.adapts and not config.packets and config.block > max(len(trace.status) // 2, 1):
            return ["The signal ends within two blocks, before the first weights are published."]
        if total == 0:
            return ["The signal ends during start-up: the weights have had no time to settle."]

        def share(count: int) -> str:
            return f"{count:,} samples ({100 * count / total:.3g}%)"

        counts = {flag: count for flag in Status if (count := trial.count(flag))}
        where = f"After start-up (the first {trial.startup:,} samples)"
        if not trial.startup:
            where = "On all samples" if trial.recording.last is None else "On those samples"
        if not counts:
            return [f"{where}, no fallback and no saturation."]
        lines = [f"{where}:"]
        if fallbacks := counts.pop(Status.FALLBACK, 0):
            effect = "The least-squares weights stood in."
            if trace.least_squares:
                effect = "The output is that of least squares either way."
            elif trace.raised(Status.FALLBACK)[-1]:
                effect = "The least-squares weights stood in, and are the ones printed above."
            method = method_name(config).capitalize()
            lines.append(f"- {method} had no answer on {share(fallbacks)}. {effect}")
            lines += [f"  Likely cause: {cause.explanation}" for cause in self._causes]
        return lines + [f"- On {share(n)}, {STATUS_MEANINGS[flag]}." for flag, n in counts.items()]


def measured(level_db: float) -> float | None:
    """None for the level of no power, or for a ratio to it."""
    return level_db if level_db > _NOTHING_DB else None


def _filled(*lines: str, indent: str = "") -> str:
    return "\n".join(
        textwrap.fill(line, _LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
        for line in lines
    )
