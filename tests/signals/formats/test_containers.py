"""MATLAB 7.3, workbooks, and each format's size limit."""

import datetime
import zipfile
from dataclasses import replace

import hdf5storage
import numpy as np
import openpyxl
import pytest
import scipy.io

from dcd_rtls.model import InputError
from dcd_rtls.signals import formats
from signal_files import X_REAL, Y_REAL, X, Y, assert_is_the_recording, load

PAIR = np.column_stack((X, Y))
ROWS = np.column_stack((X_REAL, Y_REAL)).tolist()


def save_73(path, variables):
    hdf5storage.savemat(str(path), variables, format="7.3", store_python_metadata=False)
    return path


@pytest.mark.parametrize(
    "variables",
    [
        {"y": Y_REAL, "x": X_REAL[:, None], "title": "a run", "cells": [X, "a"], "no": np.zeros(0)},
        {"run": {"y": Y.astype(np.int16), "x": X}},
        {"data": PAIR, "title": "a run"},
    ],
)
def test_matlab_73(tmp_path, variables):
    signals = load(save_73(tmp_path / "a.mat", variables | {"fs": 250.0}))
    assert_is_the_recording(signals)
    assert signals.sample_rate == 250


def save_book(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def stamp(second):
    return datetime.datetime(2024, 3, 1, 10) + datetime.timedelta(seconds=second)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        PAIR.tolist(),
        [["My run"], [], [None, "Y (V)", "X\n(V)"], *([None, y, x] for x, y in ROWS)],
        [["Date", "a", "b"], *([stamp(n), *row] for n, row in enumerate(ROWS))],
        [[str(x).replace(".", ","), str(y).replace(".", ",")] for x, y in ROWS],
    ],
)
def test_a_workbook_is_read_like_text(tmp_path, rows):
    assert_is_the_recording(load(save_book(tmp_path / "a.xlsx", data=rows, empty=[])))


def test_midnight_in_a_workbook_is_a_time(tmp_path):
    rows = [[stamp(14 * 3600 - 20 + n), *row] for n, row in enumerate(ROWS)]
    assert load(save_book(tmp_path / "a.xlsx", data=rows)).sample_rate == 1


def test_a_lone_column_in_a_workbook(tmp_path):
    x, y = (save_book(tmp_path / f"{n}.xlsx", a=[[row[n]] for row in ROWS]) for n in (0, 1))
    assert_is_the_recording(load(x, y))


def test_sheets(tmp_path):
    path = save_book(tmp_path / "a.xlsx", Info=[["Mass", 3.5], ["Cells", 2]], Data=ROWS)
    assert_is_the_recording(load(path))
    save_book(path, First=ROWS[::-1], Second=ROWS)
    with pytest.raises(InputError, match=r"1 'First', 2 'Second'. Say which with --sheet"):
        load(path)
    for sheet in ("second", 2):
        assert_is_the_recording(load(path, sheet=sheet))
    with pytest.raises(InputError, match="--sheet 3"):
        load(path, sheet=3)


def test_a_workbooks_faults_name_its_rows(tmp_path):
    path = save_book(tmp_path / "a.xlsx", a=[[], ["x", "y"], *ROWS[:5], [0.5], *ROWS])
    with pytest.raises(InputError, match=r"row 8.*a gap"):
        load(path)
    save_book(path, a=[*ROWS, *[[]] * 4000, {"XFD": 1}])
    with pytest.raises(InputError, match="reaches XFD4041"):
        load(path)


@pytest.mark.parametrize("name", ["a.mat", "a.xlsx"])
def test_a_file_cut_off_is_refused(tmp_path, name):
    save_73(tmp_path / "a.mat", {"x": X, "y": Y})
    save_book(tmp_path / "a.xlsx", a=ROWS)
    whole = (tmp_path / name).read_bytes()
    for length in range(200, len(whole), len(whole) // 9):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match=name):
            load(tmp_path / name)


def test_another_archive_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "1,2\n")
    with pytest.raises(InputError, match="unpack it"):
        load(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("name", "head", "mebibytes"),
    [
        pytest.param("a.csv", b"1,2\n" * 2000, 2048, id="text"),
        ("a.wav", b"RIFF", 1024),
        ("a.npy", b"\x93NUMPY", 2048),
        ("a.mat", b"MATLAB 5.0", 2048),
        ("a.xlsx", b"PK\3\4", 1024),
        ("a.cf32", b"", 1024),
        ("a.sigmf-data", b"", 1024),
    ],
)
def test_a_file_past_the_limit_is_refused_unread(tmp_path, name, head, mebibytes):
    with (tmp_path / name).open("wb") as file:
        file.write(head)
        file.truncate((mebibytes << 20) + 1)
    with pytest.raises(InputError, match=f"more than {mebibytes:,} MiB"):
        load(tmp_path / name)
    (tmp_path / name).unlink()


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npz", lambda path, x: np.savez_compressed(path, x=x)),
        ("a.mat", lambda path, x: scipy.io.savemat(path, {"s": {"x": x}}, do_compression=True)),
        ("a.mat", lambda path, x: save_73(path, {"x": x})),
        ("a.xlsx", lambda path, x: save_book(path, a=[[0] * 20] * 200)),
    ],
)
def test_the_limit_holds_for_what_a_file_unpacks_to(tmp_path, monkeypatch, name, save):
    small = [replace(format_, most_bytes=50_000) for format_ in formats.FORMATS]
    monkeypatch.setattr(formats, "FORMATS", small)
    save(tmp_path / name, np.zeros(20_000))
    with pytest.raises(InputError, match="unpacks to more than"):
        load(tmp_path / name)


@pytest.mark.parametrize(("gibibytes", "cause"), [(1, "not text.*--raw-type"), (3, "binary file")])
def test_a_large_file_of_zeros_is_not_called_text(tmp_path, gibibytes, cause):
    with (tmp_path / "a.bin").open("wb") as file:
        file.truncate(gibibytes << 30)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "a.bin")
