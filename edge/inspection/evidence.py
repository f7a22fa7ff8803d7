"""The images that a verdict rests on, as a file from which the part can be judged again."""

from __future__ import annotations

import io
import json
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.stored_images import FORMAT, face_from, read_stored
from edge.contract import StoredResult
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.inspection.result import Result
from edge.inspection.tuning import TUNING
from edge.profiles.loading import parse_profile
from edge.profiles.schema import Profile

_MOST_COUNTS = 2**30
# What may change without new frames: it comes into play only after the images are made.
_LATER_KEYS: dict[str, Any] = {
    "name": True,
    "acceptance": True,
    "bead": True,
    "classifier": True,
    "calibration": True,
    "verification": True,
    "taught": True,
    "measurement": {"threshold", "clutter_k", "min_contrast", "early_verdict", "baseline"},
    "reconstruction": {"refine", "regularization", "method"},
}


def without_sums(face: FaceImages) -> FaceImages:
    """All that `pack` needs, less the unbinned sums, which are many times larger."""
    return replace(face, projection=replace(face.projection, sums=np.empty(0)))


def pack(result: StoredResult, faces: tuple[FaceImages, ...]) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    for n, face in enumerate(faces):
        arrays |= {f"face{n}_{name}": array for name, array in _arrays(face).items()}
    described = [
        {
            "name": face.setup.name,
            "shape": face.view.frame_shape,
            "frames": face.projection.frames,
            "until_s": face.until_s,
            "first_s": face.first_s,
            "doubts": [[doubt.reason, doubt.detail] for doubt in face.doubts],
            "white_k": face.white,
            "pixel_noise_k": face.pixel_noise_k,
            "stripes": [float(each) for each in face.stripes],
        }
        | ({"velocity_mm_s": face.velocity_mm_s} if face.velocity_mm_s else {})
        for face in faces
    ]
    profile = faces[0].setup.profile
    settings = profile.model_dump(mode="json", exclude_unset=True)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        about = {"format": FORMAT, "result": result, "profile": settings, "faces": described}
        with archive.open("part.json", "w") as member:
            member.write(json.dumps(about).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array)
    return content.getvalue()


def _arrays(face: FaceImages) -> dict[str, np.ndarray]:
    steps_k = np.maximum(face.white / TUNING.archive_steps, np.abs(face.images).max(axis=(1, 2)) / _MOST_COUNTS)
    counts = np.rint(face.images / steps_k[:, None, None])
    return {
        "images": counts.astype(np.int16 if np.abs(counts).max() <= np.iinfo(np.int16).max else np.int32),
        "steps_k": steps_k,
        "noise_k": face.noise,
        "colour": face.colour,
        "seen": face.seen,
        "guessed": face.guessed,
        "row_edges": face.lattice.rows.pixels,
        "column_edges": face.lattice.columns.pixels,
        "times_s": face.setup.basis.nodes_s,
        "weights": face.projection.sampling.astype(np.float32),
        "ramp_s": face.projection.ramp,
    } | ({} if face.level_k is None else {"level_k": face.level_k})


@dataclass(frozen=True)
class Evidence:
    result: StoredResult
    profile: Profile
    faces: list[dict[str, Any]]  # as in `pack`, with their arrays

    @classmethod
    def load(cls, path: Path) -> Evidence:
        try:
            with path.open("rb") as file:
                return cls.read(file, str(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be read as an archived part: {error}") from None

    @classmethod
    def read(cls, file: IO[bytes], origin: str) -> Evidence:
        try:
            about = read_stored(file)
            return cls(about["result"], parse_profile(about["profile"], "its profile"), about["faces"])
        except Exception as error:  # damage can surface as any error of zipfile, zlib or numpy
            raise InputError(f"{origin}: cannot be read as an archived part: {error}") from None

    def differences(self, profile: Profile) -> list[str]:
        """The keys in which `profile` would have made other images."""
        old, new = (each.model_dump(exclude=_LATER_KEYS) for each in (self.profile, profile))
        keys = []
        for table, value in old.items():
            if isinstance(value, dict) and isinstance(new[table], dict):
                keys += [f"{table}.{key}" for key in value if value[key] != new[table][key]]
            elif value != new[table]:
                keys.append(table)
        return keys

    def taught_otherwise(self, inspector: Inspector) -> bool:
        """Whether its own profile's taught file has changed since. With a classifier, the hash cannot tell."""
        profile = self.profile
        return bool(profile.taught and not profile.classifier and inspector.profile_hash != self.result["profile_hash"])

    def face_images(self, inspector: Inspector) -> list[FaceImages]:
        if keys := self.differences(inspector.profile):
            raise InputError(f"it was measured with another {', '.join(keys)}; only its raw frames can be judged so")
        return [face_from(face, inspector.view_of(face["name"], tuple(face["shape"]))) for face in self.faces]

    def judge(self, inspector: Inspector) -> Result:
        was = self.result
        measurement = Measurement(inspector, was["measurement"], was["part"])
        again = measurement.judge_again(self.face_images(inspector), was["verdict"] == "pass" if was["early"] else None)
        return replace(again, measured_s=was["measured_s"], frames=was["frames"])
