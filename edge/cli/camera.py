"""Feeds a running daemon from a GigE Vision camera: each trigger gets the frames around it. Runs until stopped."""

from __future__ import annotations

import argparse
import ipaddress

from edge.cli import options, service

_DAEMON_TIMEOUT_S = 2.0


def _address(word: str) -> str:
    try:
        address = ipaddress.IPv4Address(word)
        if not (address.is_multicast or address.is_unspecified or address.is_reserved):
            return str(address)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{word!r} is not the IPv4 address of one camera")


def _setting(word: str) -> tuple[str, str]:
    name, _, value = word.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"{word!r} is not FEATURE=VALUE")
    return name, value


def _rows(word: str) -> tuple[int, int]:
    top, _, bottom = word.partition(",")
    if not (top.isdecimal() and bottom.isdecimal()):
        raise argparse.ArgumentTypeError(f"{word!r} is not two whole numbers like 2,0")
    return int(top), int(bottom)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("address", type=_address, metavar="ADDRESS", help="the camera's IPv4 address")
    add("--face", metavar="NAME", help="the face that this camera sees, where a part has several cameras")
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="FEATURE=VALUE",
        help="a GenICam feature to set at each connection; repeats, in order",
    )
    add(
        "--cut-rows",
        type=_rows,
        metavar="TOP,BOTTOM",
        help="rows of telemetry to leave out (default: a known camera's)",
    )
    add(
        "--access",
        choices=("register", "memory"),
        help="the commands by which features are read and written (default: as the camera's answers show)",
    )
    add("--byte-order", choices=("little", "big"), help="of the pixels (default: as the images show)")
    add(
        "--kelvin-per-count",
        type=options.positive,
        metavar="K",
        help="the pixels' scale, unless the camera states it (default: the profile's)",
    )
    add(
        "--ring-mb",
        type=options.positive,
        default=256,
        metavar="MB",
        help="memory for the baseline, and for frames that wait for the daemon (default: %(default)s)",
    )
    add("--shutter", metavar="COMMAND", help="the GenICam command of a shutter correction, to run between parts")
    add("--shutter-every", type=options.positive, default=300, metavar="SECONDS", help="default: %(default)s")
    add(
        "--shutter-settle",
        type=options.positive,
        default=3,
        metavar="SECONDS",
        help="how long the frames are unusable after it (default: %(default)s)",
    )
    options.add_client(parser)


def run(arguments: argparse.Namespace) -> int:
    stop = service.event_on("SIGTERM", "SIGINT", "SIGBREAK")
    service.set_up_logging()

    from edge.links.camera.bridge import Bridge
    from edge.links.camera.ring import Ring
    from edge.links.camera.shutter import Shutter
    from edge.links.camera.source import Source

    ring = Ring(int(arguments.ring_mb * 1e6))
    source = Source(
        arguments.address,
        ring,
        stop,
        settings=arguments.set,
        cut_rows=arguments.cut_rows,
        shutter=arguments.shutter,
        byte_order=arguments.byte_order,
        access=arguments.access,
        kelvin_per_count=arguments.kelvin_per_count,
    )
    shutter = Shutter(source.correct, arguments.shutter_every, arguments.shutter_settle) if arguments.shutter else None
    with options.client_of(arguments, _DAEMON_TIMEOUT_S) as client, source:
        Bridge(client, ring, face=arguments.face, kelvin_per_count=arguments.kelvin_per_count, shutter=shutter).run(
            stop
        )
    return 0
