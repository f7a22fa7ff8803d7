"""Teaches a profile on the first good parts of a simulated line."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from edge.detection.taught.taught_file import save_reference
from edge.errors import InputError
from edge.findings import Finding
from edge.inspection.teaching import Teacher
from edge.profiles.loading import load_profile, parse_profile
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording
from edge.simulation.shop_floor import ShopFloor

TAUGHT_PARTS = 12


def write_taught_profile(path: Path, document: Mapping[str, Any], floor: ShopFloor) -> Profile:
    """Uses up the shots numbered below `TAUGHT_PARTS`. The first lies in its place, and gives results their frame."""
    shots = (floor.shot(number, nominal=number == 0) for number in range(TAUGHT_PARTS))
    return teach_on(path, document, (Recording(shot.frames, shot.times_s) for shot in shots))


def teach_on(path: Path, document: Mapping[str, Any], good: Iterable[Recording]) -> Profile:
    """Writes the taught profile to `path`, and its file beside it."""
    teacher, faces = Teacher(parse_profile(document)), []
    for number, recording in enumerate(good):
        face = teacher.images_of(recording)
        if isinstance(face, Finding):
            raise InputError(f"simulated part {number} cannot be taught: {face.detail}")
        faces.append(face)
    outcome = teacher.teach(faces)
    if outcome.reference is None:
        raise InputError("; ".join(f"simulated part {n} cannot be taught: {why}" for n, why in outcome.odd.items()))
    with (reference := path.with_suffix(".npz")).open("wb") as file:
        save_reference(outcome.reference, (), file)
    path.write_text(tomlkit.dumps({**document, "taught": {"file": reference.name}}), encoding="utf-8")
    return load_profile(path)
