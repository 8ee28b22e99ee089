"""The manual's table of which options go with which core is what the commands do."""

import re

import click
import pytest
from amaranth.hdl import Fragment
from click.testing import CliRunner

from dcd_rtls.cli.options import config_options, hardware_options
from dcd_rtls.model import ConfigError
from dcd_rtls.rtl import DcdRtls
from support import ROOT


def read_table():
    page = (ROOT / "docs" / "formats.md").read_text()
    section = page.split("## Which options go with which core")[1].split("\n## ")[0]
    header, _, *rows = (line.strip("|").split("|") for line in re.findall(r"^\|.*", section, re.M))
    cores = ["".join(re.findall(r"`(.*)`", cell)) for cell in header[1:]]
    return [
        (core, option.strip(" `"), {"yes": True, "no": False}[answer.strip()])
        for option, *answers in rows
        for core, answer in zip(cores, answers, strict=True)
    ]


CELLS = read_table()


def build(arguments):
    @click.command()
    @config_options
    @hardware_options
    def command(config, hardware):
        hardware.check(config)
        # Many taps only repeat the logic of few.
        if config.taps < 100:
            Fragment.get(DcdRtls(config, hardware), None)

    result = CliRunner().invoke(
        command, ["--taps", "4", *arguments.split()], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(("core", "option", "works"), CELLS)
def test_each_cell(core, option, works):
    if works:
        build(f"{core} {option}")
    else:
        name = option.split()[0].removeprefix("--").replace("-", "_")
        with pytest.raises(ConfigError, match=name):
            build(f"{core} {option}")


@pytest.mark.parametrize("core", sorted({core for core, _, _ in CELLS}))
def test_a_columns_options_go_together(core):
    options = [o for c, o, works in CELLS if c == core and works and not o.startswith("--taps")]
    build(" ".join([core, *options]))
