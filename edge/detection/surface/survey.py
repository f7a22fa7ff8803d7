"""Surface heating: from what departs from a sound plate to flaws, and to doubts where no flaw explains it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from edge.acquisition.pixel_health import quantile_of
from edge.contract import Role
from edge.detection.indications import Detection, Indication
from edge.detection.surface.bands import Bands
from edge.detection.surface.contrast import Contrast
from edge.detection.surface.departures import Level, departures, lesser
from edge.detection.surface.echo_fit import Echo, echo_in
from edge.detection.surface.halos import Halos
from edge.detection.surface.heated import Heated, blind_whitening
from edge.detection.surface.residual import Left
from edge.detection.surface.sensitivity import sensitivity
from edge.detection.surface.sizing import extent_of
from edge.detection.surface.tuning import TUNING
from edge.detection.surface.whole_view import WholeView
from edge.findings import Finding, Reason
from edge.imaging.mixing import mixed
from edge.imaging.peaks import Contour, box_of, contour, joined
from edge.imaging.smoothing import blurred


@dataclass(frozen=True)
class _Patch:
    """A departure, in the sharpest image of it that the noise allows."""

    image: np.ndarray  # [row, column], its contrast
    at: tuple[int, int]
    core: np.ndarray
    bands: Bands  # of the core
    echo: Echo
    ratio: float  # over the limit
    snr: float


def survey(heated: Heated, residual: Left, threshold: float, whole: WholeView | None = None) -> Detection:
    return _Surveyor(heated, residual, threshold).survey(whole)


class _Surveyor:
    def __init__(self, heated: Heated, residual: Left, threshold: float) -> None:
        self._heated, self._residual, self._threshold = heated, residual, threshold
        self._face, self._tables = heated.face, heated.tables
        self._x_mm, self._y_mm = heated.face.lattice.columns.centres_mm, heated.face.lattice.rows.centres_mm
        self._levels = departures(heated, residual, threshold, residual.flawless)
        clutter = self._levels[min(1, len(self._levels) - 1)].clutter
        own = lesser(
            TUNING.curve_clutter**2 * clutter,
            heated.roughest,
            heated.noise**2 / TUNING.clutter_samples * np.eye(len(clutter)),
        )
        learnt = residual.learnt[min(2, len(residual.learnt) - 1)].covariance if residual.learnt else 0
        self._errors = heated.curve_errors + own + TUNING.curve_learnt**2 * learnt
        self._weighting = self._errors + np.eye(len(clutter)) * heated.noise**2 / TUNING.bins_averaged
        self._contrast = Contrast(heated, residual, self._weighting)

    def survey(self, whole: WholeView | None) -> Detection:
        flaws, doubts = self._search()
        found = self._described(flaws)
        wide, strongest = whole and whole.departure(), max((each.amplitude for each in found), default=0)
        if isinstance(wide, Finding):
            doubts.append(wide)
        elif wide and wide.amplitude > TUNING.wide_gap_of_strongest * strongest:
            found = [wide, *(each for each in found if each.amplitude > TUNING.beside_wide_gap * wide.amplitude)]
        elif wide:
            doubts.append(Finding(Reason.DISTURBED, "the whole face is too warm", Reason.VIEW_WARMS))
        rows, unseen = sensitivity(self._heated, self._residual, self._levels, whole)
        volume = self._contrast.volume(any(flaw.echo.takes_heat for flaw in flaws), self._threshold)
        ratio = whole.diffusivity_ratio() if whole else None
        return Detection(tuple(found), (*doubts, *unseen), volume, rows, diffusivity_ratio=ratio)

    def _search(self) -> tuple[list[_Patch], list[Finding]]:
        """Takes the clearest departure, again and again. Each accounts for the weaker ones around it."""
        if not any(level.beyond.size for level in self._levels):
            return [], []
        halos = Halos(self._heated, self._residual, self._levels, blind_whitening(self._weighting, self._heated.sound))
        open_ = [level.ratio * (level.ratio > 1) for level in self._levels]
        flaws: list[_Patch] = []
        strange: list[tuple[int, int]] = []
        taken = np.zeros(self._face.lattice.shape, bool)
        for _ in range(TUNING.most_tries):
            if not any(each.any() for each in open_):
                break
            n, place = self._clearest(open_)
            level = self._levels[n]
            open_[n] *= ~_around(level.ratio, place)
            patch = self._patch(level, place, taken)
            # It may lead to a known patch, which then lies on something wider, or to a side lobe of one.
            if patch is None or level.ratio[top := level.scale.place_of(patch.at)] <= 0.5 or halos.explain(n, top):
                strange.append((int(level.scale.row_bins[place[0]]), int(level.scale.column_bins[place[1]])))
                continue
            if self._is_flaw(patch, flaws):
                flaws.append(patch)
            else:
                strange.append(patch.at)
            taken |= patch.core
            halos.add(patch.core, patch.bands, patch.echo, n)
            for each, ratios in enumerate(open_):
                ratios.ravel()[halos.explained(each)] = 0
        doubts = [self._unexplained(at) for at in strange[:1]]
        if any(each.any() for each in open_):
            detail = f"more than {TUNING.most_tries} patches depart from a sound plate"
            doubts.append(Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT))
        return flaws, doubts

    def _is_flaw(self, patch: _Patch, known: Sequence[_Patch]) -> bool:
        """What happens beyond the view can look much like an echo at its edge, and so can a stronger flaw's heat."""
        at_edge = any(patch.core.take([0, -1], axis).any() for axis in (0, 1) if patch.core.shape[axis] > 1)
        least = max([TUNING.edge_ratio, *(TUNING.edge_share * each.ratio for each in known)])
        if (at_edge or self._face.doubts) and patch.ratio < least:
            return False
        needed = np.interp(patch.ratio, TUNING.ratios, TUNING.least_explained)
        return bool(patch.ratio >= TUNING.ratios[0] and patch.echo.explained >= needed)

    def _clearest(self, open_: Sequence[np.ndarray]) -> tuple[int, tuple[int, int]]:
        """At the finest scale that shows anything clearly, so that neighbours are not taken for one."""
        highest = [float(each.max()) for each in open_]
        n = next(n for n, each in enumerate(highest) if each >= min(TUNING.clear_ratio, max(highest)))
        row, column = np.unravel_index(open_[n].argmax(), open_[n].shape)
        return n, (int(row), int(column))

    def _patch(self, level: Level, place: tuple[int, int], taken: np.ndarray) -> _Patch | None:
        """None if the departure leads to one that is known."""
        rows, columns = (slice(each, each + 1) for each in place)
        mean = level.means_in((rows, columns), self._residual)[:, 0, 0]
        best = int((level.filters @ mean).argmax())
        start = int(level.scale.row_bins[place[0]]), int(level.scale.column_bins[place[1]])
        image = self._image(level, best, start)
        at = _climbed(image, start)
        core = self._contour(image, at, TUNING.core).inside
        box = box_of(core)
        if taken[box][core[box]].any() or taken[box][tuple(np.argwhere(core[box]).mean(axis=0).astype(int))]:
            return None
        weights = level.filters[best]
        snr = float(weights @ mean / (np.linalg.norm(weights) * level.noise[place]))
        return _Patch(image, at, core, *self._echo_in(core), float(level.ratio[place]), snr)

    def _echo_in(self, window: np.ndarray) -> tuple[Bands, Echo]:
        bands = Bands(window, self._face, self._tables.echoes.wavenumbers)
        return bands, echo_in(bands, self._heated, self._residual, self._errors)

    def _image(self, level: Level, best: int, at: tuple[int, int]) -> np.ndarray:
        """The focused slice, smoothed as little as will lift the patch out of the noise."""
        volume = self._contrast.slice_at(*(int(each[best]) for each in self._tables.searched))
        pitch_mm = np.array([self._face.lattice.rows.pitch_mm, self._face.lattice.columns.pitch_mm])
        sharp, sound = volume.values[..., 0], self._residual.flawless > self._residual.flawless.max() / 2
        for sigma_mm in (
            0,
            *(each.scale.sigma_mm for each in self._levels if each.scale.sigma_mm <= 2 * level.scale.sigma_mm),
        ):
            image = blurred(sharp, sigma_mm / pitch_mm) if sigma_mm else sharp
            rough = image - blurred(image, 1 + 2 * sigma_mm / pitch_mm)
            if image[at] > TUNING.outline_snr * quantile_of(np.abs(rough), 0.5, sound):
                return image
        pooled = mixed(level.filters[best] / level.per_contrast[best], self._residual.images)
        return blurred(pooled * self._residual.seen / self._residual.flux, level.scale.sigma_mm / pitch_mm)

    def _contour(self, image: np.ndarray, at: tuple[int, int], share: float) -> Contour:
        return contour(image, self._x_mm, self._y_mm, at, share * max(float(image[at]), 1e-30))

    def _unexplained(self, at: tuple[int, int]) -> Finding:
        where = f"({self._x_mm[at[1]]:.1f}, {self._y_mm[at[0]]:.1f}) mm"
        detail = f"the face near {where} departs from a sound plate, but not as a flaw would make it"
        return Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT)

    def _described(self, flaws: list[_Patch]) -> list[Indication]:
        if len(flaws) < 2:
            return [self._indication(flaw, np.ones_like(flaw.core)) for flaw in flaws]
        labels = sum(np.int16(n + 1) * flaw.core for n, flaw in enumerate(flaws))
        nearest = ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
        owners = np.asarray(labels)[tuple(nearest)]
        return [self._indication(flaw, owners == n + 1) for n, flaw in enumerate(flaws)]

    def _indication(self, flaw: _Patch, own: np.ndarray) -> Indication:
        image, at = flaw.image * own, flaw.at
        _, echo = self._echo_in(self._contour(image, at, 0.5).inside)
        # The outline is in focus in the slice at the flaw's own depth.
        depth = int(np.abs(np.log(self._tables.echoes.depths_mm / echo.depth_mm)).argmin())
        kinds = np.array(TUNING.sinks if echo.takes_heat else TUNING.barriers)
        kind = kinds[np.abs(np.log(self._heated.contrasts[depth, kinds] / max(echo.contrast, 1e-30))).argmin()]
        sharp = self._contrast.slice_at(depth, int(kind))
        if flaw.snr > TUNING.refocus_snr:
            inner = np.where(flaw.core, sharp.values[..., 0], 0)
            if inner.max() > max(TUNING.in_focus * image[at], TUNING.outline_snr * sharp.noise_at((*at, 0))):
                row, column = np.unravel_index(inner.argmax(), inner.shape)
                image, at = sharp.values[..., 0] * own, (int(row), int(column))
        outline = self._contour(image, at, 1 / np.e)
        lateral = outline.length_mm * float(np.hypot(TUNING.lateral_error, 1 / max(flaw.snr, 1)))
        sigma = lateral, lateral, float(np.hypot(echo.spread_mm, TUNING.depth_error * echo.depth_mm))
        x, y = map(float, outline.centre_mm)
        # What is filled in under a mask is no flaw.
        role: Role = "defect" if self._face.seen[outline.inside].max() > 0 else "ignored"
        peak = max(float(image[at]), 1e-30)
        half = self._contour(
            image, at, 0.5 * float(np.median(image[self._contour(image, at, TUNING.core).inside])) / peak
        )
        found = Indication(x, y, echo.depth_mm, sigma, outline.length_mm, peak, flaw.snr, role)
        blur = self._contrast.blur(depth, kind, echo.modes)
        return replace(
            found,
            extent_mm=extent_of(sharp.values[..., 0], blur, half.inside, own, self._face),
            area_mm2=half.area_mm2,
            outline_mm=half.polygon_mm(self._x_mm, self._y_mm),
            takes_heat=echo.takes_heat,
        )


def _climbed(image: np.ndarray, at: tuple[int, int]) -> tuple[int, int]:
    while True:
        top, left = max(at[0] - 1, 0), max(at[1] - 1, 0)
        near = image[top : at[0] + 2, left : at[1] + 2]
        if near.max() <= image[at]:
            return at
        row, column = np.unravel_index(near.argmax(), near.shape)
        at = top + int(row), left + int(column)


def _around(ratios: np.ndarray, place: tuple[int, int]) -> np.ndarray:
    """The places that are joined to this one, and not much lower."""
    return joined((ratios >= TUNING.same_top * ratios[place]) & (ratios <= ratios[place] / TUNING.same_top), place)
