"""Filling in the text templates that a package keeps in its `templates` folder."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2


def bit_span(field: Mapping[str, Any]) -> str:
    """A manifest's field as `15:0`, or one bit as `3`."""
    msb = field["lsb"] + field["width"] - 1
    return f"{msb}:{field['lsb']}" if field["width"] > 1 else str(msb)


def _vector_range(port: Mapping[str, Any]) -> str:
    """What stands before a port's name in a Verilog declaration."""
    return f"[{port['width'] - 1}:0] " if port["width"] > 1 else ""


@cache
def _environment(folder: Path) -> jinja2.Environment:
    """It keeps the templates that it has compiled."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(bit_span=bit_span, vector_range=_vector_range)
    return environment


def render(template: Path, **values: Any) -> str:
    return _environment(template.parent).get_template(template.name).render(values)
