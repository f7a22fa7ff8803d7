"""The one way in which this project compiles a Numba kernel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from edge.build import module_hash
from edge.files import whole_file

F = TypeVar("F", bound=Callable[..., Any])

# Full fastmath would assume that there is no NaN, and the checks on frames depend on seeing them.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "arcp"},
    "error_model": "numpy",
}


_ONLY_LOADING = ContextVar("only_loading", default=False)


class UncompiledError(Exception):
    """A kernel's code is not on the disk, though there is a place for it."""


@contextmanager
def only_loading() -> Iterator[None]:
    """A kernel that would be compiled for this thread raises `UncompiledError` instead."""
    before = _ONLY_LOADING.set(True)
    try:
        yield
    finally:
        _ONLY_LOADING.reset(before)


class _Cache(FunctionCache):
    """Numba's own does not sync its files, and fails for good on one that a power cut has damaged.

    It also looks only at a kernel's own file for changes, though a kernel holds code and constants from other files.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._open_for_write = lambda name: whole_file(Path(name))
        self._sources = module_hash(Path(function.__code__.co_filename))

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), self._sources)

    def load_overload(self, signature: Any, context: Any) -> Any:
        code = None
        try:
            code = super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
        if code is None and _ONLY_LOADING.get():
            raise UncompiledError
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced: the kernel still runs
            super().save_overload(signature, code)


def compiled(function: F) -> F:
    """Compile on first use, without the GIL, and keep the code on disk where there is a place for it."""
    kernel = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # a read-only install, run by a user with no home folder
        kernel._cache = _Cache(function)
    return cast(F, kernel)
