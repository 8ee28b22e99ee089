"""Keeps the import paths of modules that have moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


def keep_old_paths(package: str, moves: dict[str, str]) -> None:
    """Let each old name in `package`, and all below it, import the very module that it became."""
    aliases = {f"{package}.{old}": f"{package}.{new}" for old, new in moves.items()}
    # Ahead of the usual finders, which would load a moved package's modules a second time.
    sys.meta_path.insert(0, _Aliases(aliases))


class _Aliases(MetaPathFinder, Loader):
    def __init__(self, aliases: dict[str, str]) -> None:
        self._aliases = aliases

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        for old, new in self._aliases.items():
            if f"{fullname}.".startswith(f"{old}."):
                return ModuleSpec(fullname, self, loader_state=new + fullname.removeprefix(old))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
