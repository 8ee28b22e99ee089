"""Time is found, checked, compared between two files, and never taken for a signal."""

from datetime import datetime, timedelta

import numpy as np
import pytest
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

HEADERS = [
    "time,x,y\n",
    "Test Time (s),a,b\n",
    "Zeit [ms],a,b\n",
    "time_us,a,b\n",
    "Horizontal,a,b\ns,V,V\n",
    "x-axis,1,2\nsecond,Volt,Volt\n",
    "X,CH1,CH2\n",
    "",
]
RNG = np.random.default_rng(3)
UNEVEN = np.cumsum(RNG.integers(1, 4, 600))
JITTER = RNG.uniform(-1, 1, 600)


def timed(header, times, style="{:.6f}", order=slice(None)):
    return header + lines(style + ",{},{}", times[order], REF_VOLTS[order], MIC_VOLTS[order])


def stamps(seconds, style="%Y-%m-%dT%H:%M:%S.%f"):
    start = datetime(2024, 3, 1, 23, 59, 58)
    return np.array([(start + timedelta(seconds=s)).strftime(style) for s in seconds.tolist()])


@pytest.mark.parametrize("header", HEADERS)
def test_time_is_found_however_it_is_named(csv, header):
    assert_is_the_capture(load(csv(timed(header, STEPS / 1000))))
    backwards = load(csv(timed(header, STEPS / 1000, order=slice(None, None, -1))))
    assert_is_the_capture(backwards)
    assert "reversed" in str(backwards.notes)
    with pytest.raises(InputError, match="uneven steps"):
        load(csv(timed(header, UNEVEN / 1000)), x_column=2, y_column=3)
    picked = load(csv(timed(header, STEPS / 1000)), x_column=1, y_column=2)
    assert warning_names(picked) - {"columns"} == {"time"}


@pytest.mark.parametrize(
    "lost", [[100], [100, 300, 500], range(100, 600, 100), range(100, 600, 70)]
)
@pytest.mark.parametrize("header", ["time,x,y\n", "index,x,y\n", ""])
def test_the_first_gap_is_refused_and_the_advice_holds(csv, header, lost):
    path = csv(timed(header, np.delete(np.arange(700), lost)[:600], "{}"))
    with pytest.raises(InputError, match=rf"row {101 + bool(header)}.*a gap.*--samples 100$"):
        load(path)
    assert_is_the_capture(load(path, samples=100), REF[:100], MIC[:100])
    assert_is_the_capture(load(path, ignore_time=True))


def test_one_gap_in_a_long_unnamed_column_is_a_warning(csv):
    times = np.delete(np.arange(1801), 900)
    signals = load(csv(lines("{},{},{}", times, np.tile(REF, 3), np.tile(MIC, 3))))
    assert (len(signals.x), warning_names(signals)) == (1800, {"time"})


@pytest.mark.parametrize("header", ["time,x,y\n", ""])
@pytest.mark.parametrize(
    ("times", "style"),
    [
        (STEPS * 0.0105, "{:.2f}"),
        (STEPS / 44100, "{:.5f}"),
        (STEPS / 48000, "{:.6f}"),
        (STEPS / 1024, "{:.3f}"),
        (STEPS / 300, "{:.3f}"),
        (STEPS / 700, "{:.2f}"),
        (STEPS / 360, "{:.3g}"),
        (1.7e9 + STEPS / 128, "{:.3f}"),
        (np.float32(100 + STEPS / 48000), "{}"),
        (STEPS + 0.05 * JITTER, "{:.3f}"),
    ],
)
def test_rounded_stamps_are_not_uneven(csv, header, times, style):
    assert_is_the_capture(load(csv(timed(header, times, style))))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.round(np.delete(np.arange(603), [300, 301, 302]) * 1.3), "a gap"),
        (np.round(np.delete(np.arange(620), range(300, 320)) / 4), "a gap"),
        (STEPS + 100 * (STEPS // 20), "a gap"),
        (np.where(STEPS < 300, STEPS, 2 * STEPS - 300), "uneven|a gap"),
        (np.cumsum(1 + 0.4 * np.sin(STEPS / 30)), "uneven"),
        (np.where(STEPS < 300, STEPS, STEPS - 50), "turns back"),
        (RNG.permutation(600), "turns back"),
    ],
)
def test_uneven_time_is_refused(csv, times, message):
    with pytest.raises(InputError, match=message):
        load(csv(timed("time,x,y\n", times)))


@pytest.mark.parametrize(
    ("times", "name"),
    [
        (STEPS % 200, "windows"),
        (STEPS - (STEPS > 300), "time"),
        (STEPS + 0.3 * JITTER, "time"),
        (np.where(STEPS == 9, np.nan, STEPS), "time"),
    ],
)
def test_doubtful_time_is_a_warning(csv, times, name):
    assert warning_names(load(csv(timed("time,x,y\n", times)))) == {name}


@pytest.mark.parametrize(
    "style", ["%Y-%m-%dT%H:%M:%S.%f+01:00", "%d/%m/%Y %I:%M:%S.%f %p", "%-d.%-m. %-H:%M:%S.%f"]
)
def test_times_of_day(csv, style):
    signals = load(csv(timed("", stamps(STEPS / 100, style), "{}", slice(None, None, -1))))
    assert_is_the_capture(signals)
    assert signals.sample_rate == 100
    with pytest.raises(InputError, match=r"row 302.*a gap"):
        load(csv(timed("", stamps((STEPS + 5 * (STEPS > 300)) / 100, style), "{}")))


@pytest.mark.parametrize("name", ["T", "t (°C)", "n", "Rise time (ns)", "Charge"])
def test_other_quantities_are_not_checked_as_time(csv, name):
    values = np.cumsum(JITTER**4) if name in ("T", "t (°C)", "Charge") else JITTER
    assert_is_the_capture(load(csv(f"x,y,{name}\n" + lines("{},{},{}", REF, MIC, values))))


def test_a_slow_signal_is_not_time(csv):
    x = np.rint(20000 * np.sin(np.arange(3000) / 1000 - 0.5)).astype(int)
    y = np.tile(MIC, 5)
    assert_is_the_capture(load(csv(lines("{},{}", x, y))), x, y)


@pytest.mark.parametrize("header", ["X,CH1,\nSecond,Volt,\n", "X,CH1\n", "x-axis,1\ns,V\n", ""])
def test_time_and_one_signal_are_one_signal(csv, header):
    with pytest.raises(InputError, match="only one signal"):
        load(csv(header + lines("{:e},{},", STEPS / 1e4 - 0.03, REF_VOLTS)))


def test_a_ramp_named_x_is_taken_with_a_warning(csv):
    assert warning_names(load(csv("x,y\n" + lines("{},{}", STEPS - 300, MIC)))) == {"time"}


def counted(channel, values, start="-3e-4", step="1e-6"):
    header = f"X,{channel},Start,Increment,\nSequence,Volt,{start},{step},\n"
    return header + lines("{},{},", range(len(values)), values)


def test_a_count_of_rows_with_a_start_and_an_increment(csv):
    x = csv(counted("CH1", REF_VOLTS))
    signals = load(x, csv(counted("CH2", MIC_VOLTS)), y_column=2)
    assert_is_the_capture(signals)
    assert signals.sample_rate == 1e6
    late = load(x, csv(counted("CH2", MIC_VOLTS[2:], start="-2.98e-4")))
    assert_is_the_capture(late, REF[2:], MIC[2:])
    with pytest.raises(InputError, match="unequal sample rates"):
        load(x, csv(counted("CH2", MIC_VOLTS, step="2e-6")))


@pytest.mark.parametrize(
    ("header", "per_second"),
    [
        ("Time (s),b\n", 1),
        ("t [ms],b\n", 1e3),
        ("x-axis,2\nus,Volt\n", 1e6),
        ("time,b\n", 1e3),
        ("", 1),
    ],
)
def test_two_files_are_compared_across_units(csv, header, per_second):
    x = csv("Time (s),a\n" + lines("{},{}", STEPS / 1e3, REF_VOLTS))

    def y(seconds, values=MIC_VOLTS):
        return csv(header + lines("{:.9f},{}", seconds * per_second, values))

    assert_is_the_capture(load(x, y(STEPS / 1e3)))
    for rate in (500, 995):
        with pytest.raises(InputError, match="unequal sample rates"):
            load(x, y(STEPS / rate))
    late = load(x, y(STEPS[3:] / 1e3, MIC_VOLTS[3:]))
    assert_is_the_capture(late, REF[3:], MIC[3:])
    assert "3 samples later" in str(late.notes)
    assert_is_the_capture(load(x, y((STEPS - 1) / 1e3, np.roll(MIC_VOLTS, 1))), REF[:-1], MIC[:-1])
    for delay in (0.4e-3, 60):
        assert warning_names(load(x, y(STEPS / 1e3 + delay))) == {"start"}


@pytest.mark.parametrize(
    "header", ["Sample rate,8000\n", "# fs = 8 kHz\n", "Sample Interval,125,us\n", "dt: 1.25e-4\n"]
)
def test_a_rate_among_the_settings(csv, tmp_path, header):
    x = csv(header + "a\n" + lines("{}", REF))
    soundfile.write(tmp_path / "y.wav", MIC.astype(np.int16), 8000)
    assert_is_the_capture(load(x, tmp_path / "y.wav"))
    soundfile.write(tmp_path / "y.wav", MIC.astype(np.int16), 16000)
    with pytest.raises(InputError, match=r"8000 Hz.*16000 Hz"):
        load(x, tmp_path / "y.wav")


def test_time_in_an_array_file(tmp_path):
    np.savez(tmp_path / "a.npz", t=UNEVEN, x=REF, y=MIC)
    with pytest.raises(InputError, match="uneven"):
        load(tmp_path / "a.npz")
    np.save(tmp_path / "a.npy", np.column_stack((STEPS / 10, REF, MIC))[::-1])
    assert_is_the_capture(load(tmp_path / "a.npy"))
    np.save(tmp_path / "a.npy", np.column_stack((REF, MIC, STEPS / 10)))
    assert_is_the_capture(load(tmp_path / "a.npy"))


@pytest.mark.parametrize("name", ["State of charge", "Time remaining (s)"])
def test_a_falling_quantity_does_not_reverse_the_rows(csv, name):
    signals = load(csv(timed(f"{name},x,y\n", 600 - STEPS)))
    assert (signals.x.tolist(), warning_names(signals)) == (REF.tolist(), {"time"})


def test_a_logger_that_lags_its_whole_seconds(csv):
    path = csv(timed("", stamps(STEPS * 1.01, "%H:%M:%S"), "{}"))
    assert warning_names(load(path)) == {"time"}


BACKWARDS = slice(None, None, -1)


@pytest.mark.parametrize(
    ("spell", "rate"),
    [
        (lambda n: f"{(n + 35700) // 600 % 60:02}:{(n + 35700) % 600 / 10:04.1f}", 10),
        (lambda n: f"{n // 60}:{n % 60:02}", None),
        (lambda n: f"2024-03-01 {n // 60:02}:{n % 60:02}", 1 / 60),
        (lambda n: f"{120 + n // 60}:{n % 60:02}:00", 1 / 60),
        (lambda n: f"10:00:{n // 100:02}:{n % 100 * 10:03}", 100),
    ],
)
def test_other_stamps(csv, spell, rate):
    spelt = np.vectorize(spell)
    signals = load(csv(timed("when,a,b\n", spelt(STEPS), "{}", BACKWARDS)))
    assert_is_the_capture(signals)
    assert signals.sample_rate == pytest.approx(rate)
    with pytest.raises(InputError, match=r"row 302.*a gap"):
        load(csv(timed("", spelt(STEPS + 5 * (STEPS > 300)), "{}")))


@pytest.mark.parametrize("change", [3600, -3600])
def test_summer_time_is_no_gap(csv, change):
    signals = load(csv(timed("", stamps(STEPS * 10 + change * (STEPS > 500)), "{}")))
    assert signals.x.tolist() == REF.tolist()
    assert (signals.sample_rate, warning_names(signals)) == (pytest.approx(0.1), {"time"})


def test_stamps_a_day_apart_do_not_reverse_the_rows(csv):
    assert_is_the_capture(load(csv(timed("", stamps(STEPS * 86340), "{}"))))


@pytest.mark.parametrize(
    ("name", "rate"),
    [("Test_Time(s)", 1), ("in ms", 1000), ("Test (Min)", 1 / 60), ("t/hours", 1 / 3600)],
)
def test_the_unit_of_time_gives_the_rate(csv, name, rate):
    assert load(csv(timed(f"{name},a,b\n", STEPS))).sample_rate == pytest.approx(rate)


def test_unnamed_time_in_the_last_column(csv):
    def last(times, order=slice(None)):
        return csv(lines("{},{},{}", REF[order], MIC[order], times[order]))

    assert_is_the_capture(load(last(STEPS / 10, BACKWARDS)))
    assert warning_names(load(last(UNEVEN), x_column=1, y_column=2)) == {"time"}
    assert "time" in warning_names(load(csv(lines("{},{}", REF, UNEVEN))))


@pytest.mark.parametrize(
    "text",
    [
        "Czas,x,y\n" + lines("{},{},{}", UNEVEN, REF, MIC),
        "x,y,Czas\n" + lines("{},{},{}", REF, MIC, -STEPS),
        "x,y,t\n" + lines("{},{},{}", REF, MIC, 20 + JITTER),
    ],
)
def test_a_column_that_may_not_be_time_only_gives_a_warning(csv, text):
    signals = load(csv(text))
    assert (signals.x.tolist(), warning_names(signals)) == (REF.tolist(), {"time"})


def test_damage_in_a_column_that_may_not_be_time_stops_nothing(csv):
    assert_is_the_capture(load(csv("x,y,cycle\n" + lines("{},{},{}", REF, MIC, [*STEPS[1:], "?"]))))


@pytest.mark.parametrize("header", ["TIME,CH1,TIME,CH2\n", ""])
def test_each_channel_with_its_own_time(csv, header):
    def both(y_times, y):
        return csv(header + lines("{},{},{},{}", STEPS / 10, REF, y_times / 10, y))

    assert_is_the_capture(load(both(STEPS, MIC)))
    assert_is_the_capture(load(both(STEPS + 3, np.roll(MIC, -3))), REF[3:], MIC[3:])
    with pytest.raises(InputError, match="unequal sample rates"):
        load(both(2 * STEPS, MIC))


def test_a_whole_tests_time_comes_before_a_steps(csv):
    text = lines("{},{},{},{}", STEPS % 200, STEPS, REF, MIC)
    assert_is_the_capture(load(csv("Time,Total Time,a,b\n" + text)))


@pytest.mark.parametrize(
    "times",
    [
        STEPS + 0.48 * JITTER,
        np.maximum.accumulate(STEPS + 3.5 * (JITTER > 0.97)),
        np.cumsum(1 + 0.15 * np.random.default_rng(5).exponential(size=600)),
        STEPS // 8 * 8 + STEPS % 8 * (0.01 + JITTER / 2000),
        np.floor(STEPS * 1.017),
    ],
    ids=["wide jitter", "held up", "sleeping", "bursts", "lagging"],
)
def test_a_loggers_jitter_is_a_warning(csv, times):
    signals = load(csv(timed("time,x,y\n", times)))
    assert (signals.x.tolist(), warning_names(signals)) == (REF.tolist(), {"time"})


@pytest.mark.parametrize("cycle", [[1, 2, 4, 8, 16, 16, 16, 9], [1, 2, 4, 8] + [16] * 56])
def test_a_simulators_steps_are_no_jitter_where_they_repeat(csv, cycle):
    with pytest.raises(InputError, match="uneven steps"):
        load(csv(timed("time,x,y\n", np.cumsum(np.resize(cycle, 600)))))


def test_uneven_steps_are_harmless_where_no_tap_spans_two_rows(csv):
    path = csv("t,x0,x1,y\n" + lines("{},{},{},{}", UNEVEN, REF, -REF, MIC))
    assert load(path, input="vector", taps=2).y.tolist() == MIC.tolist()
    with pytest.raises(InputError, match="uneven steps"):
        load(path, input="vector", taps=3, feedback=1)


def test_steps_and_dates_in_array_files(tmp_path):
    x, y = tmp_path / "x.npz", tmp_path / "y.npz"
    np.savez(x, A=REF, Tinterval=1e-6, Tstart=0)
    np.savez(y, A=MIC[3:], Tinterval=1e-6, Tstart=3e-6)
    assert_is_the_capture(load(x, y), REF[3:], MIC[3:])
    np.savez(y, A=MIC, sampling_rate=2e6)
    with pytest.raises(InputError, match="unequal sample rates"):
        load(x, y)
    np.savez(x, np.datetime64("2024-03-01") - STEPS.astype("m8[s]"), REF[::-1], MIC[::-1])
    assert_is_the_capture(load(x, x_column=1, y_column=2))
