"""The manifest, the bit packing and the register map."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from configs import configs
from dcd_rtls.model import Config, ConfigError
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.rtl.bus.packing import pack, sample_fields, unpack
from dcd_rtls.rtl.bus.registers import register_map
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


@given(configs())
def test_every_register_and_every_value_has_room(config):
    addresses = []
    for register in register_map(config):
        addresses += range(register.offset, register.offset + 4 * (register.count or 1), 4)
        assert register.width <= 32
        assert all(0 <= field.reset < 2**field.width for field in register.fields)
    assert len(set(addresses)) == len(addresses)
    assert max(addresses) < 4096
