"""What the user states wins over every guess, and each doubt names the option that settles it."""

import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile

from dcd_rtls.model import InputError
from signal_files import (
    MIC,
    MIC_VOLTS,
    REF,
    REF_VOLTS,
    STEPS,
    assert_is_the_capture,
    lines,
    load,
    warning_names,
)

VOLTS = REF_VOLTS, MIC_VOLTS
PLAIN = lines("{},{}", *VOLTS)
X, Y = REF + 1j * MIC[::-1], MIC + 1j * REF[::-1]


def test_a_separator_that_is_never_guessed(csv):
    path = csv("y~x\n" + lines("{}~{}", MIC, REF))
    with pytest.raises(InputError, match="--separator"):
        load(path)
    assert_is_the_capture(load(path, separator="~"))


@pytest.mark.parametrize("name", ["tab", "\t", r"\t"])
def test_a_stated_separator_beats_the_guess(csv, name):
    path = csv(lines("1;2;3;a\t{}\t{}", REF, MIC))
    assert_is_the_capture(load(path, separator=name))


@pytest.mark.parametrize(
    "heading", ["1,2,3\n" * 1500, 'An "open,"quote\n', "x,y\n0.5,0.25\n" * 30], ids=len
)
def test_whatever_stands_above_the_header_row_is_passed_over(csv, heading):
    path = csv(f"fs,250\n{heading}y,x\nV,V\n" + lines("{},{}", MIC_VOLTS, REF_VOLTS))
    signals = load(path, header_row=heading.count("\n") + 2)
    assert_is_the_capture(signals)
    assert (signals.sample_rate, signals.scaling.y.unit) == (250, "V")


def test_the_header_row_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], [1, 2], [3, 4], [101, 102], *zip(REF.tolist(), MIC.tolist(), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_is_the_capture(load(tmp_path / "a.xlsx", header_row=4))


@pytest.mark.parametrize(("top", "row"), [("", 0), ("A cell at rest\n\ny,x\nV,V\n\n", 3)])
def test_the_remedy_for_a_doubtful_first_row(csv, top, row):
    path = csv(top + "0.5,0.5\n" + lines("{},{}", *VOLTS[:: -1 if top else 1]))
    with pytest.raises(InputError, match=rf"if it is a sample, add --header-row {row}$"):
        load(path)
    assert_is_the_capture(load(path, header_row=row), np.r_[16384, REF], np.r_[16384, MIC])
    with pytest.raises(InputError, match=r"no column of numbers.*--header-row"):
        load(path, header_row=700)


def test_the_time_column(csv):
    gappy = STEPS + 5 * (STEPS > 300)
    path = csv("time,Uhr (ms),a,b\n" + lines("{},{},{},{}", gappy, STEPS, *VOLTS))
    with pytest.raises(InputError, match=r"a gap.*--ignore-time.*--time-column"):
        load(path)
    for pick in ("uhr", 2):
        signals = load(path, time_column=pick)
        assert_is_the_capture(signals)
        assert signals.sample_rate == 1000
    with pytest.raises(InputError, match="--time-column clock"):
        load(path, time_column="clock")
    with pytest.raises(InputError, match="a gap"):
        load(csv("a,b,c (V)\n" + lines("{},{},{}", *VOLTS, gappy)), time_column=3)


def test_no_column_is_time(csv):
    path = csv(lines("{},{}", STEPS - 300, MIC))
    with pytest.raises(InputError, match="--time-column none"):
        load(path)
    assert_is_the_capture(load(path, time_column="none"), STEPS - 300, MIC)


@pytest.mark.parametrize(("given", "rate"), [("20e6", 2e7), ("2.4M", 2.4e6), ("48k", 48e3), (9, 9)])
def test_the_sample_rate(csv, given, rate):
    assert load(csv("fs,250\nx,y\n" + PLAIN), sample_rate=given).sample_rate == rate
    assert load(samples=9, sample_rate=given).sample_rate == rate


def test_a_stated_rate_settles_unequal_ones_with_a_warning(tmp_path):
    x, y = tmp_path / "x.wav", tmp_path / "y.wav"
    soundfile.write(x, REF.astype(np.int16), 8000)
    soundfile.write(y, MIC.astype(np.int16), 44100)
    with pytest.raises(InputError, match="--sample-rate"):
        load(x, y)
    signals = load(x, y, sample_rate="8k")
    assert (signals.y.tolist(), warning_names(signals)) == (MIC.tolist(), {"rate"})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("sample_rate", rate) for rate in ("20m", 0, "-1", "nan", "1e999", "fast")),
        *(("separator", sign) for sign in ("", "ab", ".", '"', "\n", [","])),
        ("header_row", -1),
        ("raw_type", "cf16"),
        ("polar", "yes"),
    ],
)
def test_bad_values_are_refused(csv, name, value):
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')} must be"):
        load(csv(PLAIN), **{name: value})


@pytest.mark.parametrize("header", ["xr,yr,xi,yi", "in_r,out_r,in_i,out_i"])
def test_parts_named_r_and_i(csv, header):
    columns = X.real, Y.real, X.imag, Y.imag
    for order in (slice(None), slice(None, None, -1)):
        names = ",".join(header.split(",")[order])
        signals = load(csv(f"{names}\n" + lines("{},{},{},{}", *columns[order])), complex=True)
        assert_is_the_capture(signals, X, Y)
        assert "paired" not in str(signals.notes)


def test_a_resistance_and_a_current_are_real(csv):
    assert_is_the_capture(load(csv("R,I\n" + PLAIN)))


def test_a_guessed_pairing_is_told(csv):
    path = csv("a,b,c,d\n" + lines("{},{},{},{}", X.real, X.imag, Y.real, Y.imag))
    assert "3 'c', 4 'd': paired as I and Q" in str(load(path, complex=True).notes)


@pytest.mark.parametrize("unit", ["radians", "degrees"])
def test_polar_data(csv, unit):
    parts = [p for z in (X, Y) for p in (abs(z) / 32768, np.angle(z, deg=unit == "degrees"))]
    data = lines("{},{},{},{}", *parts)
    for top in ("Format,polar\nA_I,A_Q,B_I,B_Q\n", "a amp,a phi,b amp,b phi\n"):
        with pytest.raises(InputError, match="--polar radians or --polar degrees"):
            load(csv(top + data), complex=True, gain="auto")
        assert_is_the_capture(load(csv(top + data), complex=True, polar=unit), X, Y)
        assert not load(csv(top + data), complex=True, gain="auto", polar="no").warnings
    assert warning_names(load(csv(data), complex=True, gain="auto")) == {"complex"}
    with pytest.raises(InputError, match="a magnitude first"):
        load(csv(data), complex=True, polar=unit, x_column="2,1")


def test_two_files_whose_traces_are_both_called_y(tmp_path):
    x, y = tmp_path / "tx.mat", tmp_path / "rx.mat"
    for path, codes in ((x, X), (y, Y)):
        scipy.io.savemat(path, {"Y": codes, "XDelta": 1e-6})
    assert_is_the_capture(load(x, y, complex=True), X, Y)
