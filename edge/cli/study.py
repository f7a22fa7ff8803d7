"""Measures accuracy, misses, false calls and the honesty of sigma_mm on seeded, simulated parts."""

from __future__ import annotations

import argparse
import math
import multiprocessing
from collections import Counter
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from typing import Any

from edge.cli import options
from edge.cli.progress import Progress
from edge.reports.table import columns

_PAIRS, _CLEAN, _RANDOM = 20, 1005, 200


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=options.natural, default=0, help="default: %(default)s")
    parser.add_argument(
        "--share",
        type=options.positive,
        default=1.0,
        help="of the full number of parts, which take some minutes (default: 1)",
    )


def _one_thread() -> None:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def run(arguments: argparse.Namespace) -> int:
    from edge.benchmarks import study

    cuts = [(depth, share) for depth in study.DEPTHS_MM for share in study.TIME_SHARES]
    pairs, clean, random = (math.ceil(n * arguments.share) for n in (_PAIRS, _CLEAN / len(cuts), _RANDOM))
    seed = arguments.seed * 10**7
    with (
        ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"), initializer=_one_thread) as pool,
        Progress("simulating and judging") as progress,
    ):
        rows = [pool.submit(study.at_depth, depth, pairs, seed + 10**4 * depth) for depth in study.DEPTHS_MM]
        verdicts = [pool.submit(study.clean_parts, *cut, clean, seed + 10**5 * (n + 1)) for n, cut in enumerate(cuts)]
        errors = [pool.submit(study.random_errors, seed + n) for n in range(random)]
        everything: list[Future[Any]] = [*rows, *verdicts, *errors]
        for n, _ in enumerate(as_completed(everything), 1):
            progress.advance(n / len(everything))

    def mm(value: float | None) -> str:
        return "-" if value is None else f"{value:.2f}"

    table = [
        ["depth mm", "time s", "both found", "error mm", "bound mm", "F-SAFT alone mm", "faint missed", "false calls"]
    ]
    for row, calls in zip((row for future in rows for row in future.result()), verdicts, strict=True):
        counts = f"{row.faint_missed}/{row.parts}", f"{clean - calls.result().count('pass')}/{clean}"
        errors_mm = mm(row.error_mm), mm(row.bound_mm), mm(row.fsaft_error_mm)
        table.append([str(row.depth_mm), f"{row.measured_s:g}", f"{row.both_found}/{row.parts}", *errors_mm, *counts])
    print(f"Simulated parts: two beads 7 mm apart at SNR 15, one faint bead at SNR {study.FAINT_SNR}, and clean parts.")
    print(columns(table))
    tally = Counter(verdict for future in verdicts for verdict in future.result())
    print(f"\nClean parts: {tally['pass']} pass, {tally['fail']} fail, {tally['invalid']} invalid.")
    _report_sigma([future.result() for future in errors])
    return 0


def _report_sigma(pairs: list[Any]) -> None:
    import numpy as np

    counted = [pair for pair in pairs if pair]
    print(f"Random parts: the right number of beads in {len(counted)} of {len(pairs)}.")
    if counted:
        errors, sigmas = (np.vstack(each) for each in zip(*counted, strict=True))
        rms = ", ".join(f"{value:.3f}" for value in np.sqrt(np.square(errors).mean(axis=0)))
        within = ", ".join(f"{share:.1%}" for share in (np.abs(errors) <= 2 * sigmas).mean(axis=0))
        print(f"Their {len(errors)} beads, in x, y and z: RMS error {rms} mm; within 2σ {within}.")
