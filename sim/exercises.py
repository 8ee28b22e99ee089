"""The built-in stimulus: what the benches play when the user gives no recording."""

from collections.abc import Mapping

import numpy as np

from ..model import Config
from ..model.codes import Numbers, from_parts
from ..model.controls import controls_of
from ..model.scenario import Reals
from .traffic import ROUND_BLOCKS, is_rushed
from .vectors import Vectors

_BUILT_IN_BLOCKS = ROUND_BLOCKS + 2


def default_length(config: Config, wanted: int, affordable: int) -> int:
    """Samples for a built-in check. A line-rate core needs a whole round of blocks, and more."""
    if config.block > 1 and affordable >= _BUILT_IN_BLOCKS * config.block // 2:
        wanted = max(wanted, _BUILT_IN_BLOCKS * config.block)
    return min(wanted, max(affordable, 20))


def samples_to_check_solver(config: Config) -> int:
    """A line-rate core's first solve starts from w = 0, so only its second shows m₂ and c."""
    return (1 + config.systems) * config.block if config.block > 1 else 0


def exercising(
    config: Config, x: Numbers, y: Numbers, *, seed: int = 0, reset: int | None = None
) -> Vectors:
    """x and y with seeded bursts on every control, random `tlast`, pauses, and one `reset`."""
    rng = np.random.default_rng(seed)
    count = len(y)
    burst = min(max(count // 40, 1), 50)
    bursts = -(-count // burst)
    rushed = is_rushed(np.arange(count), config.block)

    # Users store the results of a seed, so the order of the draws stays.
    controls = {}
    for control in sorted(controls_of(config), key=lambda control: not control.is_flag):
        changed, top = rng.permutation(bursts) % 8 == 1, control.format.width - 1
        others = 1 if control.is_flag else np.rint(2 ** rng.uniform(top - 16, top, bursts))
        codes = np.where(changed, others, control.default)
        codes = np.where(rushed, control.default, np.repeat(codes, burst)[:count])
        controls[control.name] = control.format.to_real(codes)
    if config.block > 1:
        _reach_the_solves(controls, config.block, reset or 0)
    last = rng.random(count) < 0.2
    pauses = np.flatnonzero((rng.random(count) < 1 / (2 * burst + 4)) & ~rushed)
    resets = [] if reset is None else [reset]
    return Vectors(x, y, controls, last, pauses.tolist(), resets)


def _reach_the_solves(controls: Mapping[str, Reals], block: int, reset: int) -> None:
    """A solve takes its controls from a block's last sample, which the bursts mostly miss."""
    early = np.arange(min(len(controls["gamma"]), _BUILT_IN_BLOCKS * block))
    # One value for the whole stretch, since a write to a register would leave a gap in it.
    controls["gamma"][early[is_rushed(early, block)]] *= 1.5
    ends = early[reset + block - 1 :: block]
    for flag in ("hold", "least_squares"):
        controls[flag][ends] = ends // block == ROUND_BLOCKS - 1


def built_in(config: Config, x: Numbers, y: Numbers, *, seed: int = 0) -> Vectors:
    """`exercising`, with an early reset, and full-scale noise in place of the last tenth.

    An ordinary signal leaves the upper bits and the saturation logic untried. A line-rate core
    gets a fifth, so that it still publishes a solve of that noise.
    """
    rng, word = np.random.default_rng(seed), config.sample_format
    tenth = len(y) // 10
    calm = len(y) - (tenth if config.block == 1 else 2 * tenth)
    x, y = (signal.astype(complex if config.complex else np.int64) for signal in (x, y))
    for loud in (x[calm:], y[calm:]):
        noise = rng.integers(2 * word.min_code, 2 * word.max_code, (*loud.shape, config.parts))
        loud[...] = from_parts(np.clip(noise, word.min_code, word.max_code))
    return exercising(config, x, y, seed=seed, reset=tenth)
