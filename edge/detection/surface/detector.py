"""The detector for surface heating."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.pixel_health import typical
from edge.acquisition.view import FaceView, ShapeError
from edge.detection.detector import KEPT_VIEWS
from edge.detection.indications import Detection, Indication
from edge.detection.residual import Judged, Residual
from edge.detection.surface.baseline import Baseline, load_baseline
from edge.detection.surface.heated import LEAST_FLUX, Heated
from edge.detection.surface.own_scatter import own_limits, own_scatter
from edge.detection.surface.residual import sound_plate
from edge.detection.surface.sound_plate import SoundPlate
from edge.detection.surface.survey import Explained, explained, residual_of, search_for_flaws, survey
from edge.detection.surface.tables import FaceTables, ViewTables
from edge.detection.surface.whole_view import WholeView, diffusivity_ratio
from edge.findings import Finding
from edge.imaging.mixing import each_with
from edge.profiles.schema import Profile

_EARLY_BLUR = 2.0  # an early size over the final one
_DETAIL_KEPT = 0.5  # of the wavenumber at which the shallowest depth meets the noise
_LARGE_VIEW = 50_000  # pixels
_SMALL_FOR_THE_VIEW = 0.1  # the share of it that a flaw's heat spreads over
_ECHO_BLUR, _ENOUGH_BINS = 1.5, 25_000  # of its depth; in a view
_MOST_REFITS, _SETTLED = 5, 0.02  # of a depth


class SurfaceDetector:
    def __init__(self, profile: Profile, baseline: Baseline | None = None) -> None:
        """A `baseline` stands in for the one that the profile names."""
        self.setups: dict[str | None, FaceSetup] = {None: FaceSetup(profile)}
        self._tables = FaceTables(self.setups[None])
        name = profile.measurement.baseline
        self._baseline = baseline or (load_baseline(Path(name)) if name else None)
        self._views = lru_cache(KEPT_VIEWS)(self._prepared_view)

    @property
    def learnt(self) -> bytes:
        return self._baseline.mean_k.tobytes() if self._baseline else b""

    def prepare(self) -> None:
        _ = self._tables.echoes, self.setups[None].basis

    def _prepared_view(self, shape: tuple[int, int]) -> tuple[FaceView, ViewTables]:
        if self._baseline and self._baseline.shape != shape:
            raise ShapeError(
                "frames of {} × {}, but the baseline was learnt from {} × {}".format(*shape, *self._baseline.shape)
            )
        view = FaceView(self.setups[None], shape, _detail_kept)
        coarser = _coarser(view)
        return view, ViewTables(
            self._tables, FaceView(view.setup, shape, _detail_kept, coarser) if coarser > 1 else view
        )

    def view_of(self, face: str | None, shape: tuple[int, int]) -> FaceView:
        return self._views(shape)[0]

    def tables_of(self, view: FaceView) -> ViewTables:
        return self._views(view.frame_shape)[1]

    def _heated(self, face: FaceImages) -> Heated:
        tables = self.tables_of(face.view)
        return Heated(face.on_bins_of(tables.view), tables)

    def unheated(self, face: FaceImages) -> Finding | None:
        return self._heated(face).unheated()

    def detect(self, faces: Sequence[FaceImages], threshold: float) -> Detection | Finding:
        heated = self._heated(faces[0])
        if fault := heated.unheated():
            return fault
        if self._baseline:
            heated = self._heated(self._baseline.taken_from(heated))
        heated, plate, explanation = _explained_with_plate(heated, threshold)
        whole = WholeView.of_plate(heated, plate, explanation.residual.search.scatter)
        found = survey(heated, explanation, whole, threshold)
        return replace(found, diffusivity_ratio=diffusivity_ratio(heated, plate))

    def final_size_mm(self, seen_early: Indication) -> float:
        return seen_early.size_mm / _EARLY_BLUR

    def face_heat(self, face: FaceImages) -> float | None:
        return float(abs(typical(face.images[0])) / np.sqrt(face.projection.frames))


def _explained_with_plate(heated: Heated, threshold: float) -> tuple[Heated, SoundPlate, Explained]:
    """Flaws mislead the plate's fit and the scatter, so both are done again without them, until their depths settle."""
    face, plate = heated.face, sound_plate(heated)
    explanation = explained(heated, _residual(heated, plate, threshold))
    for _ in range(_MOST_REFITS * _may_mislead(explanation, heated)):
        flaws = _images_of(explanation, heated)
        without = Heated(replace(face, images=face.images - flaws), heated.tables)
        refitted = sound_plate(without)
        anew = explained(without, _residual(without, refitted, threshold, flaws))
        if not anew.flaws:  # what has shown once must not be lost
            break
        before, now = (np.sort([flaw.echo.depth_mm for flaw in each.flaws]) for each in (explanation, anew))
        heated, plate, explanation = without, refitted, anew
        if before.shape == now.shape and np.allclose(before, now, _SETTLED):
            break
    return heated, plate, explanation


def _evening(heated: Heated) -> np.ndarray:
    return np.asarray(1 / np.maximum(heated.flux, np.float32(LEAST_FLUX)))


def _residual(heated: Heated, plate: SoundPlate, threshold: float, flaws: np.ndarray | None = None) -> Residual:
    """In kelvin, as if each place had been given the usual heat. The plate was fitted without the `flaws`."""
    rings, judged, evening = heated.tables.scales.rings, Judged.of_seen(heated.face.seen), _evening(heated)
    images = judged.mirrored(each_with(np.multiply, plate.left, np.float32(heated.heat) * evening, out=plate.left))
    modes, sound = rings.lattice.to_modes(images), plate.flawless > 0.25
    search = search_for_flaws(heated, own_scatter(heated, images, modes, sound, plate.sideways), heated.sound)
    slices = search.slices(modes)
    limits = own_limits(heated, search.scales, slices, judged, sound, threshold)
    if flaws is not None:
        slices = search.slices(modes := modes + judged.modes(flaws * evening, rings))
    return residual_of(heated, modes, judged, search, slices, limits)


def _may_mislead(explanation: Explained, heated: Heated) -> bool:
    """A single flaw has done no harm if it leaves nothing over the limit, and its heat reaches little of the view."""
    if len(explanation.flaws) != 1 or explanation.unexplained:
        return bool(explanation.flaws)
    face = heated.face
    spread_mm = 2 * np.sqrt(face.setup.diffusivities[:2] * face.until_s)
    view_mm = np.ptp(face.lattice.corners_mm, axis=0)
    return bool(
        np.minimum((explanation.flaws[0].outline.length_mm + spread_mm) / view_mm, 1).prod() > _SMALL_FOR_THE_VIEW
    )


def _images_of(explanation: Explained, heated: Heated) -> np.ndarray:
    """[image, row, column]: what its flaws add to the part's images."""
    modes = (explanation.residual.modes - explanation.remainder.modes).transpose(1, 2, 0)
    return np.ascontiguousarray(heated.face.lattice.from_modes(modes).transpose(2, 0, 1) / _evening(heated))


def _coarser(view: FaceView) -> int:
    """How many of a large view's bins along each axis are searched as one: fewer than the shallowest echo blurs."""
    blurred = int(_ECHO_BLUR * view.setup.shallowest_mm / max(view.isotropic_pitch_mm))
    large = round(np.sqrt(np.prod(view.lattice.shape) / _ENOUGH_BINS))
    return max(min(blurred, large, min(view.lattice.shape) // 32), 1)


def _detail_kept(pixels: int) -> float:
    """An echo's way is twice its depth, so on large frames less detail will do."""
    return _DETAIL_KEPT if pixels > _LARGE_VIEW else 1.0
