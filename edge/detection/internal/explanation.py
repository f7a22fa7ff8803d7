"""Explains what the search found: by one fit of beads where that leaves nothing, and otherwise piece by piece."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.detection.internal.backfitting import Piece, SummedModel
from edge.detection.internal.bodies import Body, BodyFit
from edge.detection.internal.crowd import Crowd
from edge.detection.internal.fitting import Search
from edge.detection.internal.forward_model import sources_at
from edge.detection.internal.fsaft_peaks import Blob
from edge.detection.internal.matched_filter import MatchedFilter, distance_outside
from edge.detection.internal.outlines import Outline, outlines_of
from edge.detection.internal.remainder import Remainder, worth_a_fit
from edge.detection.internal.searched import is_searched
from edge.detection.internal.source_count import Beads, Refinement, search_of
from edge.imaging.fsaft import Volume

_MOST_AT_ONCE = 12  # beads in one fit, or new outlines in one round: the work grows with the cube of their number
_LONGEST_FITTED = 5.0  # depths; a blob that is shorter may still be a few beads
_EDGE_SEED_DEPTH = 1.3  # times the strongest peak's depth
_PRESSED = 0.06  # of its depth: a source this near a border would have moved on
_ROUNDS = 3  # in which what the remainder shows is added to the explanation; what is then left is a doubt


@dataclass(frozen=True)
class Explanation:
    pieces: Sequence[Piece]
    remainders: Sequence[Remainder]  # for each face
    diffusivity_ratio: float | None = None  # the part's over the profile's, if one fit of beads explains it all


class Explainer:
    def __init__(
        self, filters: Sequence[MatchedFilter], volume: Volume, blobs: Sequence[Blob], threshold: float
    ) -> None:
        self._filters, self._search = filters, search_of(filters)
        self._volume, self._blobs, self._threshold = volume, blobs, threshold
        self._refine = filters[0].tables.reconstruction.refine
        expected = filters[0].face.setup.profile.acceptance.expected
        self._expected_mm = self._search.inside(np.reshape([(e.x_mm, e.y_mm, e.z_mm) for e in expected], (-1, 3)))
        self._crowded = max(len(blobs), len(expected)) > _MOST_AT_ONCE

    def explain(self) -> Explanation:
        blobs = self._blobs
        if self._refine and not self._crowded and not (blobs and _is_long(blobs[0])):
            beads, remainders = self._fit_beads()
            if beads.compact and all(each.score < 1 for each in remainders):
                return Explanation([beads], remainders, float(np.exp(beads.sources.log_diffusivity)))
        return self._piece_by_piece()

    def _seeds(self) -> list[Blob]:
        """Heat that leaves the view makes broad, deep peaks at its edge. If one is real, the remainder shows it."""
        blobs, deepest_mm = self._blobs, self._filters[0].face.setup.deepest_mm
        return [*blobs[:1]] + [
            blob
            for blob in blobs[1:]
            if blob.depth_mm < (_EDGE_SEED_DEPTH * blobs[0].depth_mm if blob.at_edge else deepest_mm)
        ]

    def _fit_beads(self) -> tuple[Beads, list[Remainder]]:
        seeds = [blob.position_mm for n, blob in enumerate(self._seeds()) if not (n and blob.extended)]
        seeds_mm = np.reshape(seeds, (-1, 3))
        beads, remainders = Refinement(self._search, self._filters, self._threshold).run(seeds_mm)
        if len(beads.sources) and self._filters[0].face.view.is_line:
            # A line of pixels does not say beforehand whether it looks at wires or at beads.
            filters = [MatchedFilter(each.face, each.tables) for each in self._filters]
            points, left = Refinement(search_of(filters), filters, self._threshold).run(seeds_mm)
            if (not points.compact, points.cost) < (not beads.compact, beads.cost):
                self._filters, self._search = filters, search_of(filters)
                return points, left
        return beads, remainders

    def _piece_by_piece(self) -> Explanation:
        """All outlines are fitted together, except for a crowd of compact ones. The remainder's peaks add more."""
        model, seeds = SummedModel(self._search, self._filters), self._seeds()
        compact = [blob for blob in seeds if self._crowded and self._may_be_a_bead(blob)]
        crowd = Crowd(self._with_expected(compact), model, self._refinement)
        outlines = outlines_of(self._volume, [blob for blob in seeds if not any(blob is each for each in compact)])
        bodies: list[Body] = []
        for rounds_left in range(_ROUNDS, -1, -1):
            for _ in range(2 if crowd.pieces and outlines else 1):
                search = model.take_out(bodies)
                bodies = BodyFit(search, self._filters, outlines, self._threshold).run() if outlines else []
                model.add(bodies)
                crowd.refit()
            crowd.recount()
            peaks_mm = worth_a_fit(model.remainders(self._threshold))
            peaks_mm = np.vstack([peaks_mm, *map(self._pressed_against_search, bodies)])
            if not (rounds_left and (discs := self._discs(peaks_mm, outlines))):
                break
            outlines += discs[:_MOST_AT_ONCE]
        pieces = [*crowd.pieces, *(self._as_beads_if_compact(body, model) for body in bodies)]
        return Explanation(pieces, model.remainders(self._threshold))

    def _with_expected(self, compact: Sequence[Blob]) -> np.ndarray:
        """[seed, axis]. In a crowd, the peaks of the deeper inserts are lost among their neighbours' side lobes."""
        peaks_mm = np.reshape([blob.position_mm for blob in compact], (-1, 3))
        if not (self._crowded and compact):
            return peaks_mm
        extended = [Outline.of_blob(self._volume, blob) for blob in self._seeds() if blob.extended]
        unseen = [
            place
            for place, depth in zip(self._expected_mm, self._search.depths(self._expected_mm), strict=True)
            if np.linalg.norm(peaks_mm - place, axis=1).min() > depth / 2
            and not any(each.holds(place[None])[0] for each in extended)
        ]
        return np.vstack([peaks_mm, *unseen])

    def _may_be_a_bead(self, blob: Blob) -> bool:
        views = [each.face.view for each in self._filters]
        return not blob.extended and bool(is_searched(views, blob.position_mm[None])[0])

    def _refinement(self, search: Search) -> Refinement:
        return Refinement(search, self._filters, self._threshold)

    def _pressed_against_search(self, body: Body) -> np.ndarray:
        """[point, axis]: searched places next to strong free sources, which may stand in for an object there."""
        strong = body.sources.position_mm[(body.source_snrs > 2 * self._threshold) & body.free]
        moves = np.vstack([self._search.free_axes, -self._search.free_axes])
        beside = (strong[:, None] + _PRESSED * self._search.depths(strong)[:, None, None] * moves).reshape(-1, 3)
        views = [each.face.view for each in self._filters]
        return np.asarray(beside[is_searched(views, beside) & (distance_outside(self._filters, beside) == 0)])

    def _discs(self, points_mm: np.ndarray, outlines: Sequence[Outline]) -> list[Outline]:
        """Outlines around those of the points that have none yet."""
        discs: list[Outline] = []
        for point, depth_mm in zip(points_mm, self._search.depths(points_mm).tolist(), strict=True):
            if not any(each.holds(point[None])[0] for each in (*outlines, *discs)):
                discs.append(Outline.around(self._volume, point, depth_mm))
        return discs

    def _as_beads_if_compact(self, body: Body, model: SummedModel) -> Piece:
        """So several beads under one outline are never taken for one body, which a rule might excuse."""
        if not (self._refine and body.outline) or (body.outline.blob and _is_long(body.outline.blob)):
            return body
        before, refinement = self._score(model), self._refinement(model.take_out([body]))
        beads = refinement.count(refinement.guess(sources_at(body.centre_mm[None])).sources)
        if beads.compact and len(beads.sources):
            model.add([beads])
            if len(beads.sources) > 1 or self._score(model) <= max(before, 1):
                return beads
            model.take_out([beads])
        model.add([body])
        return body

    def _score(self, model: SummedModel) -> float:
        return max(each.score for each in model.remainders(self._threshold))


def _is_long(blob: Blob) -> bool:
    return blob.extended and blob.contour.length_mm > _LONGEST_FITTED * blob.depth_mm
