"""Parts through the real daemon without a pause: each is triggered as soon as the last one's frames are in."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import tomlkit
import zmq

from edge.benchmarks.workload import PROFILE
from edge.contract import StationStatus, StoredResult
from edge.links.local_daemon import LocalDaemon
from edge.profiles.loading import parse_profile, read_toml, shipped_profiles
from edge.profiles.schema import Profile
from edge.simulation.camera import CameraModel
from edge.simulation.filming import heat
from edge.simulation.specimen import Bead, Specimen
from edge.simulation.truth import paired

_FILMED_HZ, _SENT_HZ = 2.5, 1000  # few frames, sent at a pace that lets no queue build up ahead of the last one
_SNR = 60  # makes up for the frames that are left out
_PATCH = 128  # pixels
_PLAIN, _HARD = ("good", "pair"), ("many", "close")
_HARD_EVERY = 20
_PATIENCE_S = 120.0


@dataclass(frozen=True)
class _Film:
    frames: np.ndarray
    times_s: list[float]
    truth_mm: np.ndarray


def _films(profile: Profile, shape: tuple[int, int]) -> dict[str, _Film]:
    camera, patch = CameraModel(), (min(shape[0], _PATCH), min(shape[1], _PATCH))
    y, x = np.multiply(patch, profile.camera.pixel_mm / 2)
    beads = {
        "good": [],
        "pair": [Bead(x - 3.5, y, 3.0), Bead(x + 3.5, y, 3.0)],
        "many": [Bead(x * (2 * i + 1) / 4, y * (2 * j + 1) / 3, 2.6 + 0.4 * j) for i in range(4) for j in range(3)],
        "close": [Bead(x + i * 1.3, y + j * 1.3, 3.5) for i in (-1, 1) for j in (-1, 1)],
    }
    films = {}
    for seed, (kind, objects) in enumerate(beads.items()):
        rise = heat(profile, Specimen(tuple(objects)), patch)
        frames = camera.film(rise.faces[None] * (_SNR * camera.noise_k), np.random.default_rng(seed), shape)
        films[kind] = _Film(frames, rise.times_s.tolist(), rise.truth_mm)
    return films


class _Listener(threading.Thread):
    """Notes when each result comes, and for which part a status has said that the next may be triggered."""

    def __init__(self, events: zmq.Socket) -> None:
        super().__init__(daemon=True)
        self._events, self._news = events, threading.Condition()
        self.results: list[tuple[float, StoredResult]] = []
        self.status: StationStatus | None = None
        self.stopping = False

    def run(self) -> None:
        while not self.stopping:
            if self._events.poll(100):
                topic, content = self._events.recv_multipart()
                at = time.perf_counter()
                with self._news:
                    if topic == b"result":
                        self.results.append((at, json.loads(content)))
                    else:
                        self.status = json.loads(content)
                    self._news.notify()

    def wait(self, condition: Callable[[], object]) -> None:
        with self._news:
            if not self._news.wait_for(condition, _PATIENCE_S):
                raise RuntimeError(f"the daemon stands still: {self.status}")

    def ready_after(self, parts: int) -> None:
        """Until the station has had so many parts, and takes another."""
        self.wait(
            lambda: (s := self.status) and s["accepts_trigger"] and (s["last_seq"] == parts or s["part"] == str(parts))
        )


@contextmanager
def _connected(daemon: LocalDaemon) -> Iterator[tuple[zmq.Socket, zmq.Socket, _Listener]]:
    context = zmq.Context()
    frames, events, commands = (context.socket(kind) for kind in (zmq.PUSH, zmq.SUB, zmq.REQ))
    frames.sndtimeo = commands.rcvtimeo = round(1000 * _PATIENCE_S)
    events.subscribe(b"result")
    events.subscribe(b"status")
    for socket, endpoint in zip((frames, events, commands), vars(daemon.endpoints).values(), strict=True):
        socket.connect(endpoint)
    (listener := _Listener(events)).start()
    try:
        yield frames, commands, listener
    finally:
        listener.stopping = True
        listener.join()
        context.destroy(linger=0)


def _trigger(commands: zmq.Socket, name: str) -> tuple[float, float]:
    """When it was given, and when answered."""
    request, given = json.dumps({"command": "trigger", "part": name, "measurement": name}).encode(), time.perf_counter()
    commands.send(request)
    reply = commands.recv()
    answered = time.perf_counter()
    if not json.loads(reply)["ok"]:
        raise RuntimeError(f"the daemon was ready, and refused a trigger: {reply!r}")
    return given, answered


def _sync_s(file: BinaryIO) -> float:
    """What the disk alone takes to keep one page, as a trigger's note must be kept before its answer."""
    began = time.perf_counter()
    file.seek(0)
    file.write(bytes(4096))
    os.fsync(file.fileno())
    return time.perf_counter() - began


def _send(frames: zmq.Socket, name: str, film: _Film) -> float:
    """When the last frame left."""

    def head(kind: str, **keys: object) -> bytes:
        return json.dumps({"v": 1, "type": kind, "measurement": f"{name}-frames", **keys}).encode()

    frames.send(head("start", part=name, for_trigger=name, shape=film.frames.shape[1:], dtype="uint16"))
    began = last = time.perf_counter()
    for n, (t, frame) in enumerate(zip(film.times_s, film.frames, strict=True)):
        time.sleep(max(began + n / _SENT_HZ - time.perf_counter(), 0))
        last = time.perf_counter()
        frames.send_multipart([head("frame", index=n, t=t), frame], copy=False)
    frames.send(head("end", frames=len(film.times_s)))
    return last


def _check(result: StoredResult, number: int, kind: str, film: _Film) -> None:
    """A quick wrong answer is no figure. A hard part has only to fail."""
    right = result["part"] == str(number) and result["verdict"] == ("pass" if kind == "good" else "fail")
    if right and kind == "pair":
        right = (pairs := paired(result, film.truth_mm)) is not None and np.abs(pairs[0]).max() < 0.5
    if not right:
        raise RuntimeError(f"the daemon misjudged part {number} ({kind}): {result}")


def in_a_row(shape: tuple[int, int], parts: int, folder: Path, progress: Callable[[float], None]) -> dict[str, float]:
    """Times are in ms. A verdict's runs from its last frame, and includes the wait for the verdicts before it.

    `ready` is the time from a last frame to the next trigger, which the station holds up when too much is owed.
    `while_judging_share` of the triggers were given before the last part's result came. Two parts warm up, uncounted.
    """
    document = read_toml(shipped_profiles()[PROFILE])
    document["camera"]["frame_rate_hz"], document["measurement"]["snr"] = _FILMED_HZ, _SNR
    (profile := folder / "in-a-row.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    (station := folder / "in-a-row-station.toml").write_text("format = 1\nresult_buffer = 0\n", encoding="utf-8")
    films = _films(parse_profile(document), shape)
    kinds = [_PLAIN[n % 2] if n % _HARD_EVERY else _HARD[n // _HARD_EVERY % 2] for n in range(parts)]
    kinds, rows = [*_PLAIN, *kinds], []
    with LocalDaemon([profile], folder / "in-a-row", "--config", str(station)) as daemon:
        with daemon.client() as client:
            client.wait_ready(600)
        with _connected(daemon) as (frames, commands, listener), (folder / "page").open("wb", 0) as page:
            for n, kind in enumerate(kinds):
                listener.ready_after(n)
                rows.append((*_trigger(commands, str(n + 1)), _sync_s(page), _send(frames, str(n + 1), films[kind])))
                progress(n / len(kinds))
            listener.wait(lambda: len(listener.results) >= len(kinds))
    for number, (kind, (_, result)) in enumerate(zip(kinds, listener.results, strict=True), 1):
        _check(result, number, kind, films[kind])

    given, answered, sync_s, filmed = np.transpose(rows)
    judged, now, before = np.array([at for at, _ in listener.results]), slice(2, None), slice(1, -1)
    hard, verdict_s = np.isin(kinds[now], _HARD), (judged - filmed)[now]
    figures = {
        "parts": parts,
        "hard_share": hard.mean(),
        "while_judging_share": np.mean(given[now] < judged[before]),
        "hard_verdict_median_ms": 1e3 * np.median(verdict_s[hard]),
        "seconds": judged[-1] - given[2],
    }
    spans_s = {
        "trigger": (answered - given)[now],
        "sync": sync_s[now],
        "verdict": verdict_s,
        "ready": given[now] - filmed[before],
    }
    for name, seconds in spans_s.items():
        for label, percent in (("median", 50), ("p99", 99), ("worst", 100)):
            figures[f"{name}_{label}_ms"] = 1e3 * np.percentile(seconds, percent)
    return {name: float(value) for name, value in figures.items()}
