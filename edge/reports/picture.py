"""Pictures of a result: the volume from above and in two sections, with the indications marked."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from edge.inspection.result import Result
from edge.inspection.zone_outlines import zone_outlines
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording
from edge.reports.frames_picture import draw_footage, footage_of
from edge.reports.table import extent_in_words, printable

_VERDICT_COLOURS = {"pass": "#1a7f37", "fail": "#c62828", "invalid": "#9a6700"}
_MARKS = {"defect": ("X", "#00e5ff"), "expected": ("o", "#69f06e"), "ignored": ("s", "#d0d0d0")}
_ZONE_COLOUR = "#8ab4ff"
_VIEWS = {"top": (0, 1), "across x": (0, 2), "across y": (1, 2)}
_FOOTAGE_SIZE = 11, 5.8


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        _save(self, buffer := io.BytesIO())
        return buffer.getvalue()


def draw_view(
    axes: Axes, result: Result, profile: Profile, view: str, through: int | None = None
) -> ScalarMappable | None:
    """In units of each depth's noise. Sections run through that indication, or else through the strongest defect."""
    across, down = _VIEWS[view]
    axes.set(xlabel=f"{'xyz'[across]} (mm)", ylabel=f"{'xyz'[down]} (mm)")
    if (volume := result.volume) is None:
        axes.set(xticks=[], yticks=[], xlabel="", ylabel="", facecolor="#f2f2f2")
        text = textwrap.fill(printable("; ".join(finding.detail for finding in result.findings)), 26)
        axes.text(
            0.5,
            0.5,
            f"not seen:\n{text}",
            ha="center",
            va="center",
            transform=axes.transAxes,
            parse_math=False,
        )
        return None
    volume = volume.searched or volume
    grid = volume.x_mm, volume.y_mm, volume.z_mm
    snr, hidden = (volume.values / volume.noise).transpose(1, 0, 2), 3 - across - down
    if view == "top" or not result.indications:
        searched = grid[hidden] <= (
            1.05 * profile.measurement.depth_mm[1] if hidden == 2 and not profile.faces else np.inf
        )
        image = snr.compress(searched, hidden).max(axis=hidden)
        axes.set_title("top view: " * (view == "top") + f"highest along {'xyz'[hidden]}", fontsize=10)
    else:
        if through is None:
            through = next((n for n, each in enumerate(result.indications) if each.role == "defect"), 0)
        at = int(np.abs(grid[hidden] - result.indications[through].position_mm[hidden]).argmin())
        image = snr.take(at, hidden)
        axes.set_title(f"section at {'xyz'[hidden]} = {grid[hidden][at]:.1f} mm", fontsize=10)
    top = max(float(snr.max()), 3 * profile.measurement.threshold)
    edges = [cell_edges(grid[axis], profile.camera.pixel_mm) for axis in (across, down)]
    mesh = axes.pcolormesh(*edges, image.T, cmap="inferno", vmin=0, vmax=top, rasterized=True)
    _mark_zones(axes, zone_outlines(profile, across, down), np.transpose([edge[[0, -1]] for edge in edges]))
    _mark(axes, result, profile, across, down)
    spans = [edge[-1] - edge[0] for edge in edges]
    axes.set(
        xlim=edges[0][[0, -1]],
        ylim=edges[1][[-1, 0]],
        aspect="equal" if max(spans) < 4 * min(spans) else "auto",
    )
    return mesh


def cell_edges(centres: np.ndarray, width: float) -> np.ndarray:
    if len(centres) == 1:
        return np.asarray(centres[0] + np.array([-width, width]) / 2)
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def _mark_zones(axes: Axes, outlines: Mapping[str, np.ndarray], view_mm: np.ndarray) -> None:
    """`view_mm` holds the view's first and last corner."""
    labelled: list[np.ndarray] = []
    for name, corners in outlines.items():
        shown = np.clip(corners, *view_mm)
        if not np.ptp(shown, axis=0).all():
            continue
        axes.fill(*corners.T, fill=False, edgecolor=_ZONE_COLOUR, linewidth=1.2)
        at = shown[shown.sum(axis=1).argmin()]
        above = sum(np.hypot(*(other - at)) < 1 for other in labelled)
        labelled.append(at)
        axes.annotate(
            printable(name),
            at,
            (3, -11 - 11 * int(above)),
            textcoords="offset points",
            color=_ZONE_COLOUR,
            fontsize=8,
            bbox={"facecolor": "black", "alpha": 0.6, "linewidth": 0, "pad": 1},
            parse_math=False,
            clip_on=True,
        )


def _mark(axes: Axes, result: Result, profile: Profile, across: int, down: int) -> None:
    turn = np.linspace(0, 2 * np.pi, 40)
    for wanted in profile.acceptance.expected:
        place, radius = (wanted.x_mm, wanted.y_mm, wanted.z_mm), wanted.tolerance_mm
        ring = place[across] + radius * np.cos(turn), place[down] + radius * np.sin(turn)
        axes.plot(*ring, "w--", linewidth=1.2, gapcolor="black")  # white alone is lost on a bright object
    for n, each in enumerate(result.indications, 1):
        (shape, colour), at = _MARKS[each.role], (each.position_mm[across], each.position_mm[down])
        axes.plot(*at, shape, color=colour, markeredgecolor="black", markersize=8)
        box = {"facecolor": "black", "alpha": 0.6, "linewidth": 0, "pad": 1}
        # Objects behind each other must not hide each other's numbers.
        behind = sum(np.hypot(*(other.position_mm[[across, down]] - at)) < 1 for other in result.indications[: n - 1])
        sides = f": {extent_in_words(each.as_json())} mm" if each.extent_mm and down == 1 and not behind else ""
        axes.annotate(
            f"{n}{sides}",
            at,
            (7 + 11 * int(behind), 7),
            textcoords="offset points",
            color="white",
            fontsize=9,
            bbox=box,
        )
        if each.outline_mm and down == 1:
            axes.fill(*np.transpose(each.outline_mm), fill=False, edgecolor=colour, linewidth=1)


def _legend(figure: FigureBase, results: Sequence[Result], profile: Profile) -> None:
    roles = {each.role for result in results for each in result.indications}
    keys = [
        Line2D(
            [],
            [],
            marker=shape,
            color=colour,
            markeredgecolor="black",
            linestyle="",
            markersize=8,
            label=role,
        )
        for role, (shape, colour) in _MARKS.items()
        if role in roles
    ]
    if profile.acceptance.expected:
        keys.append(Line2D([], [], color="grey", linestyle="--", label="where an object must be"))
    if profile.acceptance.zones:
        keys.append(Line2D([], [], color=_ZONE_COLOUR, label="zone"))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)


def _save(figure: Figure, path: Path | BinaryIO) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a part's id may be in any script
        figure.savefig(path, dpi=110, bbox_inches="tight")


def _layout(result: Result, profile: Profile) -> tuple[tuple[float, float], list[list[str]]]:
    if result.volume is None:
        return (6, 3.5), [["top"]]
    if profile.faces:
        return (12.5, 4.6), [list(_VIEWS)]
    if min(result.volume.values.shape[:2]) == 1:  # a line of pixels has only its one section
        return (10, 4.6), [["across x" if len(result.volume.y_mm) == 1 else "across y"]]
    if len(result.volume.x_mm) > 1.8 * len(result.volume.y_mm):
        return (10, 7), [["top", "top"], ["across x", "across y"]]
    return (11, 5.6), [["top", "across x"], ["top", "across y"]]


def _draw_views(figure: FigureBase, result: Result, profile: Profile, through: int | None = None) -> None:
    panels = figure.subplot_mosaic(cast(Any, _layout(result, profile)[1]))
    meshes = [draw_view(axes, result, profile, str(view), through) for view, axes in panels.items()]
    if meshes[0]:
        label = "signal over that depth's noise" + " and clutter" * (not profile.mode.volume_in_kelvin)
        figure.colorbar(meshes[0], ax=list(panels.values()), label=label, shrink=0.8)
    _legend(figure, [result], profile)


def views_of(result: Result, profile: Profile, through: int | None = None) -> Figure:
    """Top view and sections, without a title."""
    figure = Picture(_layout(result, profile)[0], layout="constrained")
    _draw_views(figure, result, profile, through)
    return figure


def picture_of(result: Result, profile: Profile, faces: Mapping[str | None, Recording]) -> Figure:
    """The views under the verdict. An invalid part shows the frames of its `faces`, above its views if it has any."""
    if result.verdict == "invalid" and faces:
        heights = [_FOOTAGE_SIZE[1]] * len(faces) + [_layout(result, profile)[0][1]] * bool(result.volume)
        figure: Figure = Picture((_FOOTAGE_SIZE[0], sum(heights)), layout="constrained")
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        for part, (name, recording) in zip(parts, faces.items(), strict=False):
            others = tuple(f"face {other}: " for other in faces if other != name)
            own = [each for each in result.findings if not each.detail.startswith(others)]
            draw_footage(part, footage_of(recording, profile, own), profile, own, name or "")
        if result.volume:
            _draw_views(parts[-1], result, profile)
    else:
        figure = views_of(result, profile)
    title = f"{printable(result.part)}: {result.verdict.upper()}  {', '.join(result.reasons)}".removeprefix(": ")
    figure.suptitle(title, color=_VERDICT_COLOURS[result.verdict], fontweight="bold", parse_math=False)
    return figure


def draw_result(
    result: Result, profile: Profile, path: Path, faces: Mapping[str | None, Recording] | None = None
) -> None:
    _save(picture_of(result, profile, faces or {}), path)


def draw_line(
    results: Sequence[Result], frames: Sequence[np.ndarray], profile: Profile, title: str, path: Path
) -> None:
    """Several parts side by side: one raw frame of each, its volume from above, and a section through a defect."""
    figure = Figure((2.7 * len(results), 7.2), layout="constrained")
    grid = figure.add_gridspec(3, len(results), height_ratios=(3, 3, 1.6))
    low, high = np.quantile(frames, (0.01, 0.99))
    for n, (result, frame) in enumerate(zip(results, frames, strict=True)):
        raw, colour = figure.add_subplot(grid[0, n]), _VERDICT_COLOURS[result.verdict]
        raw.imshow(frame, cmap="gray", vmin=low, vmax=high)
        raw.set(xticks=[], yticks=[], ylabel="" if n else "a raw frame")
        raw.set_title(f"{result.part}\n{result.verdict.upper()}", color=colour, fontweight="bold", parse_math=False)
        if lying := result.lying:
            raw.set_xlabel(f"found at {lying.x_mm:+.1f}, {lying.y_mm:+.1f} mm, {lying.turn_deg:+.1f}°")
        draw_view(figure.add_subplot(grid[1, n] if result.volume else grid[1:, n]), result, profile, "top")
        if result.volume:
            defect = next((m for m, each in enumerate(result.indications) if each.role == "defect"), 0)
            draw_view(figure.add_subplot(grid[2, n]), result, profile, "across x", defect)
    figure.suptitle(title)
    _legend(figure, results, profile)
    _save(figure, path)
