"""What acquisition hands to a detector."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.view import FaceView
from edge.findings import Finding
from edge.imaging.folding import Projection
from edge.imaging.fsaft import Spectra
from edge.imaging.lattice import Lattice
from edge.imaging.repair import bin_sums


@dataclass(frozen=True)
class FaceImages:
    """A face that was seen well: its projected images in kelvin, on the view's bins."""

    view: FaceView
    projection: Projection
    images: np.ndarray  # [image, row, column]
    seen: np.ndarray  # [row, column], the good pixels of each bin, in full bins
    guessed: np.ndarray  # [row, column], the share of its signal that filling in may have got wrong
    noise: np.ndarray  # [image], of one bin
    white: float  # the part of that which changes from frame to frame
    colour: np.ndarray  # as in `Spectra`
    stripes: tuple[float, float]  # the noise power of row and of column means; 1 for white noise
    pixel_noise_k: float
    until_s: float
    first_s: float = 0.0  # the time of the first frame after time 0 that was used
    doubts: tuple[Finding, ...] = ()  # with these the images can show a defect, but not that there is none
    level_k: np.ndarray | None = None  # [row, column], before the heating; older archives lack it
    velocity_mm_s: tuple[float, float] | None = None  # as measured, of a part that crosses the view

    @property
    def from_s(self) -> float:
        return max(self.first_s, self.setup.period_s)

    @property
    def seen_mm(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom of the bins that were seen."""
        rows, columns = np.nonzero(self.seen)
        x, y = self.lattice.columns, self.lattice.rows
        left, right = x.centres_mm[[columns.min(), columns.max()]] + np.array([-0.5, 0.5]) * x.pitch_mm
        top, bottom = y.centres_mm[[rows.min(), rows.max()]] + np.array([-0.5, 0.5]) * y.pitch_mm
        return float(left), float(top), float(right), float(bottom)

    @property
    def setup(self) -> FaceSetup:
        return self.view.setup

    @property
    def lattice(self) -> Lattice:
        return self.view.lattice

    def spectra(self, images: np.ndarray, noise: np.ndarray) -> Spectra:
        return Spectra(self.lattice, self.lattice.to_modes(images), noise, self.colour)

    def on_bins_of(self, view: FaceView) -> FaceImages:
        """Each of that view's bins must be made up of whole bins of this one."""
        if view.lattice.shape == self.lattice.shape:
            return self
        pairs = (self.lattice.rows, view.lattice.rows), (self.lattice.columns, view.lattice.columns)
        rows, columns = (np.searchsorted(fine.pixels, coarse.pixels) for fine, coarse in pairs)
        counts = np.outer(np.diff(rows), np.diff(columns)).astype(np.float32)

        def means(images: np.ndarray) -> np.ndarray:
            stack = np.ascontiguousarray(images, np.float32).reshape(-1, *self.lattice.shape)
            return np.asarray(bin_sums(stack, rows, columns) / counts).reshape(*images.shape[:-2], *counts.shape)

        quieter = float(np.sqrt(counts[0, 0]))
        return replace(
            self,
            view=view,
            images=means(self.images),
            seen=means(self.seen),
            guessed=means(self.guessed),
            noise=self.noise / quieter,
            white=self.white / quieter,
            colour=view.lattice.mode_counts,
            level_k=None if self.level_k is None else means(self.level_k),
        )
