"""How commands print."""

import json
from typing import Any

import click

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of text."
)


def print_json(report: dict[str, Any]) -> None:
    click.echo(json.dumps(report, indent=2, allow_nan=False))


def progress(message: str) -> None:
    """Progress and warnings go to standard error, so that `--json` output stays clean."""
    click.echo(message, err=True)
