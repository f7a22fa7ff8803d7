"""Arithmetic on stacks of images, on two cores if they are large."""

from __future__ import annotations

import numpy as np

from edge.imaging.cores import halves, share, spans

_PRODUCTS_AT_ONCE = 900_000  # multiplications


def mixed(weights: np.ndarray, images: np.ndarray) -> np.ndarray:
    """`weights` [..., image] times `images` [image, ...], in pieces that BLAS takes without repacking them."""
    if len(images) == 1:  # a plain product is quicker
        return np.multiply.outer(weights[..., 0].astype(np.float32), images[0])
    flat, rows = images.reshape(len(images), -1), np.ascontiguousarray(weights, np.float32).reshape(-1, len(images))
    out = np.empty((len(rows), flat.shape[1]), np.result_type(rows, flat))
    pieces = spans(flat.shape[1], max(_PRODUCTS_AT_ONCE // max(rows.size, 1), 1))
    share(lambda some: np.matmul(rows, flat[:, some], out=out[:, some]), pieces, out.size)
    return out.reshape(*weights.shape[:-1], *images.shape[1:])


def each_with(step: np.ufunc, images: np.ndarray, other: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """`step(images, other)`, where `other` broadcasts to the shape of `images` [image, ...]."""
    result = np.empty(images.shape, np.result_type(images, other)) if out is None else out
    others = np.broadcast_to(other, images.shape)
    share(lambda some: step(images[some], others[some], out=result[some]), halves(len(images)), images.size)
    return result
