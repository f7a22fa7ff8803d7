"""Writes any recording as HDF5 or .npz, in one documented layout. What the options settle is stored with it."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from edge.cli import options, recordings
from edge.cli.progress import Progress
from edge.errors import InputError
from edge.files import whole_file
from edge.reports.table import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help=recordings.HELP)
    parser.add_argument("out", type=Path, metavar="OUT.h5", help="or OUT.npz; it is never overwritten")
    parser.add_argument("--profile", help="gives the times that the recording lacks, and helps --heating-at auto")
    recordings.add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    from edge.profiles.loading import load_profile
    from edge.recordings.hdf5 import write_hdf5
    from edge.recordings.numpy_files import convert_to_npz

    out: Path = arguments.out
    if os.path.lexists(out) or not out.parent.is_dir():
        raise InputError(f"{out} is there already, or its folder is not; choose another name")
    with Progress("converting") as progress, options.writing(out):
        recording = recordings.read(
            arguments.recording, arguments, load_profile(arguments.profile) if arguments.profile else None
        )
        if not len(recording):
            raise InputError(f"{arguments.recording}: it has no frames")
        write = convert_to_npz if out.suffix.lower() == ".npz" else write_hdf5
        with whole_file(out) as file:
            write(file, recording, arguments.recording.name, progress.advance)
    print(printable("{}: {} frames of {} rows × {} columns".format(out, len(recording), *recording.shape)))
    return 0
