"""The layouts of battery cyclers and loggers."""

from datetime import date, timedelta

import numpy as np
import pytest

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


def stopwatch(seconds):
    return [f"00:{second // 60:02}:{second % 60:02}" for second in seconds]


@pytest.mark.parametrize(
    "row",
    [
        "{},\t1 March,{},{}",
        '{},\t"a, 5",\t{},\t{}',
        "{},\tok,\t{},\t{}",
        "{},3;a,{},{}",
        "{};a\tb;{};{}",
    ],
)
def test_a_separator_inside_a_cell(csv, row):
    header = "n,note,y,x\n".replace(",", row[2])
    assert_is_the_capture(load(csv(header + lines(row, STEPS, MIC_VOLTS, REF_VOLTS))))


@pytest.mark.parametrize("spell", [list, stopwatch])
@pytest.mark.parametrize("name", ["Cumulative Time", "Test Time (s)"])
@pytest.mark.parametrize("step_length", [100, 550])
def test_a_time_that_runs_on_beats_one_that_starts_again(csv, spell, name, step_length):
    def log(running):
        times = spell(STEPS % step_length), spell(running)
        return csv(f"Time,{name},a,b\n" + lines("{},{},{},{}", *times, *VOLTS))

    assert_is_the_capture(load(log(STEPS)))
    with pytest.raises(InputError, match=r"row 302.*a gap"):
        load(log(STEPS + 9 * (STEPS >= 300)))
    assert warning_names(load(log(STEPS // 550))) == {"windows"}


@pytest.mark.parametrize(
    "top", ['{"a":"b","c":"d","e":"f"}\n', "[Plan]\nKind,Mode,Rule\n[Data]\n", "a,b,c\n[Data],,\n"]
)
def test_another_section_adds_nothing_to_the_names(csv, top):
    signals = load(csv(top + "Time,I (A),U (V)\n" + lines("{},{},{}", STEPS, *VOLTS)))
    assert_is_the_capture(signals)
    assert (signals.scaling.x[0].name, signals.scaling.y.name) == ("I", "U")


@pytest.mark.parametrize("count", [3, 12])
@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("setting", ["Limit {0} is : {0} units", "P{0}\t{0}", "P{0},{0},{0},{0},7"])
def test_a_short_table_under_a_long_heading(csv, count, separator, setting):
    table = "time,y,x\n" + lines("{},{},{}", STEPS[:count], MIC_VOLTS[:count], REF_VOLTS[:count])
    path = csv(lines(setting, STEPS[:70]) + table.replace(",", separator))
    assert_is_the_capture(load(path), REF[:count], MIC[:count])


def test_a_summary_below_a_table_is_not_taken_for_the_table(csv):
    with pytest.raises(InputError, match="row 42"):
        load(csv("x,y\n" + lines("{},{}", REF[:40], MIC[:40]) + "Results\n1,2,3\n4,5,6\n7,8,9\n"))


def day(form):
    return lambda n: (date(2024, 1, 1) + timedelta(days=int(n))).strftime(form)


@pytest.mark.parametrize(
    ("spell", "rate"),
    [
        (lambda n: f"{4 * n} ms" if n < 250 else f"{n / 250}s", 250),
        (lambda n: f"{n}µs", 1e6),
        (lambda n: f"{n} s", 1),
        *((day(form), 1 / 86400) for form in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%Y")),
    ],
)
def test_durations_and_bare_dates_are_time(csv, spell, rate):
    def log(steps, order=slice(None)):
        columns = np.vectorize(spell)(steps), STEPS, *VOLTS
        return csv("when,,a,b\n" + lines("{},{},{},{}", *(each[order] for each in columns)))

    signals = load(log(STEPS, slice(None, None, -1)))
    assert_is_the_capture(signals)
    assert signals.sample_rate == pytest.approx(rate)
    with pytest.raises(InputError, match=r"row 302.*a gap"):
        load(log(STEPS + (STEPS >= 300)))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("pulse", [f"{width} ms" for width in abs(REF)]),
        ("day", list(map(day("%Y-%m-%d"), (STEPS // 100) ** 2))),
        ("Time left", stopwatch(600 - STEPS)),
    ],
)
def test_other_durations_and_dates_are_not_time(csv, name, cells):
    assert_is_the_capture(load(csv(f"{name},x,y\n" + lines("{},{},{}", cells, *VOLTS))))


@pytest.mark.parametrize(("style", "lost"), [("{:.6f}", 1), ("{:.6f}", 7), ("{:.5e}", 1)])
def test_a_last_line_cut_inside_a_number(csv, style, lost):
    whole = lines(f"{style},{style}", *VOLTS).rstrip()
    assert_is_the_capture(load(csv(whole)))
    with pytest.raises(InputError, match=r"row 600.*cut off.*--samples 599"):
        load(csv(whole[:-lost]))
    assert_is_the_capture(load(csv(whole[:-lost]), samples=599), REF[:-1], MIC[:-1])
    assert len(load(csv(whole[:-lost] + "\n"), clip=True).x) == 600


def test_a_cut_among_numbers_of_many_lengths_is_a_doubt(csv):
    whole = lines("{},{}", REF_VOLTS, MIC_VOLTS + 0.1)
    assert warning_names(load(csv(whole + "0.1,0.2"))) == {"cut_off"}
    assert "If it is cut off" in str(load(csv(lines("{},{}", REF, MIC) + "1234,56")).notes)
