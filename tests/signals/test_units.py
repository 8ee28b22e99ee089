"""Volts and amperes: a gain for each signal, sensor noise, and weights in the file's units."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from dcd_rtls.model import Config, InputError
from dcd_rtls.model.regressor import regressors
from signal_files import lines, load

RNG = np.random.default_rng(5)
AMPERES = 20 + 8 * RNG.standard_normal(500)
DEGREES = 25 + RNG.standard_normal(500)
VOLTS = np.full(500, 3.7)
for n in range(1, 500):
    VOLTS[n] = 0.6 * VOLTS[n - 1] + 0.005 * AMPERES[n] - 0.01 * DEGREES[n] + 1.63
OWN_GAINS = {"x_gain": "auto", "y_gain": "auto", "remove_mean": True}
VECTOR = {"input": "vector", "taps": 4, "feedback": 1}


@pytest.fixture
def cell(csv):
    return csv("I [A],T [°C],one,U [V]\n" + lines("{},{},1,{}", AMPERES, DEGREES, VOLTS))


def least_squares(signals):
    rows = regressors(signals.config, signals.x, signals.y)
    return np.linalg.lstsq(rows[2:], signals.y[2:])[0]


def test_weights_go_back_to_the_files_units(cell):
    signals = load(cell, **VECTOR, **OWN_GAINS)
    levels = 10 * np.log10(np.mean(np.c_[signals.x, signals.y] ** 2, axis=0) / 2**30)
    assert ((levels > -21.1) & (levels <= -15)).all()
    weights = least_squares(signals)
    current, temperature, one, pole = signals.scaling.weights_in_file_units(weights)
    assert (current, temperature, pole) == pytest.approx((0.005, -0.01, 0.6), rel=1e-3)
    assert one + signals.scaling.offset_in_file_units(weights) == pytest.approx(1.63, rel=1e-3)
    text = signals.scaling.to_text(weights)
    assert re.search(r"\+0\.00(5|4999)\d* V/A \* I\[n\]", text)
    assert "U[n-1]" in text


def test_the_stated_scaling_gives_the_codes(cell):
    signals = load(cell, **VECTOR, x_gain="0.01,0.1,0.1", y_gain=2, gain=0.5, remove_mean=True)
    stated = json.loads(json.dumps(signals.scaling.to_json([0] * 4)))
    columns = zip((AMPERES, DEGREES, 1, VOLTS), np.c_[signals.x, signals.y].T, strict=True)
    for scale, (values, codes) in zip([*stated["x"], stated["y"]], columns, strict=True):
        assert (np.rint((values - scale["mean"]) * scale["codes_per_unit"]) == codes).all()
    assert "code = 32768 * (U -3.7" in signals.scaling.to_text([0] * 4)


def test_shift_input_with_feedback(csv):
    y = np.convolve(AMPERES, 0.002 * 0.5 ** np.arange(60))[:500]
    signals = load(
        csv(lines("{},{}", AMPERES, y)), taps=2, feedback=1, x_gain="auto", y_gain="auto"
    )
    weights = signals.scaling.weights_in_file_units(least_squares(signals))
    assert weights == pytest.approx([0.002, 0.5], rel=1e-3)


def test_noise_gives_gamma_and_shares(cell):
    gains = {"x_gain": [0.01, 0.1, 0.1], "y_gain": 2, "remove_mean": True}
    noise = {"x_noise": [0.4, 0.02, 0], "y_noise": 0.003}
    signals = load(cell, **VECTOR, **gains, **noise)
    assert signals.config.gamma == pytest.approx(2.25)
    assert signals.config.tap_noise == pytest.approx((1, 0.25, 0))
    assert "--gamma 2.25 --tap-noise 1,0.25,0" in signals.scaling.to_text([0] * 4)
    known = load(cell, **VECTOR, **gains, **noise, algorithm="bcrls").config
    assert (known.input_noise, known.gamma) == pytest.approx((0.004**2, 2.25))


def test_noise_of_codes_is_in_codes(csv):
    path = csv("100,-200\n-300,50\n")
    config = load(path, algorithm="bcrls", x_noise=8, gain=4).config
    assert (config.input_noise, config.variants) == (2**-20, ["algorithm", "input_noise"])
    assert "--y-noise is not used" in str(load(path, algorithm="bcrls", x_noise=8, y_noise=1).notes)
    assert load(path, x_noise=2, y_noise=4).config == Config(gamma=4)
    clean = load(path, feedback=2, x_noise=0, y_noise=4).config
    assert clean.noise_shares == (0,) * 6 + (1, 1)
    cut = load(path, x_noise=1, y_noise=0)
    assert cut.config.gamma == 2**-8
    assert "out of range" in str(cut.notes)


def test_one_gain_keeps_the_report_as_it_is(cell):
    assert load(cell, x_column=1, y_column=4, gain="auto").scaling.to_text([0] * 8) == ""


def test_the_advice_for_unlike_signals_is_a_gain_for_each(csv):
    with pytest.raises(InputError, match=r"--remove-mean.*--x-gain auto --y-gain auto"):
        load(csv(lines("{},{}", VOLTS, AMPERES)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x_noise": 0.1}, "--y-noise is needed"),
        ({"y_noise": 0.1}, "--x-noise is needed"),
        ({"x_noise": 0, "y_noise": 0.1}, "--algorithm rls"),
        ({"x_noise": 5, "y_noise": 0.1}, "times the full scale"),
        ({"x_noise": 0.1, "y_noise": 0.1, "gamma": 2}, "decide --gamma"),
        ({"x_noise": 0.1, "algorithm": "rls"}, "would ignore"),
        ({"x_noise": "nan"}, "RMS level"),
        ({"x_gain": "1,2"}, "takes one value"),
        ({"y_gain": 0}, "positive factor"),
        ({"x_gain": "auto", "gain": 2}, "leave it out"),
        ({"samples": 0}, "1 or more"),
        ({"radix": 16}, "one of binary"),
        ({"colour": 1}, "not one of the options"),
    ],
)
def test_bad_options(csv, options, message):
    with pytest.raises(InputError, match=message):
        load(csv("0.1,0.2\n"), **options)


def test_the_library_prints_nothing_and_needs_no_command_line(cell):
    code = (
        "import sys; from dcd_rtls.signals import read_signals; "
        f"signals = read_signals({str(cell)!r}, x_column=1, y_column='U', gain='auto'); "
        "sys.exit(not signals.notes or 'click' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
