"""The names, arguments and flags that the manual and the examples of release 0.3.0 use.

A line of `released_names.txt` is an import path and its arguments, of which those that end in =
are keywords only; or a command and its flags.
"""

import inspect
import pkgutil
from pathlib import Path

import click
import pytest

from dcd_rtls.cli.main import main

LISTING = Path(__file__).with_name("released_names.txt")
LINES = [line.split() for line in LISTING.read_text().splitlines()]
NAMES = {path: arguments for path, *arguments in LINES if path != "dcd-rtls"}
FLAGS = {words[1]: words[2:] for words in LINES if words[0] == "dcd-rtls"}


def test_every_name_imports_and_takes_its_arguments():
    for path, arguments in NAMES.items():
        value = pkgutil.resolve_name(path)
        if not arguments:
            continue
        today = inspect.signature(value).parameters
        by_position = [name for name in arguments if not name.endswith("=")]
        assert list(today)[: len(by_position)] == by_position, path
        assert {name.rstrip("=") for name in arguments} <= set(today), path


@pytest.mark.parametrize("name", FLAGS)
def test_every_command_takes_its_flags(name):
    options = main.get_command(click.Context(main), name).params
    assert set(FLAGS[name]) <= {
        flag for each in options for flag in each.opts + each.secondary_opts
    }
