"""Where the daemon's three sockets are."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Endpoints:
    frames: str = "tcp://127.0.0.1:5555"
    events: str = "tcp://127.0.0.1:5556"
    commands: str = "tcp://127.0.0.1:5557"
