"""Between the units of the user's files and the core's full scale."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config
from ..model.codes import Numbers, to_json
from .options import flag


@dataclass(frozen=True)
class Scale:
    """One column's. The core sees (value − mean) · gain, where its full scale is 1."""

    name: str
    unit: str = ""
    mean: complex = 0.0
    gain: float = 1.0

    @property
    def centred(self) -> str:
        return f"{self.name} {-self.mean:+.6g}" if self.mean else self.name


@dataclass(frozen=True)
class Scaling:
    """`x` has a `Scale` for each column. Weights are taken as real values, not as codes.

    `derived` names the fields of `config` that follow from the sensors' noise.
    """

    config: Config
    x: tuple[Scale, ...]
    y: Scale
    has_own_gains: bool = False
    derived: tuple[str, ...] = ()

    @classmethod
    def none(cls, config: Config) -> Scaling:
        return cls(config, (Scale("x"),) * config.inputs, Scale("y"))

    def weights_in_file_units(self, weights: ArrayLike) -> Numbers:
        """A feedback tap has y's scale on both sides, so its weight stays as it is."""
        gains = np.array([scale.gain ** _order(term) for scale, term, _ in self._taps])
        return np.asarray(np.asarray(weights) * (gains / self.y.gain))

    def offset_in_file_units(self, weights: ArrayLike) -> complex:
        """The constant that the removed means add. A basis is one of x less its mean."""
        means = np.array([0 if term else scale.mean for scale, term, _ in self._taps])
        offset: complex = (self.y.mean - self.weights_in_file_units(weights) @ means).item()
        return offset

    @property
    def derived_options(self) -> str:
        """Such as "--gamma 2.5 --tap-noise 1,0"."""
        values = self.config.to_dict()
        return " ".join(
            f"{flag(name)} {','.join(f'{value:.6g}' for value in np.atleast_1d(values[name]))}"
            for name in self.derived
        )

    def to_json(self, weights: ArrayLike) -> dict[str, Any]:
        def entry(scale: Scale) -> dict[str, Any]:
            return {
                "name": scale.name,
                "unit": scale.unit or None,
                "mean": to_json(scale.mean),
                "codes_per_unit": self._codes_per_unit(scale),
            }

        return {
            "weights": to_json(self.weights_in_file_units(weights)),
            "offset": to_json(self.offset_in_file_units(weights)),
            "x": [entry(scale) for scale in self.x],
            "y": entry(self.y),
        }

    def to_text(self, weights: ArrayLike) -> str:
        """The model in the files' units, and what the hardware must do to its samples.

        Empty unless a signal has a gain of its own or a stated noise.
        """
        if not self.has_own_gains and not self.derived:
            return ""
        lines = [f"In the file's units, {self.y.name}[n] is the sum of:"]
        converted = self.weights_in_file_units(weights)
        for weight, (scale, term, delay) in zip(converted, self._taps, strict=True):
            per = scale.unit + f"^{_order(term)}" * (_order(term) > 1)
            unit = f" {self.y.unit}/{per}" if scale.unit and self.y.unit not in ("", per) else ""
            name = f"{term}({scale.centred})" if term else scale.name
            lines.append(f"  {weight:+.6g}{unit} * {name}[n{f'{-delay:+}' if delay else ''}]")
        if offset := self.offset_in_file_units(weights):
            lines.append(f"  {offset:+.6g} {self.y.unit}".rstrip())
        lines += ["", f"The core needs its {self.config.width}-bit samples scaled like this:"]
        for scale in (*self.x, self.y):
            value = f"({scale.centred})" if scale.mean else scale.name
            span = f"{1 / scale.gain:.6g} {scale.unit}".rstrip()
            lines.append(f"  code = {self._codes_per_unit(scale):.9g} * {value}, full scale {span}")
        if self.derived:
            lines.append(f"With that scaling, generate it with {self.derived_options}.")
        return "\n".join(lines)

    @property
    def _taps(self) -> list[tuple[Scale, str, int]]:
        """Each tap's signal, its term if it is of a basis, and its delay."""
        config = self.config
        delays = range(config.delay, config.delay + config.line_taps)
        forward = product(self.x, config.basis or [""], delays)
        return [*forward, *((self.y, "", delay + 1) for delay in range(config.feedback))]

    def _codes_per_unit(self, scale: Scale) -> float:
        return scale.gain / self.config.sample_format.lsb


def _order(term: str) -> int:
    return int(term[-1]) if term[-1:].isdecimal() else 1
