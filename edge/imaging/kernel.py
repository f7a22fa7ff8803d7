"""The kernel K of T(t) = ∫ K(t, τ) V(τ) dτ (Eq. 9), with heat loss. With c = 1, τ is a length."""

from __future__ import annotations

import numpy as np
from scipy.special import erfcx

_TRAVEL_LIMIT = 6  # diffusion lengths √(αt)


def impulse_kernel(
    lags_s: np.ndarray, edges_mm: np.ndarray, diffusivity_mm2_s: float, heat_loss_per_mm: float
) -> np.ndarray:
    """K [lag, cell] after a Dirac pulse, integrated over the cells of τ between `edges_mm`.

    K is singular at τ = 0, t → 0, but its integral from τ on is not: it is exp(−u²) · erfcx(u + H s),
    with s = √(αt) and u = τ/2s.
    """
    s = np.sqrt(diffusivity_mm2_s * lags_s)[:, None]
    u = edges_mm / (2 * s)
    beyond = np.exp(-(u**2)) * erfcx(u + heat_loss_per_mm * s)
    return beyond[:, :-1] - beyond[:, 1:]


def travel_limit_mm(diffusivity_mm2_s: float, duration_s: float) -> float:
    """The τ from which next to no heat arrives within the measurement."""
    return _TRAVEL_LIMIT * float(np.sqrt(diffusivity_mm2_s * duration_s))


def rank_for(singular_values: np.ndarray, effective_snr: float) -> int:
    """How many singular values lie above the noise: σ/σ₁ ≥ 1/SNR."""
    return int(np.count_nonzero(singular_values >= singular_values[0] / effective_snr))
