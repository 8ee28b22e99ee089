"""Both noise powers of a recording, from the spectrum of the filter's error.

With the true weights h, the error is y's noise less x's noise through h, so its spectrum is
γη + η|H|². A straight line through that spectrum against |H|² has the slope η. The weights
(R − ηI)⁻¹z depend on η in turn, but the slope hardly depends on them, so a few rounds settle both.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model import Config, InputError
from ...model.codes import Numbers
from ...model.scenario import Reals
from ..recording.moments import delay_line_moments
from ..recording.stretch import loudest_stretch
from .distortion import distortion_power

# Of a longer recording, the loudest stretch of this length is used.
MOST_SAMPLES = 1 << 19
# γ counts as known when its 95% interval is no wider than this.
WIDEST_INTERVAL_DB = 2.5

_LEAST_SAMPLES = 512
_LEAST_SAMPLES_A_TAP = 32
_PIECES = 8
_MOST_ROUNDS = 16
# Misfit and drift count once they are this many standard deviations above chance.
_SIGNIFICANT = 5.0
# The ripple of |W|² must have this many times the power that the weights' own scatter gives it.
_LEAST_RIPPLE = 5.0
# An error spectrum that strays from the line by this share of itself is not that of white noises.
_MOST_MISFIT = 0.15
# Distortion that is this share of what looks like x's noise is taken to stand for more.
_MOST_DISTORTION = 0.05
# Powers this far below the signals' are the rounding of floating point.
_RESOLUTION = 1e-12

_FLAT = "the response is too flat, so noise on x looks just like noise on y"
_COLOURED = (
    "the misfit is not white noise, as with too few taps, coloured noise, an offset or drift"
)
_DRIFT = "the system changes during the recording"
DISTORTED = "the system distorts x, as by clipping it, and distortion looks like noise on x"


class Interval(NamedTuple):
    low: float
    high: float


ANYTHING = Interval(0.0, math.inf)


class NoiseRange(NamedTuple):
    """What the noise may be. Variances are in the signals' units, with I and Q together."""

    input_noise: Interval = ANYTHING
    output_noise: Interval = ANYTHING

    @property
    def gamma(self) -> Interval:
        """The more of the error is x's noise, the less is y's."""
        (x_low, x_high), (y_low, y_high) = self.input_noise, self.output_noise
        return Interval(y_low / x_high, y_high / x_low if x_low else math.inf)


_UNBOUNDED = NoiseRange()


@dataclass(frozen=True)
class NoiseEstimate:
    """The noise that a recording shows. As in `Config`, x has its `tap_noise` share of η.

    Attributes:
        input_noise, output_noise: η and γη; None where the data cannot tell.
        reason: why it cannot, as a clause.
        likely, possible: the 95% and 99.7% intervals. They may be of use without an estimate.
    """

    input_noise: float | None = None
    output_noise: float | None = None
    reason: str | None = None
    likely: NoiseRange = _UNBOUNDED
    possible: NoiseRange = _UNBOUNDED

    @property
    def gamma(self) -> float | None:
        if self.input_noise is None or self.output_noise is None:
            return None
        return self.output_noise / self.input_noise


def estimate_noise(config: Config, x: Numbers, y: Numbers, *, unit: float = 1.0) -> NoiseEstimate:
    """Estimate from x and y times `unit`. Of `config`, the taps and delay matter, but not γ."""
    if reason := _obstacle(config, len(y) - abs(config.delay)):
        return NoiseEstimate(reason=reason)
    x, y = _checked(x, y)
    x, y = x[max(-config.delay, 0) : len(x) - max(config.delay, 0)], y[max(config.delay, 0) :]
    y = y[: len(x)]
    stretch, kind = loudest_stretch(x, MOST_SAMPLES), np.result_type(x, y, float)
    record = _Record(config.taps, x[stretch].astype(kind) * unit, y[stretch].astype(kind) * unit)
    if not record.has_noise:
        return NoiseEstimate(reason="a signal is silent, or a pure tone, or has no noise at all")

    noise = 0.0
    for _ in range(_MOST_ROUNDS):
        line = _fit_line(record, noise)
        # A long stride could pass the answer, and end where R − ηI is singular.
        stride = min(line.slope - noise, 0.4 * (record.powers[0] - noise))
        noise, before = min(max(noise + stride, 0.0), record.most_noise), noise
        if abs(noise - before) < 0.05 * line.slope_error:
            break

    drift, distortion = record.drift(noise, line), record.distortion(line)
    reason = _doubt(record, noise, line, drift)
    # Where the line does not fit, the other misfit may pass for a little distortion too.
    suspect = 4 * line.power if reason else max(noise * line.gain, 0.1 * line.power)
    if distortion > _MOST_DISTORTION * suspect:
        reason = DISTORTED
    if reason:
        return NoiseEstimate(reason=reason)
    # Misfit and drift may hide as much again in the slope.
    bias = line.misfit * line.slope_per_misfit + drift / line.gain
    if abs(line.slope - noise) > 3 * line.slope_error + bias:
        return NoiseEstimate(reason=_COLOURED)
    share = config.tap_noise[0]

    def within(deviations: float) -> NoiseRange:
        reach = deviations * line.slope_error + bias
        low, high = max(noise - reach, 0.0), min(noise + reach, record.most_noise)
        of_y = Interval(record.output_noise(high), record.output_noise(low))
        return NoiseRange(Interval(low / share, high / share), of_y)

    likely, possible = within(1.96), within(3.0)
    if 0 < likely.gamma.high <= likely.gamma.low * 10 ** (WIDEST_INTERVAL_DB / 10):
        return NoiseEstimate(noise / share, record.output_noise(noise), None, likely, possible)
    if bias > line.slope_error:
        return NoiseEstimate(reason=_COLOURED if line.misfit else _DRIFT)
    if 10 * likely.input_noise.high * share * line.gain < line.power:
        reason = "x's noise, if it has any, is lost beside y's"
    elif 10 * likely.output_noise.high < line.power:
        reason = "y's noise, if it has any, is lost beside x's"
    else:
        reason = "the recording is too short, or the response too flat, to tell the noises apart"
    return NoiseEstimate(None, None, reason, likely, possible)


def shows_noise(config: Config) -> bool:
    """Whether all taps are one delay line of x itself."""
    return not (config.has_columns or config.has_basis or config.feedback)


def _obstacle(config: Config, samples: int) -> str | None:
    if not shows_noise(config):
        return "only shift input without feedback shows its noise, with one input and no basis"
    if min(config.tap_noise) != max(config.tap_noise) or not config.tap_noise[0]:
        return "the taps must have one share of noise, above 0"
    if config.bursts:
        return "with bursts, y need not be known between the preambles"
    if config.outputs > 1:
        return "each output has a noise of its own, so give one at a time"
    if config.taps == 1:
        return "with one tap, noise on x looks just like noise on y"
    if samples < max(_LEAST_SAMPLES, _LEAST_SAMPLES_A_TAP * config.taps):
        return "the recording is too short"
    return None


def _checked(x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    x, y = np.asarray(x), np.asarray(y)
    if y.ndim != 1 or x.shape != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError("x and y must be finite, and both have the shape (n,)")
    return x, y


class _Line(NamedTuple):
    """The error of weights `w`, and its spectrum as a line against |W|².

    Attributes:
        power, gain: the error's mean square, and ‖w‖².
        peak: the line's largest value over its mean.
        misfit: the RMS share by which the spectrum strays from the line, beyond chance.
        slope_per_misfit: how far a misfit of 1 could move the slope.
    """

    w: Numbers
    error: Numbers
    power: float
    gain: float
    peak: float
    slope: float
    slope_error: float
    misfit: float
    slope_per_misfit: float


class _Record:
    """A recording, less the samples before the delay line is full, and its second moments."""

    def __init__(self, taps: int, x: Numbers, y: Numbers) -> None:
        self.taps, self._x, self._y = taps, x, y[taps - 1 :]
        self.samples = len(self._y)
        self._edges = np.linspace(0, self.samples, _PIECES + 1).astype(int)
        self._pieces = [
            delay_line_moments(x[begin : end + taps - 1], self._y[begin:end])
            for begin, end in pairwise(self._edges)
        ]
        phi, z = (np.sum(sums, axis=0) / self.samples for sums in zip(*self._pieces, strict=True))
        self._tau = float(np.vdot(self._y, self._y).real) / self.samples
        self.powers, self._directions = np.linalg.eigh(phi)
        self._along = self._directions.conj().T @ z
        self.has_noise = bool(
            self.powers[0] > _RESOLUTION * self.powers[-1]
            and z.any()
            and self.output_noise(0.0) > _RESOLUTION * self._tau
        )
        if self.has_noise:
            # Any more would leave y less than no noise.
            bound = np.linalg.eigvalsh(phi - np.outer(z, z.conj()) / self._tau)[0]
            self.most_noise = float(np.clip(bound, 1e-300, self.powers[0] * (1 - 1e-9)))

    def weights(self, noise: float) -> Numbers:
        return np.asarray(self._directions @ (self._along / (self.powers - noise)))

    def output_noise(self, noise: float) -> float:
        """τ − zᴴw."""
        return max(self._tau - float(np.sum(np.abs(self._along) ** 2 / (self.powers - noise))), 0.0)

    def error(self, w: Numbers) -> Numbers:
        return np.asarray(self._y - np.convolve(self._x, w, "valid"))

    def distortion(self, line: _Line) -> float:
        return distortion_power(self._x, line.w, line.error)

    def drift(self, noise: float, line: _Line) -> float:
        """The error power, beyond chance, that weights of each piece's own would save."""
        energies = np.add.reduceat(np.abs(line.error) ** 2, self._edges[:-1])
        ridge = 1e-3 * self.powers[0] * np.eye(self.taps)
        saved = 0.0
        for (phi, z), energy in zip(self._pieces, energies, strict=True):
            gradient = z - phi @ line.w + noise * energy / line.power * line.w
            saved += np.vdot(gradient, np.linalg.solve(phi + ridge, gradient)).real
        freedom = (_PIECES - 1) * self.taps
        chance = line.peak * line.power * (freedom + _SIGNIFICANT * math.sqrt(2 * freedom))
        return float(saved / self.samples) if saved > chance else 0.0


def _fit_line(record: _Record, noise: float) -> _Line:
    """Whittle's likelihood, by least squares reweighted with the line itself."""
    w = record.weights(noise)
    error = record.error(w)
    # A length with large prime factors would make the transforms ten times slower.
    length = record.samples & -(1 << (record.samples.bit_length() - 6))
    transform = np.fft.fft if np.iscomplexobj(error) else np.fft.rfft
    spectrum = np.abs(transform(error[:length])) ** 2 / length
    response = np.abs(transform(w, length)) ** 2
    power, gain = float(spectrum.mean()), float(response.mean())
    # Without a floor, the nulls of |W|² would outweigh everything else.
    floor = 0.02 * power
    spectrum += floor

    line = np.full(len(spectrum), power)
    for _ in range(4):
        weight = line**-2.0
        centre = float(np.average(response, weights=weight))
        level = float(np.average(spectrum, weights=weight))
        information = max(float(weight @ (response - centre) ** 2), 1e-300)
        slope = float((weight * (response - centre)) @ spectrum) / information
        line = np.maximum(level + slope * (response - centre), floor)

    # Noise that comes in bursts gives fewer independent values.
    envelope = _band_means(np.abs(error) ** 2, min(record.samples // 256, 256))
    burstiness = float(np.mean(envelope**2) / np.mean(envelope) ** 2)
    return _Line(
        w=w,
        error=error,
        power=power,
        gain=gain,
        peak=burstiness * float(line.max()) / power,
        slope=slope,
        slope_error=math.sqrt(burstiness / information),
        misfit=_misfit(spectrum / line, burstiness),
        slope_per_misfit=math.sqrt(len(spectrum) / information),
    )


def _misfit(ratios: Reals, burstiness: float) -> float:
    """Wide bands show a tilt that narrow ones would lose in chance, and narrow ones a comb."""
    excess = 0.0
    for bands in (8, 32, 128, 512, 2048):
        if len(ratios) >= 32 * bands:
            chance = burstiness * bands / len(ratios)
            variance = float(np.var(_band_means(ratios, bands)))
            if variance > chance * (1 + _SIGNIFICANT * math.sqrt(2 / bands)):
                excess = max(excess, variance - chance)
    return math.sqrt(excess)


def _band_means(values: Reals, bands: int) -> Reals:
    return np.asarray(values[: len(values) // bands * bands].reshape(bands, -1).mean(axis=1))


def _doubt(record: _Record, noise: float, line: _Line, drift: float) -> str | None:
    """Why the line says nothing at all of the noise, if so."""
    if max(line.misfit, drift / line.power) > _MOST_MISFIT:
        return _COLOURED if line.misfit else _DRIFT
    scatter = line.power * np.sum(record.powers / (record.powers - noise) ** 2) / record.samples
    if _LEAST_RIPPLE * scatter > line.gain:
        return "x leaves the weights too uncertain: it is narrow-band, short or unrelated to y"
    # On coloured input, a wrong η puts ripple into a flat response: try the others that may be.
    others = np.clip(noise + line.slope_error * np.linspace(-4, 4, 33), 0, record.most_noise)
    if (
        min(_ripple(record.weights(other)) for other in others)
        < _LEAST_RIPPLE * 2 * scatter / line.gain
    ):
        return _FLAT
    return None


def _ripple(w: Numbers) -> float:
    """The variance of |W|² / ‖w‖² over frequency."""
    response = np.abs(np.fft.fft(w, 2 * len(w))) ** 2
    return float(np.var(response / response.mean()))
