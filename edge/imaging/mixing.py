"""Weighted sums of images."""

from __future__ import annotations

import numpy as np

from edge.imaging.cores import share, spans
from edge.imaging.tuning import TUNING


def mixed(weights: np.ndarray, images: np.ndarray) -> np.ndarray:
    """`weights` [..., image] times `images` [image, ...], in pieces that BLAS takes without repacking them."""
    if len(images) == 1:  # a plain product is quicker
        return np.multiply.outer(weights[..., 0].astype(np.float32), images[0])
    flat, rows = images.reshape(len(images), -1), np.ascontiguousarray(weights, np.float32).reshape(-1, len(images))
    out = np.empty((len(rows), flat.shape[1]), np.result_type(rows, flat))
    pieces = spans(flat.shape[1], max(TUNING.products_at_once // max(rows.size, 1), 1))
    share(lambda some: np.matmul(rows, flat[:, some], out=out[:, some]), pieces, out.size)
    return out.reshape(*weights.shape[:-1], *images.shape[1:])
