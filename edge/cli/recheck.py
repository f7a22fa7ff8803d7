"""Judges archived parts again, under a profile with other acceptance rules. The journal stays as it is.
Exits like `inspect`."""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from edge.cli import options
from edge.contract import AnyResult, StoredResult
from edge.errors import InputError
from edge.reports.table import printable, result_table

if TYPE_CHECKING:
    from edge.inspection.inspector import Inspector
    from edge.station.storage.journal import Results


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parts", nargs="*", metavar="PART", help="a part's id; each of its measurements is judged")
    parser.add_argument("--all", action="store_true", help="every archived part that was measured as the profile says")
    parser.add_argument("--profile", required=True, help=options.PROFILE_HELP)
    options.add_state(parser)
    parser.add_argument("--json", action="store_true", help="print one result a line, and nothing else")


def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.parts) == arguments.all:
        raise InputError("give parts' ids, or --all")

    from threadpoolctl import threadpool_limits

    from edge.inspection.inspector import Inspector
    from edge.profiles.loading import load_profile
    from edge.station.storage.journal import Results

    inspector, codes = Inspector(load_profile(arguments.profile)), set()
    changes: Counter[str] = Counter()
    with Results.of(arguments.state) as results, threadpool_limits(1):
        for was in _chosen(results, arguments.parts):
            try:
                now = _again(was, inspector, arguments.state, skip_others=arguments.all)
            except InputError as error:
                print(printable(f"thermosaft: part {was['part']!r}, result {was['seq']}: {error}"), file=sys.stderr)
                codes.add(options.COULD_NOT_RUN)
                continue
            changes[f"{was['verdict']} to {now['verdict']}" if now else "passed over"] += 1
            if now:
                codes.add(options.EXIT_CODES[now["verdict"]])
                _show(was, now, arguments)
    if not codes:
        raise InputError(f"{arguments.state} holds no images of a part that was measured as this profile says")
    if arguments.all and not arguments.json:
        print(", ".join(f"{change}: {count}" for change, count in sorted(changes.items())))
    return options.COULD_NOT_RUN if options.COULD_NOT_RUN in codes else max(codes)


def _chosen(results: Results, parts: list[str]) -> Iterator[StoredResult]:
    if unknown := [part for part in parts if not results.after(0, 1, part)]:
        raise InputError(f"the journal has no part {', '.join(map(repr, unknown))}")
    wanted: list[str | None] = [*parts] or [None]
    for part in wanted:
        seq = 0
        while page := results.after(seq, part=part):
            yield from page
            seq = page[-1]["seq"]


def _again(was: StoredResult, inspector: Inspector, state: Path, skip_others: bool) -> AnyResult | None:
    from edge.station.storage.archive import evidence_of

    if (evidence := evidence_of(state, was)) is None:
        if not skip_others and was["verdict"] != "invalid":
            raise InputError("its images were not archived, or are no longer kept")
        return None if skip_others else was  # what was not seen stays invalid under any rules
    if skip_others and evidence.differences(inspector.profile):
        return None
    return evidence.judge(inspector).as_json()


def _show(was: StoredResult, now: AnyResult, arguments: argparse.Namespace) -> None:
    from edge.station.storage.archive import raw_files

    raw = [str(path) for path in raw_files(arguments.state, was)]
    if arguments.json:
        before = {key: was[key] for key in ("seq", "time", "verdict", "reasons", "profile", "profile_hash")}
        fresh = {key: value for key, value in now.items() if key not in ("seq", "time")}
        print(json.dumps(fresh | {"was": before | {"score": was.get("score")}, "raw": raw}), flush=True)
        return
    print(result_table(now))
    print(f"  was {was['verdict'].upper()} as result {was['seq']} of {was['time']}", flush=True)
    for path in raw:
        print(f"  raw frames: {path}")
