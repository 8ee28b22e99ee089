"""What a recording says of its noise, for `run` and `tune`: `--gamma auto`, text and JSON."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...analysis.noise.advice import doubts, may_be_clean, span_text, usable_gamma
from ...analysis.noise.estimate import (
    ANYTHING,
    Interval,
    NoiseEstimate,
    estimate_noise,
    shows_noise,
)
from ...model import InputError
from ...signals import Signals
from ...signals.notes import Doubt
from ..options import progress


@dataclass(frozen=True)
class NoiseReport:
    """`signals.config` holds the γ to go on with."""

    signals: Signals
    estimate: NoiseEstimate
    doubts: list[Doubt]

    @classmethod
    def of(
        cls, signals: Signals, unit: float, *, auto_gamma: bool, least_squares: bool
    ) -> "NoiseReport":
        """`unit` is what a 1 in the signals is worth, where full scale is 1."""
        config = signals.config
        estimate = estimate_noise(config, signals.x, signals.y, unit=unit)
        if auto_gamma:
            config = replace(config, gamma=_gamma(estimate))
            progress(f"Took gamma {config.gamma:g} from the data.")
        from_sensors = bool(signals.scaling.derived)
        found = doubts(config, estimate, least_squares=least_squares, from_sensors=from_sensors)
        return cls(replace(signals, config=config), estimate, found)

    def warn(self) -> None:
        for doubt in self.doubts:
            progress(f"Warning: {doubt.explanation}")

    def to_text(self) -> str:
        """Empty where the question does not arise."""
        estimate, config = self.estimate, self.signals.config
        if config.systems == 1 or not shows_noise(config):
            return ""
        if estimate.input_noise is None or estimate.output_noise is None:
            return f"{_cannot_tell(estimate)}."
        x_noise = estimate.input_noise * config.tap_noise[0]
        x_db, y_db = (10 * math.log10(power) for power in (x_noise, estimate.output_noise))
        return (
            f"The data show noise of {x_db:.1f} dBFS on x and {y_db:.1f} dBFS on y: "
            f"gamma is {estimate.gamma:.3g} ({span_text(estimate.likely.gamma)}, at 95%)."
        )

    def to_json(self) -> dict[str, Any]:
        """The keys `noise` and `warnings`."""
        noise: dict[str, Any] = {"reason": self.estimate.reason}
        for name in ("gamma", "input_noise", "output_noise"):
            noise[name] = getattr(self.estimate, name)
            noise[f"{name}_interval"] = _interval_json(getattr(self.estimate.likely, name))
        warnings = [*self.signals.warnings, *self.doubts]
        return {"noise": noise, "warnings": [asdict(doubt) for doubt in warnings]}


def _gamma(estimate: NoiseEstimate) -> float:
    if estimate.gamma is None:
        remedy = "Give --gamma, or each sensor's noise with --x-noise and --y-noise"
        if may_be_clean(estimate):
            remedy += "; if x is clean, use --algorithm rls"
        raise InputError(f"--gamma auto: {_cannot_tell(estimate)}. {remedy}")
    return usable_gamma(estimate.gamma)


def _cannot_tell(estimate: NoiseEstimate) -> str:
    text = f"The data cannot tell gamma: {estimate.reason}"
    if estimate.likely.gamma == ANYTHING:
        return text
    return f"{text}. They only put it {span_text(estimate.likely.gamma)}"


def _interval_json(interval: Interval) -> list[float | None]:
    return [bound if math.isfinite(bound) else None for bound in interval]
