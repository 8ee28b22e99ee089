"""The signal options reach the library, and `run` saves what it should."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import FixedPointFilter
from dcd_rtls.signals import read_signals
from signal_files import MIC, MIC_VOLTS, REF, REF_VOLTS, lines, write


def run(*arguments, status=0):
    result = CliRunner().invoke(main, ["run", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture
def cell(tmp_path):
    text = "I (A),U (V)\n" + lines("{},{}", 100 * REF_VOLTS, 3.7 + MIC_VOLTS)
    return write(tmp_path / "cell.csv", text)


def test_words(tmp_path):
    path = write(tmp_path / "a.txt", lines("{:04x} {:04x}", REF + 32768, MIC + 32768))
    assert "--radix hex" in run(path, status=2).stderr
    result = run(path, "--radix", "hex", "--coding", "offset", "--bits", 16, "--taps", 2, "--json")
    assert json.loads(result.stdout)["weights"] == pytest.approx([0.4, 0.3], abs=0.005)
    assert "16-bit offset binary" in result.stderr


def test_volts_and_amperes(cell):
    options = "--taps 2 --remove-mean --x-gain auto --y-gain auto --x-noise 0.064 --y-noise 0.002"
    report = json.loads(run(cell, *options.split(), "--json").stdout)
    assert report["file_units"]["weights"] == pytest.approx([0.004, 0.003], rel=0.02)
    assert report["config"]["gamma"] == pytest.approx((0.002 * 2 / (0.064 / 64)) ** 2)
    assert "V/A * I[n-1]" in run(cell, *options.split()).stdout
    assert "decide --gamma" in run(cell, *options.split(), "--gamma", 2, status=2).stderr


def test_bcrls_takes_its_noise_from_the_sensor(cell):
    options = "--taps 2 --algorithm bcrls --remove-mean --x-gain 0.01 --x-noise 0.1 --json"
    report = json.loads(run(cell, *options.split()).stdout)
    assert report["config"]["input_noise"] == pytest.approx(1e-6)


def test_a_sigmf_result_is_two_files_and_spares_an_input(tmp_path):
    x, y, error = (tmp_path / name for name in ("x.cs16", "y.cs16", "error.sigmf-meta"))
    for path, codes in ((x, REF), (y, MIC)):
        np.column_stack((codes, codes[::-1])).astype("<i2").tofile(path)
    run(x, y, "--complex", "--taps", 2, "--save-error", error)
    signals = read_signals(x, y, complex=True, taps=2)
    expected = FixedPointFilter(signals.config).run(signals.x, signals.y).error
    assert read_signals(error, y, complex=True).x.tolist() == expected.tolist()
    again = run(error, y, "--complex", "--save-error", error.with_suffix(".sigmf-data"), status=2)
    assert "that file is an input" in again.stderr


def test_a_layout_is_stated_and_saved_weights_start_a_run(tmp_path):
    rows = lines("{}~{}~{}", MIC_VOLTS, range(600), REF_VOLTS)
    path, weights = write(tmp_path / "a.txt", "1~2~3\ny~Uhr~x\n" + rows), tmp_path / "w.csv"
    stated = ["--separator", "~", "--header-row", 2, "--time-column", "Uhr", "--taps", 2]
    error = tmp_path / "error.wav"
    assert "--sample-rate" in run(path, *stated, "--save-error", error, status=2).stderr
    run(path, *stated, "--sample-rate", "48k", "--save-error", error, "--save-weights", weights)
    assert read_signals(error, error).sample_rate == 48000
    report = json.loads(run(path, *stated, "--start-weights", weights, "--json").stdout)
    assert report["config"]["start_weights"] == pytest.approx([0.4, 0.3], abs=0.005)
