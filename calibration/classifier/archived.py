"""Examples from a station's archive, with the classes that a labels file gives them."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from calibration.classifier.examples import ARTEFACT, Example
from calibration.classifier.labels import Row
from edge.contract import StoredResult
from edge.detection.classifier.inputs import model_input
from edge.errors import InputError
from edge.findings import Finding
from edge.inspection.inspector import Inspector
from edge.station.storage.archive import evidence_of
from edge.station.storage.journal import Results

# Of its size: the archive rounds the images, which moves an indication by far less.
_SAME_WITHIN = 0.25  # of an indication's size
_inspector = lru_cache(8)(Inspector)


def archived(state: Path, rows: Sequence[Row]) -> tuple[list[Example], list[str]]:
    """The examples, and a sentence on each labelled measurement that gives none."""
    examples, passed_over = [], []
    for result, classes in _labelled(state, rows):
        try:
            examples.append(_example(state, result, classes))
        except InputError as error:
            passed_over.append(f"part {result['part']!r}, result {result['seq']}: {error}")
    return examples, passed_over


def _labelled(state: Path, rows: Sequence[Row]) -> list[tuple[StoredResult, dict[int, str]]]:
    """Each result that is named, with the classes of its indications by their places in it."""
    with Results.of(state) as results:
        of_part = {part: list(_all(results, part)) for part in dict.fromkeys(row.part for row in rows)}
    if unknown := [row for row in rows if not of_part[row.part]]:
        lines = [f"{row.origin}: the journal in {state} has no part {row.part!r}" for row in unknown]
        raise InputError("\n".join(lines[:20] + [f"and {len(lines) - 20} more"] * (len(lines) > 20)))
    named: dict[int, tuple[StoredResult, dict[int, str]]] = {}
    for row in rows:
        for result in _meant(row, of_part[row.part]):
            classes = named.setdefault(result["seq"], (result, {}))[1]
            for n in [row.indication - 1] if row.indication else range(len(result["indications"])):
                if classes.setdefault(n, row.name) != row.name:
                    raise InputError(f"{row.origin}: indication {n + 1} of {row.part!r} is already a {classes[n]}")
    return list(named.values())


def _all(results: Results, part: str) -> Iterator[StoredResult]:
    seq = 0
    while page := results.after(seq, part=part):
        yield from page
        seq = page[-1]["seq"]


def _meant(row: Row, results: list[StoredResult]) -> list[StoredResult]:
    meant = [each for each in results if row.seq in (None, each["seq"])]
    meant = [each for each in meant if each["indications"]] or meant[-1:]
    seqs = ", ".join(str(each["seq"]) for each in results[-20:])
    if not meant:
        raise InputError(f"{row.origin}: {row.part!r} has no result {row.seq}; it has {seqs}")
    if row.indication and len(meant) > 1:
        raise InputError(f"{row.origin}: {row.part!r} has the results {seqs}; say which in a column seq")
    if row.indication and row.indication > (count := len(meant[0]["indications"])):
        raise InputError(f"{row.origin}: {row.part!r} has no indication {row.indication}; it has {count}")
    return meant


def _example(state: Path, result: StoredResult, classes: dict[int, str]) -> Example:
    if not classes:
        raise InputError("it has no indication")
    if (evidence := evidence_of(state, result)) is None:
        raise InputError("its images were not archived, or are no longer kept")
    # The model that it was judged with is not needed, and may be gone.
    inspector = _inspector(evidence.profile.model_copy(update={"classifier": None}))
    faces = evidence.face_images(inspector)
    detection = inspector.detect(faces)
    if isinstance(detection, Finding):
        raise InputError(detection.detail)
    rows = []
    for n in classes:
        was = result["indications"][n]
        off = [
            np.linalg.norm(each.position_mm - [was["x_mm"], was["y_mm"], was["z_mm"]]) for each in detection.indications
        ]
        if min(off, default=np.inf) > _SAME_WITHIN * was["size_mm"]:
            raise InputError(f"its indication {n + 1} does not show again in the archived images")
        rows.append(int(np.argmin(off)))
    began = time.perf_counter()
    inputs = {name: array[rows] for name, array in model_input(detection, faces).items()}
    input_s, names = time.perf_counter() - began, tuple(classes.values())
    real = [n for n, name in enumerate(names) if name != ARTEFACT]
    owners = tuple(real.index(n) if n in real else None for n in range(len(names)))
    return Example(
        result["part"], tuple(detection.indications[n] for n in rows), inputs, names, owners, len(real), input_s
    )
