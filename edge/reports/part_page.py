"""The report on one part, as a page."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from scipy.optimize import linear_sum_assignment

from edge.acquisition.heating_proof import proves_heating
from edge.contract import AnyResult, FaintestJson, IndicationJson, StoredResult
from edge.detection.indications import Indication
from edge.inspection.acceptance import distances_mm
from edge.inspection.result import Result
from edge.inspection.tuning import TUNING
from edge.profiles.edits import edits
from edge.profiles.schema import Acceptance, Expected, Profile
from edge.reports.document import Document, Tone
from edge.reports.dossier import Dossier
from edge.reports.moments import local
from edge.reports.picture import views_of
from edge.reports.table import (
    beside,
    extent_in_words,
    pose_in_words,
    role_in_words,
    score_figure,
    turned_away_in_words,
    zones_in_words,
)
from edge.station.alarms.catalogue import load_language

_BANNERS: dict[str, tuple[str, Tone]] = {
    "pass": ("PASS: the part meets the profile's rules", "good"),
    "fail": ("FAIL: the part does not meet the profile's rules", "bad"),
    "invalid": ("INVALID: the part could not be judged, and has not passed", "doubtful"),
}
_FAILS = {
    "unexpected_indication": "Something was found that does not belong in the part.",
    "misplaced_object": "An expected object is out of place.",
    "missing_object": "An expected object is missing.",
}
_ROUNDING_MM = 0.001  # of a result's positions


def part_page(dossier: Dossier, others: Sequence[StoredResult] = ()) -> Document:
    """`others` are further results under the same id."""
    result, profile = dossier.result, dossier.profile
    page = Document(f"Inspection report: {result['part'] or 'a part without an id'}")
    page.banner(*_BANNERS[result["verdict"]])
    if dossier.simulated:
        page.banner(
            "SIMULATED: the recording comes from the simulator. This is no evidence of a real part.", "doubtful"
        )
    if later := [each for each in others if "seq" in result and each["seq"] > result["seq"]]:
        page.banner(f"Measured again since: result {later[-1]['seq']} is {later[-1]['verdict'].upper()}", "doubtful")
    _reasons(page, result)
    found = [_indication(each) for each in result["indications"]]
    _images(page, dossier, found)
    if found or result["verdict"] != "invalid":
        add_indications(page, result["indications"], _strength(dossier))
    if profile and profile.acceptance.expected:
        _expected(page, profile.acceptance.expected, found, result)
    if profile and profile.acceptance.zones:
        _zones(page, profile.acceptance, result["indications"])
    if faintest := result.get("sensitivity"):
        sensitivity_table(page, faintest, "this part's own")
    page.heading("Measurement")
    page.facts([*_measurement(result), *(_settings(profile) if profile else []), _calibration(result, profile)])
    if dossier.inputs:
        page.heading("Input files")
        page.table([("File", "Last changed", "SHA-256"), *dossier.inputs], left=range(3))
    if others:
        page.heading("Other results of this id")
        rows = [
            (
                each["seq"],
                local(each["time"], zone=True),
                each["verdict"],
                ", ".join(each["reasons"]),
                score_figure(each),
            )
            for each in others
        ]
        page.table([("Result", "Time", "Verdict", "Reasons", "Score"), *rows], left=range(4))
    return page


def _indication(fields: IndicationJson) -> Indication:
    sigma_x, sigma_y, sigma_z = fields["sigma_mm"]
    return Indication(
        fields["x_mm"],
        fields["y_mm"],
        fields["z_mm"],
        (sigma_x, sigma_y, sigma_z),
        fields["size_mm"],
        fields["amplitude"],
        fields["snr"],
        fields["role"],
        outline_mm=tuple((x, y) for x, y in fields.get("outline_mm", ())),
        borderline="borderline" in fields,
        extent_mm=(fields["length_mm"], fields["width_mm"]) if "length_mm" in fields else None,
    )


def _reasons(page: Document, result: AnyResult) -> None:
    if not result["reasons"]:
        return
    page.heading("Reasons")
    messages, rows = load_language("en").messages, []
    for code in result["reasons"]:
        words = messages.get(code)
        sentence = f"{words.title}. {words.cause} {words.action}" if words else _FAILS.get(code, "")
        rows.append((code, sentence))
    page.facts(rows)
    page.bullets(result["details"])


def _images(page: Document, dossier: Dossier, found: Sequence[Indication]) -> None:
    page.heading("Images")
    if dossier.caveat:
        page.paragraph(dossier.caveat)
    if dossier.volume is None or (profile := dossier.profile) is None:
        return
    shown = Result("", "", profile.name, dossier.result["verdict"], indications=tuple(found), volume=dossier.volume)
    through = min(range(len(found)), key=lambda n: (found[n].role != "defect", found[n].borderline), default=0)
    caption = [
        "The sum of all faces, in the part's own frame." if profile.faces else "z is the depth below the filmed face.",
        f"The sections run through indication {through + 1}; other marks are projected onto them." if found else "",
        "The images were made again from the archive; verdict and marks are the journal's." * ("seq" in dossier.result),
    ]
    page.figure(views_of(shown, profile, through), " ".join(filter(None, caption)))


def add_indications(page: Document, found: Sequence[IndicationJson], strength: str) -> None:
    page.heading("Indications")
    if not found:
        page.paragraph("Nothing was found.")
        return
    with_area, with_class, zoned = (any(key in each for each in found) for key in ("area_mm2", "class", "zones"))
    sized = any("length_mm" in each for each in found)
    head = ["No.", "Role", "x (mm)", "y (mm)", "z (mm)", *["Length × width (mm)"] * sized]
    head += ["Size (mm)", *["Area (mm²)"] * with_area, "Amplitude", "SNR"]
    rows = [[*head, *["Class", "Confidence"] * with_class, *["Zones"] * zoned]]
    for number, each in enumerate(found, 1):
        places = zip((each["x_mm"], each["y_mm"], each["z_mm"]), each["sigma_mm"], strict=True)
        row = [
            str(number),
            role_in_words(each),
            *(f"{mm:.2f} ± {max(sigma, 0.01):.2f}" for mm, sigma in places),
            *[extent_in_words(each)] * sized,
        ]
        row += [f"{each['size_mm']:.1f}", *[f"{each['area_mm2']:.1f}" if "area_mm2" in each else ""] * with_area]
        row += [f"{each['amplitude']:.4g}", f"{each['snr']:.0f}"]
        row += [each["class"], f"{each['confidence']:.3f}"] if "class" in each else ["", ""] * with_class
        rows.append([*row, *[zones_in_words(each)] * zoned])
    page.table(rows, left=[0, 1, len(head), len(head) + 2])
    page.paragraph(
        f"± is one standard deviation. The size is that of the blurred image, and limits apply to it. {strength}"
    )


def _zones(page: Document, rules: Acceptance, found: Sequence[IndicationJson]) -> None:
    rows = [["Zone", "Where (mm)", "Limits", "Indications", "Limits broken"]]
    for zone in rules.zones:
        where = [f"{axis} {span[0]:g} to {span[1]:g}" for axis, span in zip("xyz", zone.ranges_mm, strict=True) if span]
        along = f" along {zone.axis}" * (zone.axis != "z")
        if zone.centre_mm and zone.radius_mm:
            where.append("within {:g} of ({:g}, {:g})".format(zone.radius_mm, *zone.centre_mm) + along)
        if zone.corners_mm:
            where.append(f"a polygon of {len(zone.corners_mm)} corners{along}")
        limits = [f"{key} = {value:g}" for key, value in zone.limits.items()]
        if least_mm := zone.counts_from_mm(rules.min_size_mm):
            limits.append(f"counted from {least_mm:g} mm")
        within = [str(n) for n, each in enumerate(found, 1) if zone.name in each.get("zones", ())]
        broken = {f"✘ {one['limit']}" for each in found for one in each.get("breaches", ()) if one["zone"] == zone.name}
        cells = [where or ["everywhere"], limits, within, sorted(broken)]
        rows.append([zone.name, *(", ".join(cell) or "none" for cell in cells)])
    page.heading("Zones")
    page.table(rows, left=range(5))


def sensitivity_table(page: Document, rows: Sequence[FaintestJson], whose: str) -> None:
    page.heading("The faintest defect that would have shown")

    def shown(value: float | None, factor: float = 1) -> str:
        return "none" if value is None else f"{value * factor:.3g}"

    lamp = "width_mm" in rows[0]
    head = ["Narrowest air gap (mm)", "Thinnest film (mm of host)", "Its width (mm)", "Its contrast (%)"]
    table = [["Depth (mm)", *(head if lamp else ["Heat (K·mm³)"]), "Enough to pass"]]
    for row in rows:
        flaws = [shown(value) for value in (row.get("air_gap_mm"), row.get("resistance_mm"), row.get("width_mm"))]
        amplitude = shown(row["amplitude"], 100 if lamp else 1)
        table.append([f"{row['z_mm']:.2f}", *flaws * lamp, amplitude, "yes" if row["seen"] else "NO"])
    page.table(table)
    page.paragraph(f"Worked out from {whose} noise and clutter, with a margin for the least favourable place.")


def _strength(dossier: Dossier) -> str:
    """What size and amplitude mean under this part's kind of heating."""
    if dossier.profile is None:
        return ""
    if dossier.profile.mode.heats_face:
        return "z is the flaw's upper side, and the amplitude is the share by which the face gets warmer or cooler."
    line = dossier.volume is not None and min(dossier.volume.values.shape[:2]) == 1
    return f"The amplitude is the heat, as K·mm{'²' if line else '³'} of the host material."


def _closest_pairs(distances: np.ndarray, allowed: np.ndarray) -> dict[int, int]:
    rows, columns = linear_sum_assignment(np.where(allowed, distances, 1e9))
    return {int(n): int(m) for n, m in zip(rows, columns, strict=True) if allowed[n, m]}


def _expected(page: Document, expected: Sequence[Expected], found: Sequence[Indication], result: AnyResult) -> None:
    distances = distances_mm(expected, found)
    tolerances = np.array([[each.tolerance_mm] for each in expected])
    allowed = (distances <= tolerances + _ROUNDING_MM) & np.array([each.role == "expected" for each in found], bool)
    in_place = _closest_pairs(distances, allowed)
    left_over = np.outer([n not in in_place for n in range(len(expected))], [each.role == "defect" for each in found])
    borderline = np.array([each.borderline for each in found], bool)
    off = left_over.astype(bool) & ~np.array(["zones" in each for each in result["indications"]], bool)
    near_limit = off & borderline & (distances <= TUNING.misplaced_within * tolerances)
    nearest = in_place | _closest_pairs(distances, off if "misplaced_object" in result["reasons"] else near_limit)
    absent = "not judged" if result["verdict"] == "invalid" else "not seen yet" if result["early"] else "✘ not in place"
    rows = [["x (mm)", "y (mm)", "z (mm)", "Allowed (mm)", "Indication", "Off by (mm)", "Finding"]]
    for n, each in enumerate(expected):
        m = nearest.get(n)
        row = [f"{length:.2f}" for length in (each.x_mm, each.y_mm, each.z_mm)]
        row.append(beside(each.tolerance_mm, each.tolerance_mm))
        if m is None:
            row += ["none", ""]
        else:  # positions are rounded, which must not put an object that is in place beyond its tolerance
            off_mm = min(distances[n, m], each.tolerance_mm if n in in_place else np.inf)
            row += [str(m + 1), beside(off_mm, each.tolerance_mm)]
        finding = "✔ in place" if n in in_place else absent
        rows.append([*row, "too close to the limit" if m is not None and borderline[m] else finding])
    page.heading("Expected objects")
    page.table(rows, left=[6])


def _measurement(result: AnyResult) -> list[tuple[str, object]]:
    early = ", decided early" * result["early"]
    facts: list[tuple[str, object]] = [("Part", result["part"])]
    if "seq" in result:
        facts += [("Result", result["seq"]), ("Time", local(result["time"], zone=True))]
        facts += [("Measurement id", ", ".join(result["measurements"]))]
    else:
        facts.append(("Evaluated", local(datetime.now(UTC).isoformat(), zone=True)))
    if score := score_figure(result):
        facts.append(("Score", f"{score}: the largest departure from a good part, over its limit"))
    if "turned_away_mm" in result:
        facts.append(("Bend", turned_away_in_words(result["turned_away_mm"])))
    if "pose" in result:
        facts.append(("Pose", pose_in_words(result["pose"])))
    return [
        *facts,
        ("Measured", f"{result['frames']} frames in {result['measured_s']:.4g} s{early}"),
        ("Judged by", f"thermosaft {result['software']}"),
        ("Profile", result["profile"] or "none"),
        ("Profile hash", result["profile_hash"] or "none"),
    ]


def _settings(profile: Profile) -> list[tuple[str, object]]:
    excitation, diffusivities = profile.excitation, profile.material.diffusivity_mm2_s
    shown = diffusivities if len(set(diffusivities)) > 1 else diffusivities[:1]
    facts: list[tuple[str, object]] = [
        ("Heating", f"{excitation.mode}, {excitation.waveform} of {excitation.pulse_s:g} s"),
        ("Depths searched", "{:g} to {:g} mm".format(*profile.measurement.depth_mm)),
        ("Diffusivity", f"{', '.join(f'{each:.4g}' for each in shown)} mm²/s"),
        ("Pixel", f"{profile.camera.pixel_mm:.4g} mm"),
    ]
    if taught := profile.taught:
        facts.append(("Taught", f"{taught.date} on {len(taught.parts)} parts; positions count as the first one lay"))
    if profile.faces:
        facts.append(("Faces", ", ".join(f"{face.name} ({face.plane})" for face in profile.faces)))
    if sigmas := profile.acceptance.guard_band:
        facts.append(("Guard band", f"{sigmas:g} standard deviations of each position"))
    if not proves_heating(profile):
        facts.append(("Proof of heating", "none: under this profile, a part that was not heated looks clean"))
    return facts


def _calibration(result: AnyResult, profile: Profile | None) -> tuple[str, object]:
    if profile is None:
        return "Calibration", "not known without the archived images"
    if (made := profile.calibration) is None:
        return "Calibration", "none"
    text = f"{made.id} of {made.date}, on the {'simulated ' * made.simulated}cube {made.cube.name}"
    if edited := edits(profile):
        return "Calibration", f"{text}; NOT VALID, since the profile was edited: {', '.join(edited)}"
    lapsed = (local(result["time"])[:10] > str(made.expires)) if "time" in result else made.days_left() < 0
    return "Calibration", f"{text}; {'had EXPIRED on' if lapsed else 'valid until'} {made.expires}"
