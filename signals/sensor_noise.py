"""From each sensor's RMS noise, in the file's units, to the core's description of the noise."""

from typing import Any

from ..model import InputError
from ..model.formats import NOISE_FORMAT
from .notes import Notes
from .options import Options, for_each_column
from .units import Scaling

_LEAST_GAMMA, _MOST_GAMMA = 2.0**-8, 2.0**8
_MOST_SPREAD = 1.02


def noise_fields(scaling: Scaling, options: Options, notes: Notes) -> dict[str, Any]:
    """The fields of `Config` that follow. η is the variance of x's noisiest column."""
    config = scaling.config
    if config.algorithm == "rls":
        raise InputError("--algorithm rls takes x as clean, and would ignore the sensors' noise")
    needs_y = config.algorithm == "rtls" or config.feedback > 0
    if options.x_noise is None or (needs_y and options.y_noise is None):
        missing = "--x-noise" if options.x_noise is None else "--y-noise"
        raise InputError(f"{missing} is needed too: that sensor's RMS noise, or 0 if it is clean")
    if not needs_y and options.y_noise is not None:
        notes.add("--y-noise is not used: without feedback, bcrls allows y any noise.")

    given = for_each_column("x_noise", options.x_noise, config.inputs // options.per_symbol)
    levels = [level for level in given for _ in range(options.per_symbol)]
    x_levels = [level * scale.gain for level, scale in zip(levels, scaling.x, strict=True)]
    y_level = _y_level(scaling, options, are_alike=needs_y)
    for role, level in (("x", max(x_levels)), ("y", y_level)):
        if level >= 1:
            raise InputError(
                f"--{role}-noise is {level:.3g} times the full scale. Give it in the file's units"
            )
    # With a clean x, only the feedback taps are noisy, and their noise is y's.
    reference = max(x_levels) or (y_level if config.feedback else 0.0)
    if reference == 0:
        raise InputError("no tap has any noise, so there is no bias to remove: use --algorithm rls")

    derived: dict[str, Any] = {}
    if needs_y:
        ratio = y_level / reference
        derived["gamma"] = min(max(ratio * ratio, _LEAST_GAMMA), _MOST_GAMMA)
        if derived["gamma"] != ratio * ratio:
            notes.add(f"A gamma of {ratio * ratio:.3g} is out of range; the nearest is used.")
    columns = (term.source.column for term in config.regressor[: config.x_taps])
    shares = tuple((x_levels[column] / reference) ** 2 for column in columns)
    if min(shares) < 1 or min(config.tap_noise) < 1:
        derived["tap_noise"] = shares
    if config.algorithm == "bcrls":
        # Where gamma is cut, the feedback taps must still get the whole of y's variance.
        variance = max(reference**2, y_level**2 / _MOST_GAMMA if config.feedback else 0.0)
        derived["input_noise"] = variance if variance >= NOISE_FORMAT.lsb else 0.0
    return derived


def _y_level(scaling: Scaling, options: Options, *, are_alike: bool) -> float:
    """After the gains. The outputs share one γ, so with `are_alike` they must share one level."""
    given = for_each_column("y_noise", options.y_noise or (0.0,), len(scaling.outputs))
    levels = [level * scale.gain for level, scale in zip(given, scaling.outputs, strict=True)]
    if are_alike and max(levels) > _MOST_SPREAD * min(levels):
        raise InputError(
            "the outputs share one gamma, but after the gains their noise is "
            f"{', '.join(f'{level:.3g}' for level in levels)} of full scale. Give --y-gain factors "
            "that make it equal, or use --algorithm bcrls, which allows y any noise"
        )
    return max(levels)
