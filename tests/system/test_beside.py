"""Parts are triggered and filmed while the real daemon judges others."""

from tests.parts import PAIR, SMALL, filmed, write_profile
from tests.system.held_daemon import HeldDaemon
from tests.waiting import PATIENCE_S, START_S, until


def send(client, part, beads=()):
    frames, times, _ = filmed(beads)
    trigger = client.command("trigger", part=part)["measurement"]
    measurement = client.start(part, None, frames.shape[1:], frames.dtype, trigger=trigger)
    for t, frame in zip(times, frames, strict=True):
        client.send_frame(measurement, t, frame)
    client.end(measurement)
    until(lambda: client.status()["part_may_move"])
    return measurement


def test_parts_are_taken_during_a_verdict_and_a_kill_loses_none(tmp_path):
    profile = write_profile(tmp_path / "small.toml", SMALL)
    with HeldDaemon([profile], tmp_path, "--timeout", str(PATIENCE_S)) as daemon, daemon.client(PATIENCE_S) as client:
        client.wait_ready(START_S)
        daemon.hold.touch()
        send(client, "A", PAIR)
        last, status = send(client, "B"), client.status()
        shown = [status[key] for key in ("state", "busy", "ready", "accepts_trigger", "last_seq")]
        assert shown == ["measuring", True, False, True, 0]
        daemon.hold.unlink()
        client.result(last)
        daemon.hold.touch()
        send(client, "C")
        send(client, "D")
        daemon.kill_and_restart()
        results = client.command("results")["results"]
    assert [(each["part"], each["verdict"], *each["reasons"]) for each in results] == [
        ("A", "fail", "unexpected_indication"),
        ("B", "pass"),
        ("C", "invalid", "interrupted"),
        ("D", "invalid", "interrupted"),
    ]
