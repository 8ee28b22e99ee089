"""The controls: the inputs that go with each sample, in the model and as ports or registers.

Ports, registers, benches, the vector file and the manifest all follow from `controls_of`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..common.errors import InputError
from .config import Config
from .formats import GAMMA_FORMAT, NOISE_FORMAT, WordFormat

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .codes import Codes

FLAG = WordFormat(1, 0, signed=False)


@dataclass(frozen=True)
class Control:
    """`default` is a code. A control that is not `used` keeps its port, and has no effect.

    One that `is_pin` changes from sample to sample, so it stays a port beside the registers too.
    """

    name: str
    meaning: str
    format: WordFormat = FLAG
    default: int = 0
    used: bool = True
    is_pin: bool = False

    @property
    def is_flag(self) -> bool:
        return self.format == FLAG

    def codes(self, values: ArrayLike | None, count: int) -> Codes:
        """One code, or one for each of `count` samples, from real values; None is the default."""
        import numpy as np

        from .codes import as_array

        if values is None:
            return np.array([self.default], np.int64)
        array = as_array(self.name, values)
        if array.shape not in ((), (count,)) or array.dtype.kind not in "biuf":
            raise InputError(
                f"{self.name} must be one number, or one for each of the {count} samples"
            )
        array = array.reshape(-1)
        if self.is_flag:
            if array.dtype.kind != "b" and not np.isin(array, (0, 1)).all():
                raise InputError(f"{self.name} must be true or false")
            return array.astype(np.int64)
        try:
            return self.format.to_codes(array)
        except InputError as error:
            limit = (self.format.max_code + 1) * self.format.lsb
            raise InputError(
                f"{self.name} must be a real value from 0 to below {limit:g}, not a port code"
            ) from error


def controls_of(config: Config) -> tuple[Control, ...]:
    """Every core has the first three, so that one can stand in for another."""
    # With feedback, γ is also the relative noise of some taps, which is built in.
    gamma_is_live = config.algorithm == "rtls" and not config.feedback and config.adapts
    controls = [
        Control("gamma", "the noise ratio", GAMMA_FORMAT, config.gamma_code, gamma_is_live),
        Control("hold", "freeze the weights", used=config.adapts),
        Control("least_squares", "publish the least-squares weights", used=config.systems == 2),
    ]
    if config.input_noise is not None:
        code = round(config.input_noise / NOISE_FORMAT.lsb)
        meaning = "the input's noise variance"
        controls.append(Control("input_noise", meaning, NOISE_FORMAT, code, config.adapts))
    if config.bursts:
        meaning = "learn from this sample"
        controls.append(Control("learn", meaning, default=1, used=config.adapts, is_pin=True))
    if config.levels:
        controls.append(Control("decide", "replace y by the nearest point", is_pin=True))
    return tuple(controls)


def control_codes(config: Config, count: int, **given: ArrayLike | None) -> dict[str, Codes]:
    """`Control.codes` for each of the core's controls, from the values given by name."""
    controls = controls_of(config)
    for name, values in given.items():
        if values is not None and all(name != control.name for control in controls):
            option = {"learn": "bursts", "decide": "levels"}.get(name)
            owner = (
                f"a filter without {option}" if option else f"the algorithm {config.algorithm!r}"
            )
            raise InputError(f"{owner} has no control {name}")
    return {control.name: control.codes(given.get(control.name), count) for control in controls}
