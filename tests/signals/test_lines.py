"""Reading for several delay lines: two inputs, or the terms of a basis."""

import numpy as np
import pytest

from dcd_rtls.model import Config, FixedPointFilter, InputError
from dcd_rtls.model.auto import with_auto_block
from signal_files import MIC, REF, assert_is_the_capture, lines, load

OTHER = np.random.default_rng(9).permutation(REF)


def fitted(signals):
    codes = FixedPointFilter(signals.config).run(signals.x, signals.y).weights
    return signals.config.weight_format.to_real(codes)


def test_two_inputs(csv, tmp_path):
    x = np.column_stack((REF, OTHER))
    np.savez(tmp_path / "a.npz", x=x, y=MIC)
    for files in (
        [csv("y,x1,x0\n" + lines("{},{},{}", MIC, OTHER, REF))],
        [csv(lines("{},{}", REF, OTHER)), csv(lines("{}", MIC))],
        [tmp_path / "a.npz"],
    ):
        assert_is_the_capture(load(*files, taps=4, inputs=2), x)
    with pytest.raises(InputError, match="--inputs 2"):
        load(tmp_path / "a.npz", taps=4)


def test_each_input_has_its_own_gain_noise_and_taps(csv):
    path = csv("a,b,y\n" + lines("{},{},{}", REF, 8 * OTHER, np.roll(MIC - OTHER // 4, 3)))
    options = {"x_gain": "1,0.125", "x_noise": "2,8", "y_noise": 2}
    signals = load(path, taps=4, inputs=2, delay=3, updates=8, forget_shift=7, **options)
    assert signals.config.tap_noise == (1, 1, 0.25, 0.25)
    weights = fitted(signals)
    expected = [0.4, 0.3, -1 / 32, 0]
    assert signals.scaling.weights_in_file_units(weights) == pytest.approx(expected, abs=0.003)
    assert "* b[n-4]" in signals.scaling.to_text(weights)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("slope", "is_alone"), [(0.5, False), (1.25, False), (30, True)])
def test_an_automatic_gain_fills_the_scale_for_a_basis(tmp_path, is_complex, slope, is_alone):
    rng = np.random.default_rng(10)
    x = rng.uniform(-3, 3, 3000) * np.exp(2j * np.pi * rng.random(3000) if is_complex else 0)
    system = slope * np.array([1, -0.02])
    np.savez(tmp_path / "a.npz", x=x, y=system[0] * x + system[1] * x * abs(x) ** 2)
    config = Config(taps=2, basis=("x", "x3"), algorithm="rls", updates=8, complex=is_complex)
    signals = load(tmp_path / "a.npz", config=config, gain="auto")
    assert 0.9 <= abs(signals.x).max() / 32768 < 1
    assert ("on its own" in str(signals.notes)) == is_alone
    weights = fitted(signals)
    assert signals.scaling.weights_in_file_units(weights) == pytest.approx(system, rel=0.01)
    assert "* x3(x)[n]" in signals.scaling.to_text(weights)


def test_an_automatic_stride_comes_before_an_automatic_block():
    config = load(taps=4, stride="auto", block="auto", samples=9).config
    assert config == with_auto_block(Config(taps=4, stride=17, block=2))
    with pytest.raises(InputError, match="find_delay"):
        load(delay="auto")
