"""One run of the filter on a command's signals, and its report as text, JSON and a figure."""

from __future__ import annotations

import math
import textwrap
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.diagnosis import Cause, diagnose_fallback
from ..analysis.trace import Trace, method_name, startup_samples, trace_filter
from ..common.tables import text_table
from ..model import Config, Status
from ..model.codes import Numbers, to_json
from ..model.formats import STATUS_MEANINGS
from ..signals import Signals
from ..signals.scaling import level_dbfs
from .options import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SECONDS_BETWEEN_PROGRESS = 5.0
_LINE_WIDTH = 88
_WORSE_THAN_NOTHING_DB = 1.0
_NOISE_OPTIONS = {"rtls": "--gamma", "bcrls": "--input-noise"}


@dataclass(frozen=True)
class RunReport:
    """`trace` is the run asked for. Where the true system is known, `rival` is the other method.

    The other method is least squares, or the algorithm beside it; "rls" has none.
    """

    signals: Signals
    trace: Trace
    rival: Trace | None

    @classmethod
    def of(cls, config: Config, signals: Signals, *, least_squares: bool = False) -> RunReport:
        def run(least_squares: bool) -> Trace:
            return trace_filter(
                config, signals.x, signals.y, least_squares=least_squares, on_progress=_ticker()
            )

        trace = run(least_squares)
        has_rival = signals.system is not None and config.systems == 2
        return cls(signals, trace, run(not least_squares) if has_rival else None)

    def to_text(self, noise_text: str = "") -> str:
        sections = (
            f"{self._heading()}: {self.signals.description}",
            self.weights_text(),
            self.signals.scaling.to_text(self.trace.final_weights),
            self._error_text(),
            textwrap.fill(noise_text, _LINE_WIDTH, break_on_hyphens=False),
            self._status_text(),
        )
        return "\n\n".join(filter(None, sections))

    def weights_text(self) -> str:
        """The final weights; if the true ones are known, those and the misalignment too."""
        system = self.signals.system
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
        return text_table(rows, text_columns=0)

    def to_json(self) -> dict[str, Any]:
        trace = self.trace
        report = {
            "source": self.signals.description,
            "config": trace.config.to_dict(),
            "least_squares": trace.least_squares,
            "samples": len(trace.error),
            "weights": to_json(trace.final_weights),
            "weight_codes": np.array(to_json(trace.weights[-1]), int).tolist(),
            "file_units": self.signals.scaling.to_json(trace.final_weights),
            "error_dbfs": _finite(self._settled_dbfs(trace.error)),
            "error_db": _finite(self._relative_error_db()),
            "startup_samples": self._startup,
            "status_counts": {str(flag.name).lower(): self._count(flag) for flag in Status},
            "fallback_causes": [asdict(cause) for cause in self._causes],
        }
        if self.signals.system is not None:
            misalignments = self._misalignments()
            report["true_weights"] = to_json(self.signals.system)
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
        from ..analysis.run_plots import learning_curve, run_overview

        if self.signals.system is None:
            return run_overview(self.trace, self.signals.y, self._heading())
        return learning_curve(
            list(self._methods.values()), self.signals.system, self.signals.description
        )

    @property
    def _methods(self) -> dict[str, Trace]:
        traces = sorted(filter(None, (self.trace, self.rival)), key=lambda t: t.least_squares)
        return {trace.method.replace(" ", "_"): trace for trace in traces}

    @property
    def _startup(self) -> int:
        return min(startup_samples(self.trace.config), len(self.trace.status))

    @cached_property
    def _causes(self) -> list[Cause]:
        flagged = np.flatnonzero(self.trace.raised(Status.FALLBACK))
        late = flagged[flagged >= self._startup]
        return diagnose_fallback(self.trace.config, self.signals.x, self.signals.y, late)

    def _count(self, flag: Status) -> int:
        return int(self.trace.raised(flag)[self._startup :].sum())

    def _misalignments(self) -> dict[str, float]:
        assert self.signals.system is not None
        with np.errstate(divide="ignore"):
            return {
                name: float(10 * np.log10(trace.misalignment(self.signals.system)[-1]))
                for name, trace in self._methods.items()
            }

    def _settled_dbfs(self, codes: Numbers) -> float:
        return level_dbfs(self.trace.config.sample_format.to_real(codes[len(codes) // 2 :]))

    def _relative_error_db(self) -> float:
        return self._settled_dbfs(self.trace.error) - self._settled_dbfs(self.signals.y)

    def _heading(self) -> str:
        block = self.trace.config.block
        text = f"{self.trace.method.capitalize()} on {len(self.trace.error):,} samples"
        return text if block == 1 else f"{text}, in blocks of {block:,}"

    def _error_text(self) -> str:
        level, relative = self._settled_dbfs(self.trace.error), self._relative_error_db()
        text = f"{level:.1f} dBFS" if math.isfinite(level) else "zero"
        if math.isfinite(relative):
            text += f", {relative:+.1f} dB relative to y"
        text = f"Error power over the second half: {text}."
        option = _NOISE_OPTIONS.get(self.trace.config.algorithm)
        if _WORSE_THAN_NOTHING_DB < relative < math.inf and option and not self.trace.least_squares:
            text += f"\nThe error is larger than y itself: check {option}, or try --least-squares."
        return text

    def _status_text(self) -> str:
        total = len(self.trace.status) - self._startup
        if self.trace.config.block > max(len(self.trace.status) // 2, 1):
            return "The signal ends within two blocks, before the first weights are published."
        if total == 0:
            return "The signal ends during start-up: the weights have had no time to settle."

        def share(count: int) -> str:
            return f"{count:,} samples ({100 * count / total:.3g}%)"

        counts = {flag: count for flag in Status if (count := self._count(flag))}
        startup = f"start-up (the first {self._startup:,} samples)"
        if not counts:
            return f"After {startup}, no fallback and no saturation."
        lines = [f"After {startup}:"]
        if fallbacks := counts.pop(Status.FALLBACK, 0):
            effect = (
                "With --least-squares that changes no output."
                if self.trace.least_squares
                else "The least-squares weights stood in."
            )
            if self.trace.raised(Status.FALLBACK)[-1] and not self.trace.least_squares:
                effect = "The least-squares weights stood in, and are the ones printed above."
            method = method_name(self.trace.config).capitalize()
            lines.append(f"- {method} had no answer on {share(fallbacks)}. {effect}")
            lines += [f"  Likely cause: {cause.explanation}" for cause in self._causes]
        lines += [
            f"- On {share(count)}, {STATUS_MEANINGS[flag]}." for flag, count in counts.items()
        ]
        limit = self.trace.config.weight_range
        if (
            Status.STEP_REFUSED in counts
            and np.abs(to_json(self.trace.final_weights)).max() > 0.9 * limit
        ):
            lines.append(
                f"- The weights reach their limit of {limit:g}: try a larger --weight-range."
            )
        return "\n".join(
            textwrap.fill(line, _LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
            for line in lines
        )


def _ticker() -> Callable[[float], None]:
    """Says how far a run is, once it has proved to be a long one."""
    last: float | None = None

    def tick(fraction: float) -> None:
        nonlocal last
        now = time.monotonic()
        if last is None:
            last = now
        elif now - last > _SECONDS_BETWEEN_PROGRESS:
            last = now
            progress(f"Filtering: {fraction:.0%}")

    return tick


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _in_db(value: float) -> str:
    return f"{value:.1f} dB"
