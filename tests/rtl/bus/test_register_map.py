"""What software can learn from the registers. The numbers are written out: they are promises."""

from dataclasses import replace

import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.bus.registers import address_width, register_map

OFFSETS = {
    "identity": 0x00,
    "config": 0x04,
    "control": 0x08,
    "gamma": 0x0C,
    "command": 0x10,
    "status": 0x14,
    "sample_count": 0x18,
    "snapshot_count": 0x1C,
    "variant": 0x20,
    "input_noise": 0x24,
    "block": 0x28,
    "digest": 0x2C,
    "updates": 0x30,
    "stride": 0x34,
    "delay": 0x38,
    "regressor": 0x3C,
    "load_addr": 0x40,
    "load_data": 0x44,
    "outputs": 0x48,
    "lost": 0x50,
    "events": 0x54,
    "irq_on_status": 0x58,
    "irq_on_events": 0x5C,
    "error_limit": 0x60,
    "error_power": 0x100,
    "y_power": 0x200,
    "weight": 0x800,
}
RADIO = Config(taps=15, complex=True, algorithm="rls", basis=("x", "conj", "x3", "x5", "x7"))
LARGEST = {
    "radio": replace(RADIO, block=1 << 24, updates=1024, stride=65_536, delay=-65_536, bursts=True),
    "vector": Config(
        taps=512,
        input="vector",
        complex=True,
        algorithm="bcrls",
        input_noise=0.01,
        start_weights=0,
        gate=0.01,
        delay=65_536,
    ),
}
MONITOR = Hardware(bus="axi-lite", monitor=True)


def words(config, hardware=None):
    return {register.name: register.reset for register in register_map(config, hardware)}


def test_each_register_has_one_offset_and_each_value_fits_its_field():
    seen = set()
    for config in (Config(), Config(complex=True), *LARGEST.values()):
        for register in (*register_map(config), *register_map(config, MONITOR)):
            seen.add(register.name)
            assert register.offset == OFFSETS[register.name]
            assert register.width <= 32
            assert all(0 <= field.reset < 1 << field.width for field in register.fields)
    assert seen == OFFSETS.keys()


def test_version_3_tells_the_new_options():
    radio, vector = map(words, LARGEST.values())
    assert radio["identity"] == vector["identity"] == 0x44434403
    assert [radio[name] for name in ("updates", "stride", "delay")] == [1024, 65_536, 0xFFFF0000]
    assert [vector[name] for name in ("updates", "stride", "delay")] == [1, 1, 65_536]
    assert (radio["regressor"], vector["regressor"]) == (0x65421001, 512)
    assert (radio["variant"] >> 16, vector["variant"] >> 16) == (0b001, 0b110)
    assert radio["config"] >> 25 == 0


def test_version_4_tells_the_new_options():
    cores = {
        0x01: words(Config(), MONITOR),
        0x202: words(Config(packets=True, levels=16)),
        0x1C: words(Config(terms="x:3,1", block=999, algorithm="rls", loading=0, two_path=512)),
        0: words(Config(block=999, outputs=64)),
    }
    assert {core["identity"] for core in cores.values()} == {0x44434404}
    assert [core["variant"] >> 19 for core in cores.values()] == list(cores)
    assert [core["outputs"] for core in cores.values()] == [1, 1, 1, 64]
    assert (words(Config(updates=0))["updates"], cores[1]["updates"]) == (0, 1)


def test_only_the_monitor_of_the_hardwares_options_changes_the_registers():
    plain = register_map(Config())
    assert register_map(Config(), Hardware(bus="axi-lite", lanes=2, user_bits=3)) == plain


@pytest.mark.parametrize(("taps", "bits"), [(256, 12), (257, 13), (512, 13)])
def test_loading_needs_no_larger_window(taps, bits):
    config = Config(taps=taps, complex=True, start_weights=0)
    assert address_width(register_map(config)) == bits


def test_learn_is_a_pin_and_no_register():
    control = next(each for each in register_map(LARGEST["radio"]) if each.name == "control")
    assert [field.name for field in control.fields] == ["hold", "least_squares"]
