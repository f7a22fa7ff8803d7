"""Reads a part's images from its archive file."""

from __future__ import annotations

import json
from typing import IO, Any

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import FaceView
from edge.errors import InputError
from edge.findings import Finding, Reason
from edge.imaging.folding import stored_projection

FORMAT = 1
_LARGEST_BYTES = 1 << 30


def read_stored(file: IO[bytes]) -> dict[str, Any]:
    """Its `result`, its `profile`, and its `faces` with their arrays."""
    with np.load(file) as archive:
        if sum(member.file_size for member in archive.zip.infolist()) > _LARGEST_BYTES:
            raise ValueError("it unpacks to more than 1 GiB")
        about = json.loads(archive["part.json"])
        if about["format"] != FORMAT:
            raise ValueError(f"it has format {about['format']}, and this release reads {FORMAT}")
        for name in archive.files:
            if name.startswith("face"):
                number, key = name.removeprefix("face").split("_", 1)
                about["faces"][int(number)][key] = archive[name]
    return dict(about)


def face_from(face: dict[str, Any], view: FaceView) -> FaceImages:
    lattice, basis = view.lattice, view.setup.basis
    if not all(
        map(np.array_equal, (face["row_edges"], face["column_edges"]), (lattice.rows.pixels, lattice.columns.pixels))
    ):
        raise InputError("its images are binned otherwise than its profile says")
    return FaceImages(
        view,
        stored_projection(basis, face["times_s"], face["weights"], face["ramp_s"], face["frames"]),
        (face["images"] * face["steps_k"][:, None, None]).astype(np.float32),
        face["seen"],
        face["guessed"],
        face["noise_k"],
        face["white_k"],
        face["colour"],
        (face["stripes"][0], face["stripes"][1]),
        face["pixel_noise_k"],
        face["until_s"],
        face.get("first_s", 0.0),
        tuple(Finding(Reason(code), detail) for code, detail in face.get("doubts", ())),
        face.get("level_k"),
        velocity_mm_s=tuple(face.get("velocity_mm_s", ())) or None,
    )
