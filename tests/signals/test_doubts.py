"""Columns that read well, but are not what the user takes them for."""

import numpy as np
import pytest

from dcd_rtls.model import InputError
from signal_files import MIC, REF, STEPS, assert_is_the_capture, lines, load, warning_names

OTHER = np.random.default_rng(6).permutation(REF)
ILA = "Sample in Buffer,Sample in Window,TRIGGER,"


@pytest.mark.parametrize("header", ["V(out),V(in)", "Vout,Vin", "mic,ref", "adc_output,dac_input"])
def test_an_output_before_an_input(csv, header):
    path = csv(f"{header}\n" + lines("{},{}", MIC, REF))
    (warning,) = load(path).warnings
    assert warning.explanation.endswith("add -x 2 -y 1.")
    assert_is_the_capture(load(path, x_column=2, y_column=1))


def test_channel_numbers_that_are_not_the_columns(csv):
    path = csv("x-axis,1,2,3\ns,V,V,V\n" + lines("{},{},{},{}", STEPS, OTHER, REF, MIC))
    assert warning_names(load(path, x_column=2, y_column=3)) == {"columns"}
    assert_is_the_capture(load(path, x_column=3, y_column=4))


def test_the_trigger_is_no_signal(csv):
    left = STEPS, STEPS, 1 * (STEPS == 5)
    assert_is_the_capture(load(csv(ILA + "a,b\n" + lines("{},{},{},{},{}", *left, REF, MIC))))
    with pytest.raises(InputError, match="only one signal"):
        load(csv(ILA + "a\n" + lines("{},{},{},{}", *left, REF)))


def test_samples_held_for_several_clocks(csv):
    assert warning_names(load(csv(lines("{},{}", REF[STEPS // 4], MIC[STEPS // 4])))) == {"held"}
    assert not load(csv(lines("{},{}", REF[STEPS // 4], MIC))).warnings


def test_unnamed_i_and_q_give_a_warning_and_an_echo_of_equal_power_does_not(csv):
    lopsided = np.convolve(REF + 1j * OTHER, [1, 1j])
    assert warning_names(load(csv(lines("{},{}", lopsided.real, lopsided.imag)))) == {"complex"}
    room = np.random.default_rng(7).choice([-1, 1], 49) / 7
    for echo in (np.roll(REF, 3), np.convolve(REF, room)[:600].round()):
        assert not load(csv(lines("{},{}", REF, echo))).warnings


@pytest.mark.parametrize(
    "header", ["adc_q_data,adc_i_data", "Img,Real", "Q (quadrature),I (in-phase)"]
)
def test_other_names_of_i_and_q(csv, header):
    path = csv(f"{header}\n" + lines("{},{}", MIC, REF))
    assert load(path, path, complex=True).x.tolist() == (REF + 1j * MIC).tolist()
    with pytest.raises(InputError, match="Add --complex"):
        load(path)


@pytest.mark.parametrize("style", ["({},{})", "[{}, {}]", "{}+j{}", "{}+{}*I", "{} + {}im"])
def test_other_spellings_of_a_complex_number(csv, style):
    text = lines(style, REF, MIC).replace("+j-", "-j").replace("+-", "-").replace("+ -", "- ")
    path = csv(text)
    assert load(path, path, complex=True).x.tolist() == (REF + 1j * MIC).tolist()
    with pytest.raises(InputError, match="Add --complex"):
        load(path)


def test_magnitude_and_phase_are_not_i_and_q(csv):
    path = csv("Magnitude,Phase (rad)\n" + lines("{},{}", abs(REF), MIC))
    with pytest.raises(InputError, match="a magnitude and a phase"):
        load(path, path, complex=True)
