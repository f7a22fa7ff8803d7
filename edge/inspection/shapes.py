"""From a detector's flat, unrolled part to the one that the profile describes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from edge.acquisition.bend import Bend
from edge.acquisition.view import FaceView
from edge.detection.indications import Detection, Indication
from edge.imaging.fsaft import Deferred, Volume
from edge.inspection.tuning import TUNING
from edge.profiles.schema import Profile


def as_seen(found: Detection, view: FaceView) -> Detection:
    """Places become those in the view. Sizes and areas stay those on the face."""
    indications = tuple(_at_interface(each, view.setup.profile) for each in found.indications)
    if (bend := view.bend) is None:
        return replace(found, indications=indications)
    indications, searched = tuple(_in_view(each, bend) for each in indications), found.volume.searched
    return replace(
        found,
        indications=indications,
        volume=Deferred(partial(_rolled, found.volume, bend), searched and Deferred(partial(_rolled, searched, bend))),
        turned_away_mm=view.turned_away_mm,
    )


def _at_interface(one: Indication, profile: Profile) -> Indication:
    """A flaw where one layer meets the next is a loss of adhesion, like lifted paint."""
    if not (profile.layers and profile.mode.heats_face):
        return one
    apart = np.abs(np.cumsum([layer.thickness_mm for layer in profile.layers]) - one.z_mm)
    near = apart.min() <= max(2 * one.sigma_mm[2], TUNING.at_interface * one.z_mm)
    return replace(one, under_layer=int(apart.argmin()) + 1) if near else one


def _in_view(one: Indication, bend: Bend) -> Indication:
    points = np.array([(one.x_mm, one.y_mm), *one.outline_mm])
    sigmas = np.array(one.sigma_mm)
    sigmas[bend.axis] *= max(bend.foreshortening(points[0, bend.axis]), 0.25)
    points[:, bend.axis] = bend.in_view(points[:, bend.axis])
    (x_mm, y_mm), *outline = ((x, y) for x, y in points.tolist())
    dx, dy, dz = sigmas.tolist()
    return replace(one, x_mm=x_mm, y_mm=y_mm, sigma_mm=(dx, dy, dz), outline_mm=tuple(outline))


def _rolled(volume: Volume, bend: Bend) -> Volume:
    """Evenly spaced in the view, for pictures."""
    unrolled, axis = (volume.x_mm, volume.y_mm)[bend.axis], 1 - bend.axis
    first, last = bend.in_view(unrolled[[0, -1]])
    places = np.linspace(first, last, len(unrolled))
    nearest = np.abs(bend.unrolled(places)[:, None] - unrolled).argmin(axis=1)
    values, rows, columns = (
        each.take(nearest, axis) if each.shape[axis] > 1 else each
        for each in (volume.values, volume.row_noise, volume.column_noise)
    )
    x_mm, y_mm = (volume.x_mm, places) if bend.axis else (places, volume.y_mm)
    return Volume(values, rows, columns, x_mm, y_mm, volume.z_mm)
