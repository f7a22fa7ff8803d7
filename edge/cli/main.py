"""Finds a command by name and runs it. Nothing heavy is imported here, so `--help` answers at once.

A command is a module with `configure(parser)` and `run(arguments) -> int`, which imports its numerics
inside `run`.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from edge import __version__
from edge.errors import InputError

COULD_NOT_RUN = 2
COMMANDS = {
    "demo": "run simulated parts through the real daemon",
    "inspect": "judge recordings",
    "serve": "run the daemon",
    "replay": "send a recording to a running daemon",
    "plan": "work out a measurement, and write a starting profile",
    "simulate": "make a recording of a simulated part",
    "bench": "measure whether this PC keeps up with a camera",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="thermosaft", description="Inline thermography: camera frames in, verdict and 3-D positions out."
    )
    parser.add_argument("--version", action="version", version=f"thermosaft {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = importlib.import_module(f"edge.cli.{name}")
            command.description = module.__doc__
            module.configure(command)
    arguments = parser.parse_args(words)
    try:
        return int(module.run(arguments))
    except InputError as error:
        print(f"thermosaft {arguments.command}: {error}", file=sys.stderr)
        return COULD_NOT_RUN
