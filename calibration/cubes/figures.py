"""What an examination found, as plain numbers with their standard uncertainties."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from calibration.cubes.examination import Examination, rises_k
from calibration.cubes.fit import CubeFit
from calibration.cubes.shot import Shot, depths_mm
from edge.acquisition.face_setup import placement_of

# The correlation from which two figures count as not told apart.
_ALIKE = 0.7  # correlation
Json = dict[str, Any]
_WANTED_SHARE = 0.02
_LISTED_PIXELS = 1000
_WORDS = {
    "log_diffusivity": "the diffusivity",
    "heat_loss_per_mm": "the heat loss",
    "delay_s": "the trigger delay",
    "log_pixel": "the pixel size",
    "offset_mm": "the cube's offset",
    "rotation_deg": "the cube's rotation",
    "shift_mm": "the beads' true places",
    "log_diameter": "the beads' diameter",
    "log_capacity": "the beads' heat capacity",
}


def rounded(value: Any, digits: int = 4) -> Any:
    return [rounded(each, digits) for each in value] if np.ndim(value) else float(f"{value:.{digits}g}") + 0.0


def _mm(value: Any) -> Any:
    return (np.round(value, 3) + 0.0).tolist()


def station_doubt(figures: Json, tolerance_mm: float) -> str | None:
    """The cube can be right, and its faces too few for sure figures or for the station to find every bead."""
    off = [
        not bead["station_mm"] or math.dist(bead["station_mm"], bead["true_mm"]) > tolerance_mm
        for bead in figures["beads"]
    ]
    if (share := figures["uncertainties"]["diffusivity_mm2_s"] / np.min(figures["diffusivity_mm2_s"])) > _WANTED_SHARE:
        return f"The diffusivity is known only to {share:.1%}. More faces, or a better drawing, tell more."
    if not (any(off) or figures["other_objects"]):
        return None
    return (
        f"From these faces the station by itself places {off.count(False)} of {len(off)} beads within "
        f"{tolerance_mm:g} mm, and finds {figures['other_objects']} other objects. More faces show more."
    )


def figures_of(examination: Examination) -> Json:
    fit, profile, shots = examination.fit, examination.profile, examination.shots
    setup, sigma = fit.setup, fit.setup.like(np.sqrt(np.diag(examination.covariance)))
    diffusivity = np.array(profile.material.diffusivity_mm2_s) * np.exp(setup.log_diffusivity[0])
    pixel_mm, rises = fit.patches[0].model.pixel_mm(setup), np.array([rises_k(fit, n) for n in range(len(shots))])
    noise_k = float(np.mean([shot.noise_k for shot in shots]))
    noise_share, snr = _noise_share(shots), float(rises[:, -1].max()) / noise_k
    beads = _beads(examination, rises[:, :-1], sigma.heat)
    laws = _amplitude_laws(beads)
    return {
        "diffusivity_mm2_s": rounded(diffusivity if np.ptp(diffusivity) else diffusivity[0]),
        "heat_loss_per_mm": round(float(setup.heat_loss_per_mm[0]), 5),
        "delay_s": rounded(setup.delay_s[0], 3),
        "pixel_mm": rounded(pixel_mm, 5),
        "noise_k": rounded(noise_k),
        "snr": rounded(snr, 3),
        "bad_pixels": max(len(shot.bad_pixels) for shot in shots),
        "uncertainties": {
            "diffusivity_mm2_s": rounded(diffusivity[2] * sigma.log_diffusivity[0], 2),
            "heat_loss_per_mm": rounded(sigma.heat_loss_per_mm[0], 2),
            "delay_s": rounded(sigma.delay_s[0], 2),
            "pixel_mm": rounded(pixel_mm * sigma.log_pixel[0], 2),
            "noise_k": rounded(noise_k * noise_share, 2),
            "snr": rounded(snr * np.hypot(noise_share, np.min(sigma.heat / np.abs(setup.heat))), 2),
        },
        "faces": [
            {
                "name": shot.face.name,
                "offset_mm": _mm(setup.offset_mm[n]),
                "offset_sigma_mm": rounded(sigma.offset_mm[n], 2),
                "rotation_deg": _mm(setup.rotation_deg[n]),
                "rotation_sigma_deg": rounded(sigma.rotation_deg[n], 2),
                "rise_k": rounded(rises[n, -1]),
                "noise_k": rounded(shot.noise_k, 3),
                "misfit": round(misfit, 4),
                "pixels": shot.frame_shape[0] * shot.frame_shape[1],
                "bad_pixels": shot.bad_pixels[:_LISTED_PIXELS].tolist(),
            }
            for n, (shot, misfit) in enumerate(zip(shots, fit.misfits, strict=True))
        ],
        "beads": beads,
        "amplitude": laws | {"rise_by_depth": _rise_by_depth(fit, profile.measurement.depth_mm)},
        "inseparable": _inseparable(examination, laws),
    }


def _noise_share(shots: list[Shot]) -> float:
    """The noise is a median over up to 2,000 pixels, each with one sample for four frames; good to 0.5 %."""
    expected = 1.25 / np.sqrt(2 * min(math.prod(shots[0].frame_shape), 2000) * shots[0].frames / 4)
    levels = np.log([shot.noise_k for shot in shots])
    return float(np.linalg.norm([expected, levels.std(), 0.005]))


def _beads(examination: Examination, rises: np.ndarray, heat_sigma: np.ndarray) -> list[Json]:
    cube, setup, found = examination.fit.cube, examination.fit.setup, examination.found
    depths = np.array([depths_mm(cube, shot.face) for shot in examination.shots])
    gain = float(np.exp(setup.log_gain).mean())
    return [
        {
            "true_mm": list(bead.position_mm),
            "found_mm": _mm(bead.position_mm + found.shift_mm[n]),
            "sigma_mm": rounded(found.sigma_mm[n], 2),
            "residual_mm": _mm(found.residuals_mm[n]),
            "diameter_mm": bead.diameter_mm,
            "depth_mm": _mm(depths[:, n].min()),
            "amplitude": rounded(gain * setup.heat[n]),
            "amplitude_sigma": rounded(gain * heat_sigma[n], 2),
            "rise_k": rounded(rises[depths[:, n].argmin(), n], 3),
        }
        for n, bead in enumerate(cube.beads)
    ]


def _amplitude_laws(beads: list[Json]) -> Json:
    """ln amplitude against ln diameter and depth, each as [value, σ], or None where the beads do not vary so."""
    values = np.log([bead["amplitude"] for bead in beads])
    weights = np.array([bead["amplitude"] / bead["amplitude_sigma"] for bead in beads])
    candidates = {
        "size_exponent": np.log([bead["diameter_mm"] for bead in beads]),
        "change_per_mm": np.array([bead["depth_mm"] for bead in beads]),
    }
    used: dict[str, np.ndarray] = {}
    for (name, column), least in zip(candidates.items(), (0.05, 0.5), strict=True):
        design = np.array([np.ones(len(beads)), *used.values()]).T
        if np.ptp(column - design @ np.linalg.lstsq(design, column)[0]) > least:
            used[name] = column
    design = np.array([np.ones(len(beads)), *used.values()]).T * weights[:, None]
    covariance = np.linalg.inv(design.T @ design)
    slopes = covariance @ design.T @ (values * weights)
    scatter = np.square(values * weights - design @ slopes).sum() / max(len(beads) - len(slopes), 1)
    sigmas = np.sqrt(np.diag(covariance) * max(scatter, 1))
    fitted = {name: [rounded(slopes[n], 3), rounded(sigmas[n], 2)] for n, name in enumerate(used, 1)}
    return dict.fromkeys(candidates) | fitted


def _rise_by_depth(fit: CubeFit, searched_mm: tuple[float, float]) -> list[Json]:
    """What one bead of each size would cause under the middle of the first face, with the heat that it got here."""
    model, cube, setup = fit.patches[0].model, fit.cube, fit.setup
    placement, rows = placement_of(model.shot.face, cube.size_mm), []
    sizes = np.array([bead.diameter_mm for bead in cube.beads])
    centre_px = setup.offset_mm[:1] / model.pixel_mm(setup)
    for size in np.unique(sizes):
        bead = cube.beads[int(np.argmax(sizes == size))]
        heat = float(setup.heat[sizes == size].mean() * np.exp(setup.log_gain).mean())
        deepest_mm = min(searched_mm[1], model.size_mm[2] - size)
        for depth_mm in np.unique(np.linspace(min(max(searched_mm[0], size), deepest_mm), deepest_mm, 5).round(1)):
            place = placement.to_part(np.append(model.size_mm[:2] / 2, depth_mm)).tolist()
            moved = bead.model_copy(update=dict(zip(("x_mm", "y_mm", "z_mm"), place, strict=True)))
            alone = model.of(cube.model_copy(update={"beads": (moved,)}))
            course = alone.beads(
                replace(setup, shift_mm=np.zeros((1, 3))), centre_px, np.geomspace(1e-3, 1, 200) * fit.duration_s
            )
            rise_k = heat * float(course.max())
            rows.append(
                {
                    "diameter_mm": size,
                    "depth_mm": depth_mm,
                    "rise_k": rounded(rise_k, 3),
                    "snr": rounded(rise_k / model.shot.noise_k, 3),
                }
            )
    return rows


def _inseparable(examination: Examination, laws: Json) -> list[str]:
    names, covariance = examination.fit.setup.names, examination.covariance
    sigma = np.sqrt(np.diag(covariance)) + 1e-100
    alike, said = np.abs(covariance / np.outer(sigma, sigma)), []
    for one, other in combinations(_WORDS, 2):
        pairs = alike[np.ix_(names == one, names == other)]
        # The drawing's coordinates are independent, so their shares add up.
        strongest = np.linalg.norm(pairs, axis=1) if other == "shift_mm" else pairs
        if one != "shift_mm" and (correlation := float(strongest.max())) > _ALIKE:
            said.append(f"{_WORDS[one]} from {_WORDS[other]} (correlation {min(correlation, 1):.2f})")
    if laws["size_exponent"] is None:
        said.append("how the amplitude goes with size: the beads are all of one diameter")
    if laws["change_per_mm"] is None:
        said.append("how the amplitude goes with depth: the beads' depths do not vary apart from their sizes")
    if len(set(examination.profile.material.diffusivity_mm2_s)) > 1:
        said.append("the diffusivities along the axes: their ratios stay the profile's")
    return [*said, "the beads' heat from the face's emissivity and the camera's scale"]
