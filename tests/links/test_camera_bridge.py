"""The bridge between a simulated camera and the real daemon."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from edge.cli.main import main
from edge.links.camera.bridge import Bridge
from edge.links.camera.ring import Ring
from edge.links.camera.shutter import Shutter
from edge.links.local_daemon import LocalDaemon
from tests.parts import PAIR, SMALL, filmed, worst_error_mm, write_profile
from tests.waiting import PATIENCE_S, START_S, until

PIXELS = np.ones((4, 6), np.uint16)


@contextmanager
def in_a_thread(work):
    stop = threading.Event()
    thread = threading.Thread(target=work, args=[stop])
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def running(bridge):
    return in_a_thread(bridge.run)


def streaming(ring, pixels):
    """Keeps the ring from falling silent, with frames that are too old for any baseline."""

    def add(stop):
        while not stop.wait(0.02):
            ring.add(time.perf_counter() - 1000, pixels)

    return in_a_thread(add)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    # A station that expects no camera is ready before the bridge's first report, which may then say "no frames".
    (config := folder / "station.toml").write_text(f"format = 1\ncameras = 1\ntimeout_s = {PATIENCE_S}\n")
    profile = write_profile(folder / "small.toml", SMALL)
    with LocalDaemon([profile], folder, "--config", str(config)) as daemon, daemon.client() as client:
        assert client.wait_ready(START_S)["not_ready"] == "no_camera"
        yield daemon


@pytest.mark.parametrize(("beads", "verdict"), [((), "pass"), (PAIR, "fail")])
def test_a_trigger_gets_the_verdict_of_what_the_camera_saw(daemon, beads, verdict):
    frames, times, truth_mm = filmed(beads)
    ring = Ring(10**8)
    with daemon.client() as plc, daemon.client() as client, running(Bridge(client, ring)):
        after = plc.status()["last_seq"]
        with streaming(ring, frames[0]):
            until(lambda: plc.status()["ready"])
            plc.command("trigger", part=verdict)
        # A reply can be late but not early, so the earliest reading is the best.
        zero_s = min(-plc.status()["trigger"]["age_s"] + time.perf_counter() for _ in range(4))
        # The camera films its whole minute at once, and goes on past the end.
        for t, frame in zip([*times, 70], [*frames, frames[0]], strict=True):
            ring.add(zero_s + t, frame)
        result = next(plc.follow(after, timeout_s=PATIENCE_S))
    assert (result["part"], result["verdict"]) == (verdict, verdict), result["details"]
    if beads:
        assert worst_error_mm(result, truth_mm) < 0.3


class Station:
    """In place of a client: it notes what the bridge does, and its replies are late by turns."""

    def __init__(self):
        self.trigger, self.zero_s, self.down, self.full = None, 0.0, False, False
        self.refusals = 0  # of an end
        self.reports, self.starts, self.times, self.ends = [], [], [], []

    def fire(self, measurement="m", face=None):
        self.zero_s = time.perf_counter()
        self.trigger = {"measurement": measurement, "part": "A", "profile": "p", "face": face}
        return self.zero_s

    def command(self, command, name, streaming):
        self.reports.append(streaming)
        if self.down:
            raise TimeoutError("no daemon answers")
        late_s = 0 if len(self.reports) % 3 == 0 else 0.3
        timing = {"age_s": time.perf_counter() - self.zero_s - late_s, "baseline_s": 2.2, "duration_s": 9.5}
        return {"trigger": self.trigger and self.trigger | timing}

    def start(self, part, profile, shape, dtype, *, face, trigger, kelvin_per_count, doubt_s):
        self.doubt_s = doubt_s
        self.starts.append((trigger, face, kelvin_per_count))
        return trigger

    def send_frame(self, measurement, t, frame):
        if self.full:
            raise TimeoutError("no daemon takes frames")
        self.times.append(t)

    def end(self, measurement):
        if self.refusals:
            self.refusals -= 1
            raise TimeoutError("no daemon takes frames")
        self.ends.append(measurement)

    def polled(self, times=6):
        count = len(self.reports) + times
        until(lambda: len(self.reports) >= count)


def film(ring, zero_s, times):
    for t in times:
        ring.add(zero_s + t, PIXELS)


def test_the_frames_run_from_the_baseline_to_the_first_past_the_end_once_and_late_replies_do_not_shift_them():
    station, ring = Station(), Ring(10**6)
    film(ring, station.fire(face="top"), range(-5, 20))
    with running(Bridge(station, ring, kelvin_per_count=0.01)):
        until(lambda: station.ends)
        station.polled()
    assert station.times == pytest.approx(range(-2, 11), abs=0.1)
    assert (station.starts, station.ends) == ([("m", "top", 0.01)], ["m"])


def test_the_cameras_own_scale_goes_before_the_options():
    station, ring = Station(), Ring(10**6)
    ring.kelvin_per_count = 0.04
    film(ring, station.fire(), [0])
    with running(Bridge(station, ring, kelvin_per_count=0.01)):
        until(lambda: station.starts)
    assert station.starts == [("m", None, 0.04)]


def test_the_daemon_is_told_if_every_reply_was_slow():
    class Slow(Station):
        def command(self, *arguments, **keys):
            reply = super().command(*arguments, **keys)
            reply["trigger"]["age_s"] = time.perf_counter() - self.zero_s
            time.sleep(0.03)
            return reply

    station, ring = Slow(), Ring(10**6)
    film(ring, station.fire(), [0])
    with running(Bridge(station, ring)):
        until(lambda: station.times)
    assert station.doubt_s >= -station.times[0] > 0.02


@pytest.mark.parametrize("mishap", ["down", "full"])
def test_a_daemon_that_stalls_costs_no_frame_and_no_end(mishap):
    station, ring = Station(), Ring(10**6)
    film(ring, zero_s := station.fire(), range(3))
    with running(Bridge(station, ring)):
        until(lambda: len(station.times) == 3)
        setattr(station, mishap, True)
        film(ring, zero_s, range(3, 9))
        station.polled()
        setattr(station, mishap, False)
        station.refusals = 2
        film(ring, zero_s, range(9, 12))
        until(lambda: station.ends)
    assert station.times == pytest.approx(range(11), abs=0.1)


def test_a_trigger_that_is_withdrawn_or_replaced_is_ended_and_so_is_one_at_a_stop():
    station, ring = Station(), Ring(10**6)
    film(ring, station.fire("a"), [0])
    with running(Bridge(station, ring)):
        until(lambda: station.starts)
        station.fire("b")
        until(lambda: len(station.starts) == 2)
        station.trigger = None
        until(lambda: station.ends == ["a", "b"])
        station.fire("c")
        until(lambda: len(station.starts) == 3)
    assert station.ends == ["a", "b", "c"] and station.reports[-1] is False


def test_a_camera_for_one_face_leaves_the_others_alone():
    station, ring = Station(), Ring(10**6)
    film(ring, station.fire("a", "side"), range(20))
    with running(Bridge(station, ring, face="top")):
        station.polled()
        station.fire("b")
        until(lambda: station.ends)
    assert station.starts == [("b", "top", None)]


def test_the_shutter_waits_for_the_parts_end_and_older_frames_are_no_baseline():
    station, ring, corrections = Station(), Ring(10**6), []
    shutter = Shutter(lambda: corrections.append((station.reports[-1], [*station.ends])), 0.001, 1000)
    film(ring, zero_s := station.fire(), range(3))
    with running(Bridge(station, ring, shutter=shutter)):
        station.polled(12)
        film(ring, zero_s, range(3, 12))
        until(lambda: station.ends)
        until(lambda: ring.add(zero_s + 12, PIXELS) or corrections)
        station.polled(2)
        film(ring, zero_s, [500])
        station.polled(2)
        assert station.reports[-1] is False
        seen = len(station.reports)
        film(ring, zero_s, [2000])
        until(lambda: any(station.reports[seen:]))
    assert corrections == [(False, ["m"])] and len(station.times) == 11
    assert ring.read(ring.find(0), 0).time_s == zero_s + 2000


@pytest.mark.parametrize("address", ["255.255.255.255", "224.0.0.1", "0.0.0.0", "camera"])
def test_only_the_address_of_one_camera_is_taken(address, capsys):
    with pytest.raises(SystemExit):
        main(["camera", address, "--ring-mb", "0"])  # the second mistake keeps a broken check from sending
    assert "not the IPv4 address of one camera" in capsys.readouterr().err
