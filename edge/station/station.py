"""The state machine. Every link drives it through these methods, each of which is safe to repeat."""

from __future__ import annotations

import gc
import logging
import math
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from edge import __version__
from edge.acquisition.heating_proof import proves_heating
from edge.build import build_id
from edge.contract import Event, Json, OpenTrigger, State, StationStatus
from edge.errors import InputError
from edge.findings import Finding, Reason
from edge.inspection.inspector import Inspector
from edge.profiles.schema import Profile
from edge.profiles.validity import uncalibrated
from edge.station.alarms.active import ActiveAlarms
from edge.station.alarms.catalogue import load_language
from edge.station.alarms.monitor import Monitor
from edge.station.alarms.trends import Trends
from edge.station.display import Display
from edge.station.inputs.messages import Frame, Message, Start, Trigger
from edge.station.intake import Intake
from edge.station.peers import Peers
from edge.station.profile_store import ProfileStore
from edge.station.reference import Reference
from edge.station.refusal import Refusal, Refused
from edge.station.settings import StationSettings
from edge.station.storage.archive import Archive
from edge.station.storage.journal import Journal
from edge.station.storage.outbox import Outbox
from edge.station.storage.retention import RetainedResults
from edge.station.storage.verifications import Verifications
from edge.station.worker import STALLED_S, Worker

_log = logging.getLogger(__name__)
_STATUS_EVERY_S = 1.0
_PROGRESS_EVERY_S = 0.25
_DEAF_S = 0.5  # a longer time between two ticks was spent on something else than listening
MOST_UNSTORED = 1000


class Station:
    """All calls come from one thread. The `listeners` get each event, and must not block.

    The links stamp what arrives with the same `clock`. It has to be a fine one: Python's monotonic clock steps by
    15.6 ms on Windows before 3.13, and a profile for steel bears only 29 ms of doubt about time 0.
    """

    def __init__(
        self,
        profile_store: ProfileStore,
        journal: Journal,
        settings: StationSettings,
        archive: Archive | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.profile_store, self.settings, self.clock = profile_store, settings, clock
        self.listeners: list[Callable[[Event], None]] = []
        self.language = load_language(settings.language)
        self.alarms = ActiveAlarms(self._publish, self.language, clock)
        journal_failed = partial(self.alarms.hold, "journal_failed")
        self.outbox = Outbox(journal, self._publish, journal_failed, settings.result_buffer)
        self.alarms.restore(self.outbox.memory.get("messages", {}))
        profile_store.filmed = self.outbox.memory.get("filmed", {})
        self.peers = Peers(settings, clock, self.outbox.memory.get("peers", {}))
        self.display = Display(journal, with_page=settings.http is not None)
        trends = Trends(self.outbox, self.alarms, settings.in_a_row, self._profile_of)
        self._followers, self.score_trend = (self.display, trends), trends.score_trend
        self.reference: Reference | None = None
        self._archive, verifications = archive, Verifications(journal.path.parent, settings.verify_every_h)
        self.worker = Worker(clock)
        self.intake = Intake(
            self.outbox,
            self.alarms,
            archive,
            self.display,
            self.worker,
            settings,
            clock,
            lambda profile: uncalibrated(profile, verifications.failure(profile) or verifications.overdue(profile)),
            self._admit,
            self._profile_of,
            self.announce,
            profile_store.note,
        )
        self.owed = self.intake.owed
        self.prepared = False
        self._monitor = Monitor(self.outbox, self.alarms, self.peers, archive, profile_store, verifications, clock)
        self._retained = RetainedResults(self.outbox, settings.archive.results_days)
        self._run = uuid.uuid4().hex
        self._announced: Json = {}
        self._status_at = self._progress_at = -math.inf
        self._ticked_at, self._looks = clock(), 0

    def _publish(self, event: Event) -> None:
        for listener in (*self.listeners, *(each.listen for each in self._followers)):
            listener(event)

    @property
    def halted(self) -> bool:
        return self.outbox.halted

    @property
    def _cube(self) -> Reference | None:
        """The one that is being filmed."""
        return self.reference if self.reference and self.reference.filming else None

    @property
    def state(self) -> State:
        if self.outbox.failing or self.worker.stalled:
            return "error"
        if self.intake.open_part or self.owed or self._cube:
            return "measuring"
        return "starting" if not self.prepared or self.profile_store.loading else "halted" if self.halted else "ready"

    @property
    def listening(self) -> bool:
        """Otherwise frames wait in their socket."""
        between_profiles = self.profile_store.loading and self.intake.part is None
        backed_up = self.owed.full or len(self.outbox.unstored) >= MOST_UNSTORED
        return self.prepared and not between_profiles and not backed_up

    @property
    def selected(self) -> str | None:
        names = self.profile_store.inspectors
        chosen: str | None = self.outbox.memory.get("profile")
        return next(iter(names)) if len(names) == 1 else chosen if chosen in names else None

    def obstacle(self, overlapping: bool = True) -> Refused | None:
        """What stands in the way of a trigger. Unless parts may overlap, every result that is owed does."""
        part = self.intake.open_part
        if self.outbox.failing:
            return Refused(Refusal.JOURNAL_FAILED, "the journal cannot be written")
        if self.worker.stalled:
            return Refused(Refusal.INTERNAL_ERROR, f"a verdict has taken more than {STALLED_S:g} s")
        if self.halted:
            return Refused(Refusal.HALTED, "the station is halted; reset it")
        if part and part.filming:
            return Refused(Refusal.BUSY, f"the part {part.measurement.part!r} is being measured")
        if self._cube:
            return Refused(Refusal.BUSY, "a reference cube is being filmed")
        if self.owed and not overlapping:
            return Refused(Refusal.BUSY, "a part is being judged")
        if not self.prepared or self.profile_store.loading:
            return Refused(Refusal.STARTING, "the profiles are being prepared")
        if full := self.outbox.buffer_problem:
            return Refused(Refusal.BUFFER_FULL, full)
        if self.owed.full or 0 < self.outbox.buffer <= self.outbox.waiting + len(self.owed):
            return Refused(Refusal.BUSY, "earlier parts are still being judged")
        return Refused(Refusal.NO_CAMERA, problem) if (problem := self.peers.camera_problem) else None

    def status(self) -> StationStatus:
        part, obstacle, outbox = self.intake.open_part, self.obstacle(overlapping=False), self.outbox
        filming = bool(self._cube or (part and part.filming))
        part = part or next(reversed(self.owed.parts), None)
        return {
            "state": self.state,
            "ready": obstacle is None,
            "not_ready": obstacle.refusal.name.lower() if obstacle else None,
            "accepts_trigger": self.obstacle() is None,
            "halted": self.halted,
            "busy": filming or bool(self.owed),
            "part_may_move": not filming,
            "software": __version__,
            "build": build_id(),
            "run": self._run,
            "profiles": list(self.profile_store.inspectors),
            "profile": part.profile.name if part else self.selected,
            "last_seq": outbox.journal.last_seq,
            "acknowledged": outbox.acknowledged,
            "overrun": 0 < outbox.buffer < outbox.waiting,
            "unstored_results": len(outbox.unstored),
            "part": part.measurement.part if part else None,
            "measurement": part.measurement.id if part else None,
            "trigger": self.open_trigger(),
            "plc_alive": self.peers.controller_alive,
            "messages": self.alarms.listed,
        }

    def open_trigger(self) -> OpenTrigger | None:
        """Which frames a camera is to send."""
        if (part := self.intake.open_part) and (trigger := part.trigger):
            profile = part.profile
            baseline_s, duration_s = profile.baseline_s, profile.measurement.duration_s + profile.excitation.delay_s
        elif (cube := self._cube) and (trigger := cube.trigger):
            baseline_s, duration_s = cube.baseline_s, cube.duration_s
        else:
            return None
        return {
            "measurement": trigger.measurement,
            "part": trigger.part,
            "profile": trigger.profile,
            "face": trigger.face,
            "age_s": self.clock() - trigger.at,
            "baseline_s": baseline_s,
            "duration_s": duration_s,
        }

    def announce(self) -> None:
        """Publish the status if it has changed, or is due."""
        status, now = self.status(), self.clock()
        steady = {**status, "trigger": status["trigger"] and status["trigger"]["measurement"]}
        if steady != self._announced or now > self._status_at:
            self._announced, self._status_at = steady, now + _STATUS_EVERY_S
            self._publish(("status", status))

    def take(self, message: Message) -> None:
        began = self.clock()
        if not (self.reference and self.reference.takes(message, idle=self.intake.open_part is None)):
            self.intake.take(message)
        self.peers.judging_s += self.clock() - began

    def take_frames(self, frames: Sequence[Frame]) -> None:
        """The same as taking each."""
        began = self.clock()
        if cube := self.reference:
            frames = [frame for frame in frames if not cube.takes(frame, idle=self.intake.open_part is None)]
        self.intake.take_frames(frames)
        self.peers.judging_s += self.clock() - began

    def collect(self) -> None:
        """Call when the worker rings."""
        if self.worker.heeded != self.worker.done:
            self.intake.collect()
            self._monitor.watch_outbox()  # a status that shows a full buffer also has the message for it
            self.announce()

    def _admit(self, start: Start) -> Inspector | Finding:
        if self.halted:
            return Finding(Reason.HALTED, "the station is halted")
        if fault := self._generator_fault:
            return fault
        try:
            return self.inspector(start.profile)
        except Refused as refused:
            return Finding(Reason.UNKNOWN_PROFILE, str(refused))

    def _profile_of(self, name: str) -> Profile | None:
        inspector = self.profile_store.inspectors.get(name)
        return inspector.profile if inspector else None

    def inspector(self, profile: str | int | None) -> Inspector:
        """By name, by number from 1, or else the selected one."""
        known = self.profile_store.inspectors
        name = dict(enumerate(known, 1)).get(profile) if isinstance(profile, int) else profile
        if (name := self.selected if profile is None else name) not in known:
            problem = "no profile is named or selected" if profile is None else f"no profile {profile!r}"
            raise Refused(Refusal.UNKNOWN_PROFILE, f"{problem} among {', '.join(known)}")
        return known[name]

    def trigger(self, trigger: Trigger, profile: str | int | None, face: str | int | None) -> bool:
        """Whether this began a measurement, and did not repeat an earlier trigger."""
        cube = self.reference
        if (cube and trigger.part == cube.name and trigger.measurement in cube.ids) or self.intake.knows(trigger):
            return False
        if cube and cube.awaits(trigger.part) and not self.intake.open_part:  # a halted station is just right for it
            if problem := self.peers.camera_problem:
                raise Refused(Refusal.NO_CAMERA, problem)
            cube.begin(replace(trigger, profile=cube.profile, face=cube.face))
            return True
        if cube and cube.awaits(trigger.part):
            raise Refused(Refusal.BUSY, "a part is open, so the cube has to wait")
        if obstacle := self.obstacle():
            raise obstacle
        if (waited_s := self.clock() - trigger.at) > self.settings.timeout_s:
            raise Refused(Refusal.BUSY, f"the trigger had to wait for {waited_s:.0f} s, so its part may have gone")
        inspector = self.inspector(profile)
        names = [each.name for each in inspector.profile.faces]
        name = dict(enumerate(names, 1)).get(face) if isinstance(face, int) else face
        if face is not None and name not in names:
            raise Refused(Refusal.UNKNOWN_FACE, f"no face {face!r}; the profile has {', '.join(names) or 'none'}")
        if name and len(names) > 1 and not trigger.part:
            raise Refused(Refusal.BAD_REQUEST, "the trigger names no part, and that is what joins the faces")
        self.outbox.attach_controller()
        self.intake.trigger(replace(trigger, profile=inspector.profile.name, face=name), inspector)
        if cube:
            cube.release(trigger.measurement)
        self._heed_generator()
        return True

    def film_reference(
        self, id_: str, part: str, profile: str, face: str | None, baseline_s: float, duration_s: float
    ) -> Json:
        """Take the next trigger or start of that part for a cube. It has to be asked again until it is done."""
        if self.reference is None or self.reference.id != id_:
            if self._archive is None or (self.reference and self.reference.stage in ("filming", "saving")):
                raise Refused(Refusal.BUSY, "another reference cube is being filmed")
            where = self.outbox.journal.path.with_name("reference.npz"), self._archive
            self.reference = Reference(
                id_, part, profile, face, baseline_s, duration_s, *where, self.settings.timeout_s, self.clock
            )
        self.reference.renew()
        return self.reference.as_json()

    def feedback(self, measurement: str, excited: bool) -> None:
        if not (self.reference and measurement in self.reference.ids):
            self.intake.feedback(measurement, excited)
        elif not excited:
            self.reference.fail("the generator did not heat")

    def generator_reports(self, link: str, fault: bool) -> None:
        """No part is judged while a fault stands. Only the link that reported it ends it, and no restart does."""
        others = set(self.outbox.memory.get("generator_faults", ())) - {link}
        self.outbox.remember(generator_faults=sorted(others | {link} if fault else others))
        self._heed_generator()

    @property
    def _generator_fault(self) -> Finding | None:
        links = ", ".join(self.outbox.memory.get("generator_faults", ()))
        return Finding(Reason.NOT_HEATED, f"the generator reports a fault, over {links}") if links else None

    def _heed_generator(self) -> None:
        if fault := self._generator_fault:
            self.owed.spoil(fault)
            self.intake.abandon(fault.reason, fault.detail)

    def select(self, profile: str | int) -> None:
        self.outbox.remember(profile=self.inspector(profile).profile.name)

    def abort(self, measurement: str | None) -> None:
        part, fault = self.intake.open_part, Finding(Reason.ABORTED, "the measurement was aborted")
        self.owed.spoil(fault, measurement, spare_earlier=measurement is None)
        if part and measurement in (None, *part.ids):
            self.intake.abandon(fault.reason, fault.detail)
        if self._cube and measurement in (None, *self._cube.ids):
            self._cube.fail("it was aborted")

    def halt(self) -> None:
        if self._cube and not self.halted:
            self._cube.fail("the station was halted")
        self.outbox.remember(halted=True)
        fault = Finding(Reason.HALTED, "the station was halted during the measurement")
        self.owed.spoil(fault, spare_earlier=True)
        self.intake.abandon(fault.reason, fault.detail)

    def reset(self) -> None:
        self.outbox.remember(halted=False)
        self.outbox.retry()
        self.peers.forget()
        self.intake.unserved.forget()

    def acknowledge(self, seq: int) -> None:
        """All results up to `seq`."""
        if seq > (last := self.outbox.journal.last_seq):
            raise Refused(Refusal.BAD_REQUEST, f"there is no result {seq} yet; the last is {last}")
        self.outbox.remember(acknowledged=max(seq, self.outbox.memory.get("acknowledged", 0)))

    def reload(self) -> None:
        try:
            self.profile_store.reload()
        except InputError as error:
            self._reload_failed(error)
            raise Refused(Refusal.BAD_PROFILE, str(error)) from None

    def _reload_failed(self, error: Exception) -> None:
        self.alarms.hold("reload_failed", f"the profiles stay as they were: {error}")

    def tick(self) -> None:
        """Call often: it keeps time."""
        now = self.clock()
        if now - self._ticked_at > _DEAF_S:
            self.peers.excuse(now - self._ticked_at)
        self._take_over_profiles()
        self.collect()
        self.intake.keep_time()
        if self.reference:
            self.reference.keep_time()
        if part := self.intake.open_part:
            looks, self._looks = self._looks, part.judging.looks
            if now > self._progress_at or self._looks > looks:
                self._progress_at = now + _PROGRESS_EVERY_S
                self._publish(("progress", part.progress()))
        self.alarms.hold("generator_fault", fault.detail if (fault := self._generator_fault) else None)
        self._monitor.tick(idle=part is None)
        if part is None:
            self._retained.prune(now)
        self.announce()
        self._ticked_at = now

    def _take_over_profiles(self) -> None:
        try:
            if not self.profile_store.take_over():
                return
        except Exception as error:
            if not self.prepared:
                raise
            self._reload_failed(error)
            return
        if not self.prepared:
            gc.freeze()  # else a full collection, through all that Numba built, delays some verdict
        self.prepared = True
        _log.info("ready, with %s", ", ".join(map(repr, self.profile_store.inspectors)))
        self.alarms.hold("reload_failed", None)
        blind = ", ".join(
            repr(name) for name, each in self.profile_store.inspectors.items() if not proves_heating(each.profile)
        )
        advice = "set excitation.require_feedback, or a [witness]"
        self.alarms.hold("heating_unproven", blind and f"under {blind} a part that was not heated can pass; {advice}")

    def stop(self, unread: Iterable[Message] = ()) -> None:
        """Starts among the `unread` messages were accepted by the socket, so they are owed a result too."""
        stopped = Finding(Reason.INTERRUPTED, "the daemon was stopped during the measurement")
        self.shed(stopped, unread)
        self.owed.close(stopped)
        self.outbox.remember(messages=self.alarms.saved())
        self.outbox.retry()
        for result, _ in self.outbox.unstored:
            _log.error("this result could not be stored: %s", result)

    def shed(self, finding: Finding, unread: Iterable[Message]) -> None:
        """End the open part, and those that have begun among the `unread` messages, as invalid."""
        self.intake.lose_queue(finding)
        for message in unread:
            if isinstance(message, Start):
                self.intake.turn_away(message, finding)
