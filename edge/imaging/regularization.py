"""Where the noise ends what K⁺ and F-SAFT may restore."""

from __future__ import annotations

import numpy as np

from edge.imaging.basis import Basis
from edge.imaging.folding import Projection

_LEAST_CARRIED = 3  # the last nominal singular value over the least that is used
_TAPER = 2.0  # times ln(SNR)/z, where a depth's signal meets the noise


def regularized_inverse(basis: Basis, projection: Projection, rank: int, snr: float, tikhonov: bool) -> np.ndarray:
    """K⁺ [wave, image], damped at `snr`, or else cut at `rank`, or lower where the frames carry less."""
    nominal, singular = basis.singular_values, projection.singular_values
    if tikhonov:
        return np.asarray(projection.to_waves * singular**2 / (singular**2 + (nominal[0] / snr) ** 2))
    rank = min(rank, len(nominal))
    carried = np.count_nonzero(singular > nominal[rank - 1] / _LEAST_CARRIED)
    return projection.to_waves[:, : max(min(rank, carried), 1)]


def cutoffs_for(depths_mm: np.ndarray, shallowest_mm: float, effective_snr: float) -> np.ndarray:
    """The ω around which F-SAFT tapers each depth off."""
    return np.asarray(_TAPER * np.log(effective_snr) / np.maximum(depths_mm, shallowest_mm))
