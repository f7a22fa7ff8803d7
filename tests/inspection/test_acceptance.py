from dataclasses import replace

import pytest

from edge.detection.indications import Detection, Indication
from edge.inspection.acceptance import apply_rules, score_of
from edge.profiles.schema import Acceptance, Bead
from tests.parts import expecting


def at(x_mm, size_mm=4.0):
    return Indication(x_mm, 0.0, 3.0, (0.1, 0.1, 0.1), size_mm, 1.0, 100 - x_mm)


@pytest.mark.parametrize(
    ("expected", "found", "roles", "reasons"),
    [
        ([], [], [], []),
        ([], [at(1)], ["defect"], ["unexpected_indication"]),
        ([], [at(1, size_mm=2)], ["ignored"], []),
        ([1], [at(1.9)], ["expected"], []),
        ([1], [at(1.5, size_mm=2)], ["expected"], []),
        ([1], [], [], ["missing_object"]),
        ([1], [at(3)], ["defect"], ["misplaced_object"]),
        ([1], [at(3, size_mm=2)], ["ignored"], ["missing_object"]),
        ([1], [at(30)], ["defect"], ["unexpected_indication", "missing_object"]),
        ([1], [at(0.5), at(1.2)], ["defect", "expected"], ["unexpected_indication"]),
        ([1, 1.5], [at(1.2)], ["expected"], ["missing_object"]),
        ([1, 2], [at(0.2), at(1.1)], ["expected", "expected"], []),
    ],
)
def test_roles_and_reasons(expected, found, roles, reasons):
    rules = Acceptance.model_validate(expecting(*((x, 0, 3) for x in expected)) | {"min_size_mm": 3})
    indications, findings = apply_rules(rules, found)
    assert ([each.role for each in indications], [each.reason for each in findings]) == (roles, reasons)


@pytest.mark.parametrize(("length_mm", "role"), [(None, "expected"), (3.4, "expected"), (3.6, "defect")])
def test_an_expected_object_is_at_most_half_its_depth_longer_than_the_bead(length_mm, role):
    rules, bead = Acceptance.model_validate(expecting((1, 0, 3))), Bead(diameter_mm=2, heat_capacity_ratio=2.5)
    found = [replace(at(1), extent_mm=length_mm and (length_mm, 1.0))]
    (one,), findings = apply_rules(rules, found, bead=bead)
    assert (one.role, any("like the profile's bead" in each.detail for each in findings)) == (role, role == "defect")
    assert not apply_rules(rules, found)[1]


@pytest.mark.parametrize(("places_mm", "score"), [([1], 0.4), ([1, 20], 9), ([], 5)])
def test_the_score_counts_only_what_no_rule_excuses(places_mm, score):
    rules = Acceptance.model_validate(expecting((1, 0, 3)))
    found = tuple(replace(at(x), score=9 if x > 1 else 80) for x in places_mm)
    assert score_of(rules, Detection(found, (), None, score=0.4), apply_rules(rules, found)[0]) == score
