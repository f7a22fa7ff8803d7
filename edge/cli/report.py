"""Writes one part's report as HTML, or its volume as HDF5 or VTK. The part is one in a state folder or, with --profile,
a recording. Exits with 0 once all is written, whatever the verdict."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from edge.cli import options, recordings
from edge.cli.progress import Progress
from edge.contract import StoredResult
from edge.errors import InputError
from edge.files import whole_file
from edge.reports.table import printable
from edge.station.storage.journal import Results

if TYPE_CHECKING:
    from edge.reports.dossier import Dossier

_KINDS = {".html": "page", ".h5": "hdf5", ".hdf5": "hdf5", ".vtk": "vtk"}
_MOST_LISTED = 20  # a line without ids has all of its results under one name


def _output(word: str) -> Path:
    if Path(word).suffix.lower() not in _KINDS:
        raise argparse.ArgumentTypeError(f"{word!r} must end in .html, .h5, .hdf5 or .vtk")
    return Path(word)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("part", nargs="?", metavar="PART", help="an id, for its newest result; with --profile, a file")
    parser.add_argument(
        "--out",
        action="append",
        type=_output,
        metavar="FILE",
        help=".html for the report, .h5 or .vtk for the volume; repeats (default: report-SEQ.html, or the "
        "recording's name with .html, in this folder)",
    )
    stored = parser.add_argument_group("a part that the daemon has judged")
    stored.add_argument("--seq", type=options.natural, help="a result's number, in place of PART")
    stored.add_argument("--state", type=Path, metavar="DIR", help="the daemon's (default: thermosaft-state)")
    filmed = parser.add_argument_group("a recording, as for inspect")
    filmed.add_argument("--profile", help=options.PROFILE_HELP)
    filmed.add_argument("--face", action="append", default=[], metavar="NAME=RECORDING", help="one face; repeats")
    recordings.add_reading(parser)
    filmed.add_argument("--excited", action="store_true", help="the generator confirmed the heating")


def run(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), Progress("making the images (the first run also compiles)"):
        if arguments.profile:
            files = _recordings(arguments)
            dossier, others, name = _judged(files, arguments), list[StoredResult](), options.name_of(files)
        else:
            dossier, others, name = _stored(arguments)
    print(f"{printable(dossier.result['part'])}: {dossier.result['verdict'].upper()}")
    if dossier.caveat:
        print(f"  {printable(dossier.caveat)}")
    # The page first: it can be written even where the volume cannot.
    for path in sorted(arguments.out or [Path(f"{name}.html")], key=lambda path: path.suffix.lower() != ".html"):
        _write(path, dossier, others)
        print(f"  written: {printable(str(path))}", flush=True)
    return 0


def _recordings(arguments: argparse.Namespace) -> options.Files:
    if arguments.seq is not None or arguments.state:
        raise InputError("--profile is for a recording; a part in a state folder is shown under its own profile")
    if (arguments.part is None) != bool(arguments.face):
        raise InputError("give a recording, or one part's faces with --face NAME=RECORDING")
    files = options.faces_of(arguments.face) or {None: Path(arguments.part)}
    for out in arguments.out or ():
        if out.exists() and any(file.exists() and file.samefile(out) for file in files.values()):
            raise InputError(f"--out {out}: that is the recording itself")
    return files


def _judged(files: options.Files, arguments: argparse.Namespace) -> Dossier:
    from edge.inspection.inspector import Inspector
    from edge.inspection.offline.judge import judge
    from edge.profiles.loading import load_profile
    from edge.reports.dossier import NOT_SEEN, Dossier, InputFile

    profile = load_profile(arguments.profile)
    options.check_faces(files, [face.name for face in profile.faces])
    faces = {face: recordings.read(file, arguments, profile) for face, file in files.items()}
    result = judge(Inspector(profile), faces, options.name_of(files), excited=arguments.excited)
    inputs = tuple(map(InputFile.of, files.values()))
    simulated = any(recording.truth_mm is not None for recording in faces.values())
    return Dossier(result.as_json(), profile, result.volume, "" if result.volume else NOT_SEEN, inputs, simulated)


def _stored(arguments: argparse.Namespace) -> tuple[Dossier, list[StoredResult], str]:
    """The part, the other results of its id, and the default name of its report."""
    if arguments.face or recordings.uses_reading(arguments) or arguments.excited:
        raise InputError("a recording needs --profile")
    if (arguments.part is None) == (arguments.seq is None):
        raise InputError("give a part's id, or --seq, or a recording with --profile")
    state, part, seq = arguments.state or Path("thermosaft-state"), arguments.part, arguments.seq
    hint = "; a recording needs --profile" if part and os.path.isfile(part) else ""  # noqa: PTH113 (never raises)
    try:
        with Results.of(state) as journal:
            result, others = _look_up(journal, part, seq)
    except InputError as error:
        raise InputError(f"{error}{hint}") from None

    from edge.reports.dossier import from_archive

    return from_archive(state, result), others, f"report-{result['seq']}"


def _look_up(journal: Results, part: str | None, seq: int | None) -> tuple[StoredResult, list[StoredResult]]:
    """The result, and the newest others of its id."""
    chosen = []
    if seq is not None:
        if not (chosen := [each for each in journal.after(seq - 1, 1) if each["seq"] == seq]):
            raise InputError(f"the journal has no result {seq}")
        part = chosen[0]["part"]
    if part is None or not (results := journal.newest(_MOST_LISTED + 1, part)):
        raise InputError(f"the journal has no part {part!r}")
    result = (chosen or results)[-1]
    return result, [each for each in results if part and each["seq"] != result["seq"]][-_MOST_LISTED:]


def _write(path: Path, dossier: Dossier, others: list[StoredResult]) -> None:
    kind = _KINDS[path.suffix.lower()]
    with options.writing(path), whole_file(path) as file:
        if kind == "page":
            from edge.reports.part_page import part_page

            file.write(part_page(dossier, others).html().encode())
            return
        if dossier.volume is None or dossier.profile is None:
            raise InputError(f"{path}: there is no volume to write. {printable(dossier.caveat)}")

        from edge.reports.volume_files import write_hdf5, write_vtk

        if kind == "vtk":
            write_vtk(file, dossier.volume, dossier.profile)
        else:
            write_hdf5(file, dossier.volume, dossier.profile, dossier.result, dossier.caveat)
