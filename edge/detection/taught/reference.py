"""What was learnt from good parts."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from edge.detection.limits import Spread
from edge.detection.residual import Judged
from edge.detection.scatter import Scatter
from edge.detection.search import Scales
from edge.errors import InputError
from edge.profiles.schema import Profile

MOST_PARTS = 200
_MOST_LEVERAGE = 8.0  # so that nothing, however it misleads the fit, more than trebles a limit
# Good parts would look different under another value of these.
_RESTS_ON: dict[str, Any] = {
    "camera": {"pixel_mm", "frame_rate_hz"},
    "view": True,
    "part": {"radius_mm", "axis"},
    "motion": True,
    "excitation": {"mode", "pulse_s", "waveform", "table", "frequency_hz", "end_frequency_hz"},
    "measurement": {"duration_s"},
}


@dataclass(frozen=True, eq=False)
class TaughtReference:
    """Images are sums over time with the weights `sampling`, in kelvin, on the bins that are searched."""

    settings: np.ndarray  # text, as from `settings_of`
    shape: np.ndarray  # of the frames
    row_edges: np.ndarray  # of the bins that frames are folded into
    column_edges: np.ndarray
    times_s: np.ndarray  # [node]
    sampling: np.ndarray  # [image, node]
    ramp: np.ndarray  # [image]
    filmed: np.ndarray  # the first and the last time, and the number of frames
    noise_k: np.ndarray  # of one bin in one image
    # How to find a part in the view. Images are [row, column] of the bins, as the first good part lay.
    outline: np.ndarray  # from 0 beside the part to 1 on it; all 1 if no edge shows
    features: np.ndarray  # what is built in; all 0 if nothing shows
    judged: np.ndarray
    # Of each good part
    contrast_k: np.ndarray  # by how much it was warmer than its surroundings before the heating
    poses: np.ndarray  # [part, (x mm, y mm, turn in radians)]
    outline_misfits: np.ndarray
    flickers: np.ndarray  # as from `Rim.flicker`
    heats: np.ndarray  # the heating's power
    whole_faces: np.ndarray  # [part, image], its mean departure over all that is judged
    leverages: np.ndarray  # the noise power of its prediction from the others, in that of a part
    # The reference
    mean: np.ndarray  # [image, row, column], without the inserts
    offset: np.ndarray  # the same: the good parts' mean departure from it, which dividing by the heat can leave
    variation: np.ndarray  # [mode, image, row, column], each for an amount of about ±1
    inserts: np.ndarray  # [insert, parameter], as in `sources`
    drawn_mm: np.ndarray  # [insert, (x, y, z)], where the profile expected each
    insert_spreads: np.ndarray  # [insert, parameter], from part to part
    # What was left of each good part when it was predicted from the others; see `Scatter` and `Spread`
    rings: np.ndarray
    stripes: np.ndarray
    searched: np.ndarray  # the grid of the search that all these are for
    spreads: np.ndarray
    peaks: np.ndarray

    @property
    def scatter(self) -> Scatter:
        return Scatter(self.rings, self.stripes)

    @property
    def spread(self) -> Spread:
        return Spread(self.spreads, self.peaks)

    def limits(self, scales: Scales, judged: Judged, threshold: float, leverage: float) -> list[np.ndarray]:
        """For one part. The farther it is from the mean one, the more noise its prediction holds."""
        farther = max((1 + min(leverage, _MOST_LEVERAGE)) / (1 + float(self.leverages.mean())), 1)
        return self.spread.limits(scales, judged.places(scales), threshold * farther**0.5)

    def check_arrays(self) -> None:
        """Raises `ValueError` if they do not fit each other."""
        bins, images, parts = self.judged.shape, len(self.ramp), len(self.heats)
        shapes = [
            *((each.shape, bins) for each in (self.outline, self.features)),
            *((each.shape[-3:], (images, *bins)) for each in (self.mean, self.offset, self.variation)),
            *((each.shape[1:], (images, images)) for each in (self.rings, self.stripes)),
            *((len(each), parts) for each in (self.poses, self.contrast_k, self.whole_faces, self.peaks)),
            *((len(each), len(self.inserts)) for each in (self.drawn_mm, self.insert_spreads)),
            (self.sampling.shape, (images, len(self.times_s))),
        ]
        if any(shape != wanted for shape, wanted in shapes) or not self.judged.any() or self.spreads.min() < 1:
            raise ValueError("its arrays do not fit each other")

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @cached_property
    def digest(self) -> bytes:
        return digest_of(self.arrays().values())


def digest_of(arrays: Iterable[np.ndarray]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(array.ravel().view(np.uint8).data)
    return digest.digest()


def check_settings(settings: np.ndarray, profile: Profile) -> None:
    then, now = json.loads(str(settings.item())), json.loads(settings_of(profile))
    if keys := [key for key in then | now if then.get(key) != now.get(key)]:
        raise InputError(f"the profile's {', '.join(keys)} has changed since it was taught; teach it again")


def settings_of(profile: Profile) -> str:
    tables = profile.model_dump(mode="json", include=_RESTS_ON, exclude_defaults=True)
    return json.dumps({f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()})
