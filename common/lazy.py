"""Package attributes that load on first use, so that `dcd-rtls --help` imports nothing heavy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_attributes(package: str, names_by_module: dict[str, list[str]]) -> Callable[[str], Any]:
    """A module-level `__getattr__` that finds each name in its submodule of `package`."""

    def attribute(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names:
                return getattr(import_module(f".{module}", package), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return attribute
