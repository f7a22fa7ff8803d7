"""Frames and volumes as the page gets them: a line of JSON, then one byte for each pixel or voxel."""

from __future__ import annotations

import json

import numpy as np

from edge.contract import Json
from edge.imaging.fsaft import Volume
from edge.profiles.schema import Profile
from edge.station.display import Glimpse

_FRAME_SIDE, _VOLUME_SIDE, _LAYERS = 160, 96, 40
_LEAST_RISE_K = 0.3  # or noise alone would fill the colours


def _packed(about: Json, shares: np.ndarray) -> bytes:
    levels = np.clip(np.nan_to_num(shares) * 255 + 0.5, 0, 255).astype(np.uint8)
    return json.dumps(about | {"shape": levels.shape}).encode() + b"\n" + levels.tobytes()


def frame_picture(glimpse: Glimpse) -> bytes:
    """The rise over the first frame."""
    step = -(-max(glimpse.shape) // _FRAME_SIDE)
    first, latest = (
        np.ndarray(glimpse.shape, glimpse.dtype, pixels)[::step, ::step].astype(np.float32)
        for pixels in (glimpse.first, glimpse.latest)
    )
    with np.errstate(invalid="ignore", over="ignore"):
        rise_k = np.nan_to_num((latest - first) * glimpse.kelvin_per_unit, posinf=0, neginf=0)
    # Noisy pixels must not set the scale.
    top_k = max(float(np.partition(rise_k.ravel(), place := int(0.995 * (rise_k.size - 1)))[place]), _LEAST_RISE_K)
    size_mm = [n * glimpse.pixel_mm for n in glimpse.shape[::-1]]
    return _packed({"top": float(f"{top_k:.2g}"), "size_mm": size_mm}, rise_k / top_k)


def _span(centres: np.ndarray, width: float) -> list[float]:
    half = np.diff(centres)[[0, -1]] / 2 if len(centres) > 1 else np.full(2, width / 2)
    return [float(centres[0] - half[0]), float(centres[-1] + half[1])]


def volume_picture(volume: Volume, profile: Profile) -> bytes:
    """[z, y, x] in units of the noise, on an even grid."""
    volume = volume.searched or volume
    snr = volume.values / volume.noise
    for axis in (0, 1):  # the highest of each block, so that no small object drops out
        snr = np.maximum.reduceat(snr, np.arange(0, snr.shape[axis], -(-snr.shape[axis] // _VOLUME_SIDE)), axis)
    deepest_mm = volume.z_mm[-1] if profile.faces else min(volume.z_mm[-1], 1.1 * profile.measurement.depth_mm[1])
    depths = np.linspace(volume.z_mm[0], max(deepest_mm, 1.01 * volume.z_mm[0]), _LAYERS)
    at = np.interp(depths, volume.z_mm, np.arange(len(volume.z_mm)))
    above, share = at.astype(int), (at % 1).astype(np.float32)
    layers = snr[..., above] * (1 - share) + snr[..., np.minimum(above + 1, snr.shape[2] - 1)] * share
    top = max(float(np.nan_to_num(layers.max(), posinf=0)), 3 * profile.measurement.threshold)
    spans = [_span(centres, profile.camera.pixel_mm) for centres in (volume.x_mm, volume.y_mm, depths)]
    return _packed({"top": round(top), "spans_mm": spans}, layers.transpose(2, 0, 1) / top)
