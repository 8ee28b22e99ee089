"""Text as people save it gives the clean file's samples; damaged text names the row and cause."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcd_rtls.model import InputError
from signal_files import X_REAL, X, Y, assert_is_the_recording, load, notes, rows, write

PLAIN = rows("{x},{y}")
SWAPPED = rows("{y},{x}")
GERMAN = rows("{x};{y}").replace(".", ",")

FORMS = {
    "no header": PLAIN,
    "no final newline": PLAIN.rstrip(),
    "CRLF": ("x,y\n" + PLAIN).replace("\n", "\r\n"),
    "CR": ("x,y\n" + PLAIN).replace("\n", "\r"),
    "DOS end of file": PLAIN + "\x1a",
    "swapped, upper case": "Y,X\n" + SWAPPED,
    "swapped, padded": " y , x \n" + rows(" {y} , {x} "),
    "swapped, with units": "y (V),x [mV]\n" + SWAPPED,
    "swapped, units in a second row": "y,x\nV,-\n" + SWAPPED,
    "swapped, only y named": "y,drive\n" + SWAPPED,
    "swapped, input and output": "Output,Input\n" + SWAPPED,
    "swapped, numpy header": "# y x\n" + SWAPPED,
    "swapped, spaces and units": "y (V)   x (V)\n" + rows("  {y}   {x}"),
    "swapped, line break in a name": '"y\n(V)","x\n(V)"\n' + SWAPPED,
    "quoted": '"x","y"\n' + rows('"{x}","{y}"'),
    "trailing separators": '"V1","V2",\n' + rows("{x},{y},") + ",,\n",
    "empty first column": ",x,y\n" + rows(",{x},{y}"),
    "blank rows": "\n\nx,y\n\n" + rows("{x},{y}\n"),
    "comments": "# made today\n" + rows("{x},{y}\n# 1,2"),
    "title": "Run 3, 21 March 2024\nSample rate,8000\n\ny,x\n" + SWAPPED,
    "title over spaces": "2024 run\ny x\n" + rows("{y} {x}"),
    "tabs": "y\tx\n" + rows("{y}\t{x}"),
    "tabs and spaces": rows("{x} \t {y}"),
    "pipes": rows("{x}|{y}"),
    "decimal commas": "x;y\n" + GERMAN,
    "Excel's sep line": "sep=;\nx;y\n" + GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas in quotes": rows('"{x}";"{y}"').replace(".", ",").replace(";", ","),
    "typeset minus": PLAIN.replace("-", "\u2212"),
    "Fortran": rows("{x:.9E} {y:.9E}").replace("E", "D"),
    "pandas": ",x,y\n" + rows("{n},{x},{y}"),
    "pandas, unnamed": "0,1\n" + PLAIN,
    "R": '"y","x"\n# made today\n' + rows('"{n}",{y},{x}'),
    "R, with spaces and named rows": '"y" "x"\n' + rows('"row {n}" {y} {x}'),
    "a serial monitor": "09:15:00.000 -> y,x\n" + rows("09:15:{n:02}.500 -> {y},{x}"),
    "time and notes": "time,y,note,x\n" + rows('{n},{y},"a, b",{x}'),
    "dates": rows("2024-03-01 10:00:{n:02},{x},{y}"),
    "codes": rows("{x},{y}", X, Y),
    "codes with a point": rows("{x:.1f} {y:.1f}", X, Y),
    "codes grouped by spaces": rows("{x:,};{y:,}", X, Y).replace(",", "\u202f"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_samples(tmp_path, form):
    assert_is_the_recording(load(write(tmp_path / "a.csv", FORMS[form])))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "shift_jis"],
)
def test_encodings(tmp_path, encoding):
    path = write(tmp_path / "a.txt", "y (°C),x (°C)\n" + SWAPPED, encoding)
    assert_is_the_recording(load(path))


def test_a_name_in_a_legacy_code_page_can_be_picked(tmp_path):
    path = write(tmp_path / "a.csv", "Größe,Entrée\n" + SWAPPED, "cp1252")
    assert_is_the_recording(load(path, x_column="entrée"))


@pytest.mark.parametrize("header", ["", "x\n"])
def test_a_lone_column_with_decimal_commas(tmp_path, header):
    x = write(tmp_path / "x.csv", header + rows("{x}").replace(".", ","))
    assert_is_the_recording(load(x, write(tmp_path / "y.csv", rows("{y},"))))


def test_decimal_commas_may_first_appear_after_a_long_silence(tmp_path):
    signals = load(write(tmp_path / "a.csv", "0;0\n" * 5000 + GERMAN))
    assert signals.x.tolist() == [0] * 5000 + X.tolist()


def test_thousands_or_fractions_is_asked_not_guessed(tmp_path):
    path = write(tmp_path / "a.csv", rows("{x:,};{y:,}", X, Y))
    with pytest.raises(InputError, match=r"row \d+: '.*' may be a fraction.*--decimal"):
        load(path)
    assert_is_the_recording(load(path, decimal="point"))


def test_skipped_rows_are_reported(tmp_path):
    said = notes(write(tmp_path / "a.csv", "My run\nx,y\n0.1,0.2\n\n,\n0.3,0.4\n"))
    assert "starts in row 3" in said
    assert "(2, from row 4)" in said


@pytest.mark.parametrize("before", [0, 3, 9000])
@pytest.mark.parametrize("header", ["", "x,y\n"])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("0.1,", "a gap"),
        (",0.1", "a gap"),
        ("0.1", "a gap"),
        ("0.1,NaN", "NaN"),
        ("-inf,0.1", "-inf"),
        ("#N/A,#N/A", "not a number"),
        ("0.1,1_0", "not a number"),
        ("about 0.1,0.2", "not a number"),
        ("0.1,(0.2)", "not a number"),
        ("0,1,0,2", "too many values"),
        ("0.1,1.5", "outside"),
    ],
)
def test_a_damaged_row_is_named(tmp_path, header, before, bad, cause):
    path = write(tmp_path / "a.csv", header + "0.5,0.25\n" * before + bad + "\n" + PLAIN)
    with pytest.raises(InputError) as error:
        load(path)
    assert str(path) in str(error.value)
    assert f"row {before + 1 + bool(header)}" in str(error.value)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no column of numbers"),
        ("\0\1\2\3" * 99, "not text"),
        ("x,y\n" + rows("{x},"), "row 2.*a gap"),
        (rows("{n} {x} {y}") + "40 0.5\n", "row 41: a gap"),
        ("x,y\n" + PLAIN + "x,y\n" + PLAIN, "row 42.*not a number"),
        (GERMAN + "0.5;0,5\n", "row 41.*decimal comma"),
        (GERMAN + "1.500;0,5\n", "row 41.*--decimal comma"),
        (rows("a,{x},{y}") + "Total,0.5,0.5\n", "row 41.*summary"),
        ("x,y,note\n" + PLAIN + '0.1,0.1,"open\n' + PLAIN, "row 42.*quote"),
        ("t,x,y\n" + rows("{n},{x},{y}") + "45,0.1,0.1\n", "row 42.*a gap.*--samples 40"),
    ],
)
def test_refusals(tmp_path, text, message):
    picks = {"x_column": "2", "y_column": "3"} if text.startswith("0 ") else {}
    with pytest.raises(InputError, match=message):
        load(write(tmp_path / "a.csv", text), **picks)


def test_time_columns_reveal_unequal_sample_rates(tmp_path):
    x = write(tmp_path / "x.csv", "time,x\n" + rows("{n}e-3,{x}"))
    assert_is_the_recording(load(x, write(tmp_path / "y.csv", "time,y\n" + rows("{n}e-3,{y}"))))
    with pytest.raises(InputError, match=r"unequal sample rates.*0\.001.*0\.01"):
        load(x, write(tmp_path / "y.csv", "time,y\n" + rows("{n}e-2,{y}")))


def test_a_blank_row_in_a_lone_column_is_a_gap_if_it_may_misalign(tmp_path):
    x = write(tmp_path / "x.csv", "x\n1\n\n3\n4\n")
    for harmless in ("5\n7\n8\n", "5\n\n7\n8\n"):
        assert load(x, write(tmp_path / "y.csv", harmless)).y.tolist() == [5, 7, 8]
    for misaligned in ("5\n6\n7\n8\n", "5\n6\n\n8\n"):
        with pytest.raises(InputError, match=r"x\.csv.*row 3: a gap"):
            load(x, write(tmp_path / "y.csv", misaligned))


def test_samples_stops_before_later_damage(tmp_path):
    signals = load(write(tmp_path / "a.csv", PLAIN + "0.1,\n"), samples=len(X_REAL))
    assert_is_the_recording(signals)
    assert "only the first 40" in str(signals.notes)


@settings(max_examples=150)
@given(
    codes=st.lists(st.tuples(*[st.integers(-32768, 32767)] * 2), min_size=1, max_size=6),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    number=st.sampled_from(["{!r}", "{:.7f}", "{:+.8e}"]),
    header=st.booleans(),
)
def test_any_samples_survive_any_style(tmp_path_factory, codes, style, number, header):
    separator, mark = style
    lines = [["x", "y"]] * header + [[number.format(c / 32768) for c in row] for row in codes]
    text = "\n".join(separator.join(line).replace(".", mark) for line in lines)
    signals = load(write(tmp_path_factory.getbasetemp() / "style.csv", text), values="real")
    assert np.column_stack((signals.x, signals.y)).tolist() == [list(row) for row in codes]


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*'01,;. \t\n\n\n"-#xye', "0.5", "1,2\n", "nan"]), max_size=25))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    path = write(tmp_path_factory.getbasetemp() / "any.csv", "".join(pieces))
    with contextlib.suppress(InputError):
        signals = load(path)
        assert len(signals.x) == len(signals.y) > 0


def test_a_stated_header_may_leave_the_rows_unnamed(csv):
    assert_is_the_recording(load(csv("title\ny,x\n" + rows("{n},{y},{x}")), header_row=2))


def test_a_short_header_that_may_belong_on_either_side_gets_a_warning(csv):
    (warning,) = load(csv("scan,y,x\n" + rows("{n},{y},{x},ok"))).warnings
    assert "one column further right" in warning.explanation


@pytest.mark.parametrize("end", ["", "\n", "\n\nGoodbye\n"])
@pytest.mark.parametrize("closing", ["Конец", "Simulation ended", "End of the simulation"])
def test_closing_text_is_left_out_with_a_note(csv, closing, end):
    data = rows("{x} {y}")
    signals = load(csv(f"x y\n{data}{closing}{end}"))
    assert_is_the_recording(signals)
    assert f"row 42: {closing!r} follows the samples" in "".join(signals.notes)
    with pytest.raises(InputError, match=r"row 42\b"):
        load(csv(f"x y\n{data}{closing}\n{data}"))


def test_text_at_the_end_of_a_chunk_is_no_closing_text(csv):
    with pytest.raises(InputError, match="row 4096: 'once again' is text among the data"):
        load(csv("".join((PLAIN * 103).splitlines(True)[:4095]) + "once,again\n" + PLAIN))


def test_a_value_inside_a_cell_of_text_is_shown(csv):
    with pytest.raises(InputError, match=rf"starts with '\[09:15:00\] {X[0]}'"):
        load(csv(rows("[09:15:{n:02}] {x},{y}", X, Y)))
