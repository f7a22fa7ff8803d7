"""Today's cube against the calibration, and the chart of all such checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calibration.cubes.examination import Examination, Placed, examine, rises_k
from calibration.cubes.figures import Json, rounded
from calibration.cubes.fit import CONSTANTS, HEAT, POSE
from calibration.cubes.shot import Unfit
from edge.profiles.calibration import Calibration
from edge.profiles.edits import guarded_settings, is_of_cube
from edge.profiles.schema import Profile
from edge.profiles.validity import lapse
from edge.recordings.recording import Recording
from edge.reports.document import Document
from edge.reports.table import beside
from edge.station.storage.verifications import FORMAT

# Checks, before there are control limits.
_CHECKS_TO_LEARN_FROM = 8  # checks
_MOST_CHECKS_LEARNT = 20  # checks
# For each check: its words, what a value is multiplied by to be shown, and whether it may not fall either.
CHECKS = {
    "position_mm": ("Worst bead off, mm", 1, False),
    "placement_mm": ("Cube moved in the view, mm", 1, False),
    "diffusivity": ("Diffusivity, %", 100, True),
    "pixel": ("Pixel size, %", 100, True),
    "amplitude": ("Temperature rise, %", 100, True),
    "noise": ("Noise, %", 100, False),
    "bad_share": ("Further bad pixels, % of all", 100, False),
}
_SHOWN = 100


def _departures(examination: Examination, calibration: Calibration) -> dict[str, float]:
    fit, profile, shots = examination.fit, examination.profile, examination.shots
    as_calibrated = replace(fit, setup=replace(fit.setup, **{name: getattr(fit.given, name) for name in CONSTANTS}))
    then = [next(face for face in calibration.faces if face.name == shot.face.name) for shot in shots]
    rises = [rises_k(fit, n)[-1] / face.rise_k - 1 for n, face in enumerate(then)]
    placed = Placed.by(as_calibrated.solved(*POSE, *HEAT))
    # A bead that hides behind the others counts only as far as it is surely off.
    well_seen = placed.visible & (4 * placed.sigma_mm.max(axis=1) < profile.verification.position_mm)
    values = {
        "position_mm": np.where(well_seen, placed.residuals_mm, placed.certain_mm).max(),
        "diffusivity": np.expm1(fit.setup.log_diffusivity[0]),
        "pixel": np.expm1(fit.setup.log_pixel[0]),
        "amplitude": max(rises, key=abs),
        "noise": max(shot.noise_k for shot in shots) / max(calibration.noise_k, 1e-6) - 1,
        "bad_share": max((len(shot.bad_pixels) - calibration.bad_pixels) / np.prod(shot.frame_shape) for shot in shots),
    }
    if profile.faces and is_of_cube(profile, calibration.cube):  # only then do results depend on where it lies
        moved_mm = np.linalg.norm(fit.setup.offset_mm - [face.offset_mm for face in then], axis=1)
        turned = np.radians(fit.setup.rotation_deg - [face.rotation_deg for face in then])
        values["placement_mm"] = np.max(moved_mm + np.abs(turned) * max(calibration.cube.size_mm) / 2)
    return {name: rounded(values[name]) for name in CHECKS if name in values}


def verify(recordings: Mapping[str, Recording], profile: Profile, calibration: Calibration) -> Json:
    """One line of the history."""
    limits = profile.verification.model_dump() | {"placement_mm": profile.verification.position_mm}
    try:
        values = _departures(examine(recordings, profile, calibration.cube), calibration)
    except Unfit as unfit:
        values, problems = {}, [str(unfit)]
    else:
        problems = [
            f"{words}: {'-' if values[name] < 0 else '+'}"
            f"{beside(abs(values[name]) * scale, limits[name] * scale, 3, 'g')}, allowed: {limits[name] * scale:g}"
            for name, (words, scale, both_ways) in CHECKS.items()
            if name in values and (abs(values[name]) if both_ways else values[name]) > limits[name]
        ]
    problems += filter(None, [lapse(profile)])
    return {
        "format": FORMAT,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "profile": profile.name,
        "calibration": calibration.id,
        "faces": list(recordings),
        "simulated": any(recording.truth_mm is not None for recording in recordings.values()),
        "passed": not problems,
        "problems": problems,
        "values": values,
        "limits": {name: limits[name] for name in values},
        "settings": guarded_settings(profile, calibration),
    }


def control_limits(history: Sequence[Json], name: str) -> tuple[float, float] | None:
    """Of an individuals chart: the mean ± 2.66 mean moving ranges of the first checks that passed, today's apart."""
    values = [each["values"][name] for each in history[:-1] if each["passed"] and name in each["values"]][
        :_MOST_CHECKS_LEARNT
    ]
    if len(values) < _CHECKS_TO_LEARN_FROM:
        return None
    # A figure that has not moved at all so far has no scatter to go by.
    spread = max(2.66 * float(np.abs(np.diff(values)).mean()), 0.1 * history[-1]["limits"].get(name, 0))
    return float(np.mean(values)) - (spread if CHECKS[name][2] else np.inf), float(np.mean(values)) + spread


def out_of_control(history: Sequence[Json]) -> list[str]:
    """The latest check's figures that have left their usual scatter, which is a warning and no failure."""
    limits = {name: control_limits(history, name) for name in history[-1]["values"]}
    return [name for name, span in limits.items() if span and not span[0] <= history[-1]["values"][name] <= span[1]]


def _signed(value: float, limit: float) -> str:
    size = beside(abs(value), limit)
    return f"{'-' if value < 0 and float(size) else '+'}{size}"


def check_rows(record: Json) -> list[list[str]]:
    rows = [
        [
            words,
            _signed(record["values"][name] * scale, record["limits"][name] * scale),
            f"{'± ' * both_ways}{record['limits'][name] * scale:g}",
        ]
        for name, (words, scale, both_ways) in CHECKS.items()
        if name in record["values"]
    ]
    return [["Against the calibration", "Now", "Allowed"], *rows]


def _charts(history: Sequence[Json]) -> Figure:
    names = [name for name in CHECKS if any(name in each["values"] for each in history)]
    figure = Figure((9.6, 0.9 + 1.35 * len(names)), layout="constrained")
    shown = list(enumerate(history, 1))[-_SHOWN:]
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        words, scale, both_ways = CHECKS[name]
        points = np.reshape([(n, each["values"][name] * scale) for n, each in shown if name in each["values"]], (-1, 2))
        limit = scale * next(each["limits"][name] for each in history[::-1] if name in each["limits"])
        for level in (limit, -limit)[: 1 + both_ways]:
            axes.axhline(level, color="#c62828", linewidth=1, label="allowed" * (level > 0))
        for n, level in enumerate(control_limits(history, name) or ()):
            if np.isfinite(level):
                axes.axhline(level * scale, color="#9a6700", linewidth=1, linestyle="--", label="control limits" * n)
        axes.plot(*points.T, "o-", color="#1259a8", markersize=4, linewidth=1)
        for k, n in enumerate(n for n, each in shown if not each["passed"]):
            axes.axvspan(n - 0.4, n + 0.4, color="#fdeaea", zorder=0, label="failed" * (k == 0))
        axes.set_title(words, loc="left", fontsize=10)
    axes.set(xlabel="check", xlim=(shown[0][0] - 0.6, len(history) + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def chart(history: Sequence[Json], calibration: Calibration) -> Document:
    last = history[-1]
    document = Document(f"Verifications: {last['profile']}")
    outcome = "passed" if last["passed"] else f"failed: {'; '.join(last['problems'])}"
    document.banner(f"The last check {outcome}", "good" if last["passed"] else "bad")
    if drifting := out_of_control(history):
        document.banner(f"Outside the control limits: {'; '.join(CHECKS[name][0] for name in drifting)}", "doubtful")
    if any(each["simulated"] for each in history):
        document.banner("Some of the recordings are simulated.", "doubtful")
    document.facts(
        [
            ("Calibration", f"{calibration.id} of {calibration.date}, until {calibration.expires}"),
            ("Cube", calibration.cube.name),
        ]
    )
    if any(each["values"] for each in history):
        fewest, most = _CHECKS_TO_LEARN_FROM, _MOST_CHECKS_LEARNT
        learnt = f"Control limits come from the first {fewest} to {most} checks that passed."
        document.figure(_charts(history), f"Each figure against the calibration. {learnt}")
    rows = [
        [
            n,
            each["time"].replace("T", " ").replace("+00:00", " UTC"),
            ", ".join(each["faces"]),
            "passed" if each["passed"] else "FAILED",
            "; ".join(each["problems"]),
        ]
        for n, each in enumerate(history, 1)
    ]
    document.table([["Check", "Time", "Faces", "Outcome", "Why"], *rows[::-1]], left=range(1, 5))
    return document
