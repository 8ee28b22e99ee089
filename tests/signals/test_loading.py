"""Picking columns, scaling, and the built-in scenario."""

import os
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcd_rtls.model import Config, InputError, scenario_for
from dcd_rtls.signals.loading import load_real
from dcd_rtls.signals.notes import Notes
from dcd_rtls.signals.options import Options
from signal_files import X_REAL, Y_REAL, X, Y, assert_is_the_recording, load, notes, rows, write
from support import shared_data


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "a.csv", 'a,"b, c",Drive (V),d\n' + rows("{y},0.5,{x},0.25"))


@pytest.fixture
def pair(tmp_path):
    def store(x, y):
        return write(tmp_path / "pair.csv", "x,y\n" + rows("{x},{y}", np.array(x), np.array(y)))

    return store


@pytest.mark.parametrize("x", ["3", "drive", "Drive (V)", " DRIVE (v) "])
def test_a_column_is_picked_by_number_or_name(table, x):
    assert_is_the_recording(load(table, x_column=x, y_column="a"))


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (None, None, r"columns 1 'a', 2 'b, c'.*-x 3 -y 4"),
        ("3", None, "Say which holds the output y"),
        ("0", "1", "no column '0'"),
        ("5", "1", "no column '5'"),
        ("volts", "1", "no column 'volts'"),
        ("b, c", "2", "both x and y"),
        ("2-4", "1", "--input vector --taps 3"),
    ],
)
def test_unclear_picks_are_refused(table, x, y, message):
    with pytest.raises(InputError, match=message):
        load(table, x_column=x, y_column=y)


def test_vector_input(table, tmp_path):
    config = Config(taps=3, input="vector")
    assert load(table, config=config).y.tolist() == [8192] * len(Y)
    picked = load(table, config=config, x_column="drive,1-2", y_column="d")
    assert picked.x[0].tolist() == [X[0], Y[0], 16384]
    named = write(tmp_path / "b.csv", "x10,y,x9,x8\n1,2,3,4\n")
    assert load(named, config=config).x.tolist() == [[4, 3, 1]]
    single = load(table, config=Config(taps=1, input="vector"), x_column="3", y_column="1")
    assert single.x.shape == (len(X), 1)
    with pytest.raises(InputError, match="x alone takes 8"):
        load(table, config=Config(input="vector"))


@pytest.mark.parametrize("header", ["", "Time (s),volts\n"])
def test_time_is_not_taken_for_a_signal(tmp_path, header):
    with pytest.raises(InputError, match="file"):
        load(write(tmp_path / "a.csv", header + rows("{n}e-3,{y}")))


def test_two_files(tmp_path):
    x = write(tmp_path / "x.csv", "x\n" + rows("{x}"))
    y = write(tmp_path / "y.csv", "y\n" + rows("{y}"))
    assert_is_the_recording(load(x, y))
    with pytest.raises(InputError, match="x's file first"):
        load(y, x)
    with pytest.raises(InputError, match="3 files"):
        load(x, y, y)


def test_whole_numbers_are_codes_unless_told_otherwise(pair):
    path = pair([0, -1, 0], [-1, 0, 0])
    assert load(path).x.tolist() == [0, -1, 0]
    assert "integer codes" in notes(path)
    assert load(path, values="real").x.tolist() == [0, -32768, 0]
    assert "real values" in notes(path, values="real")


def test_codes_beside_fractions_must_be_settled(pair):
    path = pair([100, -200], [10.25, -20.75])
    with pytest.raises(InputError, match="--values codes or --values real"):
        load(path)
    assert load(path, x_gain="auto", y_gain="auto").x.tolist() == [3200, -6400]
    assert load(path, values="codes").y.tolist() == [10, -21]
    assert "Rounded y to 16 bits" in notes(path, values="codes")


def test_exact_values_are_not_said_to_be_changed(pair):
    said = notes(pair(X_REAL, Y_REAL))
    assert not any(word in said for word in ("Rounded", "Multiplied", "Clipped", "Removed"))


def test_full_scale(pair):
    assert load(pair([-32768, 32767], [0, 5])).x.tolist() == [-32768, 32767]
    with pytest.raises(InputError, match=r"row 3: 32768 lies outside -32768 to 32767.*--gain auto"):
        load(pair([0, 5], [-32768, 32768]))
    with pytest.raises(InputError, match="outside -2048 to 2047"):
        load(pair(X, Y), config=Config(width=12))
    clipped = load(pair([1.0, -7.0, 0.5], [0.5] * 3), clip=True)
    assert clipped.x.tolist() == [32767, -32768, 16384]
    assert "Clipped 2 of 3 values of x." in clipped.notes


def test_mean_and_gain(pair):
    path = pair([40010, 39990], [50003, 49997])
    with pytest.raises(InputError, match="--remove-mean"):
        load(path)
    signals = load(path, remove_mean=True, gain=3.0)
    assert (signals.x.tolist(), signals.y.tolist()) == ([30, -30], [9, -9])
    assert "mean of y: 50000" in str(signals.notes)
    assert "by 3.0" in str(signals.notes)


@given(scale=st.floats(1e-12, 1e12), spike=st.sampled_from([1, 100]), width=st.integers(8, 18))
def test_automatic_gain_is_one_power_of_two_that_fits(tmp_path_factory, scale, spike, width):
    values = np.column_stack((X_REAL, Y_REAL / 3)) * scale
    values[0, 1] *= spike
    path = tmp_path_factory.getbasetemp() / "gain.npy"
    np.save(path, values)
    options = Options((path,), values="real", gain="auto")
    real = load_real(options, Config(width=width), Notes(), default_samples=1)
    scaled = np.column_stack((real.x, real.y))
    (gain,) = set((scaled / values).ravel())
    assert np.frexp(gain)[0] == 0.5
    assert np.abs(scaled).max() < 1
    assert -21.1 < 10 * np.log10(np.mean(scaled**2, axis=0).max()) <= -15 or spike > 1


def test_real_values_are_given_before_rounding(pair):
    options = Options((pair([0.1, 0.2], [0.3, 0.4]),))
    real = load_real(options, Config(width=8), Notes(), default_samples=1)
    assert real.x.tolist() == [0.1, 0.2]


@pytest.mark.parametrize("level", [-30.0, -3.0])
def test_the_scenario_is_the_models(level):
    config = Config(taps=3, input="vector")
    signals = load(config=config, samples=500, seed=4, noise=0.01, level=level)
    scenario = scenario_for(config, 500, noise=0.01, seed=4)
    x, y = scenario.codes(config, level)
    assert (signals.x.tolist(), signals.y.tolist()) == (x.tolist(), y.tolist())
    assert signals.system.tolist() == scenario.system.tolist()
    assert ("Clipped" in str(signals.notes)) == (level == -3)


def test_options_that_would_do_nothing_are_refused(table):
    with pytest.raises(InputError, match="--noise is for the built-in scenario"):
        load(table, noise=0.0)
    with pytest.raises(InputError, match="--gain needs a FILE"):
        load(gain=2.0)


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=write, args=(tmp_path / "pipe", rows("{x},{y}")))
    writer.start()
    assert_is_the_recording(load(tmp_path / "pipe"))
    writer.join()


def test_public_records_read_as_they_are():
    ecg, picks = shared_data("daisy_foetal_ecg.dat"), {"x_column": 8, "y_column": 3}
    with pytest.raises(InputError, match="--gain auto"):
        load(ecg, **picks)
    assert len(load(ecg, **picks, gain="auto").x) == 2497
    battery = load(shared_data("battery_drive_cycle.csv"), x_gain="auto", y_gain="auto")
    assert (battery.sample_rate, battery.scaling.x[0].unit, battery.warnings) == (1, "A", [])


def test_fields_may_be_spelt_as_on_the_command_line():
    assert load(taps=3, tap_noise="1,0.5,0", samples=9).config.tap_noise == (1, 0.5, 0)
    assert load(block="auto", updates=32, samples=9).config == Config(block=961, updates=32)
    with pytest.raises(InputError, match="estimate_noise"):
        load(gamma="auto")
