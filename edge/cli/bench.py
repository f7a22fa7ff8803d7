"""Measures this PC on simulated frames: each figure beside its plain counterpart, in the same run."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from edge.cli import options
from edge.cli.progress import Progress
from edge.errors import InputError
from edge.heap import keep_heap
from edge.reports.table import columns

_HEADROOM = 2.0
_LEAST_SIDE = {"induction": 48, "flash": 96, "taught": 96, "belt": 96}  # pixels that each part needs
_TITLES = {"flash": "under a flash", "taught": "under a flash, taught", "belt": "on a belt"}
_VERDICT = {
    "verdict_ms": ("last frame to verdict", "{:.0f} ms"),
    "verdict_sooner": ("  sooner than the NumPy batch", "{:.1f} ×"),
    "over_plain": ("  over the time without teaching", "{:.2f} ×"),
    "memory_mb": ("daemon's peak memory", "{:.0f} MB"),
}
_LINES = {
    "fold_fps": ("folding, on one core", "{:,.0f} frames/s"),
    "fold_over_blas": ("  over NumPy/BLAS on one core", "{:.1f} ×"),
    "fold_over_all_cores": ("  over NumPy/BLAS on all cores", "{:.1f} ×"),
    "fold_share_of_memory": ("  of the rate of reading memory", "{:.0%}"),
    "daemon_fps": ("daemon's intake", "{:,.0f} frames/s"),
    "daemon_share_of_bare": ("  of bare ZeroMQ's", "{:.0%}"),
    **_VERDICT,
    "memory_at_ten_times": ("  with ten times the frames", "{:+.1%}"),
    "ready_s": ("start to ready, caches warm", "{:.1f} s"),
    **{
        f"{part}_{key}": (f"{title}: {label}" if key == "fps" else f"  {label}", form)
        for part, title in _TITLES.items()
        for key, (label, form) in {"fps": ("daemon's intake", "{:,.0f} frames/s"), **_VERDICT}.items()
    },
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--size",
        type=options.camera_size,
        action="append",
        metavar="COLUMNSxROWS",
        help="repeats (default: 320x256 and 640x512)",
    )
    parser.add_argument(
        "--rate", type=options.positive, metavar="HZ", help="a camera's frame rate; exits with 1 if the PC is too slow"
    )
    parser.add_argument(
        "--repeats", type=options.natural, default=5, help="medians of so many rounds (default: %(default)s)"
    )
    parser.add_argument(
        "--part",
        choices=_LEAST_SIDE,
        action="append",
        help="repeats (default: all that fit into the frame; taught takes a few minutes to teach)",
    )
    parser.add_argument(
        "--in-a-row",
        type=options.natural,
        metavar="PARTS",
        help="measure only how soon triggers and verdicts come, over so many parts without a pause",
    )
    parser.add_argument("--page", action="store_true", help="measure only what an open page costs; needs Chromium")
    parser.add_argument("--json", action="store_true", help="print one line of figures for each size")


def run(arguments: argparse.Namespace) -> int:
    import psutil

    keep_heap()
    shapes = arguments.size or [(256, 320), (512, 640)]
    for rows, width in shapes:
        if min(rows, width) < (side := max(_LEAST_SIDE[part] for part in arguments.part or ["induction"])):
            raise InputError(f"the benchmark's part needs at least {side}x{side} pixels")
        if not arguments.in_a_row and (needed := rows * width * 11_000) > psutil.virtual_memory().available:
            raise InputError(f"the NumPy batch at {width}x{rows} needs {needed / 1e9:.1f} GB of free memory")
    if arguments.in_a_row:
        return _in_a_row(shapes[0], arguments)
    if arguments.page:
        return _page(shapes[0], arguments)
    with tempfile.TemporaryDirectory(prefix="thermosaft-") as folder, Progress("", silent=arguments.json) as progress:
        measured = {f"{s[1]}x{s[0]}": _measure(s, Path(folder), arguments, progress) for s in shapes}
    for figures in measured.values():
        # A station whose parts stand still folds as it does under induction.
        rates = (figures.get(key) for key in ("daemon_fps", *(f"{part}_fps" for part in _TITLES)))
        figures["keeps_up_to_hz"] = next(filter(None, rates)) / _HEADROOM
    if arguments.json:
        print("\n".join(json.dumps({"size": size} | figures) for size, figures in measured.items()))
    else:
        lines = [
            [label, *(form.format(f[key]) if key in f else "" for f in measured.values())]
            for key, (label, form) in _LINES.items()
            if any(key in f for f in measured.values())
        ]
        print(columns([["simulated frames of", *measured], *lines], left=[0]), end="\n\n")
        for size, figures in measured.items():
            most_hz = figures["keeps_up_to_hz"]
            answer = (
                f": {arguments.rate:g} Hz is {'fine' if arguments.rate <= most_hz else 'too fast'}"
                if arguments.rate
                else ""
            )
            print(f"At {size} this PC keeps up with {most_hz:,.0f} Hz and has as much again to spare{answer}.")
    return int(any((arguments.rate or 0) > figures["keeps_up_to_hz"] for figures in measured.values()))


def _in_a_row(shape: tuple[int, int], arguments: argparse.Namespace) -> int:
    from edge.benchmarks.in_a_row import in_a_row

    with (
        tempfile.TemporaryDirectory(prefix="thermosaft-") as folder,
        Progress("judging parts in a row", silent=arguments.json) as progress,
    ):
        figures = in_a_row(shape, arguments.in_a_row, Path(folder), progress.advance)
    size = f"{shape[1]}x{shape[0]}"
    if arguments.json:
        print(json.dumps({"size": size} | figures))
        return 0
    spans = {
        "trigger": "trigger to its answer",
        "sync": "the disk's own sync",
        "verdict": "last frame to verdict",
        "ready": "last frame to next trigger",
    }
    rows = [
        [text, *(f"{figures[f'{key}_{at}_ms']:.1f}" for at in ("median", "p99", "worst"))]
        for key, text in spans.items()
    ]
    print(columns([["ms", "median", "99th percentile", "worst"], *rows], left=[0]), end="\n\n")
    print(
        f"{arguments.in_a_row} simulated parts at {size}. {figures['hard_share']:.0%} are hard to count, and take "
        f"{figures['hard_verdict_median_ms']:.0f} ms. "
        f"{figures['while_judging_share']:.0%} of the triggers came during a verdict."
    )
    return 0


def _page(shape: tuple[int, int], arguments: argparse.Namespace) -> int:
    from edge.benchmarks.open_page import page_cost
    from edge.benchmarks.workload import make_workload

    rounds = 8 * max(arguments.repeats, 1)
    with (
        tempfile.TemporaryDirectory(prefix="thermosaft-", ignore_cleanup_errors=True) as folder,
        Progress("measuring with and without the page", silent=arguments.json) as progress,
    ):
        without_s, with_s = page_cost(make_workload(shape), Path(folder), rounds, progress.advance)
    size, cost = f"{shape[1]}x{shape[0]}", f"{with_s / without_s - 1:+.1%}; medians of {rounds}"
    figures = {"size": size, "verdict_ms": 1e3 * without_s, "with_page_ms": 1e3 * with_s}
    text = f"Last frame to verdict at {size}: {1e3 * without_s:.1f} ms; with the page {1e3 * with_s:.1f} ms ({cost})."
    print(json.dumps(figures) if arguments.json else text)
    return 0


def _measure(
    shape: tuple[int, int], folder: Path, arguments: argparse.Namespace, progress: Progress
) -> dict[str, float]:
    from edge.benchmarks import parts

    figures: dict[str, float] = {}
    for part in arguments.part or [part for part, side in _LEAST_SIDE.items() if min(shape) >= side]:
        progress.step, progress.share = f"measuring at {shape[1]}x{shape[0]}: {part}", 0
        own = getattr(parts, part)(shape, folder, max(arguments.repeats, 1), progress.advance)
        figures |= {f"{part}_{key}" if part in _TITLES else key: value for key, value in own.items()}
    return figures
