"""Tuned numbers stand in their package's table, with a unit and their evidence."""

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
    "edge/detection",
    "edge/detection/internal",
    "edge/detection/surface",
    "edge/detection/taught",
    "edge/inspection",
)


@pytest.mark.parametrize("package", [*PACKAGES, "edge/station", "calibration"])
def test_each_row_has_a_unit_and_its_evidence_and_is_used(package):
    table = importlib.import_module(f"{package.replace('/', '.')}.tuning").TUNING
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / package).rglob("*.py"))
    for row in dataclasses.fields(table):
        evidence = row.metadata["evidence"]
        assert row.metadata["unit"], row.name
        assert (ROOT / evidence).is_file() or evidence.removeprefix("thermosaft ") in COMMANDS, row.name
        assert re.search(rf"(TUNING|SHARED)\.{row.name}\b", code), row.name
        hash(row.default)  # an array could be changed in place
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(table, row.name, 0)
