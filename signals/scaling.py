"""From the numbers in a file to fractions of the filter's full scale. Every change is noted."""

import math
from collections.abc import Sequence

import numpy as np

from ..model import Config, InputError, WordFormat
from ..model.codes import Numbers
from .notes import Notes
from .options import Options, for_each_column
from .recording import Channel, Recording
from .table import Flags, Reals, parts_of
from .units import Scale, Scaling

# The input levels for which the default word lengths match floating point.
LOUDEST_DBFS = -15.0
QUIETEST_DBFS = -35.0
# A few values this many times larger than all the others are marks or glitches, not signal.
_SPIKE_RATIO = 100
_LEAST_FOR_LEVELS = 32


def scale(
    recording: Recording, options: Options, config: Config, notes: Notes
) -> tuple[Scaling, bool]:
    """Scale x and y in place. Also tells whether integer codes were read."""
    word = config.sample_format
    channels = (recording.x, recording.y)
    units = _units(channels, options, word, notes)
    means = [_remove_mean(channel, options, notes) for channel in channels]
    for channel, unit in zip(channels, units, strict=True):
        channel.values *= unit
        if "auto" in (options.gain, getattr(options, f"{channel.role}_gain")):
            _check_spike(channel, unit, word, notes)

    gains = _gains(channels, options, word, notes)
    for channel, unit, gain in zip(channels, units, gains, strict=True):
        if not options.clip and _overloads(channel.values, word, gain).any():
            raise InputError(
                f"{_first_overload(channel, unit, gain, word)}. "
                f"{_remedy(channel, channels, options, config)}"
            )
    for channel, gain in zip(channels, gains, strict=True):
        with np.errstate(over="ignore"):
            channel.values *= gain
        if clipped := clip_to_full_scale(channel.values, word):
            notes.add(f"Clipped {clipped:,} of {channel.values.size:,} values of {channel.role}.")

    level = level_dbfs(recording.x.values)
    if -math.inf < level < QUIETEST_DBFS and _fitting_gain([c.values for c in channels], word) > 1:
        option = "--x-gain auto --y-gain auto" if options.has_own_gains else "--gain auto"
        notes.add(f"x is quiet ({level:.1f} dBFS), which costs accuracy; {option} raises it.")

    x, (y,) = (
        tuple(map(Scale, channel.names, channel.units, mean.tolist(), (unit * gain).tolist()))
        for channel, mean, unit, gain in zip(channels, means, units, gains, strict=True)
    )
    return Scaling(config, x, y, options.has_own_gains), word.lsb in units


def clip_to_full_scale(values: Numbers, word: WordFormat) -> int:
    """Clip in place the values that would round to no code, and count them."""
    count = int(_overloads(values, word).sum())
    for part in parts_of(values) if count else ():
        beyond = _overloads(part, word)
        part[beyond] = np.clip(part[beyond], -1.0, word.max_code * word.lsb)
    return count


def level_dbfs(values: Numbers) -> float:
    """The RMS level, with full scale at 1."""
    peak = _peak(values)
    if peak == 0:
        return -math.inf
    # Dividing by the peak first keeps the squares finite, whatever the file's units.
    power = sum(np.mean(np.square(part / peak)) for part in parts_of(values))
    return 20 * math.log10(peak) + 10 * math.log10(power)


def _peak(values: Numbers) -> float:
    return float(max(max(part.max(), -part.min()) for part in parts_of(values)))


def _units(
    channels: Sequence[Channel], options: Options, word: WordFormat, notes: Notes
) -> list[float]:
    """What a 1 in each channel is worth, as a fraction of full scale."""
    plain = [channel for channel in channels if not channel.has_full_scale]
    if not plain:
        if options.values == "codes":
            raise InputError(
                "--values codes does not apply to files with a full scale of their own, such as "
                "WAV; scale them with --gain"
            )
        return [1.0, 1.0]

    kind = options.values or _kind_of(plain, options)
    roles = " and ".join(channel.role for channel in plain)
    if kind == "codes":
        notes.add(f"Read {roles} as {word.width}-bit integer codes (full scale {-word.min_code}).")
    else:
        notes.add(f"Read {roles} as real values (full scale 1).")
    return [word.lsb if kind == "codes" and not c.has_full_scale else 1.0 for c in channels]


def _kind_of(channels: list[Channel], options: Options) -> str:
    whole = [channel for channel in channels if (channel.values == np.rint(channel.values)).all()]
    if len(whole) == len(channels):
        return "codes"
    # An automatic gain for each signal comes to the same either way.
    if whole and _peak(whole[0].values) > 1 and not options.x_gain == options.y_gain == "auto":
        raise InputError(
            f"{whole[0].role} ({whole[0].origin}) holds whole numbers, like integer codes, but the "
            "other signal holds fractions: add --values codes or --values real, to hold for both"
        )
    return "real"


def _remove_mean(channel: Channel, options: Options, notes: Notes) -> Numbers:
    """Gives what was taken from each column."""
    if not options.remove_mean:
        return np.zeros(len(channel.columns), channel.values.dtype)
    means = np.atleast_1d(channel.values.mean(axis=0))
    # With a gain for each column, a constant one is there to take up what offset remains.
    if options.x_gain is not None and len(means) > 1:
        means[(channel.values == channel.values[0]).all(axis=0)] = 0
    channel.values -= means
    notes.add(f"Removed the mean of {channel.role}: {', '.join(f'{m:.6g}' for m in means)}.")
    return means


def _gains(
    channels: Sequence[Channel], options: Options, word: WordFormat, notes: Notes
) -> list[Reals]:
    """For each channel, the factor of each column."""
    gains = []
    for channel in channels:
        name = f"{channel.role}_gain"
        given = getattr(options, name)
        if given == "auto":
            own = tuple(_fitting_gain([column], word) for column in channel.columns)
        else:
            factors = given if isinstance(given, tuple) else (given or 1.0,)
            own = for_each_column(name, factors, len(channel.columns))
        if given is not None:
            notes.add(f"Multiplied {channel.role} by {', '.join(map(repr, own))}.")
        gains.append(np.array(own))
    if np.ptp(np.concatenate(gains)) and not options.states_noise:
        notes.add(
            "The gains differ, and gamma and tap_noise describe the signals after them. "
            "--x-noise and --y-noise take the noise in the file's units."
        )
    if options.gain is None:
        return gains
    with np.errstate(over="ignore"):
        common = options.gain
        if common == "auto":
            scaled = [c.values * gain for c, gain in zip(channels, gains, strict=True)]
            common = _fitting_gain(scaled, word)
        notes.add(f"Multiplied x and y by {common!r}; the weights and gamma keep their meaning.")
        return [gain * common for gain in gains]


def _fitting_gain(signals: Sequence[Numbers], word: WordFormat) -> float:
    """The largest power of two that clips nothing and keeps each level at most `LOUDEST_DBFS`."""
    peak = max(map(_peak, signals))
    if not 0 < peak < math.inf:
        return 1.0
    bits_to_peak = math.log2(word.max_code * word.lsb) - math.log2(peak)
    bits_to_level = (LOUDEST_DBFS - max(map(level_dbfs, signals))) / (20 * math.log10(2))
    return math.ldexp(1.0, min(math.floor(min(bits_to_peak, bits_to_level)), 1000))


def _overloads(values: Numbers, word: WordFormat, gain: Reals | float = 1.0) -> Flags:
    # Ties round to even: the one below the lowest code rounds in, the one above the highest out.
    low, high = (word.min_code - 0.5) * word.lsb, (word.max_code + 0.5) * word.lsb
    with np.errstate(over="ignore", divide="ignore"):
        beyond = [(part < low / gain) | (part >= high / gain) for part in parts_of(values)]
    return beyond[0] | beyond[-1]


def _first_overload(channel: Channel, unit: float, gains: Reals, word: WordFormat) -> str:
    beyond = _overloads(channel.values, word, gains)
    row, column = divmod(int(beyond.argmax()), len(gains))
    gain = gains[column].item()
    span = "[-1, 1)" if unit == 1 else f"{word.min_code} to {word.max_code}"
    return (
        f"{channel.origin}, row {channel.rows[row]}: "
        f"{channel.columns[column][row].item() * gain / unit:g}"
        f"{'' if gain == 1 else ' after the gain'} lies outside {span} "
        f"({beyond.sum():,} of {beyond.size:,} values of {channel.role} do)"
    )


def _remedy(channel: Channel, both: Sequence[Channel], options: Options, config: Config) -> str:
    """For an overload: only what leads to the right weights."""
    if spike := _spike(channel):
        return _spike_text(channel, spike[0], spike[2])
    signals = [column for each in both for column in each.columns if (column != column[0]).any()]
    has_offset = any(abs(column.mean()) > column.std() for column in signals)
    remedy = "--remove-mean to take away the offset, with " if has_offset else ""
    x_spread, y_spread = (max(column.std() for column in each.columns) for each in both)
    # One gain would leave the weights beyond their range, or with few bits.
    are_unlike = not x_spread / 100 <= y_spread <= config.weight_range * x_spread
    if options.has_own_gains or (are_unlike and len(channel.rows) >= _LEAST_FOR_LEVELS):
        return f"Use {remedy}--x-gain auto --y-gain auto to scale each signal by itself"
    return f"Use {remedy}--gain auto to scale x and y alike"


def _spike(channel: Channel) -> tuple[int, int, float] | None:
    """The row and column of a value that dwarfs nearly all others, and by what factor."""
    for index, column in enumerate(channel.columns):
        sizes = np.abs(column)
        row = int(sizes.argmax())
        is_small = sizes < sizes[row] / 10
        rest = sizes.max(where=is_small, initial=0)
        if is_small.mean() > 0.9 and 0 < rest < sizes[row] / _SPIKE_RATIO:
            return row, index, float(sizes[row] / rest)
    return None


def _spike_text(channel: Channel, row: int, ratio: float) -> str:
    return (
        f"The value in row {channel.rows[row]} is {ratio:.3g} times the rest of {channel.role}, "
        "like a mark for an overload or a missing value. Fill it in, or cut the recording there"
    )


def _check_spike(channel: Channel, unit: float, word: WordFormat, notes: Notes) -> None:
    """An automatic gain would fit the spike, and leave few bits for the signal."""
    if spike := _spike(channel):
        row, column, ratio = spike
        value = channel.columns[column][row] / unit
        text = f"{channel.origin} reaches {value:g}. {_spike_text(channel, row, ratio)}"
        if ratio > word.max_code / 16:
            raise InputError(text)
        notes.warn("spike", f"{text}.")
