"""Learns a part and its line from good parts, and writes the taught profile with its file and a page about it.
Exits with 1 if a part is unlike the others or was not seen well, or if a known bad one would not fail; then nothing is
written."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from edge.cli import options, recordings
from edge.cli.progress import Progress
from edge.errors import InputError
from edge.reports.table import printable

if TYPE_CHECKING:
    from calibration.teaching.good_parts import GoodPart, Unfit
    from edge.inspection.teaching import Teacher

REFUSED = 1


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="*",
        type=Path,
        metavar="GOOD",
        help="recordings of about 12 good parts; the first lies exactly in its place, and sets the frame",
    )
    parser.add_argument("--profile", required=True, help=options.PROFILE_HELP)
    parser.add_argument("--out", required=True, type=Path, metavar="NEW", help="the taught profile")
    parser.add_argument("--add", action="store_true", help="keep the parts that the profile was taught on before")
    parser.add_argument(
        "--bad", nargs="+", default=[], type=Path, metavar="BAD", help="recordings of known bad parts, which must fail"
    )
    parser.add_argument("--archived", nargs="+", default=[], metavar="PART", help="ids of good parts in the archive")
    options.add_state(parser)
    parser.add_argument(
        "--live", type=options.natural, default=0, metavar="COUNT", help="have the station film so many"
    )
    parser.add_argument(
        "--part", metavar="ID", help="with --live: the PLC or a sender begins each, under this id (default: Enter does)"
    )
    recordings.add_reading(parser)
    options.add_client(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.recordings or arguments.archived or arguments.live or arguments.add):
        raise InputError("give recordings of good parts, or --archived PART..., or --live COUNT")
    if arguments.part and not arguments.live:
        raise InputError("--part goes with --live; parts in the archive are named with --archived")

    from threadpoolctl import threadpool_limits

    from calibration.teaching import known_bad
    from calibration.teaching.good_parts import GoodPart, Unfit, check_distinct, recorded, taught_before
    from calibration.teaching.new_profile import TaughtProfile, check_targets, page_beside
    from calibration.teaching.page import caution, teaching_page
    from calibration.teaching.unchanged import content_of, unchanged
    from edge.detection.choice import plain_detector
    from edge.detection.taught.detector import TaughtDetector
    from edge.inspection.inspector import Inspector
    from edge.inspection.measurement import Measurement
    from edge.inspection.teaching import Teacher
    from edge.profiles.loading import load_profile

    with options.writing(out := arguments.out):
        as_it_was = content_of(out)
    profile = load_profile(arguments.profile)
    with options.writing(out):
        check_targets(out, profile)
    teacher = Teacher(profile)
    Inspector(teacher.profile.model_copy(update={"classifier": profile.classifier}))  # its model must load
    with threadpool_limits(1):
        before = taught_before(profile, teacher.inspector) if arguments.add else []
        given = [*before, *_new_parts(teacher, arguments, len(before))]
        given_bad: list[GoodPart | Unfit] = [*known_bad.known_before(profile, teacher.inspector, arguments.add)]
        given_bad += [
            recorded(teacher, path, recordings.read(path, arguments, teacher.profile)) for path in arguments.bad
        ]
        if unfit := [each for each in (*given, *given_bad) if isinstance(each, Unfit)]:
            return _refuse(unfit)
        parts, bad = ([each for each in some if isinstance(each, GoodPart)] for some in (given, given_bad))
        check_distinct(parts)
        with Progress("learning") as progress:
            outcome = teacher.teach([part.face for part in parts], progress.advance)
            if outcome.reference is not None:
                new = TaughtProfile.of(options.profile_file(arguments.profile), out, outcome.reference, parts, bad)
                taught = new.profile(profile)
                inspector = Inspector(
                    taught, detector := TaughtDetector(plain_detector(teacher.profile), outcome.reference)
                )
                trial = Measurement(inspector).judge_again([parts[0].face], None)
                results = known_bad.judged(inspector, bad)
                page = teaching_page(taught, detector, parts, outcome.standing_out, trial, bad, results).html()
    if outcome.reference is None:
        return _refuse([Unfit(parts[n].origin, f"unlike the others: {why}") for n, why in sorted(outcome.odd.items())])
    if missed := known_bad.not_failing(bad, results):
        return _refuse(missed, "Tighten the rules, improve the recordings, or examine the good parts.")
    with options.writing(out), unchanged(out, as_it_was):
        kept = new.write(page)
    anew = "; what it was taught before is dropped (--add keeps it)" * bool(profile.taught and not arguments.add)
    print(f"TAUGHT on {len(parts)} good parts{anew}" + f"; {len(bad)} known bad ones fail" * bool(bad))
    print(f"profile: {out}" + f" (the one before is kept as {kept})" * bool(kept))
    print(f"taught file: {new.file}\npage: {page_beside(out)}")
    if words := caution(trial):
        print(printable(words), file=sys.stderr)
    return 0


def _new_parts(teacher: Teacher, arguments: argparse.Namespace, taught: int) -> list[GoodPart | Unfit]:
    from calibration.teaching.good_parts import Unfit, archived, recorded
    from calibration.teaching.live import filmed
    from edge.inspection.teaching import check_count

    parts: list[GoodPart | Unfit] = []
    check_count(taught + len(arguments.recordings) + len(arguments.archived) + arguments.live)
    with Progress("reading the good parts") as progress:
        for path in arguments.recordings:
            parts.append(recorded(teacher, path, recordings.read(path, arguments, teacher.profile)))
            progress.advance(len(parts) / len(arguments.recordings))
        if arguments.archived:
            parts += archived(teacher, arguments.state, arguments.archived)
    if arguments.live and not any(isinstance(each, Unfit) for each in parts):
        folder = arguments.out.parent / time.strftime("good-%Y%m%d-%H%M%S")
        with options.client_of(arguments, timeout_s=10) as client:
            parts += filmed(teacher, client, arguments.live, folder, arguments.part, not (taught or parts))
    return parts


def _refuse(unfit: Sequence[Unfit], advice: str = "Examine what is named, and teach again without it.") -> int:
    for each in unfit:
        print(printable(f"REFUSED {each.origin}: {each.why}"), file=sys.stderr)
    print(f"No profile was written. {advice}", file=sys.stderr)
    return REFUSED
