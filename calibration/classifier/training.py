"""Gathers examples, keeps some back, and trains on the rest."""

from __future__ import annotations

import math
import multiprocessing
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.classifier.examples import Example
from calibration.classifier.simulated import simulated
from edge.errors import InputError

_HELD_OUT = 0.25  # of the parts
_WORTH_PROCESSES = 100


def simulate(count: int, seed: int, progress: Callable[[float], None]) -> tuple[list[Example], list[Example]]:
    """Of `count` parts, those that were seen: to learn from, and to test on."""
    tested = math.floor(_HELD_OUT * count)
    numbers, for_testing = [*range(count - tested), *range(tested)], [n >= count - tested for n in range(count)]
    learning: list[Example] = []
    testing: list[Example] = []
    pool = ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))
    try:
        made = (pool.map if count >= _WORTH_PROCESSES else map)(partial(_on_one_thread, seed), numbers, for_testing)
        for n, example in enumerate(made):
            if example:
                (testing if for_testing[n] else learning).append(example)
            progress((n + 1) / count)
    finally:
        pool.shutdown(cancel_futures=True)
    return learning, testing


def _on_one_thread(seed: int, number: int, for_testing: bool) -> Example | None:
    # Threads would sum in another order on another PC, and fight with the other processes.
    with threadpool_limits(1):
        return simulated(seed, number, for_testing)


def split(examples: Sequence[Example], seed: int) -> tuple[list[Example], list[Example]]:
    """To learn from, and to test on. A part's measurements stay together, and no class's last part is kept back."""
    classes: dict[str, set[str]] = {}
    for each in examples:
        classes.setdefault(each.part, set()).update(each.classes)
    parts, left = sorted(classes), Counter(name for names in classes.values() for name in names)
    held: set[str] = set()
    for n in np.random.default_rng(seed).permutation(len(parts)):
        if len(held) + 1 <= _HELD_OUT * len(parts) and all(left[name] > 1 for name in classes[parts[n]]):
            held.add(parts[n])
            left.subtract(classes[parts[n]])
    return [each for each in examples if each.part not in held], [each for each in examples if each.part in held]


def classes_of(examples: Sequence[Example], known: Sequence[str]) -> dict[str, int]:
    """Those of `known` that occur, with their counts."""
    counts = Counter(name for each in examples for name in each.classes)
    if len(counts) < 2:
        shown = ", ".join(counts) or "none"
        raise InputError(f"training needs indications of two classes or more, and these parts show {shown}")
    return {name: counts[name] for name in known if counts[name]}
