"""Compilation with numba, cached outside the installed package."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import overload, register_jitable

from ..common.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_INLINE = {"forceinline": True, "error_model": "numpy", "_nrt": False}


@cache
def _cache_folder(package: Path) -> str:
    # numba notices a change only in the file of the function called, and not in its callees or in
    # the constants that it imports.
    here = Path(__file__)
    sources = [*sorted(package.rglob("*.py")), here, here.with_name("formats.py")]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return str(cache_folder() / "numba" / digest.hexdigest()[:16])


class ByContent(UserProvidedCacheLocator):  # type: ignore[misc]
    """Leaves the source's path out of the cache's, so that every installation shares one copy."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""


def compiled(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, so threads run it in parallel."""
    config = numba.config
    users_settings = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR = _cache_folder(Path(function.__code__.co_filename).parent)
    # The other two are numba's own, for where our folder cannot be written.
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.ByContent,InTreeCacheLocator,UserWideCacheLocator"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = users_settings


def inlined(function: Function) -> Function:
    """Compile a helper that allocates nothing into its callers, without reference counting.

    Called from Python it stays Python, which spares numba a wrapper that takes long to compile.
    """
    return cast(Function, register_jitable(**_INLINE)(function))


def inlined_as(native: Callable[..., Any]) -> Callable[[Function], Function]:
    """As `inlined`, but compiled code runs `native`, which must give the same results."""

    def register(function: Function) -> Function:
        overload(function, jit_options=_INLINE, strict=False)(lambda *types: native)
        return function

    return register


def pasted(function: Function) -> Function:
    """Paste a helper's source into its callers, which lets it return an array."""
    return cast(Function, numba.njit(inline="always")(function))
