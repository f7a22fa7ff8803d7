"""The file of a teaching: named arrays in a zip, with no pickle. It holds the reference, and the good parts themselves.

So a reference can be learnt again: from a file of format 1, or for other depths than it was made for. The file stays as
it is, and the new reference is kept with the cached tables.
"""

from __future__ import annotations

import hashlib
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.stored_images import face_from, read_stored
from edge.acquisition.table_cache import cached
from edge.acquisition.view import FaceView
from edge.detection.indications import Detection
from edge.detection.taught.choice import Plain
from edge.detection.taught.detector import TaughtDetector, taught_view
from edge.detection.taught.learning import learn
from edge.detection.taught.reference import TaughtReference, check_settings, digest_of
from edge.errors import InputError
from edge.findings import Finding
from edge.profiles.schema import Acceptance, Profile

FORMAT = 2
GOOD, BAD = "part", "bad"  # begin the names of the parts in it
_LARGEST_BYTES = 4 << 30
_NAMED_FOR_ITS_CONTENT = re.compile(r"\.taught-([0-9a-f]{12})\.npz$")
_FRAME = "settings", "shape", "row_edges", "column_edges"  # every format has these


def save_reference(
    reference: TaughtReference, parts: Sequence[bytes], file: IO[bytes], bad: Sequence[bytes] = ()
) -> None:
    """The good `parts` and the known `bad` ones are kept as they are, for later teachings."""
    named = [
        *((f"{GOOD}{n}", each) for n, each in enumerate(parts)),
        *((f"{BAD}{n}", each) for n, each in enumerate(bad)),
    ]
    kept = {name: np.frombuffer(part, np.uint8) for name, part in named}
    arrays: dict[str, Any] = {"format": FORMAT, **reference.arrays(), **kept}
    np.savez(file, **arrays)


def _stored(path: Path, parts: str | None) -> dict[str, np.ndarray]:
    """The parts of one kind, or else all that is no part."""
    try:
        with path.open("rb") as file:
            named = _NAMED_FOR_ITS_CONTENT.search(path.name)
            if named and not hashlib.file_digest(file, "sha256").hexdigest().startswith(named[1]):
                raise ValueError("its SHA-256 is not the one in its name, so it was damaged or replaced; teach again")
            file.seek(0)
            with np.load(file) as stored:
                if sum(member.file_size for member in stored.zip.infolist()) > _LARGEST_BYTES:
                    raise ValueError("it unpacks to more than 4 GiB")
                if not 1 <= (version := int(stored["format"])) <= FORMAT:
                    raise ValueError(f"it has format {version}, and this release reads 1 to {FORMAT}")
                arrays = {name: stored[name] for name in stored.files if _kind_of(name) == parts}
        return arrays if parts else _checked(arrays)
    except Exception as error:  # damage can surface as any error of zipfile or numpy
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path}: not a usable file from `thermosaft teach` (taught.file): {cause}") from None


def _kind_of(name: str) -> str | None:
    return next((kind for kind in (GOOD, BAD) if re.fullmatch(rf"{kind}\d+", name)), None)


def _checked(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    names = _FRAME if arrays["format"] == 1 else [field.name for field in fields(TaughtReference)]
    if missing := [name for name in names if name not in arrays]:
        raise ValueError(f"it lacks {', '.join(missing)}")
    if not all(np.isfinite(array).all() for array in arrays.values() if array.dtype.kind == "f"):
        raise ValueError("it holds values that are no numbers")
    if arrays["format"] > 1:
        TaughtReference(**{name: arrays[name] for name in names}).check_arrays()
    return arrays


def load_parts(path: Path, kind: str = GOOD) -> list[bytes]:
    return [part.tobytes() for _, part in sorted(_stored(path, kind).items(), key=lambda e: (len(e[0]), e[0]))]


class StoredTeaching:
    """The detector for a profile that names a taught file. `plain_for` makes an untaught one."""

    def __init__(self, profile: Profile, path: Path, plain_for: Callable[[Profile], Plain]) -> None:
        self._profile, self._path, self._plain_for, self._plain = profile, path, plain_for, plain_for(profile)
        self.setups, self.final_size_mm = self._plain.setups, self._plain.final_size_mm
        self.face_heat = self._plain.face_heat
        stored = _stored(path, None)
        version = stored.pop("format")
        check_settings(stored["settings"], profile)
        self.learnt = digest_of(stored.values())
        self._frame = [stored[name] for name in _FRAME[1:]]
        self._reference = (
            TaughtReference(**{field.name: stored[field.name] for field in fields(TaughtReference)})
            if version > 1
            else None
        )

    @cached_property
    def taught(self) -> TaughtDetector:
        if self._reference and (detector := TaughtDetector(self._plain, self._reference)).searches_as_taught:
            return detector
        self.view_of(None, (int(self._frame[0][0]), int(self._frame[0][1])))
        inputs = self.learnt, self._profile.model_dump_json(exclude={"name", "taught", "classifier"})
        return TaughtDetector(self._plain, cached(TaughtReference, inputs, self._learnt_again))

    def _learnt_again(self) -> TaughtReference:
        """With the inserts that were expected then."""
        try:
            parts = [read_stored(io.BytesIO(part)) for part in load_parts(self._path)]
            then = Acceptance.model_validate(parts[0]["profile"].get("acceptance", {})).expected
            rules = self._profile.acceptance.model_copy(update={"expected": then})
            plain = self._plain_for(self._profile.model_copy(update={"acceptance": rules}))
            faces = [part["faces"][0] for part in parts]
            return learn([face_from(face, plain.view_of(None, tuple(face["shape"]))) for face in faces], plain)[0]
        except InputError:
            raise
        except Exception as error:  # damage can surface as any error of zipfile, zlib or numpy
            raise InputError(f"{self._path}: its good parts cannot be learnt again ({error}); teach anew") from None

    def prepare(self) -> None:
        self.taught.prepare()

    def view_of(self, face: str | None, shape: tuple[int, int]) -> FaceView:
        return taught_view(self._plain, shape, *self._frame)

    def detect(self, faces: Sequence[FaceImages], threshold: float) -> Detection | Finding:
        return self.taught.detect(faces, threshold)
