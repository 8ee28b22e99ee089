"""The built-in stimulus: what the benches play when the user gives no recording."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import Config
from ..model.codes import Numbers, from_parts
from ..model.controls import controls_of
from ..model.scenario import Reals
from .scenes import SCENES, Scene, draw_system, ordinary_system, samples_to_skip_silence, signals_of
from .stimulus import Vectors
from .traffic import ROUND_BLOCKS, RUSHED_BLOCKS, is_rushed

_LEAST_BLOCKS = ROUND_BLOCKS + 2
_DELIVERED_SAMPLES, _DELIVERED_BLOCKS = 600, 24
_DELIVERED_CLOCKS = 4_000_000
# A whole number of beats, for any number of samples a clock.
_EARLY_RESTART = 8


class _Slot(NamedTuple):
    """A scene's first sample, and the one after its last."""

    scene: Scene
    start: int
    stop: int


def default_length(
    config: Config, wanted: int, affordable: int, blocks: int = _LEAST_BLOCKS
) -> int:
    """Samples for a built-in check. A line-rate core needs a whole round of blocks, and more.

    The bulk delay comes on top, whatever it costs: until it is over, the core has nothing to do.
    """
    scene = _least_scene(config)
    if config.block > 1 and affordable >= _LEAST_BLOCKS * scene // 2:
        wanted = max(wanted, blocks * scene)
    return min(wanted, max(affordable, 20)) + _in_blocks(config, abs(config.delay))


def built_in_length(config: Config, cycles_per_sample: int) -> int:
    """The samples that `generate` delivers: room for every scene, if a simulator can bear it."""
    wanted = max(_DELIVERED_SAMPLES, 6 * config.taps)
    # The last scenes take every output to its limit, and a takeover needs a scene of two trials.
    blocks = 2 * len(SCENES) if config.outputs > 1 or config.two_path else _DELIVERED_BLOCKS
    return default_length(config, wanted, _DELIVERED_CLOCKS // cycles_per_sample, blocks)


def samples_to_check_solver(config: Config) -> int:
    """A line-rate core's first solve starts from w = 0, so only its second shows m₂ and c.

    With packets a solve shows at once, and with two paths only after a trial that it has won.
    """
    if config.block == 1 or not config.adapts:
        return abs(config.delay)
    if config.packets:
        return abs(config.delay) + config.stride
    solves = (1 + config.systems) * _in_blocks(config, config.stride)
    return abs(config.delay) + solves + 2 * _trial_samples(config)


def exercising(
    config: Config, x: Numbers, y: Numbers, *, seed: int = 0, reset: int | None = None
) -> Vectors:
    """x and y with seeded bursts on every control, random `tlast`, pauses, and one `reset`."""
    rng = np.random.default_rng(seed)
    count = len(y)
    burst = min(max(count // 40, 1), 50)
    bursts = -(-count // burst)
    rushed = is_rushed(np.arange(count), config)

    # Users store the results of a seed, so the order of the draws stays.
    controls = {}
    for control in sorted(controls_of(config), key=lambda control: not control.is_flag):
        changed, top = rng.permutation(bursts) % 8 == 1, control.format.width - 1
        others: ArrayLike = 1 - control.default
        if not control.is_flag:
            others = np.rint(2 ** rng.uniform(top - 16, top, bursts))
        codes = np.where(changed, others, control.default)
        codes = np.where(rushed, control.default, np.repeat(codes, burst)[:count])
        controls[control.name] = control.format.to_real(codes)
    if config.block > 1:
        _reach_the_solves(controls, config, reset or 0)
    last = _packet_ends(config, count, rng) if config.packets else rng.random(count) < 0.2
    pauses = np.flatnonzero((rng.random(count) < 1 / (2 * burst + 4)) & ~rushed)
    resets = [] if reset is None else [reset]
    return Vectors(x, y, controls, last, pauses.tolist(), resets)


def _packet_ends(config: Config, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Packets of several blocks, of a block and a sample more or less, and of a few samples."""
    block = _packet_unit(config)
    lengths = [2 * block + abs(config.delay) + config.taps, 1, 1, 2, block - 1, block, block + 1]
    rounds = [rng.permutation(lengths) for _ in range(count // sum(lengths))]
    return np.isin(np.arange(count) + 1, [*np.cumsum(np.concatenate([lengths, *rounds])), count])


def _packet_unit(config: Config) -> int:
    return config.block if config.block > 1 else 2 * config.line_taps + 4


def _reach_the_solves(controls: Mapping[str, Reals], config: Config, reset: int) -> None:
    """A solve takes its controls from a block's last sample, which the bursts mostly miss."""
    block = config.block
    early = np.arange(min(len(controls["gamma"]), _LEAST_BLOCKS * block))
    # One value for the whole stretch, since a write to a register would leave a gap in it.
    controls["gamma"][early[is_rushed(early, config)]] *= 1.5
    ends = early[reset + block - 1 :: block]
    for flag in ("hold", "least_squares"):
        controls[flag][ends] = ends // block == ROUND_BLOCKS - 1


def built_in(config: Config, x: Numbers, y: Numbers, *, seed: int = 0) -> Vectors:
    """The `SCENES`, in place of most of an ordinary x and y. Short signals get the first few.

    A core that can be loaded gets random weights in place of every other reset.
    """
    rng = np.random.default_rng([seed, 1])
    x, y = (signal.astype(complex if config.complex else np.int64) for signal in (x, y))
    plain = exercising(config, x, y, seed=seed)
    controls = {name: np.array(values) for name, values in plain.controls.items()}
    slots, restarts = _plan(config, len(y))
    pauses, system = set(plain.pauses), ordinary_system(config)
    for scene, start, stop in slots:
        if scene.resets and start in restarts:
            system = draw_system(config, rng)
        if scene.shape != "ordinary":
            x_scene, y_scene = signals_of(scene, config, stop - start, system, rng)
            # The signal that the core delays comes that much sooner.
            x[start - max(config.delay, 0) :][: stop - start] = x_scene
            y[start - max(-config.delay, 0) :][: stop - start] = y_scene
        _set_controls(config, controls, scene, start, stop)
        # The estimate of a faint x hides the weights' last bits. Reading them makes a gap,
        # though, so the first blocks that come without one are left alone.
        step = max(config.block, config.taps)
        unhurried = range(start + step, stop + 1, step)
        pauses |= {count for count in unhurried if count >= RUSHED_BLOCKS.stop * config.block}

    if config.bursts:
        # The edges of a burst are what feedback and a stride can get wrong, so add many.
        controls["learn"][rng.random(len(y)) < 1 / 16] = 0
    if config.levels:
        controls["decide"][rng.random(len(y)) < 1 / 4] = 1
    last = _packets_among(config, restarts, len(y)) if config.packets else plain.last

    word, loads = config.weight_format, {}
    for count in restarts[::2] if config.start_weights is not None else ():
        parts = rng.integers(word.min_code, word.max_code + 1, (config.taps, config.parts))
        loads[count] = from_parts(parts)
    resets = [count for count in restarts if count not in loads]
    return Vectors(x, y, controls, last, sorted(pauses), resets, loads)


def _packets_among(config: Config, restarts: list[int], count: int) -> NDArray[np.bool_]:
    """A scene builds on those before, so packets end only at first, and just before a restart.

    There, short ones show whether the core has forgotten the most violent signals.
    """
    unit, few = _packet_unit(config), config.taps * config.stride + 2
    ends = [unit - 1, 2 * unit - 1, 3 * unit]
    ends += [stop - early for stop in (*restarts, count) for early in (few + 3, 3, 2, 0)]
    return np.isin(np.arange(count) + 1, ends)


def _plan(config: Config, count: int) -> tuple[list[_Slot], list[int]]:
    """Where the scenes go, and the sample counts after which the core starts afresh.

    A scene gets its reset only if the delay lines can fill and the solver can show itself, both
    before and after it. If that leaves too few, they come early instead.
    """
    needed = max(2 * (config.line_taps + abs(config.delay)), samples_to_check_solver(config))
    slots, restarts = _slots(config, 0, count), [0]
    for scene, start, _ in slots:
        if scene.resets and min(start - restarts[-1], count - start) >= needed:
            restarts.append(start)
    early = [_EARLY_RESTART, 2 * _EARLY_RESTART][: 1 + (config.start_weights is not None)]
    if len(restarts[1:]) >= len(early):
        return slots, restarts[1:]
    return _slots(config, early[-1], count), [restart for restart in early if restart < count]


def _slots(config: Config, first: int, count: int) -> list[_Slot]:
    """The scenes that have room, all equally long but for the silence.

    That lasts until the core skips it, and a block more, unless it would take over half the time.
    """
    block, slots = config.block, []
    start = first + _in_blocks(config, abs(config.delay))
    silence = _in_blocks(config, samples_to_skip_silence(config)) + block
    silence *= 2 * silence <= count - start
    share = (count - start - silence) // (len(SCENES) - bool(silence))
    length = max(share // block * block, _least_scene(config))
    for scene in SCENES:
        stop = start + max(length, silence * (scene.shape == "silence"))
        if start < count:
            slots.append(_Slot(scene, start, min(stop, count)))
        start = stop
    return slots


def _least_scene(config: Config) -> int:
    """For a line-rate core, whole blocks that give a row for each tap, and a whole trial."""
    if config.block == 1:
        return 4
    return _in_blocks(config, max(config.taps * config.stride, _trial_samples(config)))


def _trial_samples(config: Config) -> int:
    """From one chance of a takeover to the next. Without two paths there are none."""
    return config.two_path and _in_blocks(config, config.two_path * config.stride) + config.block


def _in_blocks(config: Config, samples: int) -> int:
    return -(-samples // config.block) * config.block


def _set_controls(
    config: Config, controls: Mapping[str, Reals], scene: Scene, start: int, stop: int
) -> None:
    """Give a scene its controls, over the random bursts. Those must not reach a block's solve."""
    for control in controls_of(config):
        values, word = controls[control.name], control.format
        if config.block > 1:
            values[start + config.block - 1 : stop : config.block] = control.default * word.lsb
        if (wanted := scene.controls.get(control.name)) is not None:
            code = wanted if control.is_flag else min(wanted * control.default, word.max_code)
            # A whole scene under `hold` would teach nothing.
            first = stop - 1 - (stop - start) // 4 if control.name == "hold" else start
            values[first:stop] = round(code) * word.lsb
