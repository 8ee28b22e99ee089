"""A decision-feedback equaliser that is told only its preamble, beside one told every symbol."""

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter

EQUALISER = Config(
    taps=12, feedback=4, complex=True, algorithm="rls", levels=4, forget_shift=6, updates=8
)
SYMBOLS, KNOWN, LAG = 4000, 150, 5
CARRIER_OFFSET = 5e-5
# At their nulls these are 64 and 40 dB below their peaks.
CHANNELS = {"three paths": (0.407, 0.815, 0.407), "two paths": (0.714, 0.7j)}


def received(channel, seed):
    """Codes of 16-QAM after the channel, with noise 30 dB down, and of the symbols that are due."""
    rng = np.random.default_rng(seed)
    symbols = (2 * rng.integers(0, 4, (SYMBOLS, 2)) - 3) @ [1, 1j] / 8
    turn = np.exp(2j * np.pi * (CARRIER_OFFSET * np.arange(SYMBOLS) + rng.random()))
    noise = rng.standard_normal((SYMBOLS, 2)) @ [1, 1j] * np.sqrt(np.var(symbols) / 2000)
    x = np.convolve(symbols, channel)[:SYMBOLS] * turn + noise
    due = np.concatenate([np.zeros(LAG), symbols[:-LAG]])
    return (np.round(signal * 2**15) for signal in (x, due))


@pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
def test_decisions_follow_a_carrier_offset_through_a_deep_null(channel):
    is_payload = np.arange(SYMBOLS) >= LAG + KNOWN
    for seed in range(6):
        x, y = received(channel, seed)
        preamble = np.where(is_payload, 0, y)
        runs = (
            FixedPointFilter(EQUALISER).run(x, y),
            FixedPointFilter(EQUALISER).run(x, preamble, decide=is_payload),
            FixedPointFilter(EQUALISER).run(x, preamble, decide=is_payload, hold=is_payload),
        )
        told, deciding, frozen = (
            10 * np.log10(np.mean(np.abs(run.estimate - y)[is_payload] ** 2) / np.var(y))
            for run in runs
        )
        assert deciding < min(told + 1, -20), seed
        assert frozen > -10, "the weights must have to move"
