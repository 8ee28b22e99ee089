"""The commands, called in this process."""

import json
import shlex

from click.testing import CliRunner

from dcd_rtls.cli.main import main


def dcd_rtls(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(line, status=0):
    return json.loads(dcd_rtls(f"{line} --json", status).stdout)
