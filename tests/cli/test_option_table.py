"""The manual's table of options follows from the cores' descriptions, as the commands do."""

import click
import pytest
from amaranth.hdl import Fragment
from click.testing import CliRunner

from dcd_rtls.cli.options import config_options, hardware_options
from dcd_rtls.model import ConfigError
from dcd_rtls.model.config import VARIANT_FIELDS
from dcd_rtls.model.cores import CORES
from dcd_rtls.rtl import DcdRtls
from support import ROOT

# A use of each option, with any other that it needs.
USES = {
    "bus": "axi-lite",
    "input": "vector",
    "user_bits": "4",
    "monitor": "--bus axi-lite",
    "lanes": "2",
    "complex": "",
    "algorithm": "rls",
    "input_noise": "1e-4 --algorithm bcrls",
    "feedback": "2",
    "tap_noise": "0.5",
    "delay": "8",
    "gate": "-60dB",
    "bursts": "",
    "start_weights": "0",
    "inputs": "2",
    "basis": "x,x3 --algorithm rls",
    "terms": "x:0-2,1",
    "packets": "",
    "levels": "4",
    "stride": "5",
    "loading": "-60dB --algorithm rls",
    "two_path": "512 --algorithm rls",
    "outputs": "2",
    "clocks_per_sample": "5",
    "samples_per_clock": "2 --stride 2",
}


def flag(option):
    return f"--{option.replace('_', '-')}"


def table():
    """Options that the same cores take share a row."""
    rows = {}
    for option in USES:
        cells = tuple("no" if option in core.refuses else "yes" for core in CORES)
        rows.setdefault(cells, []).append(f"`{flag(option)}`")
    lines = [["", *(core.name for core in CORES)], ["---"] * 4]
    lines.append(["chosen by", *(f"`{c.chosen_by}`" if c.chosen_by else "default" for c in CORES)])
    lines += [[title, *(getattr(core, title) for core in CORES)] for title in ("timing", "state")]
    lines += [[f"most `{flag(n)}`", *(f"{c.most[n]:,}" for c in CORES)] for n in CORES[0].most]
    lines += [[", ".join(options), *cells] for cells, options in rows.items()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def test_the_manual_has_the_table():
    assert USES.keys() >= {*VARIANT_FIELDS} - {"block"}
    assert table() in (ROOT / "docs" / "formats.md").read_text(), f"it should be:\n{table()}"


def build(arguments):
    @click.command()
    @config_options
    @hardware_options
    def command(config, hardware):
        hardware.check(config)
        # Many taps or updates only repeat the logic of few.
        if config.taps * config.updates < 10:
            Fragment.get(DcdRtls(config, hardware), None)

    result = CliRunner().invoke(
        command, ["--taps", "4", *arguments.split()], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("core", CORES, ids=lambda core: core.name)
class TestEachCore:
    @pytest.mark.parametrize("option", USES)
    def test_takes_an_option_or_refuses_it_by_name(self, core, option):
        arguments = f"{core.chosen_by} {flag(option)} {USES[option]}"
        if option not in core.refuses:
            build(arguments)
            return
        # The stride that several samples a clock need is itself refused, and sooner.
        with pytest.raises(ConfigError, match=f"{option} .*not go with the|^stride"):
            build(arguments)

    @pytest.mark.parametrize("option", CORES[0].most)
    def test_stops_at_its_limits(self, core, option):
        build(f"{core.chosen_by} {flag(option)} {core.most[option]}")
        with pytest.raises(ConfigError, match=option):
            build(f"{core.chosen_by} {flag(option)} {core.most[option] + 1}")
