"""The manifest, the bit packing and the register map."""

import json
import re
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from configs import configs
from dcd_rtls.model import Config, ConfigError
from dcd_rtls.model.config import OPTIONS_OF_VERSION
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.rtl.bus.packing import pack, sample_fields, unpack
from dcd_rtls.rtl.bus.registers import address_width, register_map
from dcd_rtls.rtl.export.core_file import core_files


@pytest.mark.parametrize("bus", ["stream", "axi-lite"])
def test_the_manifest_lists_the_ports_of_the_verilog(bus):
    files = core_files(Config(taps=3, width=9, input="vector"), Hardware(bus=bus, name="top"))
    manifest = json.loads(files["top.json"])
    top = re.search(r"^module top\(.*?^endmodule", files["top.v"], re.M | re.S)[0]
    declared = re.findall(r"^ *(input|output) (?:signed )?(?:\[(\d+):0\] )?(\w+);", top, re.M)
    assert {(name, flow, int(msb or 0) + 1) for flow, msb, name in declared} == {
        (port["name"], port["direction"], port["width"]) for port in manifest["ports"]
    }
    assert all(
        name.startswith("top") for name in re.findall(r"^module (\S+)", files["top.v"], re.M)
    )
    assert ("registers" in manifest) == (bus == "axi-lite")
    assert ("snapshot" in files["top.v"]) == (bus == "axi-lite")


def test_a_name_that_is_also_a_port_is_refused():
    with pytest.raises(ConfigError, match="ports"):
        generate_verilog(Config(), Hardware(name="s_axil_rdata", bus="axi-lite"))


@given(configs(max_taps=9), st.data())
def test_packing_puts_each_code_in_its_field(config, data):
    word, fields = config.sample_format, sample_fields(config)
    codes = [data.draw(st.integers(word.min_code, word.max_code)) for _ in fields]
    packed = pack(config, codes)
    assert unpack(config, packed, len(fields)) == codes
    for field, code in zip(fields, codes, strict=True):
        assert field.lsb % 8 == 0
        assert (packed >> field.lsb) % 2**field.width == code % 2**field.width


LARGEST = Config(
    taps=512, forget_shift=20, updates=64, block=1 << 24, complex=True, width=18, weight_range=2**-8
)


@given(configs())
@example(LARGEST)
@example(Config(taps=512, feedback=511, algorithm="bcrls", input_noise=1 - 2**-32))
def test_every_register_and_every_value_has_room(config):
    addresses, registers = [], register_map(config)
    for register in registers:
        addresses += range(register.offset, register.offset + 4 * (register.count or 1), 4)
        assert register.width <= 32
        assert all(0 <= field.reset < 2**field.width for field in register.fields)
    assert len(set(addresses)) == len(addresses)
    assert max(addresses) < 2 ** address_width(registers)
    assert address_width(registers) == (13 if config.taps * config.parts > 512 else 12)


def test_the_constants_of_version_2_tell_any_two_filters_apart():
    base = Config(algorithm="bcrls", input_noise=0.01, accumulator_width=34)
    changes = {
        **{"taps": 7, "forget_shift": 9, "gamma": 2, "updates": 2, "step_bits": 15},
        **{"amplitude": 2, "input": "vector", "width": 15, "accumulator_width": 35},
        **{"weight_range": 4, "block": 4096, "input_noise": 0.02, "feedback": 1},
        **{"tap_noise": 0.5, "complex": True},
    }
    later = {*OPTIONS_OF_VERSION[3], *OPTIONS_OF_VERSION[4]}
    assert {*changes, "algorithm"} == base.to_dict().keys() - later
    others = [replace(base, **{name: value}) for name, value in changes.items()]
    filters = [base, *others, replace(base, algorithm="rls", input_noise=None)]
    constants = {
        tuple(register.reset for register in register_map(config) if register.access == "constant")
        for config in filters
    }
    assert len(constants) == len(filters)
    assert {words[0] for words in constants} == {0x44434402}


def test_a_variants_manifest_gives_its_ports_and_packing():
    config = Config(
        taps=3,
        width=10,
        input="vector",
        feedback=1,
        complex=True,
        algorithm="bcrls",
        input_noise=0.25,
    )
    manifest = make_manifest(config, Hardware())
    ports = {port.pop("name"): port for port in manifest["ports"]}
    places = {
        port: {field["name"]: field["lsb"] for field in fields}
        for port, fields in manifest["packing"].items()
    }
    assert (manifest["format_version"], Config(**manifest["config"])) == (2, config)
    assert ports["input_noise"] == {"direction": "input", "width": 32, "default": 1 << 30}
    assert [ports[port]["width"] for port in places] == [96, 64, 32]
    assert places == {
        "s_axis_tdata": {"x0_i": 0, "x0_q": 16, "x1_i": 32, "x1_q": 48, "y_i": 64, "y_q": 80},
        "m_axis_tdata": {"estimate_i": 0, "estimate_q": 16, "error_i": 32, "error_q": 48},
        "weight_data": {"weight_i": 0, "weight_q": 16},
    }
