"""What the station keeps an eye on: its peers, the journal, the disk, the calibrations and the clock."""

from __future__ import annotations

import math
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress

from edge.profiles.validity import lapse
from edge.station.alarms.active import ActiveAlarms
from edge.station.peers import Peers
from edge.station.profile_store import ProfileStore
from edge.station.storage.archive import Archive
from edge.station.storage.outbox import Outbox
from edge.station.storage.verifications import Verifications

_LOW_DISK = 200e6  # bytes
_CLOCK_STEP_S = 2.0  # s
_DUE_DAYS = 14  # days
_FILLING = 0.7  # of the result buffer
_EVERY_S = 1.0
_RESERVE_BYTES = 20e6


class Monitor:
    def __init__(
        self,
        outbox: Outbox,
        alarms: ActiveAlarms,
        peers: Peers,
        archive: Archive | None,
        profile_store: ProfileStore,
        verifications: Verifications,
        clock: Callable[[], float],
    ) -> None:
        self._outbox, self._alarms, self._archive, self._clock = outbox, alarms, archive, clock
        self._peers, self._profile_store, self._verifications = peers, profile_store, verifications
        self._due = -math.inf
        self._ahead_s = time.time() - time.perf_counter()

    def tick(self, idle: bool) -> None:
        if (now := self._clock()) >= self._due:
            self._due = now + _EVERY_S
            self._outbox.retry()
            self._watch_disk(idle)
            self._watch_calibrations()
            self._watch_clock()
        self._watch_peers()
        self.watch_outbox()
        self._alarms.tick()
        self._outbox.remember(messages=self._alarms.saved(), peers=self._peers.known, filmed=self._profile_store.filmed)

    def _watch_peers(self) -> None:
        alarms, peers = self._alarms, self._peers
        # One that stands from before a restart must not clear while its peer is still given time.
        standing = alarms.is_active("camera_silent")
        alarms.hold("camera_silent", peers.camera_problem if standing else peers.lasting_camera_problem)
        if peers.controller_problem or peers.controller_alive or not peers.known["controller"]:
            alarms.hold("plc_silent", peers.controller_problem)

    def watch_outbox(self) -> None:
        hold, outbox = self._alarms.hold, self._outbox
        filling = 2 < _FILLING * outbox.buffer <= outbox.waiting
        hold("result_buffer_filling", f"{outbox.waiting} of {outbox.buffer} places are taken" if filling else None)
        hold("result_buffer_full", outbox.buffer_problem)
        hold("halted", "the station is halted" if outbox.halted else None)
        hold("journal_failed", outbox.problem)
        hold("archive_failed", self._archive.problem if self._archive else None)

    def _watch_clock(self) -> None:
        before, self._ahead_s = self._ahead_s, time.time() - time.perf_counter()
        if abs(step_s := self._ahead_s - before) > _CLOCK_STEP_S:
            self._alarms.say("clock_stepped", f"the PC's clock was set by {step_s:+.0f} s; order results by seq")

    def _watch_calibrations(self) -> None:
        profiles = [inspector.profile for inspector in self._profile_store.inspectors.values()]
        due = (
            f"the calibration of {each.name!r} expires on {each.calibration.expires}"
            for each in profiles
            if each.calibration and 0 <= each.calibration.days_left() < _DUE_DAYS
        )
        self._alarms.hold("calibration_due", "; ".join(due))
        self._alarms.hold("calibration_expired", "; ".join(filter(None, map(lapse, profiles))))
        self._alarms.hold("calibration_failed", "; ".join(filter(None, map(self._verifications.failure, profiles))))
        overdue = "; ".join(filter(None, map(self._verifications.overdue, profiles)))
        if self._verifications.every_h and not any(each.calibration for each in profiles):
            overdue = "verify_every_h is set, but no profile has a calibration to check"
        self._alarms.hold("verification_overdue", overdue)

    def _watch_disk(self, idle: bool) -> None:
        journal = self._outbox.journal
        with suppress(OSError, sqlite3.Error):  # the next result will tell whether the journal works
            free = shutil.disk_usage(journal.path.parent).free
            low = f"less than {_LOW_DISK / 1e6:.0f} MB are free for {journal.path.parent}"
            self._alarms.hold("disk_low", low if free < _LOW_DISK else None)
            if idle and free > _RESERVE_BYTES and not self._outbox.failing:
                journal.keep_reserve()
