"""From the numbers in a file to fractions of the filter's full scale. Every change is noted."""

import math

import numpy as np

from ..model import Config, InputError, WordFormat
from ..model.codes import Numbers
from ..model.terms import CONSTANT
from .notes import Notes
from .options import Options, for_each_column
from .recording import Channel
from .table import Flags, Reals, parts_of
from .units import Scale, Scaling

# The input levels for which the default word lengths match floating point.
LOUDEST_DBFS = -15.0
QUIETEST_DBFS = -35.0
# A few values this many times larger than all the others are marks or glitches, not signal.
_SPIKE_RATIO = 100
_LEAST_FOR_LEVELS = 32
# The powers of a basis have no gain of their own, and keep their bits only near full scale.
_BASIS_PEAK, _LEAST_BASIS_PEAK = 0.98, 0.9


class Scaler:
    """`units` holds what a 1 in each channel is worth, as a fraction of full scale."""

    def __init__(self, x: Channel, y: Channel, options: Options, config: Config, notes: Notes):
        self.x, self.y, self.options, self.config, self.notes = x, y, options, config, notes
        self.channels, self.word = (x, y), config.sample_format
        self.has_powers = bool(config.basis) or config.is_nonlinear
        self.are_codes = self._are_codes()
        unit = self.word.lsb if self.are_codes else 1.0
        self.units = {each.role: 1.0 if each.has_full_scale else unit for each in (x, y)}

    def scale(self) -> Scaling:
        """Scale x and y in place."""
        options, channels, notes = self.options, self.channels, self.notes
        means = list(map(self._remove_mean, channels))
        for channel in channels:
            channel.values *= self.units[channel.role]
            if "auto" in (options.gain, getattr(options, f"{channel.role}_gain")):
                self._check_spike(channel)
        with np.errstate(over="ignore"):
            gains = self._gains()
            for channel, gain in zip(channels, gains, strict=True):
                if not options.clip:
                    self._refuse_overload(channel, gain)
            scales = []
            for each, mean, gain in zip(channels, means, gains, strict=True):
                each.values *= gain
                if count := clip_to_full_scale(each.values, self.word):
                    notes.add(f"Clipped {count:,} of {each.values.size:,} values of {each.role}.")
                whole = (self.units[each.role] * gain).tolist()
                scales.append(tuple(map(Scale, each.names, each.units, mean.tolist(), whole)))

        level = level_dbfs(self.x.values)
        if -math.inf < level < QUIETEST_DBFS and self._fit(self.x.values, self.y.values) > 1:
            flags = "--x-gain auto --y-gain auto" if options.has_own_gains else "--gain auto"
            self.notes.add(f"x is quiet ({level:.1f} dBFS), which costs bits; {flags} raises it.")
        # Even a common gain changes the weight of a power, and of the constant.
        is_linear = not self.has_powers and CONSTANT not in self.config.sources
        differ = options.has_own_gains or bool(options.gain and not is_linear)
        return Scaling(self.config, scales[0], scales[1][0], differ, further_y=scales[1][1:])

    def _are_codes(self) -> bool:
        options, word = self.options, self.word
        if not (plain := [channel for channel in self.channels if not channel.has_full_scale]):
            if options.values == "codes":
                raise InputError("--values codes: these files state their full scale. Use --gain")
            return False
        whole = [channel for channel in plain if (channel.values == np.rint(channel.values)).all()]
        are_codes = options.values == "codes" if options.values else len(whole) == len(plain)
        # An automatic gain for each signal comes to the same either way.
        is_settled = are_codes or options.values or options.x_gain == options.y_gain == "auto"
        if not is_settled and whole and _peak(whole[0].values) > 1:
            raise InputError(
                f"{whole[0].origin} holds whole numbers, like integer codes, but the other signal "
                "holds fractions: add --values codes or --values real, to hold for both"
            )
        codes = f"{word.width}-bit integer codes (full scale {-word.min_code})"
        roles = " and ".join(channel.role for channel in plain)
        self.notes.add(f"Read {roles} as {codes if are_codes else 'real values (full scale 1)'}.")
        return are_codes

    def _remove_mean(self, channel: Channel) -> Numbers:
        """Gives what was taken from each column."""
        values = channel.values
        if not self.options.remove_mean:
            return np.zeros(len(channel.names), values.dtype)
        means: Numbers = values.mean(axis=0)
        # With a gain for each column, a constant one is there to take up what offset remains.
        if channel is self.x and self.options.x_gain is not None and len(means) > 1:
            means[(values == values[0]).all(axis=0)] = 0
        values -= means
        shown = ", ".join(f"{mean:.6g}" for mean in means)
        self.notes.add(f"Removed the mean of {channel.role}: {shown}.")
        return means

    def _gains(self) -> list[Reals]:
        """For each channel, the factor of each column."""
        options, gains = self.options, []
        for channel, given in zip(self.channels, (options.x_gain, options.y_gain), strict=True):
            if given == "auto":
                fit = _fill if self.has_powers and channel is self.x else self._fit
                own = tuple(map(fit, channel.values.T))
            else:
                own = for_each_column(f"{channel.role}_gain", given or (1.0,), len(channel.names))
            if given is not None:
                self.notes.add(f"Multiplied {channel.role} by {', '.join(map(repr, own))}.")
            gains.append(np.array(own))
        if np.ptp(np.concatenate(gains)) and not options.states_noise:
            text = "The gains differ, and gamma and tap_noise describe the signals after them."
            self.notes.add(f"{text} --x-noise and --y-noise take the noise in the file's units.")
        if (common := options.gain) is None:
            return gains
        if common == "auto":
            x, y = self.x.values * gains[0], self.y.values * gains[1]
            common = min(_fill(x), _fill(y)) if self.has_powers else self._fit(x, *y.T)
            if self.has_powers and 0 < common * np.abs(x).max() < _LEAST_BASIS_PEAK:
                text = f"Multiplied x by {_fill(x)!r} for the basis. y would clip at that gain"
                self.notes.add(f"{text}, and was multiplied by {self._fit(*y.T)!r} on its own.")
                return [gains[0] * _fill(x), gains[1] * self._fit(*y.T)]
        effect = "" if self.has_powers else "; the weights and gamma keep their meaning"
        self.notes.add(f"Multiplied x and y by {common!r}{effect}.")
        return [gain * common for gain in gains]

    def _fit(self, *signals: Numbers) -> float:
        """The largest power of two that clips nothing and keeps each level to `LOUDEST_DBFS`."""
        if not 0 < (peak := max(map(_peak, signals))) < math.inf:
            return 1.0
        bits_to_peak = math.log2(self.word.max_code * self.word.lsb) - math.log2(peak)
        bits_to_level = (LOUDEST_DBFS - max(map(level_dbfs, signals))) / (20 * math.log10(2))
        return math.ldexp(1.0, min(math.floor(min(bits_to_peak, bits_to_level)), 1000))

    def _refuse_overload(self, channel: Channel, gains: Reals) -> None:
        word, unit = self.word, self.units[channel.role]
        if not (beyond := _overloads(channel.values, word, gains)).any():
            return
        row, column = divmod(int(beyond.argmax()), len(gains))
        value = channel.values[row, column].item() * gains[column].item() / unit
        span = "[-1, 1)" if unit == 1 else f"{word.min_code} to {word.max_code}"
        raise InputError(
            f"{channel.origin}, row {channel.rows[row]}: {value:g}"
            f"{'' if gains[column] == 1 else ' after the gain'} lies outside {span} "
            f"({beyond.sum():,} of {beyond.size:,} values of {channel.role} do). "
            + (_spike(channel)[2] or self._gain_advice())
        )

    def _gain_advice(self) -> str:
        """Only what leads to the right weights."""
        signals = [own for each in self.channels for own in each.values.T if (own != own[0]).any()]
        has_offset = any(abs(column.mean()) > column.std() for column in signals)
        remedy = "--remove-mean to take away the offset, with " if has_offset else ""
        x_spread, y_spreads = self.x.values.std(axis=0).max(), self.y.values.std(axis=0)
        # One gain would leave the weights beyond their range, or with few bits.
        most = self.config.weight_range * x_spread
        are_unlike = not x_spread / 100 <= y_spreads.min() <= y_spreads.max() <= most
        if self.options.has_own_gains or (are_unlike and len(self.y.rows) >= _LEAST_FOR_LEVELS):
            return f"Use {remedy}--x-gain auto --y-gain auto to scale each signal by itself"
        return f"Use {remedy}--gain auto to scale x and y alike"

    def _check_spike(self, channel: Channel) -> None:
        """An automatic gain would fit the spike, and leave few bits for the signal."""
        value, ratio, advice = _spike(channel)
        text = f"{channel.origin} reaches {value / self.units[channel.role]:g}. {advice}"
        if ratio > self.word.max_code / 16:
            raise InputError(text)
        if ratio:
            self.notes.warn("spike", f"{text}.")


def _fill(values: Numbers) -> float:
    """The gain, in four digits, that brings the largest magnitude to `_BASIS_PEAK`."""
    return float(f"{_BASIS_PEAK / (np.abs(values).max() or _BASIS_PEAK):.4g}")


def _spike(channel: Channel) -> tuple[complex, float, str]:
    """A value that dwarfs nearly all others, the factor by which it does or else 0, and advice."""
    for column in channel.values.T:
        sizes = np.abs(column)
        row = int(sizes.argmax())
        is_small = sizes < sizes[row] / 10
        rest = sizes.max(where=is_small, initial=0)
        if is_small.mean() > 0.9 and 0 < rest < sizes[row] / _SPIKE_RATIO:
            text = f"The value in row {channel.rows[row]} is {sizes[row] / rest:.3g} times the rest"
            text += ", like a mark for an overload. Fill it in, or cut the recording there"
            return column[row], sizes[row] / rest, text
    return 0, 0, ""


def clip_to_full_scale(values: Numbers, word: WordFormat) -> int:
    """Clip in place the values that would round to no code, and count them."""
    count = int(_overloads(values, word).sum())
    for part in parts_of(values) if count else ():
        np.clip(part, -1.0, word.max_code * word.lsb, out=part, where=_overloads(part, word))
    return count


def _overloads(values: Numbers, word: WordFormat, gain: Reals | float = 1.0) -> Flags:
    # Ties round to even: the one below the lowest code rounds in, the one above the highest out.
    low, high = (word.min_code - 0.5) * word.lsb, (word.max_code + 0.5) * word.lsb
    with np.errstate(over="ignore", divide="ignore"):
        beyond = [(part < low / gain) | (part >= high / gain) for part in parts_of(values)]
    return beyond[0] | beyond[-1]


def level_dbfs(values: Numbers) -> float:
    """The RMS level, with full scale at 1."""
    if (peak := _peak(values)) == 0:
        return -math.inf
    # Dividing by the peak first keeps the squares finite, whatever the file's units.
    power = sum(np.mean(np.square(part / peak)) for part in parts_of(values))
    return 20 * math.log10(peak) + 10 * math.log10(power)


def _peak(values: Numbers) -> float:
    return float(max(max(part.max(), -part.min()) for part in parts_of(values)))
