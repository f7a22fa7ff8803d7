import io
import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from edge.cli.main import COMMANDS, main
from edge.cli.progress import Progress
from tests.detection.test_tomography import BLOCK, FACES
from tests.parts import PAIR, PLATE, SMALL, changed, filmed, worst_error_mm, write_profile
from tests.waiting import until


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_profile(tmp_path / "p.toml", SMALL)
    for name, beads, factor in (("good", (), 1), ("bad", PAIR, 1), ("blind", (), 0)):
        frames, times, _ = filmed(beads)
        np.savez(tmp_path / f"{name}.npz", frames=frames * factor, times=times)
    return tmp_path


def run(line):
    return main(line.split())


@pytest.mark.parametrize(
    ("files", "code", "verdicts"),
    [
        ("good.npz", 0, ["pass"]),
        ("bad.npz good.npz", 1, ["fail", "pass"]),
        ("blind.npz bad.npz", 3, ["invalid", "fail"]),
        ("absent.npz blind.npz", 2, ["invalid"]),
    ],
)
def test_inspect_prints_a_line_for_each_part_and_exits_with_the_worst(capsys, files, code, verdicts):
    assert run(f"inspect {files} --profile p.toml --json") == code
    assert [json.loads(line)["verdict"] for line in capsys.readouterr().out.splitlines()] == verdicts


def test_inspect_prints_a_table_and_draws(folder, capsys):
    (folder / "bad.npz").rename(folder / "$x^\x1b[2J.npz")
    assert main(["inspect", "$x^\x1b[2J.npz", "blind.npz", "--profile", "p.toml", "--plot", "out.png"]) == 3
    out = capsys.readouterr().out
    assert "FAIL" in out and "6.30" in out and "\x1b" not in out
    marks = imread(folder / "out-1.png")[..., :3] - [0, 0.9, 1]
    assert (np.abs(marks).max(axis=2) < 0.02).any() and (folder / "out-2.png").exists()


def test_plot_cannot_swallow_a_recording():
    with pytest.raises(SystemExit, match="2"):
        run("inspect --profile p.toml --plot good.npz")


def test_a_new_user_plans_simulates_and_inspects(capsys):
    assert run("plan --material EPOXY --depth 4 --snr 20 --pixel 0.4 --out mine.toml") == 0
    assert "truncation frequency" in capsys.readouterr().out
    assert run("simulate part.npz --profile mine.toml --bead 9,11,4 --size 50x50") == 0
    assert run("inspect part.npz --profile mine.toml --json") == 1
    assert worst_error_mm(json.loads(capsys.readouterr().out.splitlines()[-1]), [9, 11, 4]) < 0.2
    assert run("plan --material 0.13 --depth 5 --snr 20 --out mine.toml") == 2, "a profile is never overwritten"


def test_a_surface_part_is_simulated_and_drawn(folder):
    write_profile(folder / "plate.toml", PLATE)
    assert run("simulate hole.npz --profile plate.toml --flaw 12,10,2,8 --size 40x32") == 0
    assert run("inspect hole.npz --profile plate.toml --plot") == 1
    assert (folder / "hole.png").exists()
    assert run("simulate hole.npz --profile plate.toml --bead 1,1,1") == 2


def test_faces_are_simulated_and_inspected(folder, capsys):
    write_profile(folder / "block.toml", changed(BLOCK, faces=FACES[:2]))
    assert run("simulate b.npz --profile block.toml --bead 8,5,7") == 0
    assert run("inspect --face top=b-top.npz --face front=b-front.npz --profile block.toml --json --plot") == 1
    assert worst_error_mm(json.loads(capsys.readouterr().out.splitlines()[-1]), [8, 5, 7]) < 0.3
    assert run("inspect --face top=b-top.npz --profile block.toml") == 3
    assert (
        run("inspect --face side=b-top.npz --profile block.toml") == run("inspect b-top.npz --profile block.toml") == 2
    )


def test_the_demo_judges_every_part_rightly(folder, capsys):
    assert run("demo") == 0
    assert "7 of 7" in capsys.readouterr().out and (folder / "thermosaft-demo.png").exists()


def test_bench_tells_that_no_pc_keeps_up_with_a_gigahertz(capsys):
    assert run("bench --size 64x48 --repeats 1 --rate 1e9 --json") == 1
    figures = json.loads(capsys.readouterr().out)
    assert figures["size"] == "64x48" and {"fold_over_blas", "verdict_sooner", "memory_mb"} <= set(figures)


def test_bench_sets_a_taught_and_a_moving_part_beside_the_batch(capsys):
    assert run("bench --size 96x96 --repeats 1 --part taught --part belt --json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert {"taught_verdict_sooner", "taught_over_plain", "belt_verdict_sooner", "belt_fps"} <= set(figures)
    assert "fold_fps" not in figures


def test_bench_times_triggers_and_verdicts_of_parts_in_a_row(capsys):
    assert run("bench --size 64x48 --in-a-row 10 --json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["parts"], figures["hard_share"]) == (10, 0.1)
    assert {"trigger_p99_ms", "sync_p99_ms", "verdict_p99_ms"} <= set(figures)


def test_help_loads_no_numerics():
    script = f"""
import sys
from edge.cli.main import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    try:
        main([*words, "--help"])
    except SystemExit as stop:
        assert stop.code == 0
sys.exit(", ".join({{"numpy", "numba", "scipy", "zmq", "pydantic"}} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_long_work_shows_progress(monkeypatch):
    monkeypatch.setattr("edge.cli.progress._QUIET_S", 0)
    # Not capsys, which loses what another thread writes while it is being read.
    monkeypatch.setattr(sys, "stderr", stderr := io.StringIO())
    with Progress("folding"):
        seen = until(stderr.getvalue)
    assert seen.startswith("folding")
