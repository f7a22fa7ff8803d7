import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from edge.links.local_daemon import LocalDaemon
from edge.links.web.history import History
from edge.profiles.loading import load_profile
from edge.station.display import Display
from edge.station.storage.archive import evidence_of
from edge.station.storage.journal import Journal
from tests.system.conftest import browser  # noqa: F401 (a fixture)
from tests.system.test_page import shows
from tests.teaching.lines import GOOD, run, shot
from tests.waiting import START_S, until


class Operator:
    """Stands for the keyboard. After each Enter, once the station waits for it, a part comes down the line."""

    def __init__(self, daemon, pool, shots):
        self.daemon, self.pool, self.shots = daemon, pool, iter(shots)

    def readline(self):
        self.pool.submit(self._serve, *next(self.shots))
        return "\n"

    def _serve(self, frames, times):
        with self.daemon.client() as camera:
            until(lambda: camera.command("camera", name="c", streaming=True)["trigger"])
            trigger = camera.command("camera", name="c", streaming=True)["trigger"]["measurement"]
            measurement = camera.start("", None, frames.shape[1:], frames.dtype, trigger=trigger)
            for t, frame in zip(times, frames, strict=True):
                camera.send_frame(measurement, t, frame)
            camera.end(measurement)
            until(
                lambda: (
                    (camera.command("camera", name="c", streaming=True)["trigger"] or {}).get("measurement") != trigger
                )
            )


def test_parts_are_added_from_the_archive_and_live(line, tmp_path, capsys, monkeypatch, browser):  # noqa: F811
    state, first_file = tmp_path / "state", Path(load_profile(line).taught.file)
    with (
        LocalDaemon([line], state, "--http", "127.0.0.1:0") as daemon,
        daemon.client(120) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        client.wait_ready(START_S)
        before = client.measure(*shot(20), part="A")
        assert before["verdict"] == "pass" and "pose" in before
        until(lambda: evidence_of(state, before))
        browser.get(f"http://{daemon.addresses['http'].removeprefix('http://')}")
        shows(browser, "#pose", f"Rim not judged: {before['pose']['rim_mm']:.1f} mm")
        at = [word for name, endpoint in vars(daemon.endpoints).items() for word in (f"--{name}", endpoint)]
        adding = "teach", "--add", "--profile", line, "--out", line, "--state", state, *at
        assert "no part 'B'" in run(capsys, *adding, "--archived", "B")[1]
        monkeypatch.setattr("sys.stdin", Operator(daemon, pool, [[each[:100] for each in shot(21)], shot(21)]))
        code, said = run(capsys, *adding, "--archived", "A", "--live", 1)
        assert code == 0 and said.count("Part 1 of 1") == 2 and "Not used" in said
        assert load_profile(line).taught.parts[GOOD - 1 :] == ("<b>6.npz", "A", "good-001.npz")
        assert "the same measurement" in run(capsys, *adding, "--archived", "A")[1]
        client.command("reload")
        until(lambda: client.measure(*shot(20), part="B")["profile_hash"] != before["profile_hash"])

    again = json.loads(run(capsys, "recheck", "A", "--profile", line, "--state", state, "--json")[1])
    assert again["verdict"] == "pass" and again["pose"] == pytest.approx(before["pose"], abs=0.15)

    def report():
        assert run(capsys, "report", "A", "--state", state, "--out", tmp_path / "a.html")[0] == 0
        page = (tmp_path / "a.html").read_text(encoding="utf-8")
        with Journal(state) as journal:
            shown = History(state, Display(journal)).volume(before["seq"])
        assert "turned by" in page and ("<img" in page) == bool(shown)
        return page

    assert "<img" in report()
    shutil.copyfile(load_profile(line).taught.file, first_file)
    assert "damaged or replaced" in report() and "<img" not in report()
    first_file.unlink()
    assert first_file.name in report() and "<img" not in report()
