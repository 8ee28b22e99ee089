"""One run of the filter on a command's signals, and its report as text, JSON and a figure."""

from __future__ import annotations

import math
import textwrap
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.design import updates_doubts
from ...analysis.recording.baselines import Baselines, settling_samples
from ...analysis.recording.trace import Trace, method_name
from ...analysis.run.diagnosis import Cause
from ...analysis.run.lines import named_lines
from ...analysis.run.poles import poles_of, stability_doubts
from ...analysis.run.remedies import Finding, examine, fallback_causes
from ...analysis.run.trial import Trial, decibels, energy
from ...common.tables import text_table
from ...model import Config, Status
from ...model.codes import Numbers, to_json
from ...model.formats import STATUS_MEANINGS
from ...signals import Signals
from ...signals.notes import Doubt
from ...signals.scaling import level_dbfs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINE_WIDTH = 88
_BANDS = 8


@dataclass(frozen=True)
class RunReport:
    trial: Trial

    @classmethod
    def of(cls, config: Config, signals: Signals, *, least_squares: bool = False) -> RunReport:
        return cls(Trial(replace(signals, config=config), least_squares=least_squares))

    @property
    def trace(self) -> Trace:
        return self.trial.trace

    @property
    def doubts(self) -> list[Doubt]:
        """Those that the run itself raises. A remedy that was tried replaces a rule of thumb."""
        trial = self.trial
        tried = [finding.doubt for finding in self._findings]
        rules = updates_doubts(trial.config, trial.build)
        untried = [rule for rule in rules if all(rule.name != doubt.name for doubt in tried)]
        return untried + tried + stability_doubts(self._poles)

    def to_text(self, noise_text: str = "") -> str:
        signals = self.trial.signals
        sections = (
            f"{self._heading()}: {signals.description}",
            self.weights_text(),
            signals.scaling.to_text(self.trace.final_weights),
            _filled(self._poles_text()),
            _filled(*self._error_lines()),
            self._spectra_text(),
            _filled(noise_text),
            _filled(*self._status_lines(), indent="  "),
        )
        return "\n\n".join(filter(None, sections))

    def weights_text(self) -> str:
        """The final weights; if the true ones are known, those and the misalignment too."""
        system = self.trial.signals.system
        if system is None:
            columns = {"weight": self.trace.final_weights}
        else:
            columns = {"true": system} | {
                trace.method: trace.final_weights for trace in self._methods.values()
            }
        rows = [["tap", *columns]]
        for tap, weights in enumerate(zip(*columns.values(), strict=True)):
            rows.append([str(tap), *(f"{weight:.5f}" for weight in weights)])
        if system is not None:
            rows.append(["misalignment", "", *map(_in_db, self._misalignments().values())])
        lines = named_lines(self.trial.signals)
        if lines:
            names = {taps.start + 1: name for name, taps in lines.items()}
            names[0] = "term" if self.trial.config.basis else "input"
            rows = [[names.get(number, ""), *row] for number, row in enumerate(rows)]
        return text_table(rows, text_columns=int(bool(lines)))

    def to_json(self) -> dict[str, Any]:
        trial, trace, signals = self.trial, self.trace, self.trial.signals
        report = {
            "source": signals.description,
            "config": trace.config.to_dict(),
            "least_squares": trace.least_squares,
            "samples": len(trace.error),
            "weights": to_json(trace.final_weights),
            "weight_codes": np.array(to_json(trace.weights[-1]), int).tolist(),
            "file_units": signals.scaling.to_json(trace.final_weights),
            "error_dbfs": _finite(self._error_dbfs),
            "error_db": _finite(trial.error_db),
            "baselines": {
                "least_squares": _finite(self._baselines.least_squares),
                "nlms": _finite(self._baselines.nlms),
            },
            "nlms_step": self._baselines.nlms_step,
            "memory_samples": trial.config.memory,
            "settling_samples": settling_samples(trial),
            "startup_samples": trial.startup,
            "status_counts": {str(flag.name).lower(): trial.count(flag) for flag in Status},
            "fallback_causes": [asdict(cause) for cause in self._causes],
        }
        if lines := named_lines(signals):
            weights = trace.final_weights
            report["lines"] = {name: to_json(weights[taps]) for name, taps in lines.items()}
        if trial.config.feedback:
            report["poles"] = to_json(self._poles)
        if trial.config.basis:
            report["spectra"] = {
                name: list(map(_finite, values)) for name, values in self._bands().items()
            }
        for part, error_db in self._burst_errors().items():
            report[f"{part}_error_db"] = _finite(error_db)
        if signals.system is not None:
            misalignments = self._misalignments()
            report["true_weights"] = to_json(signals.system)
            report["methods"] = {
                name: {
                    "weights": to_json(method.final_weights),
                    "misalignment_db": _finite(misalignments[name]),
                }
                for name, method in self._methods.items()
            }
        return report

    def figure(self) -> Figure:
        """The learning curves if the true system is known; otherwise the error over time."""
        from ...analysis.run.plots import learning_curve, run_overview

        signals = self.trial.signals
        if signals.system is None:
            return run_overview(self.trial, self._heading())
        return learning_curve(self.trial, list(self._methods.values()), signals.description)

    @cached_property
    def _methods(self) -> dict[str, Trace]:
        """The algorithm's run, and then that of least squares if it is another."""
        trials = [self.trial]
        if self.trial.config.systems == 2:
            trials.append(replace(self.trial, least_squares=not self.trial.least_squares))
        traces = [trial.trace for trial in sorted(trials, key=lambda trial: trial.least_squares)]
        return {trace.method.replace(" ", "_"): trace for trace in traces}

    @cached_property
    def _findings(self) -> list[Finding]:
        return examine(self.trial)

    @cached_property
    def _causes(self) -> list[Cause]:
        return fallback_causes(self.trial, self._findings)

    @cached_property
    def _baselines(self) -> Baselines:
        return Baselines.of(self.trial)

    @property
    def _poles(self) -> Numbers:
        return poles_of(self.trial.config, self.trace.final_weights)

    @property
    def _error_dbfs(self) -> float:
        return level_dbfs(
            self.trial.config.sample_format.to_real(self.trace.error[self.trial.judged])
        )

    def _misalignments(self) -> dict[str, float]:
        system = self.trial.signals.system
        assert system is not None
        return {
            name: decibels(trace.misalignment(system)[-1]) for name, trace in self._methods.items()
        }

    def _burst_errors(self) -> dict[str, float]:
        """The error over y where `learn` is high, and where it is low."""
        trial = self.trial
        if trial.learn is None:
            return {}
        error, y = (1.0 * codes[trial.judged] for codes in (self.trace.error, trial.wanted))
        learning = trial.learning(trial.judged)
        return {
            part: decibels(energy(error[used])) - decibels(energy(y[used]))
            for part, used in (("preamble", learning), ("payload", ~learning))
        }

    def _bands(self) -> dict[str, list[float]]:
        from ...analysis.run.spectra import Spectra

        spectra = Spectra.of(self.trial, _BANDS)
        return {
            "centre": spectra.centre.tolist(),
            "y_dbfs": list(map(decibels, spectra.y)),
            "error_dbfs": list(map(decibels, spectra.error)),
        }

    def _heading(self) -> str:
        config, repeat = self.trial.config, self.trial.playback.repeat
        text = f"{self.trace.method.capitalize()} on {len(self.trace.error):,} samples"
        text += f" ({repeat:,} plays)" * (repeat > 1)
        text += f", in blocks of {config.block:,}" * config.core.solves_in_blocks
        text += f", with a stride of {config.stride:,}" * (config.stride > 1)
        late = "x" if config.delay > 0 else "y"
        return text + f", with {late} delayed by {abs(config.delay):,}" * (config.delay != 0)

    def _poles_text(self) -> str:
        poles = [
            f"{pole:.5f} (magnitude {abs(pole):.5f})" if pole.imag else f"{pole.real:.5f}"
            for pole in self._poles
        ]
        return f"Poles: {', '.join(poles)}." if poles else ""

    def _error_lines(self) -> list[str]:
        trial, level, baselines = self.trial, self._error_dbfs, self._baselines
        text = f"{level:.1f} dBFS" if math.isfinite(level) else "zero"
        if math.isfinite(trial.error_db):
            text += f", {trial.error_db:+.1f} dB relative to y"
        lines = [f"Error power over the second half: {text}."]
        if math.isfinite(baselines.least_squares + baselines.nlms):
            lines.append(
                f"On those samples, batch least squares leaves {baselines.least_squares:+.1f} dB, "
                f"and the best NLMS {baselines.nlms:+.1f} dB."
            )
        lines += [
            f"In the {part}s, the error is {error_db:+.1f} dB relative to y."
            for part, error_db in self._burst_errors().items()
            if math.isfinite(error_db)
        ]
        settled = settling_samples(trial)
        settling = "It did not settle in the first half."
        if settled:
            settling = f"It came within 1 dB of its last error after about {settled:,}."
        return [*lines, f"The filter remembers {trial.config.memory:,} samples. {settling}"]

    def _spectra_text(self) -> str:
        if not self.trial.config.basis:
            return ""
        centres, *powers = self._bands().values()
        rows = [["band (cycles a sample)", *(f"{centre:.2f}" for centre in centres)]]
        for name, levels in zip(("y", "error"), powers, strict=True):
            rows.append([f"{name} (dBFS)", *(f"{level:.1f}" for level in levels)])
        return text_table(rows)

    def _status_lines(self) -> list[str]:
        trial, trace = self.trial, self.trace
        total = len(trace.status) - trial.startup
        if trial.config.block > max(len(trace.status) // 2, 1):
            return ["The signal ends within two blocks, before the first weights are published."]
        if total == 0:
            return ["The signal ends during start-up: the weights have had no time to settle."]

        def share(count: int) -> str:
            return f"{count:,} samples ({100 * count / total:.3g}%)"

        counts = {flag: count for flag in Status if (count := trial.count(flag))}
        startup = f"start-up (the first {trial.startup:,} samples)"
        if not counts:
            return [f"After {startup}, no fallback and no saturation."]
        lines = [f"After {startup}:"]
        if fallbacks := counts.pop(Status.FALLBACK, 0):
            effect = "The least-squares weights stood in."
            if trace.least_squares:
                effect = "The output is that of least squares either way."
            elif trace.raised(Status.FALLBACK)[-1]:
                effect = "The least-squares weights stood in, and are the ones printed above."
            method = method_name(trial.config).capitalize()
            lines.append(f"- {method} had no answer on {share(fallbacks)}. {effect}")
            lines += [f"  Likely cause: {cause.explanation}" for cause in self._causes]
        return lines + [f"- On {share(n)}, {STATUS_MEANINGS[flag]}." for flag, n in counts.items()]


def _filled(*lines: str, indent: str = "") -> str:
    return "\n".join(
        textwrap.fill(line, _LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
        for line in lines
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _in_db(value: float) -> str:
    return f"{value:.1f} dB"
