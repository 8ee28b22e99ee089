"""One run of the filter on a command's signals, and its report as text, JSON and a figure."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ....analysis.design import updates_doubts
from ....analysis.power import decibels
from ....analysis.recording.trace import Trace
from ....analysis.run.lines import named_lines
from ....analysis.run.remedies import needs_its_short_memory
from ....analysis.run.trial import Trial
from ....common.tables import text_table
from ....model import Config
from ....model.codes import to_json
from ....signals import Signals
from ....signals.notes import Doubt
from .score import Score, measured

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class RunReport:
    trial: Trial

    @classmethod
    def of(cls, config: Config, signals: Signals, *, least_squares: bool = False) -> RunReport:
        return cls(Trial(replace(signals, config=config), least_squares=least_squares))

    @property
    def trace(self) -> Trace:
        return self.trial.trace

    def doubts(self, by_rule: list[Doubt]) -> list[Doubt]:
        """Those and the run's own. What was tried on the recording overrules a rule of thumb."""
        tried = [
            replace(doubt, explanation=f"{label}{doubt.explanation}")
            for label, score in self._scores.items()
            for doubt in score.doubts
        ]
        overruled = {doubt.name for doubt in tried}
        if any(rule.name == "memory" for rule in by_rule) and any(
            map(needs_its_short_memory, self.trial.outputs)
        ):
            overruled.add("memory")
        rules = by_rule + updates_doubts(self.trial.config, self.trial.build)
        return [rule for rule in rules if rule.name not in overruled] + tried

    def to_text(self, noise_text: str = "") -> str:
        signals = self.trial.signals
        sections = (
            f"{self._heading()}: {signals.description}",
            self.weights_text(),
            signals.scaling.to_text(self.trace.final_weights),
            *(
                f"{label.strip()}\n{score.to_text(noise_text)}".strip()
                for label, score in self._scores.items()
            ),
        )
        return "\n\n".join(filter(None, sections))

    def weights_text(self) -> str:
        """The final weights; if the true ones are known, those and the misalignment too."""
        system, config = self.trial.signals.system, self.trial.config
        columns = {"weight": self.trace.final_weights}
        if system is not None:
            methods = self._methods.values()
            columns = {"true": system} | {trace.method: trace.final_weights for trace in methods}
        if config.outputs > 1:
            pairs = [(name, n) for n in range(config.outputs) for name in columns]
            columns = {f"{name} {n}": columns[name][n] for name, n in pairs}
        rows = [["tap", *columns]]
        for tap, weights in enumerate(zip(*columns.values(), strict=True)):
            rows.append([str(tap), *(f"{weight:.5f}" for weight in weights)])
        if system is not None:
            last = ["misalignment"]
            for output in range(config.outputs):
                last += ["", *(f"{db:.1f} dB" for db in self._misalignments(output).values())]
            rows.append(last)
        lines = named_lines(self.trial.signals)
        if lines:
            names = {taps.start + 1: name for name, taps in lines.items()}
            names[0] = "term" if config.has_basis else "input"
            rows = [[names.get(number, ""), *row] for number, row in enumerate(rows)]
        return text_table(rows, text_columns=int(bool(lines)))

    def to_json(self) -> dict[str, Any]:
        trial, trace, signals = self.trial, self.trace, self.trial.signals
        report = {
            "source": signals.description,
            "config": trial.config.to_dict(),
            "least_squares": trace.least_squares,
            "samples": len(trace.error),
            "weights": to_json(trace.final_weights),
            "weight_codes": np.array(to_json(trace.weights[-1]), int).tolist(),
            "file_units": signals.scaling.to_json(trace.final_weights),
            **self._worst.to_json(),
            "memory_samples": trial.config.memory,
            "startup_samples": trial.startup,
        }
        if trial.config.outputs > 1:
            report["outputs"] = [score.to_json() for score in self._scores.values()]
        if trial.config.packets:
            report["packets"] = len(trial.recording.packet_edges) - 1
        if lines := named_lines(signals):
            weights = trace.final_weights
            report["lines"] = {name: to_json(weights[..., taps]) for name, taps in lines.items()}
        if signals.system is not None:
            misalignments = self._misalignments()
            report["true_weights"] = to_json(signals.system)
            report["methods"] = {
                name: {
                    "weights": to_json(method.final_weights),
                    "misalignment_db": measured(misalignments[name]),
                }
                for name, method in self._methods.items()
            }
        return report

    def figure(self) -> Figure:
        """The learning curves if the true system is known; otherwise the error over time."""
        from ....analysis.run.plots import learning_curve, run_overview

        signals, worst = self.trial.signals, self._worst.trial
        if signals.system is not None and worst.output is None and not worst.config.packets:
            return learning_curve(self.trial, list(self._methods.values()), signals.description)
        which = "" if worst.output is None else f": output {worst.output}, the worst"
        return run_overview(worst, self._heading() + which)

    @cached_property
    def _scores(self) -> dict[str, Score]:
        """By the words that name each output, if there are several."""
        return {
            "" if each.output is None else f"Output {each.output}: ": Score(each)
            for each in self.trial.outputs
        }

    @property
    def _worst(self) -> Score:
        return max(self._scores.values(), key=lambda score: score.trial.level_db())

    @cached_property
    def _methods(self) -> dict[str, Trace]:
        """The algorithm's run, and then that of least squares if it is another."""
        trials = [self.trial]
        if self.trial.config.systems == 2:
            trials.append(replace(self.trial, least_squares=not self.trial.least_squares))
        traces = [trial.trace for trial in sorted(trials, key=lambda trial: trial.least_squares)]
        return {trace.method.replace(" ", "_"): trace for trace in traces}

    def _misalignments(self, output: int | None = None) -> dict[str, float]:
        system = self.trial.signals.system
        assert system is not None
        if self.trial.config.outputs == 1:
            output = None
        return {
            name: decibels(float(trace.misalignment(system, output)[-1]))
            for name, trace in self._methods.items()
        }

    def _heading(self) -> str:
        config, repeat = self.trial.config, self.trial.playback.repeat
        text = f"{self.trace.method.capitalize()} on {len(self.trace.error):,} samples"
        text += f" ({repeat:,} plays)" * (repeat > 1)
        packets = len(self.trial.recording.packet_edges) - 1
        text += f" of {packets:,} packet{'s' * (packets > 1)}" * config.packets
        text += f", in blocks of {config.block:,}" * (config.block > 1)
        text += f", with a stride of {config.stride:,}" * (config.stride > 1)
        late = "x" if config.delay > 0 else "y"
        return text + f", with {late} delayed by {abs(config.delay):,}" * (config.delay != 0)
