"""A face as one camera format sees it: the pixels used, and their bins."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from edge.acquisition.bend import Bend
from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.tuning import TUNING
from edge.imaging.alignment import upright
from edge.imaging.lattice import build_lattice
from edge.imaging.repair import bin_sums
from edge.imaging.tuning import TUNING as IMAGING

MAX_PIXELS = 2048 * 2048
_LEAST_PIXELS, _LONGEST_SIDE = 8, 8192


class ShapeError(ValueError):
    """Frames of this shape do not suit the profile."""


class FaceView:
    def __init__(
        self, setup: FaceSetup, shape: tuple[int, int], detail_kept: Callable[[int], float], coarser: int = 1
    ) -> None:
        """`shape` is the frames'. A face that is offset or turned in them is cut out and set upright first.

        `detail_kept` takes the number of pixels to the share of the finest detail that the bins must keep.
        `coarser` is as for `build_lattice`.
        """
        self.setup, self.frame_shape = setup, shape
        profile = setup.profile
        self.window = self._window()
        self.bend, self.turned_away_mm = self._bent()
        masked = np.zeros(shape, bool)
        for rectangle in (*profile.view.mask, *filter(None, [profile.witness])):
            masked[rectangle.slices] = True
        self.upright, first_mm = self._upright()
        if self.upright is not None:
            judged = np.zeros(shape, bool)
            judged[self.window] = ~masked[self.window]
            masked = ~judged.take(self.upright)
            self.window = slice(0, masked.shape[0]), slice(0, masked.shape[1])
        self.shape: tuple[int, int] = masked.shape[0], masked.shape[1]
        self.masked = np.ascontiguousarray(masked[self.window])
        if np.count_nonzero(~self.masked) < _LEAST_PIXELS:
            raise ShapeError(f"fewer than {_LEAST_PIXELS} pixels of {shape[0]} × {shape[1]} are left to judge")
        along_columns, along_rows = map(float, np.sqrt(setup.diffusivities[:2] / setup.diffusivity))
        self.stretch = along_columns, along_rows
        spans, first_mm = self._unrolled() if self.bend else (self.window, first_mm)
        self.lattice = build_lattice(
            spans,
            profile.camera.pixel_mm,
            (along_rows, along_columns),
            setup.needed_wavenumber * detail_kept(self.masked.size),
            float(setup.wavenumbers[-1]),
            first_mm,
            coarser,
        )

    def _bent(self) -> tuple[Bend | None, tuple[tuple[float, float], ...]]:
        """Narrows the window to what faces the camera. Also gives the stretches of the view that this leaves out."""
        part, pixel_mm = self.setup.profile.part, self.setup.pixel_mm
        if not part.radius_mm:
            return None, ()
        axis = int(part.axis == "x")
        bend, whole = Bend(axis, part.radius_mm, self.frame_shape[1 - axis] * pixel_mm / 2), self.window[1 - axis]
        facing = bend.facing(whole, pixel_mm)
        if facing.stop - facing.start < _LEAST_PIXELS:
            raise ShapeError(f"at a radius of {part.radius_mm:g} mm, fewer than {_LEAST_PIXELS} pixels face the camera")
        self.window = (facing, self.window[1]) if axis else (self.window[0], facing)
        left_out = np.clip(
            np.array([[whole.start, facing.start], [facing.stop, whole.stop]]) * pixel_mm,
            bend.crest_mm - bend.radius_mm,
            bend.crest_mm + bend.radius_mm,
        )
        return bend, tuple((start, stop) for start, stop in left_out.tolist() if stop > start)

    def _unrolled(self) -> tuple[tuple[slice, slice], tuple[float, float]]:
        """The window on the unrolled face, in steps of one pixel, and where it begins along the rows and columns."""
        assert self.bend
        span, pixel_mm = self.window[1 - self.bend.axis], self.setup.pixel_mm
        start, stop = self.bend.unrolled(np.array([span.start, span.stop]) * pixel_mm).tolist()
        steps = slice(0, int((stop - start) / pixel_mm + 1e-9))
        return ((steps, self.window[1]), (start, 0.0)) if self.bend.axis else ((self.window[0], steps), (0.0, start))

    @cached_property
    def _shares(self) -> np.ndarray:
        assert self.bend
        strip = (self.lattice.columns, self.lattice.rows)[self.bend.axis]
        return self.bend.shares(strip.edges_mm, self.window[1 - self.bend.axis], self.setup.pixel_mm)

    @property
    def unbinned(self) -> bool:
        """Whether each bin is one pixel."""
        return self.bend is None and self.lattice.shape == self.masked.shape

    @cached_property
    def summed_between(self) -> tuple[np.ndarray, np.ndarray]:
        """Edges along the rows and the columns. Across a bend each pixel stays apart, since two bins may share it."""
        edges = [self.lattice.rows.pixels, self.lattice.columns.pixels]
        if self.bend:
            edges[1 - self.bend.axis] = np.arange(self.masked.shape[1 - self.bend.axis] + 1)
        return edges[0], edges[1]

    def binned(self, images: np.ndarray) -> np.ndarray:
        """The means of images [image, row, column] of the window over the bins."""
        return images.copy() if self.unbinned else self.means(bin_sums(images, *self.summed_between))

    def means(self, sums: np.ndarray) -> np.ndarray:
        """The same from the images' sums between those edges, which may be overwritten."""
        rows, columns = self.summed_between
        if self.bend is None:
            return np.asarray(np.divide(sums, self.lattice.bin_pixels, out=sums))
        if self.bend.axis:
            return np.asarray(self._shares @ sums / np.diff(columns).astype(np.float32))
        return np.asarray(sums @ self._shares.T / np.diff(rows).astype(np.float32)[:, None])

    @property
    def bin_pixels(self) -> float:
        """How many pixels a bin holds, where it holds the fewest."""
        edges_mm = (self.lattice.columns, self.lattice.rows)[self.bend.axis].edges_mm[[0, -1]] if self.bend else ()
        return float(self.lattice.bin_pixels[0, 0]) * min(
            (self.bend.foreshortening(each) for each in edges_mm if self.bend), default=1
        )

    def unrolled(self, x_mm: float, y_mm: float) -> tuple[float, float]:
        """From a place in the view to that on the bins."""
        if self.bend is None:
            return x_mm, y_mm
        return (x_mm, float(self.bend.unrolled(y_mm))) if self.bend.axis else (float(self.bend.unrolled(x_mm)), y_mm)

    def _upright(self) -> tuple[np.ndarray | None, tuple[float, float]]:
        """Which of a frame's pixels make up the face, and the first one's corner along the rows and the columns."""
        face, pixel_mm = self.setup.face, self.setup.pixel_mm
        if self.setup.size_mm is None:
            return None, (0.0, 0.0)
        seen_mm, face_mm = np.array(self.frame_shape[::-1]) * pixel_mm, self.setup.size_mm[:2]
        allowed_mm = np.maximum(TUNING.face_tolerance * face_mm, TUNING.face_tolerance_pixels * pixel_mm)
        sizes = "the view is {:.3g} × {:.3g} mm, but part.size_mm gives a face of {:.3g} × {:.3g} mm".format(
            *seen_mm, *face_mm
        )
        if face is None or not face.aligned:
            if np.any(np.abs(seen_mm - face_mm) > allowed_mm):
                raise ShapeError(f"{sizes}, which has to fill it")
            return None, (0.0, 0.0)
        offset_mm = np.array(face.offset_mm or (0.0, 0.0))
        if np.any(np.abs(offset_mm) + (face_mm - seen_mm) / 2 > allowed_mm):
            raise ShapeError(f"{sizes}, which at its offset_mm lies outside it")
        pixels, first, overhang = upright(self.frame_shape, face_mm / pixel_mm, offset_mm / pixel_mm, face.rotation_deg)
        if overhang * pixel_mm > TUNING.corner_tolerance * allowed_mm.max():
            raise ShapeError(f"{sizes}, whose corners at its rotation_deg lie outside it")
        return pixels, (first[1] * pixel_mm, first[0] * pixel_mm)

    def _window(self) -> tuple[slice, slice]:
        profile, (rows, columns) = self.setup.profile, self.frame_shape
        if min(rows, columns) < 1 or rows * columns > MAX_PIXELS or max(rows, columns) > _LONGEST_SIDE:
            raise ShapeError(f"frames of {rows} × {columns}; allowed: 1 to {MAX_PIXELS} pixels, {_LONGEST_SIDE} a side")
        for name, area in (("view", profile.view), ("witness", profile.witness)):
            if area and any((span.stop or 0) > n for span, n in zip(area.slices, self.frame_shape, strict=True)):
                raise ShapeError(f"the profile's [{name}] reaches beyond frames of {rows} × {columns}")
        return slice(*profile.view.rows or (0, rows)), slice(*profile.view.columns or (0, columns))

    @property
    def isotropic_pitch_mm(self) -> tuple[float, float]:
        """A bin along the rows and along the columns, in lengths in which heat spreads as it does in depth."""
        return self.lattice.rows.pitch_mm / self.stretch[1], self.lattice.columns.pitch_mm / self.stretch[0]

    @property
    def is_line(self) -> bool:
        return 1 in self.masked.shape

    @cached_property
    def spots(self) -> np.ndarray:
        """[spot, pixel]: short runs of judged pixels from all over the view, as flat indices into a frame."""
        judged, length = ~self.masked, TUNING.spot_pixels
        starts = np.zeros_like(judged)
        if judged.shape[1] >= length:
            whole = judged.shape[1] // length * length
            starts[:, :whole:length] = judged[:, :whole].reshape(len(judged), -1, length).all(axis=2)
        if np.count_nonzero(starts) < IMAGING.spots:
            starts, length = judged, 1
        return np.asarray(self._in_frame(_spread(starts, IMAGING.spots))[:, None] + np.arange(length))

    @cached_property
    def samples(self) -> np.ndarray:
        """Some judged pixels from all over the view, row by row, as flat indices into a frame."""
        return self._in_frame(_spread(~self.masked, TUNING.signature_pixels))

    def _in_frame(self, in_window: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(np.unique(in_window), self.masked.shape[1])
        return np.asarray((rows + self.window[0].start) * self.shape[1] + columns + self.window[1].start)

    def judges(self, x_mm: float, y_mm: float) -> bool:
        """Whether a place on the face counts: it does unless the profile's [view] leaves it out."""
        if self.bend:
            x_mm, y_mm = (
                (x_mm, float(self.bend.in_view(y_mm))) if self.bend.axis else (float(self.bend.in_view(x_mm)), y_mm)
            )
        row, column = y_mm / self.setup.pixel_mm, x_mm / self.setup.pixel_mm
        pixel = min(max(int(row), 0), self.shape[0] - 1), min(max(int(column), 0), self.shape[1] - 1)
        inside = all(span.start <= at < span.stop for at, span in zip(pixel, self.window, strict=True))
        return inside and not self.masked[pixel[0] - self.window[0].start, pixel[1] - self.window[1].start]


def _spread(watched: np.ndarray, count: int) -> np.ndarray:
    """Some watched pixels from all over the view, clear of the rows in which cameras put counters."""
    inner = watched.copy()
    if len(inner) > TUNING.least_rows_with_counters:
        inner[: TUNING.counter_rows] = inner[-TUNING.counter_rows :] = False
    flat = np.flatnonzero(inner if inner.any() else watched)
    # Exact: the golden ratio spreads any count evenly.
    golden = (np.arange(count) * 0.6180339887) % 1
    return flat[(golden * len(flat)).astype(np.intp)]
