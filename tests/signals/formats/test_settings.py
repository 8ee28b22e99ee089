"""What instruments write around their samples: settings, units and overload marks."""

import numpy as np
import pytest

from dcd_rtls.model import InputError
from signal_files import (
    MIC_VOLTS,
    REF_VOLTS,
    STEPS,
    assert_is_the_capture,
    lines,
    load,
    warning_names,
)

STAMPED = lines("10:00:{:06.3f},{},{}", STEPS / 100, REF_VOLTS, MIC_VOLTS)
LABELLED = lines("ok,{},{}", REF_VOLTS, MIC_VOLTS)
TIMED = lines("{},{},{}", STEPS / 100, REF_VOLTS, MIC_VOLTS)


@pytest.mark.parametrize("data", [STAMPED, LABELLED, TIMED], ids=["stamped", "labelled", "timed"])
@pytest.mark.parametrize(
    "top",
    [
        "Gain,0.5,0.5\nOffset,0.25,-0.25\nstamp,ref,mic\n",
        "Faktor,0.5,0.5\nNullpunkt,0.25,-0.25\n\nstamp,ref,mic\n",
        "Channel,CH1,CH2\nRange,0.9,0.9\nOffset,0.25,-0.25\n",
        "stamp,ref,mic\nProbe attenuation,10,10\nVertical scale,0.5,0.5\n",
    ],
)
def test_settings_are_not_samples(csv, top, data):
    picks = {"x_column": "ref", "y_column": "mic"} if "ref" in top else {}
    assert_is_the_capture(load(csv(top + data), **picks))


def test_settings_beside_the_first_samples(csv):
    left = ["Record Length,600", "Sample Interval,0.01", "Source,CH1"] + [","] * 597
    signals = load(csv(lines("{},,{},{},{},", left, STEPS / 100, REF_VOLTS, MIC_VOLTS)))
    assert_is_the_capture(signals)
    assert signals.sample_rate == 100


def test_a_row_without_its_stamp_is_a_setting(csv):
    assert_is_the_capture(load(csv("stamp,x,y\n,0.5,0.5\n" + STAMPED)))


@pytest.mark.parametrize(
    "labels", [["start"] + ["run"] * 599, [f"level {n}" for n in STEPS], ["min", "max"] * 300]
)
def test_labels_of_samples_are_not_settings(csv, labels):
    assert_is_the_capture(load(csv(lines("{},{},{}", labels, REF_VOLTS, MIC_VOLTS))))


def test_closing_statistics_are_refused(csv):
    with pytest.raises(InputError, match=r"row 601.*summary"):
        load(csv(STAMPED + "Max,0.3,0.2\n"))


@pytest.mark.parametrize(
    "header",
    ["A,B\n(V),(mV)\n\n", "a [V],b [mV]\n", "a/V,b/mV\n", "a_V,b_mV\n", "A,B\nVolt,millivolts\n"],
)
def test_unequal_units_are_noted(csv, header):
    path = csv(header + lines("{},{}", REF_VOLTS, 1000 * MIC_VOLTS))
    assert "in mV per V. Multiply them by 0.001 " in str(load(path, gain="auto").notes)
    assert_is_the_capture(load(path, y_gain=0.001))


@pytest.mark.parametrize("options", [{}, {"gain": "auto"}, {"y_gain": "auto"}])
@pytest.mark.parametrize(
    "mark", ["+9.90000E+37", "-9.9e37", "9.91E37", "3.402823e38", "-9999", "1e9"]
)
def test_an_overload_mark_is_refused_and_no_gain_is_advised(csv, mark, options):
    y = [*MIC_VOLTS[:300], mark, *MIC_VOLTS[301:]]
    with pytest.raises(InputError, match=r"row 302.*overload") as error:
        load(csv("x,y\n" + lines("{},{}", REF_VOLTS, y)), **options)
    assert "--" not in str(error.value)


PLAIN = lines("{},{}", REF_VOLTS, MIC_VOLTS)
INDENTED = lines(",{},{}", REF_VOLTS, MIC_VOLTS)
HEADINGS = {
    "bare numbers above a header": "1000,2\n0.1,0.1\n\nref,mic\n" + PLAIN,
    "unknown labels": "Faktor,0.5,0.5\nNullpunkt,0.25,-0.25\n" + LABELLED,
    "labels above an empty column": "Name,a,b\nGain,0.5,0.5\n" + INDENTED,
    "a list": "Trace,a,b\nSize,600,600\nVUnit,V,V\nHUnit,s,s\nPhase,0,0\n" + INDENTED,
    "a list above two columns": "Zoom,TRUE\nCentre,1e9\nDomain,2\nY\n" + PLAIN,
    "LabVIEW": "Version,2\n***End***\nX_Dimension,Time,Time\nX0,0,0\nX_Value,a,b\n" + INDENTED,
    "a rule": "time,a,b\n----------\n" + TIMED,
}


@pytest.mark.parametrize("form", HEADINGS)
def test_headings(csv, form):
    assert_is_the_capture(load(csv(HEADINGS[form])))


def test_a_note_names_the_row_that_was_taken_as_settings(csv):
    assert "took 'Gain 0.5 0.5' as settings" in str(load(csv("Gain,0.5,0.5\n" + LABELLED)).notes)


@pytest.mark.parametrize(
    "labels",
    [
        ["range change"] + ["ok"] * 599,
        ["start"] + [f"s{n}" for n in range(599)],
        ["boot", "arm", "go"] + [""] * 597,
        ["".join(letters) for letters in np.random.default_rng(4).choice([*"ghkmpq"], (600, 5))],
    ],
)
def test_a_first_sample_with_an_odd_label_is_kept(csv, labels):
    assert_is_the_capture(load(csv(lines("{},{},{}", labels, REF_VOLTS, MIC_VOLTS))))


@pytest.mark.parametrize("text", ["0.5,0.5\n" + PLAIN, "1,2\n" + PLAIN, "0,10,10\n" + TIMED])
def test_settings_of_bare_numbers_are_refused(csv, text):
    with pytest.raises(InputError, match=r"row 1: .*settings.*put # before it"):
        load(csv(text), gain="auto")
    assert_is_the_capture(load(csv("#" + text)))


def test_a_round_first_row_within_the_range_is_a_warning(csv):
    assert warning_names(load(csv("0.1,0.1\n" + PLAIN))) == {"settings"}
    assert not load(csv("0,0\n" + PLAIN)).warnings
    assert not load(csv(lines("{},{}", 0.5 * (STEPS == 0), 0.5 * 0.37**STEPS))).warnings


@pytest.mark.parametrize(
    "template",
    ["XInc:,{}\nData:,\n", "CH1V,t0 =-3e-04, tInc = {},\n", "HResolution,{}\nTrace,CH1\n"],
)
def test_other_spellings_of_the_step(csv, template):
    def channel(step, values):
        return csv(template.format(step) + lines("{},", values))

    x = channel("1e-6", REF_VOLTS)
    assert load(x, channel("1e-6", MIC_VOLTS)).sample_rate == 1e6
    with pytest.raises(InputError, match="unequal sample rates"):
        load(x, channel("2e-6", MIC_VOLTS))


@pytest.mark.parametrize("last", ["Time,10:00:00.125,10:00:00.125", "Points,1252,1252"])
def test_a_list_of_settings_may_go_on_below_the_names(csv, last):
    top = f"Model,A\nTrace,mic,ref\nSampleRate,500,500\nDate,2030/01/02,2030/01/02\n{last}\n"
    signals = load(csv(top + lines(",{},{}", MIC_VOLTS, REF_VOLTS)), x_column="ref")
    assert_is_the_capture(signals)
    assert signals.sample_rate == 500


def test_a_table_of_settings_gives_the_columns_no_names(csv):
    top = "Channel,Signal,Input\nCH1,drive,DC\nCH2,sense,DC\nData\nt,CH1,CH2\n"
    assert_is_the_capture(load(csv(top + TIMED), x_column="CH1", y_column="CH2"))


def test_a_handheld_oscilloscopes_rates_must_agree(csv):
    def trace(interval, volts):
        return csv(f"Time interval\t:,{interval}\n\nindex,V\n" + lines("{},{}", STEPS, volts))

    signals = load(trace("0.05mS", REF_VOLTS), trace("50.00uS", MIC_VOLTS))
    assert_is_the_capture(signals)
    assert signals.sample_rate == 20_000
    with pytest.raises(InputError, match=r"unequal sample rates.*20000 Hz.*100000 Hz"):
        load(trace("50.00uS", REF_VOLTS), trace("10.00uS", MIC_VOLTS))
