"""What the delivered files say of a core that uses the options of format versions 3 and 4."""

import re
import shlex
from dataclasses import replace
from unittest import mock

import click
import pytest

from dcd_rtls.cli.options import config_options, hardware_options
from dcd_rtls.model import Config
from dcd_rtls.model.config import OPTIONS_OF_VERSION
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.rtl.core import shortest_packet
from dcd_rtls.rtl.export.deliverables import support_files
from dcd_rtls.rtl.export.manifest import describe_interface

SMALL = Config(taps=2, width=8, forget_shift=4)
BLOCKS = replace(SMALL, taps=4, block=4096, stride=5, algorithm="rls", complex=True)
CORES = {
    "loadable": (
        replace(SMALL, complex=True, start_weights=(-0.5, 0.25 - 1e-5j), bursts=True, delay=-3),
        Hardware(user_bits=3),
    ),
    "registers": (
        replace(SMALL, taps=4, inputs=2, start_weights=-0.5, gate=0.02, delay=5, bursts=True),
        Hardware(bus="axi-lite"),
    ),
    "wide": (replace(BLOCKS, basis=("x", "x3")), Hardware(samples_per_clock=2, user_bits=1)),
    "slow": (BLOCKS, Hardware(clocks_per_sample=3)),
}
LINE = replace(SMALL, block=4096, algorithm="rls")
OF_VERSION_4 = {
    "terms": (
        replace(LINE, taps=4, terms="x:0-1,1,x3@1:4", loading=1e-4, two_path=512),
        Hardware(bus="axi-lite", monitor=True),
    ),
    "outputs": (replace(LINE, outputs=2, complex=True, packets=True), Hardware()),
    "decisions": (replace(SMALL, levels=4, packets=True), Hardware(bus="axi-lite")),
    "fixed": (replace(SMALL, updates=0), Hardware()),
}
VERSIONS = {3: list(CORES.values()), 4: list(OF_VERSION_4.values())}
CORES |= OF_VERSION_4
each_core = pytest.mark.parametrize("core", CORES)


def datasheet(core):
    """Without its RAMs, for which the whole core would have to be built."""
    with mock.patch("dcd_rtls.rtl.export.deliverables.list_rams", return_value=[]):
        return support_files(*CORES[core])["dcd_rtls.md"]


@pytest.mark.parametrize("version", VERSIONS)
def test_these_cores_use_every_option_of_their_version(version):
    used = {name for parts in VERSIONS[version] for part in parts for name in part.variants}
    assert used >= {*OPTIONS_OF_VERSION[version]}
    assert {describe_interface(*core)["format_version"] for core in VERSIONS[version]} == {version}


def test_the_manifest_gives_the_shortest_packet_only_where_a_packet_can_keep_the_full_rate():
    assert describe_interface(*CORES["outputs"])["shortest_packet"] == shortest_packet(
        *CORES["outputs"]
    )
    assert "shortest_packet" not in describe_interface(*CORES["decisions"])


def test_each_output_has_its_fields_in_turn():
    packing = describe_interface(*CORES["outputs"])["packing"]
    names = {port: " ".join(field["name"] for field in fields) for port, fields in packing.items()}
    assert names["s_axis_tdata"] == "x_i x_q y0_i y0_q y1_i y1_q"
    assert names["m_axis_tdata"] == (
        "estimate0_i estimate0_q error0_i error0_q estimate1_i estimate1_q error1_i error1_q"
    )


@pytest.mark.parametrize(
    "core",
    [pytest.param(core, marks=() if core == "terms" else pytest.mark.long) for core in CORES],
)
def test_the_manifest_counts_the_multipliers_of_the_verilog(core):
    products = re.findall(r"^ *assign .* \* ", generate_verilog(*CORES[core]), re.MULTILINE)
    assert len(products) == describe_interface(*CORES[core])["multipliers"]


@each_core
def test_the_manifests_command_describes_the_same_core(core):
    @click.command()
    @config_options
    @hardware_options
    def parse(config, hardware):
        return config, hardware

    manifest = describe_interface(*CORES[core])
    assert parse.main(shlex.split(manifest["command"])[2:], standalone_mode=False) == CORES[core]
    assert (Config(**manifest["config"]), Hardware(**manifest["hardware"])) == CORES[core]


@each_core
def test_every_input_that_a_plain_core_lacks_has_a_default(core):
    config, hardware = CORES[core]
    plain = {
        port["name"] for port in describe_interface(SMALL, Hardware(bus=hardware.bus))["ports"]
    }
    added = {
        port["name"]: port.get("default")
        for port in describe_interface(config, hardware)["ports"]
        if port["direction"] == "input" and port["name"] not in plain
    }
    loading = dict.fromkeys(("load_addr", "load_data", "load_write", "load"), 0)
    expected = {
        "loadable": {"learn": 1, "s_axis_tuser": 0, **loading},
        "registers": {"learn": 1},
        "wide": {"s_axis_tuser": 0},
        "terms": {"hold": 0},
        "decisions": {"decide": 0},
        "fixed": loading,
    }
    assert added == expected.get(core, {})


@pytest.mark.parametrize(
    ("config", "hardware", "name"),
    [
        (SMALL, Hardware(), "folded"),
        (SMALL, Hardware("direct"), "direct"),
        (replace(SMALL, block=1024), Hardware(), "line-rate"),
    ],
)
def test_the_manifest_names_the_core(config, hardware, name):
    manifest = describe_interface(config, hardware)
    assert manifest["core"] == name
    assert list(manifest["hardware"]) == ["arch", "lanes", "name", "bus"]


FACTS = {
    "loadable": [
        "y is delayed by 3 samples, and `learn` with it",
        "## Loading weights",
        "| `m_axis_tuser` | 10:8 | user |",
        "| `learn` | input | 1 | learn from this sample; taken with each sample; tie to 1",
    ],
    "registers": [
        "weight 2j + i multiplies the field xj",
        "within ±0.02 (the code 2)",
        "x is delayed by 5 samples",
        "write 0 to `LOAD_ADDR`",
    ],
    "wide": [
        "Weight 2 + i multiplies x·|x|^2 of i samples ago",
        "would give 100,000,000 samples a second",
        "| `m_axis_tuser` | 15:8 | status_s1 |",
        "`tuser` is not laid out by the bytes of `tdata`",
    ],
    "slow": ["remembers about 80 samples", "| `clocks_per_sample` | 3 |", "| core | line-rate |"],
    "terms": [
        "| 2 | `1` | the constant 0.25 |",
        "| 3 | `x3@1:4` | x[n − 4]·\\|x[n − 5]\\|^2 |",
        "(Φ + δI)w = z + δa",
        "less error over 512 rows",
        "one sample in 3.",
    ],
    "outputs": ["2 × the output + the tap", "waits for its own solve", "keep the full rate"],
    "decisions": ["odd multiple of 1/8, from −3/8 to 3/8", "ends a packet", "after each packet"],
    "fixed": ["without its solver", "The filter learns nothing."],
}


@each_core
def test_the_datasheet_states_the_options(core):
    text = datasheet(core)
    assert [fact for fact in FACTS[core] if fact not in text] == []
    assert ("stage" in text) == (CORES[core][0].start_weights is not None)
    for table in re.findall(r"(?:^ *\|.*\n)+", text, re.M):
        assert len({row.count("|") - row.count(r"\|") for row in table.splitlines()}) == 1
