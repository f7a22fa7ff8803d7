"""Which software this is, more finely than its version says."""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_ROOT = Path(__file__).parent.parent
# Parsing all these files would slow every start. The project has no relative imports.
_IMPORT = re.compile(r"^[ \t]*(?:from (edge[\w.]*) import (\([^)]*\)|.*)|import (edge[\w.]*))", re.MULTILINE)


@functools.cache
def build_id() -> str:
    """Changes with any source file of `edge`, wherever it lies. A wheel and its checkout have the same."""
    return source_hash(Path(__file__).parent)[:12]


def source_hash(package: Path) -> str:
    return _hash_of((path.relative_to(package).as_posix(), path) for path in package.rglob("*.py"))


@functools.cache
def module_hash(source: Path) -> str:
    """Changes with that file, and with every module of `edge` that it imports, directly or through others."""
    return _hash_of([("", source), *((path.relative_to(_ROOT).as_posix(), path) for path in imported_by(source))])


def imported_by(source: Path) -> set[Path]:
    """The files of `edge` from which code or a constant can reach that file."""
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        fresh = _imported_directly(waiting.pop()) - found
        found |= fresh
        waiting += fresh
    return found


@functools.cache
def _imported_directly(source: Path) -> frozenset[Path]:
    modules = set()
    for package, names, module in _IMPORT.findall(source.read_text(encoding="utf-8")):
        modules |= {module} if module else {package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset(path for path in map(_file_of, modules) if path)


@functools.cache
def _file_of(module: str) -> Path | None:
    """None for a name that is no module."""
    stem = _ROOT.joinpath(*module.split("."))
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _hash_of(files: Iterable[tuple[str, Path]]) -> str:
    digest = hashlib.sha256()
    for name, path in sorted(files):
        # Git may check files out with Windows line ends.
        digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()
