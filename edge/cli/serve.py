"""The daemon: frames in over ZeroMQ, results stored and published. It stops cleanly on SIGTERM."""

from __future__ import annotations

import argparse
import gc
import logging
import signal
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING

from edge.cli import options
from edge.heap import keep_heap

if TYPE_CHECKING:
    from edge.inspection.inspector import Inspector

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", required=True, nargs="+", action="extend", help=f"{options.PROFILE_HELP}; repeats")
    parser.add_argument(
        "--state",
        type=Path,
        default=Path("thermosaft-state"),
        metavar="DIR",
        help="the journal's folder (default: %(default)s)",
    )
    options.add_endpoints(parser)
    parser.add_argument(
        "--timeout",
        type=options.positive,
        default=10.0,
        metavar="SECONDS",
        help="the silence, beyond ten frame periods, that ends a measurement as invalid (default: %(default)g)",
    )
    parser.add_argument(
        "--face-timeout",
        type=options.positive,
        default=300.0,
        metavar="SECONDS",
        help="how long a part's next face is waited for (default: %(default)g)",
    )


def run(arguments: argparse.Namespace) -> int:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    logging.getLogger("edge").setLevel(logging.INFO)

    from threadpoolctl import threadpool_limits

    from edge.inspection.inspector import Inspector
    from edge.inspection.profile_file import load_profile
    from edge.links.local_daemon import LISTENING
    from edge.links.zeromq import ZeroMqLink
    from edge.station.journal import Journal
    from edge.station.station import Patience, Station

    keep_heap()
    inspectors = [Inspector(load_profile(source)) for source in arguments.profile]
    for inspector in inspectors:
        for doubt in inspector.doubts:
            _log.warning("no part can pass under %r: %s", inspector.profile.name, doubt.detail)
    # Idle BLAS threads spin, and would take the core that ZeroMQ needs.
    with (
        Journal(arguments.state) as journal,
        ZeroMqLink(options.endpoints_of(arguments)) as link,
        threadpool_limits(1),
    ):
        station = Station(inspectors, journal, link.publish, Patience(arguments.timeout, arguments.face_timeout))
        print(LISTENING, *(f"{name}={at}" for name, at in vars(link.endpoints).items()), flush=True)
        warm: Future[None] = Future()
        threading.Thread(target=_warm, args=(inspectors, warm), daemon=True).start()
        try:
            while not stop.is_set():
                if not station.ready and warm.done():
                    warm.result()
                    gc.freeze()  # else a full collection, through all that Numba built, delays some verdict
                    station.ready = True
                    _log.info("ready, with %s", ", ".join(repr(each.profile.name) for each in inspectors))
                link.step(station)
        finally:
            station.stop(link.last_messages())
    _log.info("stopped")
    return 0


def _warm(inspectors: list[Inspector], done: Future[None]) -> None:
    from edge.inspection.warmup import warm_kernels

    try:
        for inspector in inspectors:
            inspector.prepare()
        warm_kernels({inspector.profile.excitation.mode for inspector in inspectors})
    except Exception as error:
        done.set_exception(error)
    else:
        done.set_result(None)
