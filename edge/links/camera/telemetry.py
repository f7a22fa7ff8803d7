"""Rows above or below the image that hold a camera's telemetry: cuts a known camera's, and names any others."""

from __future__ import annotations

import logging

import numpy as np

from edge.errors import InputError
from edge.links.camera.families import data_rows_below, telemetry_rows

log = logging.getLogger(__name__)

_FRAMES = 3  # that are looked at
_MOST_ROWS = 16  # at either edge, and at most a quarter of the frame
_INNER_ROWS = 32  # that show what a row of the image is like
_LEAST_PIXELS = 8  # of telemetry in a row; a few bad pixels or an edge in the scene make fewer
_JUMP = 20  # times the usual step from pixel to pixel
_MARGIN = 4  # over the share of such pixels in the image's own rows


def foreign_rows(frames: np.ndarray) -> tuple[int, int]:
    """How many rows at the top and at the bottom of consecutive frames [time, row, column] are no image."""
    return _foreign_at_top(frames), _foreign_at_top(frames[:, ::-1])


def _foreign_at_top(frames: np.ndarray) -> int:
    _, rows, columns = frames.shape
    depth = min(_MOST_ROWS, rows // 4)
    if not depth or columns < _LEAST_PIXELS:
        return 0
    chosen = np.linspace(depth, rows - 2 * depth - 1, _INNER_ROWS).astype(int)
    edge, below_edge, inner, below_inner = (
        frames[:, which].astype(np.int32) for which in (np.arange(depth), [depth], chosen, chosen + depth)
    )
    usual = np.quantile(_coded_pixels(inner, below_inner, inner), 0.9)
    coded = _coded_pixels(edge, below_edge, inner) >= _LEAST_PIXELS + _MARGIN * usual
    frozen = (_unchanged_share(edge) > 0.9) & (np.median(_unchanged_share(inner)) < 0.9 / _MARGIN)
    return int(np.cumprod(coded | frozen).sum())


def _coded_pixels(rows: np.ndarray, image_rows: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """For each row, the pixels that lie far from the image's, and jump about or are filling. A warm band has none."""
    inner_steps, steps = np.abs(np.diff(inner)), np.abs(np.diff(rows))
    jump = _JUMP * max(float(np.quantile(inner_steps, 0.8)), 1)
    far = np.abs(rows - image_rows)[..., 1:] > jump
    filling = rows[..., 1:] == 0
    if np.mean(inner_steps == 0) < 0.5:  # with such noise, only filling makes most of a row's neighbours equal
        filling |= (steps == 0) & (np.mean(steps == 0, axis=-1, keepdims=True) > 0.75)
    return np.asarray(np.count_nonzero(far & ((steps > jump) | filling), axis=-1).max(axis=0))


def _unchanged_share(rows: np.ndarray) -> np.ndarray:
    return np.asarray((rows == rows[0]).all(axis=0).mean(axis=-1))


class Telemetry:
    """Of one connection. `given` is the user's rows to cut, at the top and at the bottom.

    Rows that only look like telemetry are never cut: a taught profile needs frames of one size, whatever they show.
    """

    def __init__(self, address: str, model: str, given: tuple[int, int] | None) -> None:
        self._address, self._model, self._known_top = address, model, telemetry_rows(model)
        self._top, self._bottom = given or (self._known_top, 0)
        self._frames: list[np.ndarray] = []
        self._examined: set[tuple[int, ...]] = set()  # shapes
        if self._top < self._known_top:
            log.warning("camera %s: its telemetry is at the top; use --cut-rows %d,0", address, self._known_top)
        elif self._top and not given:
            log.info("camera %s: cutting %d of its top rows as telemetry", address, self._top)

    def cut(self, pixels: np.ndarray) -> np.ndarray:
        top, bottom, rows = self._top, self._bottom, len(pixels)
        if top + bottom >= rows:
            raise InputError(f"--cut-rows {top},{bottom} leaves none of the camera's {rows} rows")
        return pixels[top : rows - bottom].copy() if top or bottom else pixels

    def examine(self, pixels: np.ndarray) -> None:
        """Warns of telemetry that is left in the first cut frames of each shape."""
        if pixels.shape in self._examined or pixels.min() == pixels.max():  # a camera may start with blank frames
            return
        self._frames = [*(each for each in self._frames if each.shape == pixels.shape), pixels]
        if len(self._frames) == _FRAMES:
            self._examined.add(pixels.shape)
            self._advise(np.stack(self._frames))
            self._frames = []

    def _advise(self, frames: np.ndarray) -> None:
        top, bottom = foreign_rows(frames)
        sent_shape = self._top + frames.shape[1] + self._bottom, frames.shape[2]
        bottom = max(bottom, data_rows_below(self._model, sent_shape) - self._bottom)
        if top or bottom:
            log.warning(
                "camera %s: rows that seem to hold data and no image (%d at the top, %d at the bottom) "
                "can make good parts invalid; use --cut-rows %d,%d",
                self._address,
                top,
                bottom,
                self._top + top,
                self._bottom + bottom,
            )
