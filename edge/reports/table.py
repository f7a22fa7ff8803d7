"""Results as text."""

from __future__ import annotations

from collections.abc import Sequence

from edge.contract import AnyResult, IndicationJson, PoseJson


def printable(text: str) -> str:
    """A part's id must not be able to move the cursor, or pose as another line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def columns(rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> str:
    """Aligned to the right, but for the columns in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = ([(c.ljust if n in left else c.rjust)(widths[n]) for n, c in enumerate(row)] for row in rows)
    return "\n".join("  " + "  ".join(row).rstrip() for row in cells)


def beside(value: float, limit: float, digits: int = 2, kind: str = "f") -> str:
    """`value` with more digits where rounding would put it on `limit`, or across it. `kind` is "f" or "g"."""
    texts = (f"{value:.{n}{kind}}" for n in range(digits, 18))
    return next(
        (t for t in texts if (float(t) < limit, float(t) > limit) == (value < limit, value > limit)), str(value)
    )


def role_in_words(each: IndicationJson) -> str:
    notes = ["takes heat up"] * each.get("takes_heat", False) + ["borderline"] * ("borderline" in each)
    return ", ".join([each["role"], *notes, *[f"under layer {each.get('under_layer')}"] * ("under_layer" in each)])


def extent_in_words(each: IndicationJson) -> str:
    """Like "7.1 × 4.8", in mm."""
    return f"{each['length_mm']:.1f} × {each['width_mm']:.1f}" if "length_mm" in each else ""


def zones_in_words(each: IndicationJson) -> str:
    """Like "edge (max_size_mm: 4.2 > 3), field"."""

    def with_breaches(zone: str) -> str:
        broken = [
            f"{one['limit']}: {float(beside(one['value'], one['allowed'])):.12g} "
            f"{'<' if 'min' in one['limit'] else '>'} {one['allowed']:g}"
            for one in each.get("breaches", ())
            if one["zone"] == zone
        ]
        return f"{zone} ({', '.join(broken)})" if broken else zone

    return ", ".join(map(with_breaches, each.get("zones", ())))


def pose_in_words(pose: PoseJson) -> str:
    return (
        f"shifted by ({pose['x_mm']:.2f}, {pose['y_mm']:.2f}) mm and turned by {pose['turn_deg']:.1f}°; "
        f"a rim of up to {pose['rim_mm']:.1f} mm is not judged"
    )


def turned_away_in_words(stretches_mm: Sequence[Sequence[float]]) -> str:
    where = " and ".join(f"from {start:.1f} to {stop:.1f} mm" for start, stop in stretches_mm)
    return f"not seen {where} across the bend, where the face turns too far from the camera"


def score_figure(result: AnyResult) -> str:
    """Empty if nothing could be searched, or if an older release judged the part."""
    return "" if (score := result.get("score")) is None else f"{score:.3f}"


def score_in_words(result: AnyResult) -> str:
    return f"score {figure}, where 1 is the limit" if (figure := score_figure(result)) else ""


def result_table(result: AnyResult) -> str:
    early = ", decided early" if result["early"] else ""
    lines = [
        f"{printable(result['part'])}: {result['verdict'].upper()}  "
        f"(profile {printable(result['profile'])}, {result['frames']} frames, {result['measured_s']:.4g} s{early})"
    ]
    if result["reasons"]:
        lines.append(f"  {', '.join(result['reasons'])}: {printable('; '.join(result['details'][:4]))}")
    if score := score_in_words(result):
        lines.append(f"  {score}")
    if "pose" in result:
        lines.append(f"  {pose_in_words(result['pose'])}")
    if "turned_away_mm" in result:
        lines.append(f"  {turned_away_in_words(result['turned_away_mm'])}")
    if "motion" in result:
        words = "  moved at ({:.3g}, {:.3g}) mm/s; judged only from ({:.1f}, {:.1f}) to ({:.1f}, {:.1f}) mm"
        lines.append(words.format(*result["motion"]["velocity_mm_s"], *result["motion"]["seen_mm"]))
    sized = any("length_mm" in each for each in result["indications"])
    rows = [
        ["#", "x mm", "y mm", "z mm", "σz mm", *["length × width mm"] * sized, "size mm", "amplitude", "SNR", "role"]
    ]
    labelled = any("class" in each for each in result["indications"])
    zoned = any("zones" in each for each in result["indications"])
    rows[0] += ["class", "confidence"] * labelled + ["zones"] * zoned
    for n, each in enumerate(result["indications"], 1):
        lengths = (f"{value:.2f}" for value in (each["x_mm"], each["y_mm"], each["z_mm"], each["sigma_mm"][2]))
        rows.append(
            [
                str(n),
                *lengths,
                *[extent_in_words(each)] * sized,
                f"{each['size_mm']:.1f}",
                f"{each['amplitude']:.4g}",
                f"{each['snr']:.0f}",
                role_in_words(each),
                *([printable(each["class"]), f"{each['confidence']:.3f}"] if labelled else []),
                *[printable(zones_in_words(each))] * zoned,
            ]
        )
    return "\n".join([*lines, columns(rows, left=[n + sized for n in (8, 9, 11)])] if result["indications"] else lines)
