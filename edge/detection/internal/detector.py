"""The detector for internal heating."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from edge.acquisition.face_images import FaceImages
from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.view import FaceView
from edge.detection.detector import KEPT_VIEWS
from edge.detection.indications import Detection, Indication
from edge.detection.internal.survey import survey
from edge.detection.internal.tables import FaceTables, ViewTables
from edge.detection.internal.tuning import TUNING
from edge.findings import Finding
from edge.profiles.schema import Profile

_DETAIL_KEPT = 0.8  # of the wavenumber at which the shallowest depth meets the noise


class InternalDetector:
    learnt = b""

    def __init__(self, profile: Profile) -> None:
        self.setups = {setup.name: setup for setup in (FaceSetup(profile, face) for face in profile.faces or [None])}
        self._tables = {name: FaceTables(setup) for name, setup in self.setups.items()}
        self._views = lru_cache(KEPT_VIEWS)(self._prepared_view)

    def prepare(self) -> None:
        for tables in self._tables.values():
            _ = tables.focus_by_wave, tables.point_at_nodes, tables.lateral_decay

    def _prepared_view(self, face: str | None, shape: tuple[int, int]) -> tuple[FaceView, ViewTables]:
        view = FaceView(self.setups[face], shape, lambda pixels: _DETAIL_KEPT)
        return view, ViewTables(self._tables[face], view)

    def view_of(self, face: str | None, shape: tuple[int, int]) -> FaceView:
        return self._views(face, shape)[0]

    def tables_of(self, view: FaceView) -> ViewTables:
        return self._views(view.setup.name, view.frame_shape)[1]

    def detect(self, faces: Sequence[FaceImages], threshold: float) -> Detection | Finding:
        return survey(faces, [self.tables_of(face.view) for face in faces], threshold)

    def final_size_mm(self, seen_early: Indication) -> float:
        """Whatever its own size, an object's image is nearly as wide as a point's at its depth."""
        tables = next(iter(self._tables.values()))
        depth = float(tables.setup.placement.to_face(seen_early.position_mm)[2])
        least_depth = max(min(depth, tables.setup.deepest_mm) - seen_early.margin_mm, 0)
        return TUNING.narrowest * tables.width_per_depth * least_depth

    def face_heat(self, face: FaceImages) -> float | None:
        return None
