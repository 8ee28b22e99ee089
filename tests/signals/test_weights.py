"""Saved weights read back as the values that the core had."""

import numpy as np
import pytest

from dcd_rtls.model import Config, InputError
from dcd_rtls.signals import read_weights, save_signal
from dcd_rtls.signals.saving import suffixes_for

WEIGHTS = np.array([0.625 - 0.25j, -1 + 1j, 2**-14, 0])


@pytest.mark.parametrize("as_codes", [False, True])
@pytest.mark.parametrize("taps", [1, 2, 4])
@pytest.mark.parametrize(
    ("suffix", "is_complex"),
    [(s, c) for s in suffixes_for("weights") for c in (True, False) if c or s != ".cf32"],
)
def test_every_saved_file_reads_back(tmp_path, suffix, is_complex, taps, as_codes):
    config, path = Config(taps=taps, complex=is_complex), tmp_path / f"w{suffix}"
    values = (WEIGHTS if is_complex else WEIGHTS.real)[:taps]
    codes = config.weight_format.to_codes(values)
    save_signal(path, codes, config, name="weights", as_codes=as_codes)
    assert read_weights(path, config) == tuple(values)


@pytest.mark.parametrize("suffix", [".csv", ".txt", ".npy", ".mat"])
def test_whole_weights_are_told_from_small_codes(tmp_path, suffix):
    config, path = Config(taps=2), tmp_path / f"w{suffix}"
    save_signal(path, config.weight_format.to_codes([1, 0]), config, name="weights")
    assert read_weights(path, config) == (1, 0)
    save_signal(path, [1, 0], config, name="weights", as_codes=True)
    with pytest.raises(InputError, match="weights or their codes"):
        read_weights(path, config)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5\n0.25\n0.1\n", "2 finite weights"),
        ("0.5\nnan\n", "2 finite weights"),
        ("weights_I,weights_Q\n0.5,0.1\n0.25,0.1\n", "--complex"),
    ],
)
def test_other_files_are_refused(csv, text, message):
    with pytest.raises(InputError, match=message):
        read_weights(csv(text), Config(taps=2))
