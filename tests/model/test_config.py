import json
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given

from configs import any_regressor, configs
from dcd_rtls.model import Config, ConfigError, InputError, config_to_toml, load_config
from dcd_rtls.model.controls import controls_of

# As the first release writes it. Every later release must read it.
VERSION_1 = """\
format_version = 1
taps = 12
forget_shift = 9
gamma = 0.2
updates = 2
step_bits = 10
amplitude = 0.5
input = "vector"
width = 14
accumulator_width = 31
weight_range = 4.0
"""
STORED = Config(12, 9, 0.2, 2, 10, 0.5, "vector", 14, 31, 4.0)


def test_default_formats():
    config = Config()
    formats = config.sample_format, config.weight_format, config.accumulator_format
    assert [str(word) for word in formats] == ["Q1.15", "Q2.14", "Q2.32"]
    assert config.gamma_code == 1 << 15
    assert config.step_exponents == range(14)


@pytest.mark.parametrize(
    ("field", "value", "works"),
    [
        ("taps", 0, "1 to 512"),
        ("taps", 513, "1 to 512"),
        ("taps", 8.0, "whole number"),
        ("taps", True, "whole number"),
        ("forget_shift", 3, "4 to 16"),
        ("forget_shift", 17, "4 to 16"),
        ("gamma", 0, "2\\^-8"),
        ("gamma", 257, "2\\^8"),
        ("gamma", float("nan"), "a number"),
        ("gamma", "1", "a number"),
        ("updates", 17, "0 to 16"),
        ("step_bits", 25, "1 to 24"),
        ("amplitude", 3, "power of two"),
        ("amplitude", 2.0**-14, "2\\^-13"),
        ("amplitude", 2.0**17, "2\\^16"),
        ("input", "matrix", "'shift' or 'vector'"),
        ("width", 7, "8 to 18"),
        ("width", 19, "8 to 18"),
        ("accumulator_width", 25, "26 to 52"),
        ("accumulator_width", 53, "26 to 52"),
        ("weight_range", 3, "power of two"),
        ("weight_range", 512, "2\\^8"),
        ("delay", -65537, "-65536 to 65536"),
        ("gate", 1, "0 to below 1"),
        ("bursts", 1, "true or false"),
        ("stride", 0, "1 to 65536"),
        ("inputs", 9, "1 to 8"),
        ("basis", ["x", "conj"], "x, x2, x3, x5, x7"),
        ("start_weights", "0.5", "numbers"),
    ],
)
def test_refusal_names_the_field_and_what_works(field, value, works):
    with pytest.raises(ConfigError, match=f"^{field} must .*{works}"):
        Config(**{field: value})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"basis": ["x", "x3"]}, "not the white, equal noise"),
        ({"basis": ["x", "x"], "algorithm": "rls"}, "twice"),
        ({"basis": ["x", "x3"], "algorithm": "rls", "inputs": 2}, "the whole regressor"),
        ({"inputs": 3}, "taps of 6 or 9 can"),
        ({"inputs": 2, "input": "vector"}, "each tap is an input of its own"),
        ({"start_weights": [0, 1]}, "one for each of the 8 taps"),
        ({"start_weights": 2.0}, "larger weight_range"),
        ({"start_weights": float("nan")}, "outside the weights' range"),
        ({"start_weights": 0.5j}, "set complex"),
        ({"levels": 4, "updates": 0}, "levels does not go with updates 0"),
    ],
)
def test_options_that_clash_are_refused_with_the_reason(options, cause):
    with pytest.raises(ConfigError, match=cause):
        Config(**options)


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({"input": "vector"}, 1),
        ({"block": 700, "updates": 64}, 2),
        ({"block": 700, "updates": 65}, 3),
        ({"block": 700, "input": "vector"}, 3),
        ({"block": 700, "tap_noise": 0.5}, 3),
        ({"gate": 0}, 3),
    ],
)
def test_a_core_is_stored_in_the_first_version_that_can_describe_it(options, version):
    assert config_to_toml(Config(**options)).startswith(f"format_version = {version}\n")


def test_vector_input_still_tells_its_columns_as_inputs():
    config = Config(taps=5, input="vector", feedback=1)
    assert (config.inputs, replace(config, taps=3).inputs) == (4, 2)
    assert replace(config, input="shift").inputs == 1


def test_config_is_frozen_and_takes_numpy_numbers():
    config = Config(taps=np.int64(4), gamma=np.float32(0.5))
    assert {config} == {Config(taps=4, gamma=0.5)}
    with pytest.raises(FrozenInstanceError):
        config.taps = 5


def test_replace_derives_the_accumulator_width_again_unless_it_was_chosen():
    assert replace(Config(), forget_shift=12).accumulator_width == 36
    assert replace(Config(accumulator_width=34), forget_shift=12).accumulator_width == 34


@given(configs())
def test_steps_are_those_of_h_and_m_that_the_weights_can_take(config):
    wanted = [config.amplitude / 2**k for k in range(config.step_bits, 0, -1)]
    usable = [s for s in wanted if config.weight_format.lsb <= s <= config.weight_range / 2]
    assert usable
    assert [2**j * config.weight_format.lsb for j in config.step_exponents] == usable


@given(configs() | any_regressor())
def test_config_survives_json_and_toml(tmp_path_factory, config):
    path = tmp_path_factory.getbasetemp() / "round_trip.toml"
    path.write_text(config_to_toml(config))
    assert load_config(path) == config == Config(**json.loads(json.dumps(config.to_dict())))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_version_1_file_opens(tmp_path, encoding):
    path = tmp_path / "core.toml"
    path.write_text("# réglages\n" + VERSION_1, encoding=encoding, newline="\r\n")
    assert load_config(path) == STORED
    assert load_config(path, taps=3) == replace(STORED, taps=3)


def test_a_regressor_that_is_given_replaces_the_one_in_the_file(tmp_path):
    path = tmp_path / "core.toml"
    path.write_text(config_to_toml(Config(terms="x:0-3", algorithm="rls")))
    assert load_config(path, basis=np.array(["x", "x3"])).line_taps == 2
    assert load_config(path, terms=np.array(["x:0", "1"])).taps == 2


def test_the_words_say_how_a_loaded_snapshot_is_rounded():
    config = Config(block=99, algorithm="rls")
    assert config.words["normalised"].rounding == "down"
    assert replace(config, loading=0).words["normalised"].rounding == "nearest"


def test_no_control_has_an_effect_without_a_solver():
    config = Config(updates=0, bursts=True, algorithm="bcrls", input_noise=0.01)
    assert [control.used for control in controls_of(config)] == [False] * 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no parameters"),
        ("tap = 8", "unknown key 'tap'"),
        ("taps = ", "not valid TOML"),
        ("taps = 0", "taps must be"),
        ("format_version = 5", "`format_version` 1 to 4"),
        (None, "cannot read"),
    ],
)
def test_bad_file_is_named_with_the_cause(tmp_path, text, cause):
    path = tmp_path / "core.toml"
    if text is not None:
        path.write_text(text)
    with pytest.raises(ConfigError, match=cause) as caught:
        load_config(path)
    assert str(path) in str(caught.value)


def test_real_values_are_never_clipped_unasked():
    word = Config().sample_format
    assert word.to_codes([-1, 0.25, 1], clip=True).tolist() == [-32768, 8192, 32767]
    with pytest.raises(InputError, match=r"1 lies outside \[-1, 1\)"):
        word.to_codes([0.5, 1])
    with pytest.raises(InputError, match="NaN"):
        word.to_codes([np.nan], clip=True)
