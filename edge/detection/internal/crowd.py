"""Fits more beads than one least-squares problem can hold: first each alone, and then in blocks of neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from edge.detection.internal.backfitting import SummedModel
from edge.detection.internal.fitting import Search
from edge.detection.internal.forward_model import Sources, sources_at
from edge.detection.internal.source_count import Beads, Refinement

_BLOCK = 20  # beads that are fitted together; the work grows with the cube of their number
_MOST_SWEEPS = 6  # each takes about two thirds off what neighbours have mistaken for their own
_SETTLED = 0.02  # no bead's heat has changed by a larger share in the last sweep
_NEAR = 1.5  # depths around a bead, within which its own signal outweighs its neighbours'
_FAR_SHARE = 0.1  # of a bin further off that counts as seen, which leaves it next to no weight


class Crowd:
    """Its beads are always part of the `model`. `refinement` makes a fit for given data."""

    def __init__(self, seeds_mm: np.ndarray, model: SummedModel, refinement: Callable[[Search], Refinement]) -> None:
        self._model, self._refinement = model, refinement
        self.pieces: list[Beads] = []
        for seed in seeds_mm:
            self.pieces.append(refinement(_near(model.take_out([]), seed)).guess(sources_at(seed[None])))
            model.add(self.pieces[-1:])
        for _ in range(_MOST_SWEEPS):
            before = self.pieces
            self.pieces = [self._alone(each) for each in before]
            heats = np.array([[each.sources.heat[0] for each in pieces] for pieces in (before, self.pieces)])
            if (np.abs(heats[1] / heats[0] - 1) < _SETTLED).all():
                break
        singles, places = self.pieces, np.reshape([each.sources.position_mm for each in self.pieces], (-1, 3))
        blocks = _blocks(places, np.arange(len(places)))
        self.pieces = [self._together([singles[n] for n in block], Refinement.refit) for block in blocks]

    def _alone(self, bead: Beads) -> Beads:
        search = _near(self._model.take_out([bead]), bead.sources.position_mm[0])
        self._model.add([fitted := self._refinement(search).refit(bead.sources)])
        return fitted

    def refit(self) -> None:
        """Each block in turn, with as many beads as before."""
        self.pieces = [self._together([each], Refinement.refit) for each in self.pieces]

    def recount(self) -> None:
        """Each block in turn. Beads may be split or dropped."""
        counted = [self._together([each], Refinement.count) for each in self.pieces]
        self.pieces = [each for each in counted if len(each.sources)]

    def _together(self, pieces: Sequence[Beads], fit: Callable[[Refinement, Sources], Beads]) -> Beads:
        sources = [each.sources for each in pieces]
        heat = np.concatenate([each.heat for each in sources])
        positions, shapes = np.vstack([each.position_mm for each in sources]), np.vstack([s.shape for s in sources])
        material = np.median([(each.log_diffusivity, each.extra_loss) for each in sources], axis=0).tolist()
        fitted = fit(self._refinement(self._model.take_out(pieces)), Sources(heat, positions, shapes, *material))
        self._model.add([fitted])
        return fitted


def _near(search: Search, position_mm: np.ndarray) -> Search:
    """Only the bins right above a place. Further off, what the neighbours' fits still get wrong would weigh more."""
    observations = []
    for each in search.observations:
        lattice, (x, y, z) = each.medium.lattice, each.placement.to_face(position_mm)
        across, down = (
            np.abs(strip.centres_mm - at) < np.abs(strip.centres_mm - at).min() + _NEAR * z * stretch
            for strip, at, stretch in zip((lattice.columns, lattice.rows), (x, y), each.medium.stretch, strict=True)
        )
        observations.append(replace(each, seen=each.seen * np.maximum(down[:, None] & across, np.float32(_FAR_SHARE))))
    return replace(search, observations=observations)


def _blocks(points_mm: np.ndarray, numbers: np.ndarray) -> list[np.ndarray]:
    """Those of the points [point, axis], halved along their longest side until each part is a block."""
    if len(numbers) <= _BLOCK:
        return [numbers] * bool(len(numbers))
    points = points_mm[numbers]
    ordered = numbers[np.argsort(points[:, np.ptp(points, axis=0).argmax()])]
    return [block for half in np.array_split(ordered, 2) for block in _blocks(points_mm, half)]
