"""The page on a teaching: what is judged, what varies, each good part's margin, and what would still be found."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from calibration.teaching.good_parts import GoodPart
from calibration.teaching.new_profile import PAGE_TITLE
from calibration.teaching.sensitivity_map import faintest_at_places, spread_at_places
from edge.detection.taught.detector import TaughtDetector
from edge.detection.taught.reference import TaughtReference
from edge.imaging.lattice import Lattice
from edge.inspection.result import Result
from edge.profiles.schema import Profile
from edge.reports.document import Document
from edge.reports.part_page import sensitivity_table


def caution(trial: Result) -> str:
    """What keeps even a taught part from passing, if anything does."""
    if trial.verdict == "pass":
        return ""
    return f"Even a taught part is {trial.verdict} under this profile: {trial.findings[0].detail}"


def teaching_page(
    profile: Profile,
    detector: TaughtDetector,
    parts: Sequence[GoodPart],
    standing_out: np.ndarray,
    trial: Result,
    bad: Sequence[GoodPart],
    results: Sequence[Result],
) -> Document:
    """`trial` is a good part's result under the new profile, and `results` are those of the known `bad` parts."""
    assert profile.taught
    reference = detector.reference
    page, lattice = Document(f"{PAGE_TITLE}{profile.name}"), detector.heating.scales.lattice
    page.banner(f"Taught on {len(parts)} good parts, of which none is unlike the others", "good")
    if words := caution(trial):
        page.banner(words, "doubtful")
    page.facts(
        [
            ("Profile hash", trial.profile_hash),
            ("Date", profile.taught.date),
            ("Taught file", profile.taught.file),
            ("Frame", f"positions count as {parts[0].name} lay in the view"),
            *([("Rim", f"up to {trial.lying.rim_mm:.1f} mm along the edge is not judged")] if trial.lying else []),
        ]
    )
    _the_part(page, reference, lattice)
    _what_varies(page, detector, lattice)
    _scores(page, standing_out, bad, results)
    _good_parts(page, reference, parts, standing_out)
    if trial.sensitivity:
        sensitivity_table(page, [row.as_json() for row in trial.sensitivity], "a taught part's")
        _sensitivity_maps(page, detector, parts[0], trial)
    return page


def _panels(count: int, lattice: Lattice) -> tuple[Figure, list[Axes]]:
    aspect = np.ptp(lattice.rows.edges_mm) / np.ptp(lattice.columns.edges_mm)
    width = min(4.8 * count, 9.6)
    figure = Figure((width, np.clip(0.8 * width / count * aspect, 1.5, 5) + 0.9), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _draw(
    axes: Axes,
    reference: TaughtReference,
    lattice: Lattice,
    image: np.ndarray,
    title: str,
    colours: str,
    norm: Normalize,
) -> None:
    axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal", facecolor="0.8")
    axes.set_title(title, fontsize=10)
    axes.pcolormesh(lattice.columns.edges_mm, lattice.rows.edges_mm, image, cmap=colours, norm=norm)
    if (outline := reference.outline).min() < 0.5 < outline.max():
        axes.contour(lattice.columns.centres_mm, lattice.rows.centres_mm, outline, [0.5], colors="k", linewidths=1)
    axes.invert_yaxis()


def _colour_bar(figure: Figure, axes: Axes, label: str) -> None:
    mesh = axes.collections[0]
    bar = figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)
    bar.set_ticks(np.geomspace(*mesh.get_clim(), 4).tolist())
    bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%.3g"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _judged(reference: TaughtReference, image: np.ndarray) -> np.ndarray:
    return np.where(reference.judged, image, np.nan)


def _the_part(page: Document, reference: TaughtReference, lattice: Lattice) -> None:
    page.heading("The part")
    figure, (left, right) = _panels(2, lattice)
    features = reference.features
    most = float(np.abs(features).max()) or 1.0
    _draw(left, reference, lattice, _judged(reference, 0 * features + 0.3), "What is judged", "Greens", Normalize(0, 1))
    _draw(right, reference, lattice, _judged(reference, features), "What is built in", "RdBu_r", Normalize(-most, most))
    for number, (_, x_mm, y_mm, *_) in enumerate(reference.inserts, 1):
        left.plot(x_mm, y_mm, "k+")
        left.annotate(str(number), (x_mm, y_mm), (4, 4), textcoords="offset points")
    edge = "The line is the outline." if reference.outline.min() < 0.5 else "No outline shows."
    built_in = (
        "Red and blue show where the inside differs from that nearby." if features.any() else "Nothing built in shows."
    )
    page.figure(figure, f"{edge} Green is judged, and grey is not. {built_in}")
    if len(reference.inserts):
        rows = [
            [number, *(f"{mm:.2f} ± {by:.2f}" for mm, by in zip(each[1:4], spread[1:4], strict=True)), f"{each[0]:.4g}"]
            for number, (each, spread) in enumerate(zip(reference.inserts, reference.insert_spreads, strict=True), 1)
        ]
        page.table([["Insert", "x (mm)", "y (mm)", "z (mm)", "Heat (K·mm³)"], *rows])
        page.paragraph("± is the spread that is allowed for from part to part.")


def _conditions(reference: TaughtReference) -> dict[str, np.ndarray]:
    """Each good part's, as far as they could be measured."""
    x_mm, y_mm, turn = reference.poses.T
    found = {"Shift in x (mm)": x_mm, "Shift in y (mm)": y_mm, "Turn (°)": np.degrees(turn)}
    if np.ptp(reference.heats):
        found["Power (%)"] = 100 * reference.heats / reference.heats.mean()
    if reference.contrast_k.any():
        found["Warmth (K)"] = reference.contrast_k
    return found


def _what_varies(page: Document, detector: TaughtDetector, lattice: Lattice) -> None:
    reference, scales = detector.reference, detector.heating.scales
    page.heading("What varies from part to part")
    rows = [
        [name, *(f"{value:z.2f}" for value in (values.min(), values.max(), values.std(ddof=1)))]
        for name, values in _conditions(reference).items()
    ]
    page.table([["", "Least", "Most", "Standard deviation"], *rows], left=[0])
    page.paragraph("Power is against the mean, and warmth over the surroundings before the heating.")
    spreads = (spread_at_places(detector, scales.each[n].sigma_mm, scales.depths_mm[n]) for n in (0, -1))
    figure, panels = _panels(2, lattice)
    for axes, image, title in zip(panels, spreads, ("In fine detail", "Over wide areas"), strict=True):
        norm = LogNorm(1, max(float(np.nanmax(_judged(reference, image))), 2))
        _draw(axes, reference, lattice, _judged(reference, image), title, "YlOrRd", norm)
        _colour_bar(figure, axes, "times the usual scatter")
    page.figure(figure, "Where good parts still differ once place, power and warmth are allowed for.")


def _scores(page: Document, good: np.ndarray, bad: Sequence[GoodPart], results: Sequence[Result]) -> None:
    page.heading("Scores and the limit")
    figure, scores = Figure((9.6, 2), layout="constrained"), [each.score or np.nan for each in results]
    axes = figure.subplots()
    axes.plot(good, np.zeros(len(good)), "o", color="tab:green", alpha=0.7)
    axes.plot(scores, np.ones(len(scores)), "X", color="tab:red")
    axes.axvline(1, color="k", linestyle="--")
    axes.set(xscale="log", xlim=(min(0.8 * good.min(), 0.3), np.nanmax([3, *np.multiply(scores, 1.3)])), xlabel="score")
    axes.set(yticks=[0, 1], yticklabels=["good", "known bad"], ylim=(-0.5, 1.5))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    count = len(good)
    page.figure(
        figure,
        f"The dashed line is the limit. About one fresh good part in {count + 1} will score higher than the highest of "
        f"these {count}. With {2 * count} good parts it would be one in {2 * count + 1}.",
    )
    if bad:
        rows = [
            [part.name, each.verdict, f"{score:.2f}"] for part, each, score in zip(bad, results, scores, strict=True)
        ]
        page.table([["Known bad part", "Verdict", "Score"], *rows], left=[0, 1])


def _good_parts(
    page: Document, reference: TaughtReference, parts: Sequence[GoodPart], standing_out: np.ndarray
) -> None:
    page.heading("Each good part, left out")
    conditions = _conditions(reference)
    rows = [
        [part.name, *(f"{values[n]:z.2f}" for values in conditions.values()), f"{standing_out[n]:.2f}"]
        for n, part in enumerate(parts)
    ]
    page.table([["Part", *conditions, "Score"], *rows], left=[0])
    page.paragraph(
        "Each part is predicted from the others. Its score is its largest departure over the limit, so lower is a "
        "wider margin. Those that stand out most were judged in full by what the others teach, and showed no defect."
    )


def _sensitivity_maps(page: Document, detector: TaughtDetector, first: GoodPart, trial: Result) -> None:
    if not (rows := [row for row in trial.sensitivity if np.isfinite(row.amplitude)]):
        return
    rows = [rows[n] for n in sorted({0, len(rows) // 3, 2 * len(rows) // 3, len(rows) - 1})]
    factor, unit = (100, "contrast (%)") if first.face.setup.mode.heats_face else (1, "heat (K·mm³)")
    for start in range(0, len(rows), 2):
        figure, panels = _panels(len(pair := rows[start : start + 2]), detector.heating.scales.lattice)
        for axes, row in zip(panels, pair, strict=True):
            image = factor * faintest_at_places(detector, row)
            least, most = np.nanquantile(image, [0, 0.995])
            norm = LogNorm(least, max(most, 2 * least))
            _draw(
                axes,
                detector.reference,
                detector.heating.scales.lattice,
                image,
                f"{row.z_mm:.2f} mm deep",
                "YlOrRd",
                norm,
            )
            _colour_bar(figure, axes, unit)
        page.figure(
            figure, "The faintest defect at each place, estimated from the table and the scatter. Red is worst."
        )
