"""Between the units of the user's files and the core's full scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import Config
from ..model.codes import Numbers, to_json
from ..model.terms import CONSTANT, CONSTANT_VALUE, FEEDBACK, Source, Term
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

    `derived` names the fields of `config` that follow from the sensors' noise. Of several outputs,
    `y` is the first, `outputs` holds all, and the weights have a row for each.
    """

    config: Config
    x: tuple[Scale, ...]
    y: Scale
    has_own_gains: bool = False
    derived: tuple[str, ...] = ()
    further_y: tuple[Scale, ...] = ()

    @classmethod
    def none(cls, config: Config) -> Scaling:
        names = [f"y{output}" for output in range(config.outputs)] if config.outputs > 1 else ["y"]
        y, *further = map(Scale, names)
        return cls(config, (Scale("x"),) * config.inputs, y, further_y=tuple(further))

    @property
    def outputs(self) -> tuple[Scale, ...]:
        return (self.y, *self.further_y)

    def of_output(self, output: int) -> Scaling:
        """For that output's row of the weights."""
        return replace(self, y=self.outputs[output], further_y=())

    def weights_in_file_units(self, weights: ArrayLike) -> Numbers:
        """A feedback tap has y's scale on both sides, so its weight stays as it is.

        The weight of the term `1` becomes the constant that it adds.
        """
        gains = np.array([self._gain(term.source) for term in self.config.regressor])
        y_gains = [[scale.gain] for scale in self.outputs] if self.further_y else self.y.gain
        return np.asarray(np.asarray(weights) * (gains / y_gains))

    def offset_in_file_units(self, weights: ArrayLike) -> Any:
        """The constant that the removed means add; a list of them for several outputs.

        A basis is one of x less its mean.
        """
        sources = (term.source for term in self.config.regressor)
        means = np.array([0 if self._is_computed(s) else self._scale(s).mean for s in sources])
        y_means = np.array(
            [scale.mean for scale in self.outputs] if self.further_y else self.y.mean
        )
        return (y_means - self.weights_in_file_units(weights) @ means).tolist()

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
            "y": list(map(entry, self.outputs)) if self.further_y else entry(self.y),
        }

    def to_text(self, weights: ArrayLike) -> str:
        """The model in the files' units, and what the hardware must do to its samples.

        Empty unless a signal has a gain of its own or a stated noise.
        """
        if not self.has_own_gains and not self.derived:
            return ""
        lines = []
        for output, row in enumerate(np.atleast_2d(np.asarray(weights))):
            lines += self.of_output(output)._formula(row)
        lines += ["", f"The core needs its {self.config.width}-bit samples scaled like this:"]
        for scale in (*self.x, *self.outputs):
            value = f"({scale.centred})" if scale.mean else scale.name
            span = f"{1 / scale.gain:.6g} {scale.unit}".rstrip()
            lines.append(f"  code = {self._codes_per_unit(scale):.9g} * {value}, full scale {span}")
        if self.derived:
            lines.append(f"With that scaling, generate it with {self.derived_options}.")
        return "\n".join(lines)

    def _formula(self, weights: Numbers) -> list[str]:
        converted = self.weights_in_file_units(weights)
        addends = map(self._addend, converted, self.config.regressor)
        lines = [f"In the file's units, {self.y.name}[n] is the sum of:", *addends]
        if offset := self.offset_in_file_units(weights):
            lines.append(self._addend(offset, Term(CONSTANT)))
        return lines

    def _addend(self, weight: complex, term: Term) -> str:
        source, scale = term.source, self._scale(term.source)
        if source == CONSTANT:
            return f"  {weight:+.6g} {self.y.unit}".rstrip()
        per = scale.unit + f"^{_order(source)}" * (_order(source) > 1)
        unit = f" {self.y.unit}/{per}" if scale.unit and self.y.unit not in ("", per) else ""
        name = f"{source}({scale.centred})" if self._is_computed(source) else scale.name
        delay = term.lag + self.config.delay * (source != FEEDBACK)
        return f"  {weight:+.6g}{unit} * {name}[n{f'{-delay:+}' if delay else ''}]"

    def _scale(self, source: Source) -> Scale:
        return self.y if source == FEEDBACK else self.x[source.column]

    def _gain(self, source: Source) -> float:
        return CONSTANT_VALUE if source == CONSTANT else self._scale(source).gain ** _order(source)

    def _is_computed(self, source: Source) -> bool:
        return self.config.has_basis and source != FEEDBACK

    def _codes_per_unit(self, scale: Scale) -> float:
        return scale.gain / self.config.sample_format.lsb


def _order(source: Source) -> int:
    return int(source.name[-1]) if source.is_nonlinear else 1
