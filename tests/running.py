"""`dcd-rtls run` on signals that a test makes, and the advice that it gives."""

import json
import re

import numpy as np
from click.testing import CliRunner

from dcd_rtls.cli.main import main


def invoke(signals, options, status=0):
    """`signals` are x and y, arrays by name, or a list of files."""
    files = signals if isinstance(signals, list) else ["signals.npz"]
    if not isinstance(signals, list):
        named = signals if isinstance(signals, dict) else dict(zip("xy", signals, strict=True))
        np.savez("signals.npz", **named)
    arguments = ["run", *map(str, files), *options.split()]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(signals, options):
    return json.loads(invoke(signals, f"{options} --json").stdout)


def said(printed, key="warnings"):
    return {each["name"]: each["explanation"] for each in printed[key]}


def advised(explanation):
    return re.search(r"Use (--.*?)(, |\.$| or more)", explanation)[1]


def before_and_after(signals, options, name):
    """The one warning is `name`. With its advice there is none."""
    before = report(signals, options)
    assert list(said(before)) == [name], said(before)
    after = report(signals, f"{options} {advised(said(before)[name])}")
    assert after["warnings"] == [], said(after)
    return before, after


def shortfall(printed):
    return printed["error_db"] - printed["baselines"]["least_squares"]
