"""What instruments write around their samples: settings, units and overload marks."""

import pytest

from dcd_rtls.model import InputError
from signal_files import MIC_VOLTS, REF_VOLTS, STEPS, assert_is_the_capture, lines, load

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
    assert_is_the_capture(
        load(csv(lines("{},,{},{},{},", left, STEPS / 100, REF_VOLTS, MIC_VOLTS)))
    )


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
