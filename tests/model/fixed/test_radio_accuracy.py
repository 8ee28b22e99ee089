"""The line-rate model on radios' jobs, beside batch least squares in floating point."""

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.model.auto import auto_stride, with_auto_block
from public_records import columns, decibels


def batch_error_db(rows, y):
    return decibels(y - rows @ np.linalg.lstsq(rows, y)[0], y)


def settled_error_db(config, x, y, tail):
    """Over the last `tail` samples, none of which may have raised a status bit."""
    x_codes, y_codes = map(config.sample_format.to_codes, (x, y))
    result = FixedPointFilter(config).run(x_codes, y_codes)
    assert not result.status[-tail:].any()
    return decibels(result.error[-tail:], y_codes[-tail:])


@pytest.mark.parametrize(("stride", "forget_shift"), [(19, 11), (97, 10)])
def test_a_measured_amplifier_is_within_0_7_db_of_least_squares(stride, forget_shift):
    x, y = ([1, 1j] @ columns(f"amplifier_{side}.csv", 0, 1) for side in ("input", "output"))
    x, y = 0.98 * x / abs(x).max(), y / 8
    terms = [x * abs(x) ** power for power in (0, 2, 4)]
    rows = np.column_stack([np.roll(term, lag) for term in terms for lag in range(4)])
    least_squares = batch_error_db(rows, y)
    assert least_squares == pytest.approx(-29.6, abs=0.05)

    config = Config(
        taps=12,
        complex=True,
        algorithm="rls",
        basis=("x", "x3", "x5"),
        block=4096,
        updates=128,
        stride=stride,
        forget_shift=forget_shift,
    )
    plays = 20
    error = settled_error_db(config, np.tile(x, plays), np.tile(y, plays), plays // 2 * len(y))
    print(f"stride {stride}: {error:.2f} dB, for {least_squares:.2f}")
    assert error < least_squares + 0.7


@pytest.mark.parametrize("stride", [1, "auto"])
def test_a_beamformer_nulls_a_jammer_within_0_5_db_of_least_squares(stride):
    """Four antennas half a wavelength apart; the signal is 10 dB above the noise, the jammer 30."""
    rng, count = np.random.default_rng(0), 120_000

    def white(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def arriving(signal, degrees, above_noise_db):
        steering = np.exp(1j * np.pi * np.arange(4) * np.sin(np.radians(degrees)))
        return 10 ** (above_noise_db / 20) * np.outer(signal, steering)

    symbols = np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))
    x = arriving(symbols, 10, 10) + arriving(white(count), -35, 30) + white(count, 4)
    x, y = 0.15 * x / x.std(), 0.03 * symbols

    fields = {"taps": 4, "input": "vector", "complex": True, "algorithm": "rls", "updates": 64}
    stride = auto_stride(Config(**fields, block=2)) if stride == "auto" else stride
    config = with_auto_block(Config(**fields, block=2, stride=stride))
    tail = count // 2
    least_squares = batch_error_db(x[-tail:], y[-tail:])
    error = settled_error_db(config, x, y, tail)
    print(f"stride {stride}: {error:.2f} dB, for {least_squares:.2f}")
    assert least_squares < -15
    assert error < least_squares + 0.5
