"""The loops of the forward model. Their factors are those of `forward_model.Factors`."""

from __future__ import annotations

import numpy as np

from edge.detection.internal.sources import FIRST_SHAPE
from edge.imaging.compiled import compiled
from edge.imaging.products import product


@compiled
def depth_factors(plain: np.ndarray, lossier: np.ndarray, heat: np.ndarray, loss: float, arrived: float) -> np.ndarray:
    count, orders, releases = plain.shape
    first = releases - 1
    for source in range(count):
        line, peak = plain[source, 0], 0.0
        for value in line:
            peak = max(peak, value)
        for release in range(first - 1, -1, -1):
            first = release if line[release] > arrived * peak else first
    out = np.empty((count, 2 * orders, releases - first))
    for source in range(count):
        for order in range(orders):
            for n in range(releases - first):
                value, change = plain[source, order, first + n], lossier[source, order, first + n]
                out[source, order, n] = heat[source] * (value + loss * (change - value))
                out[source, orders + order, n] = heat[source] * (change - value)
    return out


@compiled
def on_cells(modes: np.ndarray, decay: np.ndarray, means: np.ndarray) -> np.ndarray:
    """From `modes` [source, order, mode], `decay` [source or 1, release, mode] and `means` [mode, cell]."""
    count, orders, terms = modes.shape
    out, left = np.empty((count, orders, decay.shape[1], means.shape[1])), np.empty(decay.shape[1:])
    for source in range(count):
        for order in range(orders):
            for release in range(len(left)):
                line, one, other = left[release], modes[source, order], decay[min(source, len(decay) - 1), release]
                for m in range(terms):
                    line[m] = one[m] * other[m]
            product(out[source, order], left, means)
    return out


@compiled
def mixtures(terms: np.ndarray, shape: np.ndarray, off: float) -> np.ndarray:
    count, shapes = shape.shape
    out = np.empty((count, shapes + 2, terms.shape[2], terms.shape[3]))
    for n in range(count):
        for j in range(terms.shape[2]):
            for release in range(terms.shape[3]):
                term = terms[n, :, j, release]
                own = term[0] + off * term[1] + off * off / 2 * term[2]
                for s in range(shapes):
                    own += shape[n, s] * term[FIRST_SHAPE + s]
                    out[n, 1 + s, j, release] = term[FIRST_SHAPE + s]
                out[n, 0, j, release], out[n, shapes + 1, j, release] = own, term[1] + off * term[2]
    return out


@compiled
def weighed_images(
    columns: np.ndarray,
    rows: np.ndarray,
    depth: np.ndarray,
    mixtures: np.ndarray,
    wanted: np.ndarray,
    shared: int,
    share: np.ndarray,
    root: np.ndarray,
) -> np.ndarray:
    """[source · wanted, image · cell]. The last ones wanted are `shared`: they are summed over the sources."""
    count, _, releases, width = columns.shape
    images, cells, own = mixtures.shape[2], len(root), len(wanted) - shared
    out = np.zeros((count * own + shared, images * cells))
    spread, weights, plain = np.empty((releases, cells)), np.empty((images, releases)), np.empty((images, cells))
    for source in range(count):
        for n in range(len(wanted)):
            u, v, w, kind, sign = wanted[n, 0], wanted[n, 1], wanted[n, 2], wanted[n, 3], wanted[n, 4]
            for release in range(releases if not n or u != wanted[n - 1, 0] or v != wanted[n - 1, 1] else 0):
                line, across = spread[release], columns[source, u, release]
                for r in range(rows.shape[3]):
                    factor = rows[source, v, release, r]
                    for c in range(width):
                        line[np.uint64(r * width + c)] = factor * across[c]
            for j in range(images):
                for release in range(releases):
                    weights[j, release] = sign * mixtures[source, kind, j, release] * depth[source, w, release]
            product(plain, weights, spread)
            for j in range(images):
                line, total, mean = plain[j], out[(source if n < own else count - 1) * own + n, j * cells :], 0.0
                for i in range(cells):
                    mean += line[i] * share[i]
                for i in range(cells):
                    total[i] += (line[i] - mean) * root[i]
    return out


@compiled
def _single(value: float) -> np.float32:
    """The product of two smaller numbers would be denormal, and slow."""
    return np.float32(value if abs(value) > 1e-18 else 0)


@compiled
def summed_images(weights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A sum of terms: `weights` [term, image] times `rows` [term, row] times `columns` [term, column]."""
    out = np.empty((weights.shape[1], rows.shape[1], columns.shape[1]), np.float32)
    down, across = np.empty(rows.shape, np.float32), np.empty(columns.shape, np.float32)
    for term in range(len(across)):
        for c in range(columns.shape[1]):
            across[term, c] = _single(columns[term, c])
    for j in range(len(out)):
        for term in range(len(down)):
            for r in range(rows.shape[1]):
                down[term, r] = _single(weights[term, j] * rows[term, r])
        product(out[j], down.T, across)
    return out


@compiled
def left_over(images: np.ndarray, model: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Where pixels were filled in, the model is the better guess, so what is left counts by its `trust`."""
    out, counted = np.empty(images.shape, np.float32), trust.ravel()
    for j in range(len(out)):
        left, image, modelled, total = out[j].ravel(), images[j].ravel(), model[j].ravel(), np.float32(0)
        for i in range(len(left)):
            left[i] = image[i] - modelled[i]
            total += left[i] * counted[i]
        level = np.float32(total / counted.sum())
        for i in range(len(left)):
            left[i] = level + (left[i] - level) * counted[i]
    return out


@compiled
def means_between(integrals: np.ndarray, edges_mm: np.ndarray, edges: np.ndarray, modes: int) -> np.ndarray:
    means = np.empty((modes, len(edges) - 1))
    for cell in range(len(edges) - 1):
        start, end = edges[cell], edges[cell + 1]
        for m in range(modes):
            means[m, cell] = (integrals[end, m] - integrals[start, m]) / (edges_mm[end] - edges_mm[start])
    return means
