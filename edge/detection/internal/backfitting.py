"""Lets one piece of an explanation be fitted at a time, to the images less all the other pieces."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from edge.detection.internal.bodies import Body
from edge.detection.internal.fitting import Search
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.remainder import Remainder
from edge.detection.internal.source_count import Beads

Piece: TypeAlias = Beads | Body


class SummedModel:
    """The images of some pieces together, for each face."""

    def __init__(self, search: Search, filters: Sequence[MatchedFilter]) -> None:
        self._search, self._filters = search, filters
        self._models = [np.zeros_like(matched.images) for matched in filters]

    def add(self, pieces: Iterable[Piece], sign: int = 1) -> None:
        for piece in pieces:
            for total, matched in zip(self._models, self._filters, strict=True):
                if len(piece.sources):
                    total += sign * matched.model(piece.sources, piece.rungs)()

    def take_out(self, pieces: Iterable[Piece]) -> Search:
        """Takes the pieces out of the sum, and gives the data in which to fit them anew."""
        self.add(pieces, -1)
        pairs = zip(self._search.observations, self._models, strict=True)
        return replace(self._search, observations=[replace(each, images=each.images - rest) for each, rest in pairs])

    def remainders(self, threshold: float) -> list[Remainder]:
        pairs = zip(self._filters, self._models, strict=True)
        return [Remainder.of(matched, total.copy(), threshold) for matched, total in pairs]
