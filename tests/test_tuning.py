"""Tuned numbers stand in their package's table, with a unit and their evidence, and nowhere else."""

import ast
import dataclasses
import importlib
import re
from pathlib import Path

import pytest

from edge.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PACKAGES = (
    "edge/imaging",
    "edge/acquisition",
    "edge/detection/internal",
    "edge/detection/surface",
    "edge/detection/taught",
    "edge/inspection",
)
# These hold only formulas, a memory layout, or a made-up part.
UNTUNED = {"fold_kernels.py", "laplace.py", "modes.py", "extent.py", "warmup.py"}


@pytest.mark.parametrize("package", [*PACKAGES, "edge/links", "edge/station", "edge/station/alarms", "calibration"])
def test_each_row_has_a_unit_and_its_evidence_and_is_used(package):
    table = importlib.import_module(f"{package.replace('/', '.')}.tuning").TUNING
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / package).rglob("*.py"))
    for row in dataclasses.fields(table):
        evidence = row.metadata["evidence"]
        assert row.metadata["unit"], row.name
        assert (ROOT / evidence).is_file() or evidence.removeprefix("thermosaft ") in COMMANDS, row.name
        assert re.search(rf"TUNING\.{row.name}\b", code), row.name
        hash(row.default)  # an array could be changed in place
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(table, row.name, 0)


def _plain(number):
    """An index, a power, a half, or what only keeps a division or an exponential in range."""
    return number in (0, 1, 2, 3, 4, 0.5, 0.25, 1.5) or not 1e-6 < abs(number) < 1e6


@pytest.mark.parametrize("package", PACKAGES)
def test_no_function_holds_a_number_without_a_name(package):
    """A formula's own number may stay, under a comment that begins with "Exact:"."""
    unnamed = {
        f"{path.name}:{node.lineno}: {node.value}"
        for path in (ROOT / package).rglob("*.py")
        if path.name not in UNTUNED
        for text in [path.read_text(encoding="utf-8")]
        for function in ast.walk(ast.parse(text))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float) and not _plain(node.value)
        if not re.search(r"# Exact:|round\(", "".join(text.split("\n")[node.lineno - 2 : node.lineno]))
    }
    assert not unnamed, "\n".join(sorted(unnamed))
