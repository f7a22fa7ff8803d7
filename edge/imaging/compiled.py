"""The one way in which this project compiles a Numba kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Full fastmath would assume that there is no NaN, and the checks on frames depend on seeing them.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "arcp"},
    "error_model": "numpy",
}


def compiled(function: F) -> F:
    """Compile on first use, without the GIL, and keep the code on disk where there is a place for it."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only install, run by a user with no home folder
        return cast(F, numba.njit(**_OPTIONS)(function))
