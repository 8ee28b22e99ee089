"""Words from logic analysers and simulators: radix, two's complement and offset binary."""

import re

import numpy as np
import pytest

from dcd_rtls.model import InputError
from signal_files import MIC, REF, STEPS, assert_is_the_capture, lines, load, warning_names

REF_12, MIC_12 = REF // 16, MIC // 16
PROBES = {"x_column": "top/ref", "y_column": "mic"}


def ila(radix, style, x, y, bits=12, window=600):
    return (
        f"Sample in Buffer,Sample in Window,TRIGGER,top/ref[{bits - 1}:0],top/mic[{bits - 1}:0]\n"
        f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radix},{radix}\n"
    ) + lines(f"{{}},{{}},0,{style},{style}", STEPS, STEPS % window, x, y)


def following_advice(*files, **options):
    """The signals, read with the options that the refusal or the warning names."""
    try:
        message = load(*files, **options).warnings[0].explanation
    except InputError as error:
        message = str(error)
    advice = dict(re.findall(r"--(\w+) (\w+)", message))
    assert advice, message
    return load(*files, **options, **{k: int(v) if v.isdigit() else v for k, v in advice.items()})


@pytest.mark.parametrize(
    ("radix", "style"), [("HEX", "{:03x}"), ("BINARY", "{:012b}"), ("OCTAL", "{:04o}")]
)
def test_a_radix_row_is_obeyed(csv, radix, style):
    signals = load(csv(ila(radix, style, REF_12 % 4096, MIC_12 % 4096)), **PROBES)
    assert_is_the_capture(signals, REF_12, MIC_12)
    assert "12-bit two's complement" in str(signals.notes)


def test_a_probe_is_picked_without_its_bits(csv):
    assert_is_the_capture(load(csv(ila("SIGNED", "{}", REF, MIC, 16)), **PROBES))


def test_windows_are_named(csv):
    signals = load(csv(ila("SIGNED", "{}", REF, MIC, 16, window=20)), **PROBES)
    (warning,) = signals.warnings
    assert "30 windows" in warning.explanation


@pytest.mark.parametrize("header", ["", "a,b\n", "ref[15:0],mic[15:0]\n"])
@pytest.mark.parametrize(
    "style", ["0x{:04X}", "{:#x}", "16'h{:04x}", "{:04X}h", "0b{:016b}", "{:016b}b"]
)
def test_words_that_name_their_radix(csv, header, style):
    assert_is_the_capture(load(csv(header + lines(f"{style},{style}", REF % 65536, MIC % 65536))))


@pytest.mark.parametrize(
    ("style", "bits", "offset"),
    [
        ("{:03x}", 12, 0),
        ("{:04X}", 14, 0),
        ("{:x}", 16, 0),
        ("{:05x}", 18, 0),
        ("{:08x}", 32, 0),
        ("{:012b}", 12, 0),
        ("{:024b}", 24, 0),
        ("{:b}", 12, 0),
        ("{}", 12, 0),
        ("{}", 16, 0),
        ("{}", 12, 2048),
        ("{}", 16, 32768),
    ],
)
@pytest.mark.parametrize("header", ["", "// memory\n@0000\n", "adc\n"])
def test_the_advised_options_read_bare_words(csv, header, style, bits, offset):
    x, y = np.append(-1, REF_12), np.append(-2, MIC_12)
    files = [csv(header + lines(style, (values + offset) % 2**bits)) for values in (x, y)]
    if offset == 32768:
        assert_is_the_capture(load(*files, coding="offset"), x, y)
    else:
        assert_is_the_capture(following_advice(*files), x, y)


@pytest.mark.parametrize(
    ("radix", "style", "x", "y"),
    [
        ("UNSIGNED", "{}", REF_12 % 4096, MIC_12 % 4096),
        ("UNSIGNED", "{}", REF_12 + 2048, MIC_12 + 2048),
        ("HEX", "{:03x}", REF_12 + 2048, MIC_12 + 2048),
        ("SIGNED", "{}", REF_12 % 4096 - 2048, MIC_12 % 4096 - 2048),
    ],
)
def test_the_advised_coding_is_the_right_one(csv, radix, style, x, y):
    signals = following_advice(csv(ila(radix, style, x, y)), **PROBES)
    assert_is_the_capture(signals, REF_12, MIC_12)


def test_each_signal_may_have_its_own_coding(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack((REF % 65536, MIC + 32768)).astype(np.uint16))
    assert_is_the_capture(load(tmp_path / "a.npy", coding="twos,offset"))
    assert warning_names(load(tmp_path / "a.npy", coding="twos", bits=16)) == {"coding"}
    with pytest.raises(InputError, match="not words of 12 bits"):
        load(tmp_path / "a.npy", coding="twos", bits=12)


def test_a_radix_spares_the_count_of_rows(csv):
    path = csv("sample,a,b\n" + lines("{},{:04x},{:04x}", STEPS, REF % 65536, MIC % 65536))
    assert_is_the_capture(following_advice(path))


@pytest.mark.parametrize("high", [1, 100, 255, 1000])
def test_a_square_wave_is_not_taken_for_words(csv, high):
    x = high * (REF > 0)
    assert_is_the_capture(load(csv(lines("{},{}", x, MIC))), x)


def test_the_user_has_the_last_word(csv):
    x = np.array([0, 1, 10, 11, 100, 101, 110] * 9)
    assert load(csv(lines("{},{}", x, x)), radix="decimal", coding="unsigned").x.tolist() == list(x)
    with pytest.raises(InputError, match="holds no such words"):
        load(csv(lines("{},{}", REF, MIC)), radix="binary")


def test_an_unused_column_of_words_changes_nothing(csv):
    assert_is_the_capture(load(csv(lines("{},{},{:04x}", REF, MIC, REF % 65521))))


@pytest.mark.parametrize(("unknown", "style"), [("X", "{}"), ("XXXXh", "{:04X}h")])
def test_unknown_rows_at_the_ends_are_left_out(csv, unknown, style):
    x, y = (
        [unknown] * 2 + [style.format(v % 65536 if "h" in style else v) for v in s] + [unknown]
        for s in (REF, MIC)
    )
    header = "Groups:\n\nData:\ntime unit: ns, top|ref[15..0], top|mic[15..0], \n"
    signals = load(csv(header + lines("{}, {}, {}, ", range(603), x, y)))
    assert_is_the_capture(signals)
    assert "2 leading rows of unknown" in str(signals.notes)
    assert_is_the_capture(load(csv("a,b\n" + lines("{},{}", x, y))))
    x[300] = unknown
    with pytest.raises(InputError, match=r"row 305.*unknown"):
        load(csv(header + lines("{}, {}, {}, ", range(603), x, y)))


def test_two_files_lose_the_same_unknown_rows(csv):
    x, y = ([f"{value % 65536:04x}" for value in signal] for signal in (REF, MIC))
    x[0] = y[0] = y[1] = "xxxx"
    signals = load(csv(lines("{}", x)), csv(lines("{}", y)), radix="hex")
    assert_is_the_capture(signals, REF[2:], MIC[2:])
