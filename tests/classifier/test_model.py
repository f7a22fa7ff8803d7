import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest

from edge.detection.classifier import model as running
from edge.detection.classifier.inputs import FEATURES
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.profiles.loading import load_profile, parse_profile
from edge.reports.table import result_table
from edge.simulation.specimen import Bead, Flaw
from tests.classifier import models
from tests.classifier.models import METADATA, classified, model, node, profile_with
from tests.parts import PAIR, PLATE, SMALL, changed, expecting, filmed, judged

ROOT = Path(__file__).parents[2]
EARLY = changed(SMALL, measurement={"early_verdict": True}, acceptance={"smallest_amplitude": 500})


def test_the_manuals_model_works_and_its_features_are_the_products(tmp_path, monkeypatch):
    page = (ROOT / "docs/classifier.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| (\d) \| `(\w+)`", page, re.MULTILINE) == [(str(n), f) for n, f in enumerate(FEATURES)]
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples/own_classifier.py"))
    result = classified(profile_with(tmp_path), *filmed(PAIR)[:2])
    assert [(each["class"], each["class_number"]) for each in result["indications"]] == [("clear", 2)] * 2
    assert re.search(r"defect +clear +1\.000", result_table(result))


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (model(shape=("n", 7)), r"features has the shape \['n', 7\]; allowed: \['n', 8\]"),
        (model(shape=(1, 8)), "n left open"),
        (model(kind=np.float64), r"type tensor\(double\)"),
        (model(takes=["image"]), "its inputs are .*image"),
        (model([node("Gemm", ["features", "zeros", "odds"], ["y"])], gives="y"), "must be named probabilities"),
        (model(metadata={"thermosaft_input": "1"}), "classes = None"),
        (model(metadata=METADATA | {"classes": '["a", "a"]'}), "different names"),
        (model(metadata=METADATA | {"classes": '["a", "b", "c"]'}), "probabilities has the shape"),
        (model(metadata=METADATA | {"thermosaft_input": "2"}), "thermosaft_input = '2'"),
        (model(dust=3), "trial run.*no probabilities"),
        (model([node("Unheard", ["features"], ["probabilities"])]), "cannot load it.*Unheard"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_model_is_refused_with_the_cause(tmp_path, made, cause):
    with pytest.raises(InputError, match=f"mine.onnx: .*{cause}"):
        Inspector(load_profile(profile_with(tmp_path, made)))


def test_a_wrong_file_or_class_is_refused_with_the_cause(tmp_path, monkeypatch):
    def refused(cause, **settings):
        with pytest.raises(InputError, match=cause):
            Inspector(load_profile(profile_with(tmp_path, **settings)))

    path, whole = tmp_path / "mine.onnx", model().SerializeToString()
    refused("no such file")
    for content in (b"", b"version https://git-lfs.github.com/spec/v1\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        refused("not an ONNX model")
    os.truncate(path, running.MAX_BYTES + 1)
    refused("32 MiB at most")
    monkeypatch.chdir(tmp_path)  # where the runtime would find the data
    onnx.save(model(), path, save_as_external_data=True, size_threshold=0)
    refused("external data, which profile_hash")
    refused("no class 'dirt'.*real, dust", made=model(), ignore=["dust", "dirt"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("NAN", "NaN"), ("ZEROS", "add up"), ("EMPTY", "shape"), ("RAISES", "failed"), ("ENDLESS", "took more")],
)
def test_a_model_that_fails_on_a_good_part_makes_it_invalid(tmp_path, name, cause):
    frames, times, truth = filmed(PAIR)
    path = profile_with(tmp_path, model(getattr(models, name)), changed(SMALL, acceptance=expecting(*truth)))
    result = classified(path, frames, times)
    assert (result["verdict"], result["reasons"]) == ("invalid", ["model_failed"])
    assert cause in result["details"][0]


def test_a_class_only_labels_unless_it_is_ignored_with_confidence(tmp_path):
    part = filmed(PAIR)[:2]
    plain = judged(*part)["indications"]
    label = {"class": "dust", "class_number": 2, "confidence": 0.995}
    for settings in ({}, {"ignore": ["real"]}, {"ignore": ["dust"], "min_confidence": 0.996}):
        result = classified(profile_with(tmp_path, model(), **settings), *part)
        assert (result["verdict"], result["indications"]) == ("fail", [each | label for each in plain])
    result = classified(profile_with(tmp_path, ignore=["dust"], min_confidence=0.995), *part)
    assert (result["verdict"], [each["role"] for each in result["indications"]]) == ("pass", ["ignored"] * 2)


@pytest.mark.parametrize("document", [SMALL, EARLY])
def test_what_is_ignored_does_not_stand_in_for_an_expected_object(tmp_path, document):
    frames, times, truth = filmed(PAIR)
    document = changed(document, acceptance=expecting(*truth))
    assert classified(profile_with(tmp_path, model(), document), frames, times)["verdict"] == "pass"
    result = classified(profile_with(tmp_path, model(), document, ignore=["dust"]), frames, times)
    assert result["reasons"] == ["missing_object"]


def test_a_gap_under_the_whole_view_is_never_ignored(tmp_path):
    part = filmed((), PLATE, (24, 28), flaws=[Flaw(8, 7, 2, 200)])[:2]
    result = classified(profile_with(tmp_path, model(), PLATE, ignore=["dust"]), *part)
    assert (result["verdict"], result["indications"][0]["class"]) == ("fail", "dust")


def test_no_early_verdict_rests_on_a_class(tmp_path):
    def outcome(made, beads, **settings):
        result = classified(profile_with(tmp_path, made, EARLY, **settings), *filmed(beads)[:2])
        return result["verdict"], result["early"], {each.get("class") for each in result["indications"]}

    assert outcome(model(), PAIR) == ("fail", True, {"dust"})
    assert outcome(model(), PAIR, ignore=["dust"]) == ("pass", False, {"dust"})
    assert outcome(model(), (), ignore=["dust"]) == ("pass", True, set())
    assert outcome(model(models.NAN), PAIR) == ("invalid", True, {None})


def test_the_hash_follows_the_models_bytes_and_not_its_place(tmp_path):
    def hashed(name, made):
        (tmp_path / name).mkdir()
        return Inspector(load_profile(profile_with(tmp_path / name, made))).profile_hash

    assert hashed("a", model()) == hashed("b", model()) != hashed("c", model(dust=0.9))
    assert Inspector(parse_profile(SMALL)).profile_hash == "0db35ee0bdd5982a"  # as released


def test_only_a_profile_with_a_model_loads_the_runtime_and_none_loads_a_trainer():
    script = """
import sys
import edge.cli.serve, edge.station.station
from edge.inspection.inspector import Inspector
from edge.profiles.loading import parse_profile
from tests.parts import SMALL
for document in (SMALL, SMALL | {"classifier": {"model": "default"}}):
    Inspector(parse_profile(document))
    print(sorted({"onnxruntime", "onnx", "sklearn"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["[]", "['onnxruntime']"], done.stderr


def test_the_default_model_tells_a_bead_from_a_foil_and_from_drifting_pixels():
    def classes(frames, times):
        result = judged(frames, times, changed(SMALL, classifier={"model": "default"}))
        return {each["class"] for each in result["indications"]}

    assert classes(*filmed(PAIR, solver="finite-volume")[:2]) == {"bead"}
    foil = [Bead(10, 6.6 + 0.8 * n, 3, 0.8, 4.8) for n in range(7)]
    assert classes(*filmed(foil, solver="finite-volume")[:2]) == {"flat_defect"}
    (slowly, times, _), (wildly, *_) = filmed(), filmed()
    slowly[:, 20:24, 20:24] += (60 + 60 * np.sin(times / 16 - 1))[:, None, None].astype(np.uint16)
    assert classes(slowly, times) == {"artefact"}
    # What is like no object at all is not listed, and scraps no part.
    wildly[:, 20:24, 20:24] += (150 + 150 * np.sin(times / 8 - 1))[:, None, None].astype(np.uint16)
    assert judged(wildly, times)["reasons"] == ["disturbed", "unexplained_heat"]
