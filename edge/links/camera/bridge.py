"""Asks the daemon for triggers, and answers each with the ring's frames around its time 0."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from edge.links.camera.ring import Place, Ring
from edge.links.camera.shutter import Shutter
from edge.links.client import Client, Json

log = logging.getLogger(__name__)

_POLL_S = 0.05
_SIGHTINGS = 4  # replies from which time 0 is taken; the ring keeps the frames meanwhile
_OVERDUE_S = 2.0


@dataclass
class _Job:
    trigger: Json
    zero_s: float  # at the latest, since a reply takes time
    earliest_zero_s: float
    sightings: int = 1
    measurement: str | None = None  # once the daemon has been sent its start
    place: Place | None = None
    sent: int = 0
    overrun: int = 0
    first_s: float = math.inf
    last_s: float = -math.inf
    mishap: str = ""


class Bridge:
    """It never waits for the camera, and the camera never waits for it."""

    def __init__(
        self,
        client: Client,
        ring: Ring,
        *,
        face: str | None = None,
        kelvin_per_count: float | None = None,
        shutter: Shutter | None = None,
    ) -> None:
        self._client, self._ring, self._shutter = client, ring, shutter
        self._face, self._kelvin_per_count = face, kelvin_per_count
        self._job: _Job | None = None
        self._served: deque[str] = deque(maxlen=64)
        self._after_part = self._other_face = False
        self._trouble: str | None = None  # with the daemon; None before the first request

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            until_s = time.perf_counter() + _POLL_S
            self._poll()
            job = self._job
            if job and job.sightings < _SIGHTINGS:
                if not self._trouble:
                    continue
            elif job:
                # Nothing counts as sent that was not taken, so the next round tries the same again.
                with suppress(TimeoutError):
                    self._serve(job, time.perf_counter() + _POLL_S)
            # Not `stop.wait`: a signal's handler sets it in this thread, and would hang on its lock.
            time.sleep(max(until_s - time.perf_counter(), 0))
        if self._job:
            self._job.mishap = "the bridge is stopping"
            self._give_up(self._job)
        if not self._trouble:
            self._report(streaming=False)

    def _report(self, streaming: bool) -> Json | None:
        try:
            reply = self._client.command("camera", name=self._face or "camera", streaming=streaming)
        except (TimeoutError, ValueError) as error:
            if str(error) != self._trouble:
                log.warning("daemon: %s; trying again", error)
            self._trouble = str(error)
            return None
        if self._trouble != "":
            log.info("daemon: connected")
        self._trouble = ""
        return reply

    def _poll(self) -> None:
        streaming, shutter = self._ring.streaming, self._shutter
        correct = bool(shutter and streaming and self._between_parts and shutter.due(self._after_part))
        # The daemon hears first that the camera is away. If that reply has no new trigger, none can follow it.
        asked_s = time.perf_counter()
        reply = self._report(streaming and not correct)
        now_s = time.perf_counter()
        if reply is None:
            return
        self._after_part = False
        self._follow(reply["trigger"], asked_s, now_s)
        if shutter and correct and self._between_parts:
            shutter.run(self._ring)

    @property
    def _between_parts(self) -> bool:
        return self._job is None and not self._other_face

    def _follow(self, trigger: Json | None, asked_s: float, now_s: float) -> None:
        if job := self._job:
            if trigger and trigger["measurement"] == job.trigger["measurement"]:
                if job.measurement is None:
                    job.zero_s, job.sightings = min(job.zero_s, now_s - trigger["age_s"]), job.sightings + 1
                    job.earliest_zero_s = max(job.earliest_zero_s, asked_s - trigger["age_s"])
                return
            self._give_up(job)
        self._other_face = bool(trigger and self._face and trigger["face"] not in (None, self._face))
        if trigger and trigger["measurement"] not in self._served and not self._other_face:
            self._served.append(trigger["measurement"])
            self._job = _Job(trigger, now_s - trigger["age_s"], asked_s - trigger["age_s"])

    def _serve(self, job: _Job, until_s: float) -> None:
        trigger, ring = job.trigger, self._ring
        if job.measurement is None:
            job.place, shape = ring.find(job.zero_s - trigger["baseline_s"]), ring.shape
            if shape is None:  # the camera has never been seen
                return
            job.measurement = self._client.start(
                trigger["part"],
                trigger["profile"],
                shape,
                np.uint16,
                face=self._face or trigger["face"],
                trigger=trigger["measurement"],
                kelvin_per_count=ring.kelvin_per_count or self._kelvin_per_count,
                doubt_s=max(job.zero_s - job.earliest_zero_s, 0),
            )
        while not job.mishap and job.last_s < trigger["duration_s"]:
            if (now_s := time.perf_counter()) > until_s:
                return
            if job.place is None or not ring.holds(job.place):
                job.mishap = "the camera was lost"
            elif frame := ring.read(job.place, until_s - now_s):
                if (t := frame.time_s - job.zero_s) >= -trigger["baseline_s"]:
                    self._client.send_frame(job.measurement, t, frame.pixels)
                    job.first_s, job.last_s, job.sent = min(job.first_s, t), t, job.sent + 1
                    job.overrun += (frame.number - job.place.number) * (t > 0)
                job.place = Place(job.place.run, frame.number + 1)
            elif now_s > job.zero_s + trigger["duration_s"] + _OVERDUE_S:
                job.mishap = "its last frames did not come"
        self._client.end(job.measurement)
        self._close(job)

    def _give_up(self, job: _Job) -> None:
        if job.measurement is not None:
            with suppress(TimeoutError):  # the daemon owes the trigger a result, with an end or without
                self._client.end(job.measurement)
        self._close(job)

    def _close(self, job: _Job) -> None:
        self._job, self._after_part = None, True
        sent = f"{job.sent} frames from {job.first_s:.2f} to {job.last_s:.2f} s" if job.sent else "no frames"
        notes = [job.mishap] if job.mishap else []
        if job.overrun:
            notes.append(f"{job.overrun} frames left the ring before the daemon took them")
        level = logging.WARNING if notes else logging.INFO
        log.log(level, "part %r: %s", job.trigger["part"], "; ".join([f"sent {sent}", *notes]))
