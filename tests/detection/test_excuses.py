"""Under induction, an object that a rule excuses does not excuse anything else."""

from dataclasses import replace

import numpy as np
import pytest

from tests.detection.half_space import PIXEL_MM, PROFILE, SHAPE, TIMES, Patch, frames_of, mask_over, result_of
from tests.parts import changed, examined, expecting

BEAD = {"diameter_mm": 1, "heat_capacity_ratio": 1}
KINDS = ("masked wire", "masked bead", "insert", "allowed by a zone", "too small", "too deep")
WIDTH_MM, HEIGHT_MM = SHAPE[1] * PIXEL_MM, SHAPE[0] * PIXEL_MM


def excused_part(rng):
    """One to three excused objects, each in a lane of its own, and the profile's tables that excuse them."""
    patches, masks, rules = [], [], {}
    for kind, y in zip(
        rng.choice(KINDS, rng.integers(1, 4), replace=False), rng.permutation([4, 12, 20]), strict=False
    ):
        one = Patch(rng.uniform(9, 19), float(y), rng.uniform(2.2, 4), np.exp(rng.uniform(-1.5, 0.7)))
        if kind == "masked wire":
            one = replace(one, length_mm=rng.uniform(6, 16), width_mm=0.5)
            masks.append(mask_over((0, WIDTH_MM), (y - 2, y + 2)))
        elif kind == "masked bead":
            masks.append(mask_over((one.x_mm - 2, one.x_mm + 2), (y - 2, y + 2)))
        elif kind == "insert":
            rules |= expecting(one.place)
        elif kind == "allowed by a zone":
            limits = {"max_size_mm": 7, "max_count": 1, "min_size_mm": 0}
            rules["zones"] = [{"name": "allowed", "centre_mm": [one.x_mm, one.y_mm], "radius_mm": 4} | limits]
        elif kind == "too small":
            one, rules["min_size_mm"] = replace(one, z_mm=1.6), 3
        else:
            one = replace(one, z_mm=one.z_mm + 5, peak_k=one.peak_k / 4)
        patches.append(one)
    early = bool(rng.random() < 0.3)
    tables = {"view": {"mask": masks}, "measurement": {"early_verdict": early}}
    tables["acceptance"] = rules | ({"smallest_amplitude": 5000} if early else {})
    return patches, tables | ({"bead": BEAD} if rng.random() < 0.5 else {})


def place_for_a_defect(rng, patches, masks):
    """Outside the masks, and not so near an excused object that it would be part of it."""
    while True:
        x, y, z = rng.uniform(1, WIDTH_MM - 1), rng.uniform(1, HEIGHT_MM - 1), rng.uniform(3.2, 4.8)
        spans = [np.multiply([each["columns"], each["rows"]], PIXEL_MM) + np.array([-1, 1]) for each in masks]
        masked = any(((span[:, 0] < (x, y)) & ((x, y) < span[:, 1])).all() for span in spans)
        if not masked and all(np.hypot(x - each.x_mm, y - each.y_mm) > 3 for each in patches):
            return x, y, z


@pytest.mark.parametrize("seed", range(10))
def test_a_plain_defect_added_to_a_passing_part_never_passes(seed):
    rng = np.random.default_rng(seed)
    patches, tables = excused_part(rng)
    good = result_of(patches, seed, **tables)
    assert (good.verdict, 0 < good.score < 1) == ("pass", True)

    place = place_for_a_defect(rng, patches, tables["view"]["mask"])
    length_mm, width_mm = [(0.1, 0.1), (7, 0.3), (5, 5), (200, 200)][seed % 4]
    if tables["measurement"]["early_verdict"]:  # only a defect of the amplitude that matters has to show early
        tables["acceptance"]["smallest_amplitude"] = 30
    bad = result_of([*patches, Patch(*place, 0.6 if seed % 4 == 3 else 0.15, length_mm, width_mm)], seed, **tables)
    assert (bad.verdict, bad.score > 1) == ("fail", True)


@pytest.mark.parametrize("seed", range(10, 16))
def test_the_sensitivity_holds_beside_excused_objects(seed):
    rng = np.random.default_rng(seed)
    patches, tables = excused_part(rng)
    tables["measurement"] = {}
    rows = result_of(patches, seed, **tables).sensitivity
    x, y, z = place_for_a_defect(rng, patches, tables["view"]["mask"])
    heat = np.exp(np.interp(z, [row.z_mm for row in rows], np.log([row.amplitude for row in rows])))
    peak_k = 2 * heat / ((2 * np.pi * np.e / 3) ** 1.5 * z**3)  # a point source's, at t = z²/6α
    assert result_of([*patches, Patch(x, y, z, peak_k)], seed, **tables).verdict == "fail"


def turned(tables):
    """For frames that are mirrored in x and then transposed, which is a quarter turn."""
    tables = changed(tables)
    for mask in tables["view"]["mask"]:
        mask["rows"], mask["columns"] = [SHAPE[1] - end for end in mask["columns"][::-1]], mask["rows"]
    for each in tables["acceptance"].get("expected", []):
        each["x_mm"], each["y_mm"] = each["y_mm"], WIDTH_MM - each["x_mm"]
    for zone in tables["acceptance"].get("zones", []):
        zone["centre_mm"] = [zone["centre_mm"][1], WIDTH_MM - zone["centre_mm"][0]]
    return tables


def transposed(tables):
    """For frames that are mirrored in their diagonal."""
    tables = changed(tables)
    for mask in tables["view"]["mask"]:
        mask["rows"], mask["columns"] = mask["columns"], mask["rows"]
    for each in tables["acceptance"].get("expected", []):
        each["x_mm"], each["y_mm"] = each["y_mm"], each["x_mm"]
    for zone in tables["acceptance"].get("zones", []):
        zone["centre_mm"].reverse()
    return tables


@pytest.mark.parametrize("seed", range(20, 26))
def test_turning_or_mirroring_changes_no_verdict(seed):
    rng = np.random.default_rng(seed)
    patches, tables = excused_part(rng)
    tables["measurement"] = {}
    if bad := seed % 2:
        patches.append(Patch(*place_for_a_defect(rng, patches, tables["view"]["mask"]), 0.15))
    frames = frames_of(patches, seed)
    ways = (
        (frames, tables),
        (frames[..., ::-1].swapaxes(1, 2), turned(tables)),
        (frames.swapaxes(1, 2), transposed(tables)),
    )
    verdicts = [examined(film.copy(), TIMES, changed(PROFILE, **rules)).verdict for film, rules in ways]
    assert verdicts == ["fail" if bad else "pass"] * 3


def test_a_bead_beside_a_masked_wire_is_one_indication_in_its_place():
    wire, bead = Patch(13, 6, 3, 2, 15, 1), Patch(15, 13.5, 3.2, 0.12)
    found = result_of([wire, bead], view={"mask": [mask_over((0, WIDTH_MM), (4, 8.5))]}).indications
    assert [each.role for each in found] == ["ignored", "defect"]
    assert found[1].position_mm == pytest.approx(bead.place, abs=0.3)


@pytest.mark.parametrize(("length_mm", "width_mm", "verdict"), [(3, 0.3, "pass"), (10, 0.3, "fail"), (8, 8, "fail")])
def test_an_object_is_masked_only_if_all_of_it_is(length_mm, width_mm, verdict):
    view = {"mask": [mask_over((10.5, 15.5), (9, 14))]}
    assert result_of([Patch(13, 11.5, 3.5, 0.5, length_mm, width_mm)], view=view).verdict == verdict


def test_beads_that_hang_together_have_the_size_of_the_whole():
    patches = Patch(14, 12, 3, 0.6), Patch(14, 12, 3, 0.4, 11, 0.3)
    result = result_of(patches, acceptance={"zones": [{"name": "all", "max_size_mm": 7}]})
    assert result.verdict == "fail"
    assert [each.size_mm for each in result.indications] == pytest.approx([11] * len(result.indications), rel=0.25)


@pytest.mark.parametrize(("length_mm", "width_mm"), [(4, 0.3), (7, 0.3), (18, 0.3), (5, 5)])
def test_a_wire_or_foil_is_not_taken_for_the_profiles_bead(length_mm, width_mm):
    other = Patch(14, 11, 3, 0.5, length_mm, width_mm)
    result = result_of([other], bead=BEAD, acceptance=expecting(other.place))
    assert (result.verdict, result.score > 1) == ("fail", True)


@pytest.mark.parametrize(("z_mm", "peak_k"), [(3.6, 0.3), (4.5, 0.6)])
def test_an_early_pass_waits_for_a_layer_that_may_yet_show(z_mm, peak_k):
    tables = {"measurement": {"early_verdict": True}, "acceptance": {"smallest_amplitude": 200}}
    good, bad = result_of([], **tables), result_of([Patch(14, 12, z_mm, peak_k, 200, 200)], **tables)
    assert (good.verdict, good.early, bad.verdict) == ("pass", True, "fail")


@pytest.mark.parametrize(
    ("fault", "reasons"),
    [
        ("none", []),
        ("missing", ["missing_object"]),
        ("extra", ["unexpected_indication"]),
        ("off", ["misplaced_object"]),
    ],
)
def test_a_crowd_of_inserts_is_judged_like_a_few(fault, reasons):
    inserts = [Patch(4 + 7 * i, 4 + 7 * j, 2.5 + 0.6 * ((i + 2 * j) % 3), 0.5) for i in range(6) for j in range(4)]
    rest, one = inserts[:9] + inserts[10:], inserts[9]
    added = {"none": [one], "missing": [], "extra": [one, Patch(21.5, 14.5, 3, 0.1)], "off": [replace(one, x_mm=19.6)]}
    result = result_of(rest + added[fault], shape=(58, 86), acceptance=expecting(*(each.place for each in inserts)))
    assert (result.as_json()["reasons"], result.score > 1) == (reasons, bool(reasons))


@pytest.mark.parametrize("z_mm", [2, 3])
@pytest.mark.parametrize(("length_mm", "width_mm"), [(10, 0.3), (16, 0.3), (9, 9)])
def test_a_faint_wire_or_foil_is_not_excused_as_several_small_beads(z_mm, length_mm, width_mm):
    rules = {"zones": [{"name": "all", "max_size_mm": 7}]}
    assert result_of([Patch(14, 12, z_mm, 0.1, length_mm, width_mm)], acceptance=rules).verdict == "fail"


def test_two_allowed_beads_that_are_told_apart_keep_their_own_sizes():
    rules = {"zones": [{"name": "all", "max_size_mm": 5}]}
    assert result_of([Patch(10, 12, 3, 0.5), Patch(17, 12, 3, 0.3)], acceptance=rules).verdict == "pass"


@pytest.mark.parametrize("seed", range(4))
def test_a_foil_near_the_deepest_depth_is_not_excused_as_a_deeper_bead(seed):
    insert = Patch(19, 5, 2.5, 1.5)
    rules = expecting(insert.place)
    assert result_of([insert, Patch(9, 15, 4.7, 0.1, 5, 5)], seed, acceptance=rules).verdict == "fail"
    assert result_of([insert, Patch(9, 15, 7, 0.1)], seed, acceptance=rules).verdict == "pass"


def test_free_sources_do_not_stand_in_for_a_bead_just_beside_their_mask():
    patches, view = [Patch(14, 4, 2.5, 0.5, 16, 0.5)], {"mask": [mask_over((0, WIDTH_MM), (2, 6))]}
    assert result_of(patches, view=view).verdict == "pass"
    assert result_of([*patches, Patch(19.5, 7.1, 4.2, 0.1)], view=view).verdict == "fail"
