"""Fits a small neural network to examples, and writes it as ONNX."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from calibration.classifier.examples import Example
from edge.detection.classifier.inputs import SHAPES, VERSION
from edge.detection.classifier.model import CLASSES_KEY, OUTPUT, VERSION_KEY

_HIDDEN = 24  # neurons
_TRAINING_STEPS = 400  # steps
# By cross-validation on the simulated parts for learning. With less, it is surer than it has a right to be.
_PENALTY = 25.0  # weight of the L2 penalty
_PENALTY_PER_ROW = 0.02  # the same, for each example
_OPSET, _IR_VERSION = 17, 8  # old enough for every runtime that we allow


def trained(examples: Sequence[Example], classes: Sequence[str], seed: int) -> bytes:
    """Each of `classes` must occur."""
    patches, features = (np.concatenate([each.inputs[name] for each in examples]) for name in SHAPES)
    wanted = [classes.index(name) for each in examples for name in each.classes]
    rings = _rings()
    pooled = (patches.reshape(len(patches), -1, len(rings)) @ rings).reshape(len(patches), -1)
    rows = np.hstack([pooled, features], dtype=float)
    scaler = StandardScaler().fit(rows)
    # What hardly varies in the examples must not be blown up where it does vary.
    scale = np.maximum(scaler.scale_, 0.1)
    penalty = min(_PENALTY, _PENALTY_PER_ROW * len(rows))  # or a few parts could teach it nothing
    network = MLPClassifier(
        (_HIDDEN,), solver="lbfgs", alpha=penalty, max_iter=_TRAINING_STEPS, random_state=seed % 2**32
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the held-out figures say whether it was enough
        network.fit((rows - scaler.mean_) / scale, wanted)
    (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
    if len(classes) == 2:  # scikit-learn then has one logit, that of the second class
        second, second_bias = second * [0, 1], second_bias * [0, 1]
    weights = {
        "rings": rings,
        "first": first / scale[:, None],
        "first_bias": first_bias - (scaler.mean_ / scale) @ first,
        "second": second,
        "second_bias": second_bias,
    }
    return _exported(weights, classes)


def _rings() -> np.ndarray:
    """[sample of a slice, ring]: means over the samples that turning or mirroring the part would swap."""
    side = SHAPES["patch"][1]
    off = np.abs(np.arange(side) - side // 2)
    ring = (np.maximum.outer(off, off) * side + np.minimum.outer(off, off)).ravel()
    members = ring[:, None] == np.unique(ring)
    return np.asarray(members / members.sum(axis=0))


def _exported(weights: dict[str, np.ndarray], classes: Sequence[str]) -> bytes:
    nodes = [
        helper.make_node("Reshape", ["patch", "by_slice"], ["slices"]),
        helper.make_node("MatMul", ["slices", "rings"], ["pooled"]),
        helper.make_node("Flatten", ["pooled"], ["flat"]),
        helper.make_node("Concat", ["flat", "features"], ["rows"], axis=1),
        helper.make_node("Gemm", ["rows", "first", "first_bias"], ["sums"]),
        helper.make_node("Relu", ["sums"], ["hidden"]),
        helper.make_node("Gemm", ["hidden", "second", "second_bias"], ["logits"]),
        helper.make_node("Softmax", ["logits"], [OUTPUT]),
    ]
    constants = [numpy_helper.from_array(array.astype(np.float32), name) for name, array in weights.items()]
    constants.append(numpy_helper.from_array(np.array([0, 0, len(weights["rings"])], np.int64), "by_slice"))
    graph = helper.make_graph(
        nodes,
        "thermosaft classifier",
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["n", *shape]) for name, shape in SHAPES.items()],
        [helper.make_tensor_value_info(OUTPUT, TensorProto.FLOAT, ["n", len(classes)])],
        constants,
    )
    model = helper.make_model(graph, ir_version=_IR_VERSION, opset_imports=[helper.make_opsetid("", _OPSET)])
    helper.set_model_props(model, {VERSION_KEY: VERSION, CLASSES_KEY: json.dumps(list(classes))})
    return bytes(model.SerializeToString())
