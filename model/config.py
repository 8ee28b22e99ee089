"""`Config`: the parameters that decide every output bit."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ..common.errors import ConfigError
from .checks import ALGORITHMS, MAX_ACCUMULATOR_WIDTH, MAX_BLOCK, AllEqual, check
from .cores import OPTIONS_OF_VERSION, VARIANT_FIELDS
from .formats import Word
from .parameters import Derived, Parameters
from .words import word_table

# Programs of earlier releases import the constants from here.
__all__ = ["ALGORITHMS", "MAX_ACCUMULATOR_WIDTH", "MAX_BLOCK", "VARIANT_FIELDS", "Config"]

FORMAT_VERSION = max(OPTIONS_OF_VERSION)
_MOST_UPDATES_OF_VERSION_2 = 64


@dataclass(frozen=True)
class Config(Parameters):
    """The filter's parameters. An unusable value raises `ConfigError`.

    Attributes:
        taps: L, the number of weights, 1 to 512. `terms` sets it, unless it is given.
        forget_shift: P in the forgetting factor λ = 1 − 2^−P, 4 to 16; to 20 with a block.
        gamma: γ, the output noise variance over the input noise variance, 2^−8 to 2^8.
        updates: N, solver updates a solve, 1 to 16; to 1,024 with a block. With 0 there is no
            solver: the line-rate core only plays its start weights, or loaded ones.
        step_bits: M, the number of step sizes, H/2 down to H/2^M, 1 to 24.
        amplitude: H, a power of two.
        input: "shift" for an FIR delay line, "vector" for L new values a sample.
        width: bits of a sample and of a weight, 8 to 18.
        accumulator_width: bits of Φ, z, τ and the residuals; derived from `width` and P if None.
        weight_range: a power of two; weights lie in [−range, range).
        block: B, samples from one solve to the next. Above 1 it selects the line-rate core.
        algorithm: "rtls"; "bcrls", for a known `input_noise`; or "rls", for a clean input.
        input_noise: η, the variance of the input's noise where full scale is 1, for "bcrls".
        feedback: this many of the last taps take y[n−1], y[n−2] …, and x feeds the others.
        tap_noise: each x tap's noise variance over η, 0 to 1. One value stands for all.
        complex: I/Q samples and weights.
        delay: samples by which x is delayed before its first tap; below 0, y is delayed instead.
        gate: a level, where full scale is 1. x is silent while none of its parts is above it.
        bursts: add the control `learn`. A sample with it low is filtered, and teaches nothing.
        start_weights: the weights after a reset. One value stands for all.
        stride: D. With a block, the statistics take the last of each D samples.
        inputs: the columns of x, each with its own delay line. Vector input sets it.
        basis: terms of one x, each with its own delay line: "x", "conj", "x2", "x3", "x5", "x7".
        loading: δ, a power. With a block and "rls", a solve is (Φ + δI)w = z + δa, where a is the
            weights in use under `two_path`, and otherwise 0.
        two_path: W. New weights take effect only once they have left less error over W rows.
        terms: the regressor's entries, such as "x:0", "x3@1:4" and "1". "x:0-8" stands for nine.
        packets: `tlast` ends a packet, and each packet starts afresh. With a block, each block is
            filtered with the weights of its own solve.
        outputs: R, the columns of y. With a block, they share x's statistics and the solver.
        levels: M. Add the control `decide`, which replaces y by the nearest of M levels a part.
    """

    def __post_init__(self) -> None:
        check(self)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values; `Config(**config.to_dict()) == config`."""
        values = {field.name: _plain(getattr(self, field.name)) for field in fields(self)}
        return values | {"inputs": 1 if isinstance(self.inputs, Derived) else self.inputs}

    def to_options(self) -> dict[str, Any]:
        """`to_dict` less the variants that are not used: what a file or a command must say."""
        return without_unused(self.to_dict(), _DEFAULTS)

    @property
    def variants(self) -> list[str]:
        """The `VARIANT_FIELDS` in use."""
        return [name for name in self.to_options() if name in VARIANT_FIELDS]

    def format_version(self, hardware_options: Iterable[str] = ()) -> int:
        """The first version of the stored formats that can describe this core.

        A core is always written in that version, so that its old header and bench keep working.
        """
        used = {*self.variants, *hardware_options}
        versions = [version for version, added in OPTIONS_OF_VERSION.items() if used & {*added}]
        # Version 2 had blocks only for one delay line of equal noise, and with fewer updates.
        is_released = self.shifts_phi and "tap_noise" not in used
        if "block" in used and (not is_released or self.updates > _MOST_UPDATES_OF_VERSION_2):
            versions.append(3)
        return max(versions, default=1) if self.adapts else 4

    @cached_property
    def words(self) -> dict[str, Word]:
        """The table of word formats."""
        return word_table(self)


def without_unused(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The options, less those of `VARIANT_FIELDS` that have their default."""
    return {
        name: value
        for name, value in values.items()
        if name not in VARIANT_FIELDS or value != defaults[name]
    }


def _plain(value: Any) -> Any:
    """What JSON and TOML can hold."""
    if isinstance(value, tuple):
        return [*map(_plain, value[:1] if isinstance(value, AllEqual) else value)]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return int(value) if isinstance(value, Derived) else value


_DEFAULTS = Config().to_dict()


def parse_shares(text: str) -> list[float]:
    try:
        return [float(noise) for noise in text.split(",")]
    except ValueError:
        raise ConfigError(
            f"tap_noise must be relative noises such as 1,1,0, not {text!r}"
        ) from None
