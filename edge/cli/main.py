"""Finds a command by name and runs it. Nothing heavy is imported here, so `--help` answers at once.

A command is a module with `configure(parser)` and `run(arguments) -> int`, which imports its numerics
inside `run`.
"""

from __future__ import annotations

import argparse
import importlib
import io
import logging
import sys
import traceback
from collections.abc import Sequence

from edge import __version__
from edge.cli.options import COULD_NOT_RUN
from edge.cli.service import complain
from edge.errors import InputError

COMMANDS = {
    "demo": "teach a simulated line, and run its parts through the real daemon",
    "inspect": "judge recordings",
    "info": "say what a recording holds",
    "look": "write a page to explore a recording in the browser",
    "convert": "write any recording as HDF5 or .npz",
    "serve": "run the daemon",
    "camera": "bridge a GigE Vision camera to a running daemon",
    "status": "show a running daemon's state and messages",
    "results": "list or export results",
    "report": "write one part's report, or its volume",
    "control": "give a running daemon a command",
    "keys": "make keys for the ZeroMQ sockets",
    "password": "set or remove the password of an OPC UA user",
    "recheck": "judge archived parts again under new rules",
    "replay": "send a recording to a running daemon",
    "plan": "work out a measurement, and write a starting profile",
    "simulate": "make a recording of a simulated part",
    "teach": "learn a part and its line from good parts",
    "baseline": "the forerunner of teach, for parts that are clamped under a lamp",
    "study": "measure accuracy, false calls and misses on simulated parts",
    "soak": "run thousands of simulated parts while daemon and sender are killed",
    "calibrate": "calibrate a profile on a reference cube",
    "verify": "check today's cube against the calibration",
    "diffusivity": "measure a plain sample's diffusivity from a flash",
    "qualify": "gauge study, probability of detection, and thresholds",
    "train": "train a classifier, and export it as ONNX",
    "bench": "measure whether this PC keeps up with a camera",
}
_IN_CALIBRATION = {"teach", "calibrate", "verify", "diffusivity", "qualify", "train"}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a sign, or a letter of a part's id
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="thermosaft", description="Inline thermography: camera frames in, verdict and 3-D positions out."
    )
    parser.add_argument("--version", action="version", version=f"thermosaft {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = importlib.import_module(f"{'calibration' if name in _IN_CALIBRATION else 'edge'}.cli.{name}")
            command.description = module.__doc__
            module.configure(command)
    arguments = parser.parse_args(words)
    logging.basicConfig(format="%(levelname)s %(message)s")
    try:
        return int(module.run(arguments))
    except InputError as error:
        complain(f"thermosaft {arguments.command}: {error}")
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        sys.stdout = None  # the reader has gone, and flushing at exit would fail again
    except Exception:  # Python's own exit code, 1, would read as a verdict
        complain(traceback.format_exc())
    return COULD_NOT_RUN
