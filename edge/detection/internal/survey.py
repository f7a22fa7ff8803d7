"""Internal heating: from the faces' images to the objects that got hot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.indications import Detection, Faintest, Indication, place, unseen_depths
from edge.detection.internal.bodies import without_bodies
from edge.detection.internal.fsaft_peaks import Blob, find_blobs
from edge.detection.internal.matched_filter import Candidate, MatchedFilter
from edge.detection.internal.reconstruction import reconstruct
from edge.detection.internal.source_count import Refined, Refinement, search_of
from edge.detection.internal.tables import ViewTables
from edge.detection.internal.tomography import summed_volume
from edge.detection.internal.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.constants import BOX_WIDTH
from edge.imaging.cores import ahead
from edge.imaging.fsaft import Volume

_FSAFT_ERROR = np.array(TUNING.fsaft_error)  # of a peak's place, over its depth


class Surveyor:
    """One look at one part. `tables` go with the `faces`."""

    def __init__(self, faces: Sequence[FaceImages], tables: Sequence[ViewTables], threshold: float) -> None:
        self._faces, self._tables, self._threshold = faces, tables, threshold
        self._setup = setup = faces[0].setup
        self._settings, self._refine = tables[0].measuring, tables[0].reconstruction.refine
        self._is_line = faces[0].view.is_line
        self._width_per_depth = tables[0].of_face.width_per_depth
        pairs = list(zip(faces, tables, strict=True))
        filters = ahead(lambda: [MatchedFilter(*pair, pair[0].view.is_line) for pair in pairs], faces[0].images.size)
        volumes = [reconstruct(*pair) for pair in pairs]
        self._use(filters())
        size_mm = setup.profile.part.size_mm
        if setup.name is not None and size_mm:
            placements = [face.setup.placement for face in faces]
            volumes = [summed_volume(volumes, placements, size_mm, setup.shallowest_mm / TUNING.voxels_per_depth)]
        self._volume: Volume = volumes[0]
        self._blobs = find_blobs(self._volume, self._threshold, self._search.depths, self._width_per_depth)

    def _use(self, filters: list[MatchedFilter]) -> None:
        self._filters, self._search = filters, search_of(filters)

    def survey(self) -> Detection:
        refined, doubts = self._refined(), []
        if refined and refined.compact:
            found, scans = self._fitted(refined), refined.scans
            tolerated = max(TUNING.tolerated, TUNING.left_over * refined.over_clutter.max(initial=0))
            found += [self._bare(c) for c in self._strongest(scans) if c.over_clutter > tolerated]
            layers, doubts = self._layers(refined.residuals), self._unexplained(refined.residuals)
        else:
            images = [matched.images for matched in self._filters]
            scans = [matched.scan(each) for matched, each in zip(self._filters, images, strict=True)]
            found = self._described(scans) or [self._bare(c) for c in self._strongest(scans)]
            layers = () if found else self._layers(images)
            if not found:
                doubts = self._unexplained(images)
            elif any(matched.warm_all_over() for matched in self._filters):
                doubts = [
                    Finding(Reason.DISTURBED, "the whole view warms, as it would over a hot layer", Reason.VIEW_WARMS)
                ]
            else:
                doubts = (self._undescribed(refined) if refined else []) or self._beside_bodies(scans)
        if any(s.is_blinded(scan, self._threshold) for s, scan in zip(self._filters, scans, strict=True)):
            doubts.append(Finding(Reason.NOISY, "the noise would hide an object of the profile's SNR"))
        rows = self._sensitivity(scans, found)
        doubts += unseen_depths(rows, "an object of acceptance.smallest_amplitude")
        ratio = float(np.exp(refined.sources.log_diffusivity)) if refined and refined.compact else None
        return Detection(self._with_roles(found) + layers, tuple(doubts), self._volume, rows, diffusivity_ratio=ratio)

    def _sensitivity(self, scans: list[Volume], found: list[Indication]) -> tuple[Faintest, ...]:
        """Under the worst face. Beside other objects, a faint one must also stand out from what their fit leaves."""
        setup, least_snr = self._setup, max([self._threshold, *(TUNING.left_over * each.snr for each in found)])
        depths = self._tables[0].stated.mm
        pairs = zip(self._filters, scans, strict=True)
        heats = TUNING.sure_margin * np.max([matched.faintest(scan, least_snr) for matched, scan in pairs], axis=0)
        needed = setup.profile.acceptance.smallest_amplitude or np.inf
        return tuple(Faintest(z, heat, heat <= needed) for z, heat in zip(depths.tolist(), heats.tolist(), strict=True))

    def _undescribed(self, refined: Refined) -> list[Finding]:
        """Heat that the fit found, and that F-SAFT would lose among a stronger object's side lobes."""
        return [
            Finding(
                Reason.DISTURBED,
                f"there is heat near {place(*each.position_mm)} that is no compact object",
                Reason.UNEXPLAINED_HEAT,
            )
            for each in self._with_roles(self._fitted(refined))
            if each.role != "ignored"
            and each.snr > TUNING.strong * self._threshold
            and not any(blob.holds(self._volume, each.position_mm, TUNING.loosely) for blob in self._blobs)
        ][:1]

    def _beside_bodies(self, scans: list[Volume]) -> list[Finding]:
        """What F-SAFT alone describes can have anything in its side lobes. Where no rule excuses it, that is moot."""
        profile, matched = self._setup.profile, self._filters[0]
        rules = profile.acceptance
        if not (rules.expected or rules.min_size_mm or rules.zones or profile.classifier) or not self._blobs:
            return []
        if profile.faces:
            detail = "beside an object that is not compact, others may be hidden"
            return [Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT)]
        strongest = float((scans[0].values / scans[0].noise).max())
        corners_mm, rim_mm = matched.face.lattice.corners_mm, self._setup.shallowest_mm
        for each in matched.candidates(
            matched.scan(without_bodies(matched, self._volume, self._blobs)), self._threshold
        ):
            # Heat that leaves the view is not in the bodies' model.
            at_edge = np.abs(corners_mm - each.position_mm[:2]).min() < rim_mm
            if each.snr > TUNING.body_errors[int(at_edge)] * strongest:
                detail = f"there is heat near {place(*each.position_mm)} that the objects found do not explain"
                return [Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT)]
        return []

    def _unexplained(self, residuals: list[np.ndarray]) -> list[Finding]:
        """Warming or cooling that is like no object: the heating may not be the profile's, or not on time."""
        for matched, left in zip(self._filters, residuals, strict=True):
            if (position := matched.unexplained(left, TUNING.tolerated, TUNING.left_over)) is not None:
                detail = f"the face near {place(*position)} warms or cools like no object under the profile's heating"
                return [Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT)]
        return []

    def _refined(self) -> Refined | None:
        blobs = self._blobs
        extended = (
            bool(blobs) and blobs[0].extended and blobs[0].contour.length_mm > TUNING.longest_fitted * blobs[0].depth_mm
        )
        if not self._refine or len(blobs) > TUNING.most_sources or extended:
            return None
        # Heat that leaves the view makes broad, deep peaks at its edge. If one is real, the scan finds it again.
        likely = [
            blob
            for blob in blobs[1:]
            if not blob.extended
            and blob.depth_mm < (TUNING.edge_seed_depth * blobs[0].depth_mm if blob.at_edge else self._setup.deepest_mm)
        ]
        seeds = np.reshape([blob.position_mm for blob in blobs[:1] + likely], (-1, 3))
        refined = Refinement(self._search, self._filters, self._threshold).run(seeds)
        if len(refined.sources) and self._is_line:
            # A line of pixels does not say beforehand whether it looks at wires or at beads.
            wires = self._filters
            self._use([MatchedFilter(*each) for each in zip(self._faces, self._tables, strict=True)])
            beads = Refinement(self._search, self._filters, self._threshold).run(seeds)
            if (not beads.compact, beads.cost) < (not refined.compact, refined.cost):
                return beads
            self._use(wires)
        return refined

    def _fitted(self, refined: Refined) -> list[Indication]:
        positions = refined.sources.position_mm
        depths = self._search.depths(positions)
        sizes = self._width_per_depth * depths
        for blob in self._blobs[::-1]:
            held = np.array([blob.holds(self._volume, position) for position in positions], bool)
            if held.sum() == 1 or not self._is_line:
                sizes[held] = blob.contour.length_mm if held.sum() == 1 else blob.contour.width_mm
        return [
            _indication(*each)
            for each in zip(positions, refined.sigma_mm, sizes, refined.sources.heat, refined.snr, strict=True)
        ]

    def _described(self, scans: list[Volume]) -> list[Indication]:
        """The F-SAFT peaks at which the face really gets warm, and does not just drift unevenly.

        Beside a much hotter object that cannot be told, so there every strong peak counts.
        """
        warmths = [self._warmth(blob, scans) for blob in self._blobs]
        something_is_hot = any(over_clutter > TUNING.tolerated for _, over_clutter in warmths)
        found = []
        for blob, (heat, over_clutter) in zip(self._blobs, warmths, strict=True):
            strong = blob.peak.snr > TUNING.strong * self._threshold and blob.depth_mm <= self._setup.deepest_mm
            if over_clutter > 1 or (something_is_hot and strong):
                sigma = _FSAFT_ERROR * blob.depth_mm * np.hypot(1, TUNING.fsaft_error_snr / blob.peak.snr)
                found.append(_indication(blob.position_mm, sigma, blob.contour.length_mm, max(heat, 0), blob.peak.snr))
        return found

    def _warmth(self, blob: Blob, scans: list[Volume]) -> tuple[float, float]:
        position = blob.peak.position_mm
        depths = [matched.placement.to_face(position)[2] for matched in self._filters]
        nearest = int(np.argmin(depths))
        matched = self._filters[nearest]
        heat = matched.heat_at(scans[nearest], position)
        return heat, float(matched.over_clutter(np.array([heat]), position[None])[0])

    def _strongest(self, scans: list[Volume]) -> list[Candidate]:
        pairs = zip(self._filters, scans, strict=True)
        found = [c for matched, scan in pairs for c in matched.candidates(scan, self._threshold)]
        return sorted(found, key=lambda candidate: -candidate.over_clutter)[:1]

    def _bare(self, candidate: Candidate) -> Indication:
        """Heat that neither a fit nor an F-SAFT peak accounts for. It is placed roughly, but never dropped."""
        depth = float(self._search.depths(candidate.position_mm[None])[0])
        size = TUNING.bare_size * self._width_per_depth * depth
        return _indication(
            candidate.position_mm, np.full(3, TUNING.bare_error * depth), size, candidate.heat, candidate.snr
        )

    def _layers(self, residuals: list[np.ndarray]) -> tuple[Indication, ...]:
        for matched, images in zip(self._filters, residuals, strict=True):
            if layer := matched.layer(images.mean(axis=(1, 2), dtype=float)):
                depth, heat_per_area, snr = layer
                medium = matched.medium
                corners = medium.lattice.corners_mm
                extent = corners[1] - corners[0]
                position = medium.placement.to_part(np.append(corners.mean(axis=0), depth))
                sigma = np.append(extent / BOX_WIDTH, TUNING.layer_error * depth) @ np.abs(medium.placement.rotation)
                return (_indication(position, sigma, extent.max(), heat_per_area * extent.prod(), snr),)
        return ()

    def _with_roles(self, found: list[Indication]) -> tuple[Indication, ...]:
        strongest = max((each.snr for each in found), default=0.0)
        return tuple(each if self._counts(each, strongest) else replace(each, role="ignored") for each in found)

    def _counts(self, indication: Indication, strongest_snr: float) -> bool:
        """Whether some face searches the place. Only what is surely outside is left out."""
        position, sigma = indication.position_mm, np.array(indication.sigma_mm)
        # A wall beyond the view sends heat back, as a mirror image of the object would.
        outside = min(matched.distance_outside(position[None])[0] for matched in self._filters)
        if (
            outside > TUNING.mirror_outside * self._search.depths(position[None])[0]
            and indication.snr < TUNING.mirrored * strongest_snr
        ):
            return False
        for face in self._faces:
            placement = face.setup.placement
            (x, y, z), (dx, dy, dz) = (
                placement.to_face(position),
                TUNING.surely_outside * np.abs(placement.rotation) @ sigma,
            )
            around = [(x + i * dx, y + j * dy) for i in (-1, 0, 1) for j in (-1, 0, 1)]
            if z - dz <= TUNING.searched_to * self._settings.depth_mm[1] and any(
                face.view.judges(*place) for place in around
            ):
                return True
        return False


def _indication(position_mm: np.ndarray, sigma_mm: np.ndarray, size_mm: float, heat: float, snr: float) -> Indication:
    x, y, z = map(float, position_mm)
    dx, dy, dz = map(float, sigma_mm)
    return Indication(x, y, z, (dx, dy, dz), float(size_mm), float(heat), float(snr))
