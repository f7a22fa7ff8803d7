"""Good parts as images: from recordings, from a station's archive, and from an earlier teaching."""

from __future__ import annotations

import io
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import cast

import numpy as np

from calibration.tuning import TUNING
from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import ShapeError
from edge.contract import StoredResult
from edge.detection.taught.taught_file import GOOD, load_parts
from edge.errors import InputError
from edge.findings import Finding
from edge.inspection.evidence import Evidence, pack
from edge.inspection.inspector import Inspector
from edge.inspection.teaching import Teacher
from edge.profiles.schema import Profile
from edge.recordings.reading import read_recording
from edge.recordings.recording import Recording
from edge.station.storage.archive import evidence_of, raw_files
from edge.station.storage.journal import Results


@dataclass(frozen=True)
class GoodPart:
    name: str  # for the profile and the page
    origin: str  # for messages: as the user gave it
    face: FaceImages

    def packed(self) -> bytes:
        return pack(cast(StoredResult, {"part": self.name}), (self.face,))


@dataclass(frozen=True)
class Unfit:
    """A part that cannot be learnt from."""

    origin: str
    why: str


def _seen(name: str, origin: str, face: FaceImages | Finding) -> GoodPart | Unfit:
    if isinstance(face, Finding):
        return Unfit(origin, f"it was not seen well enough to learn from ({face.reason.value}): {face.detail}")
    return GoodPart(name, origin, face)


def recorded(teacher: Teacher, path: Path, recording: Recording) -> GoodPart | Unfit:
    name = os.fsencode(path.absolute().name).decode(errors="replace")
    return _seen(name, str(path), teacher.images_of(recording))


def archived(teacher: Teacher, state: Path, ids: Sequence[str]) -> Iterator[GoodPart | Unfit]:
    """Each id's last measurement, whatever its verdict was. Raw frames serve where the images do not."""
    with Results.of(state) as results:
        last = [_last(results, part) for part in ids]
    for part, result in zip(ids, last, strict=True):
        origin = f"part {part!r}"
        try:
            face = _archived_face(teacher, state, result)
        except InputError as error:
            if not (raw := raw_files(state, result)):
                if result["verdict"] != "invalid":
                    raise InputError(f"{origin}: {error}") from None
                yield Unfit(origin, f"it was invalid ({'; '.join(result['details'])}), and {error}")
            else:
                yield _seen(part, origin, teacher.images_of(read_recording(raw[0])))
        else:
            yield _seen(part, origin, face.doubts[0] if face.doubts else face)


def _last(results: Results, part: str) -> StoredResult:
    last = None
    while page := results.after(last["seq"] if last else 0, part=part):
        last = page[-1]
    if last is None:
        raise InputError(f"the journal has no part {part!r}")
    return last


def _archived_face(teacher: Teacher, state: Path, result: StoredResult) -> FaceImages:
    if (evidence := evidence_of(state, result)) is None:
        raise InputError("its images were not archived, or are no longer kept")
    if result["early"]:
        raise InputError("its measurement ended early; measure good parts with measurement.early_verdict = false")
    face = _face_of(evidence, teacher.inspector)
    if face.level_k is None:
        raise InputError(
            "it was archived by an earlier release, without the image before the heating; measure it again"
        )
    return face


def _face_of(evidence: Evidence, inspector: Inspector) -> FaceImages:
    try:
        return evidence.face_images(inspector)[0]
    except ShapeError as error:
        raise InputError(str(error)) from None


def taught_before(profile: Profile, inspector: Inspector, kind: str = GOOD) -> list[GoodPart]:
    """The parts that `profile` was taught on, in their order; or its known `BAD` ones."""
    if profile.taught is None:
        raise InputError(f"the profile {profile.name!r} has not been taught, so there is nothing to add to")
    parts = []
    for content in load_parts(path := Path(profile.taught.file), kind):
        evidence = Evidence.read(io.BytesIO(content), str(path))
        origin = f"{evidence.result['part']} (taught before)"
        try:
            parts.append(GoodPart(evidence.result["part"], origin, _face_of(evidence, inspector)))
        except InputError as error:
            raise InputError(f"{origin}: {error}. Teach the profile anew, from recordings") from None
    return parts


def check_distinct(parts: Sequence[GoodPart]) -> None:
    """A copy would vouch for its original, and make the scatter seem smaller."""
    for part in parts[1:]:
        if part.face.view.frame_shape != parts[0].face.view.frame_shape:
            raise InputError(f"{part.origin}: its frames differ in size from those of {parts[0].origin}")
    for one, other in itertools.combinations(parts, 2):
        if _same(one.face, other.face.images[0]):
            raise InputError(f"{one.origin} and {other.origin} are the same measurement; give each good part once")


def _same(face: FaceImages, first_image: np.ndarray) -> bool:
    """Two measurements differ by their noise."""
    if first_image.shape != face.lattice.shape:
        return False
    return bool(np.sqrt(np.mean(np.square(face.images[0] - first_image))) <= TUNING.same_measurement * face.white)


def was_taught(inspector: Inspector, face: FaceImages) -> bool:
    taught = inspector.profile.taught
    return taught is not None and any(_same(face, each) for each in _first_images(taught.file, inspector.profile_hash))


@lru_cache(maxsize=1)
def _first_images(file: str, _profile_hash: str) -> list[np.ndarray]:
    faces = (Evidence.read(io.BytesIO(content), file).faces[0] for content in load_parts(Path(file)))
    return [face["images"][0] * face["steps_k"][0] for face in faces]
