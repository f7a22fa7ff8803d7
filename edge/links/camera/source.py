"""Keeps a camera connected, in a thread of its own, and fills the ring with its timed frames."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Sequence
from typing import Self

import numpy as np

from edge.errors import InputError
from edge.links.camera.clock import CameraClock
from edge.links.camera.gige import CameraLost, Connection
from edge.links.camera.packets import Assembler, Image
from edge.links.camera.pixels import ByteOrder, flaw
from edge.links.camera.ring import Ring
from edge.links.camera.telemetry import Telemetry

log = logging.getLogger(__name__)

_FIRST_FRAME_S = 5.0
_SILENCE_S = 2.0
_NO_IMAGE_S = 10.0  # of packets that make no frame; time enough to lower their size at one frame a second
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 4.0
_CLOCK_TRIAL_S = 10.0
_REPORT_EVERY_S = 60.0


class Source:
    """A context manager. If it cannot go on it sets `stop`, and raises the cause on leaving."""

    def __init__(
        self,
        address: str,
        ring: Ring,
        stop: threading.Event,
        *,
        settings: Sequence[tuple[str, str]] = (),
        cut_rows: tuple[int, int] | None = None,
        shutter: str | None = None,
        byte_order: str | None = None,
        kelvin_per_count: float | None = None,
        access: str | None = None,
    ) -> None:
        self._address, self._ring, self._stop = address, ring, stop
        self._settings, self._cut_rows, self._shutter = settings, cut_rows, shutter
        self._byte_order, self._given_scale, self._access = byte_order, kelvin_per_count, access
        self._thread = threading.Thread(target=self._run, name="camera")
        self._connection: Connection | None = None
        self._commanding = threading.Lock()  # keeps the connection from being closed under a command
        self._failure: Exception | None = None
        self._has_streamed = False
        self._trouble, self._pause_s = "", _FIRST_PAUSE_S
        self._counted, self._reported_s = (0, 0), -math.inf

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        if self._failure:
            raise self._failure

    def correct(self) -> None:
        """Run the shutter's command."""
        try:
            with self._commanding:
                if self._connection is None or self._shutter is None:
                    raise CameraLost("it is not connected")
                self._connection.execute(self._shutter)
            log.info("camera %s: ran %s", self._address, self._shutter)
        except (CameraLost, InputError) as error:
            log.warning("camera %s: no shutter correction: %s", self._address, error)

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                self._attempt()
                self._stop.wait(self._pause_s)
                self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        except Exception as error:
            self._failure = error
            self._stop.set()

    def _attempt(self) -> None:
        try:
            with Connection(self._address, self._settings, self._shutter, self._access) as connection:
                self._connection, self._counted = connection, (0, 0)
                try:
                    self._take_scale(connection)
                    self._receive(connection)
                except CameraLost as error:
                    self._complain(error)  # now, since taking leave of a dead camera takes seconds
                finally:
                    self._ring.cut()
                    with self._commanding:
                        self._connection = None
                    self._report_drops(connection.assembler)
        except CameraLost as error:
            self._complain(error)
        except InputError as error:
            # Options that have worked are right; a camera that is still booting may refuse them for a while.
            if not self._has_streamed:
                raise
            self._complain(error)

    def _complain(self, error: Exception) -> None:
        if str(error) != self._trouble:
            self._trouble = str(error)
            log.warning("camera %s: %s; trying again", self._address, error)

    def _take_scale(self, connection: Connection) -> None:
        """Counts of another scale than the daemon is told would make defects look stronger or weaker."""
        family, scale, given = connection.family, connection.kelvin_per_count, self._given_scale
        if family and scale:
            log.info("camera %s: %s family, linear at %g K a count", self._address, family.name, scale)
            if given and not math.isclose(given, scale):
                log.warning("camera %s: its own scale is used, not --kelvin-per-count %g", self._address, given)
        elif family:
            words = " ".join(f"--set {name}={value}" for name, value in connection.linear_settings.items())
            fault = f"does not send linear temperatures; the {family.name} family needs {words}"
            if connection.linear_wanted and (not given or self._ring.kelvin_per_count):
                raise InputError(f"the camera {fault}, which it did not take; or give its counts' --kelvin-per-count")
            log.warning("camera %s: it %s", self._address, fault)
        self._ring.kelvin_per_count = scale

    def _receive(self, connection: Connection) -> None:
        clock, began_s = CameraClock(connection.stated_tick_hz), time.perf_counter()
        awake_s, trial_ends_s = began_s + _FIRST_FRAME_S - _SILENCE_S, began_s + _CLOCK_TRIAL_S
        order, image_s = ByteOrder(self._address, self._byte_order, connection.packets.big_endian), -math.inf
        telemetry = Telemetry(self._address, connection.model, self._cut_rows)
        while not self._stop.is_set():
            image, now_s = connection.receive(), time.perf_counter()
            if image:
                pixels = self._keep(image, clock, order, telemetry)
                if image_s < began_s:
                    self._announce(connection, pixels, image.bits)
                    awake_s = now_s
                image_s = now_s
                if now_s > trial_ends_s and clock.tick_hz is None:
                    trial_ends_s = math.inf
                    log.warning("camera %s: its time stamps are of no use; frames are timed on arrival", self._address)
            if self._ring.closed:  # some cameras send nothing while their shutter is shut
                awake_s = now_s
            if now_s - max(connection.heard_s, awake_s) > _SILENCE_S:
                raise CameraLost(
                    "its frames have stopped"
                    if connection.heard_s > began_s
                    else "it answers but sends nothing; check the firewall, its packet size and its trigger mode"
                )
            if now_s - max(image_s, awake_s) > _NO_IMAGE_S:
                raise CameraLost(
                    "its packets make no whole frame; "
                    f"check the network's load and the packet size of {connection.packets.size} bytes"
                )
            if now_s - self._reported_s > _REPORT_EVERY_S:
                self._report_drops(connection.assembler)

    def _keep(self, image: Image, clock: CameraClock, order: ByteOrder, telemetry: Telemetry) -> np.ndarray:
        pixels = telemetry.cut(image.pixels)
        if image.bits > 8:
            if order.learn(pixels):
                self._ring.cut()
            if order.big:
                pixels = pixels.byteswap()
        telemetry.examine(pixels)
        self._ring.add(clock.time_of(image.ticks, image.arrived_s), pixels)
        return pixels

    def _announce(self, connection: Connection, pixels: np.ndarray, bits: int) -> None:
        rows, columns = pixels.shape
        log.info("camera %s: %s is streaming, %d x %d pixels", self._address, connection.model, columns, rows)
        if why := flaw(pixels, bits):
            log.warning("camera %s: its images %s; set it to raw counts or linear temperatures", self._address, why)
        for setting in connection.automatic:
            log.warning("camera %s: %s rescales its images; choose a fixed one with --set", self._address, setting)
        if not self._has_streamed:
            connection.check_buffer()
        self._has_streamed, self._trouble, self._pause_s = True, "", _FIRST_PAUSE_S

    def _report_drops(self, assembler: Assembler) -> None:
        complete, dropped = assembler.complete - self._counted[0], assembler.dropped - self._counted[1]
        if dropped:
            why = "as incomplete"
            if assembler.unread_type is not None:
                why = f"for their payload type {assembler.unread_type:#06x}; set the camera to plain images"
            elif assembler.broken_off:
                sent, named = assembler.broken_off
                why = f"for ending after {sent} of {named} rows; if that is the whole view, use --set Height={sent}"
            log.warning("camera %s: dropped %d of %d frames %s", self._address, dropped, complete + dropped, why)
            self._counted, self._reported_s = (assembler.complete, assembler.dropped), time.perf_counter()
