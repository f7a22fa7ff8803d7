"""Finds out from a camera's answers how its features are reached, since the schema that it claims can be wrong."""

from __future__ import annotations

from pyGigEVision import GVCPError

from edge.errors import InputError
from edge.links.camera.control import BUSY, NO_ANSWER
from edge.links.camera.features import Features
from edge.links.camera.port import Access

_PROBED = ("Width", "Height", "PixelFormat")  # GigE Vision demands these of every camera
_LONGEST_SIDE = 0xFFFF  # with its bytes swapped, any side up to this lies beyond it


def working_accesses(features: Features) -> tuple[Access, ...]:
    """Those by which the most features read as possible values, in the schema's order. Nothing is written."""
    probed = [name for name in _PROBED if name in features]
    scores: dict[Access, int] = {}
    silence: GVCPError | None = None
    for access in dict.fromkeys((*features.accesses, *Access)):
        try:
            scores[access] = sum(_is_possible(features.through(access), name) for name in probed)
        except GVCPError as error:
            scores[access], silence = -1, error
    best = max(scores.values())
    if silence and best < len(probed):  # the right access may be the one that went unanswered
        raise silence
    if scores[Access.SWAPPED_REGISTER] <= scores[Access.REGISTER]:  # only one of the two can be right
        del scores[Access.SWAPPED_REGISTER]
    return tuple(access for access, score in scores.items() if score == best)


def _is_possible(features: Features, name: str) -> bool:
    try:
        return features.choice(name) is not None if features.choices(name) else 0 < features.get(name) <= _LONGEST_SIDE
    except InputError:
        return False
    except GVCPError as error:
        if error.status in (NO_ANSWER, BUSY):
            raise
        return False
