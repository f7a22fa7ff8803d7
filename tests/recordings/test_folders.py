import numpy as np
import pytest
import tifffile

from edge.errors import InputError
from edge.recordings.reading import read_recording


def fill(folder, names, shape=(2, 3), title=""):
    """Each frame holds 20 plus its place among the names."""
    for n, name in enumerate(names):
        frame = np.full(shape, 20 + n, np.uint16)
        if ".tif" in name.lower():
            tifffile.imwrite(folder / name, frame)
        else:
            np.savetxt(folder / name, frame, "%.1f", ";", header=title.format(n), comments="", encoding="cp1252")


def places(folder, variable=None):
    return [frame[0, 0] - 20 for frame in read_recording(folder, variable).frames]


@pytest.mark.parametrize(
    "names",
    [
        ["frame_9.csv", "Frame_10.CSV", "frame_11.csv"],
        ["part-9.tif", "part-10.TIFF", "part-11.tif"],
        ["t_-0.25s.txt", "t_0s.txt", "t_0.25s.txt", "t_0.5s.txt"],
        ["31.12.2024 23-59-59.csv", "01.01.2025 00-00-00.csv", "01.01.2025 00-00-01.csv"],
        ["a_20240101_120059.tif", "a_20240101_120100.tif", "a_20240101_120101.tif"],
        ["run2_9_0.9s.csv", "run2_10_1.0s.csv", "run2_11_1.1s.csv"],
    ],
)
def test_natural_order_among_clutter(tmp_path, names, caplog):
    fill(tmp_path, names)
    for clutter in ("Thumbs.db", f"._{names[0]}", "notes.txt"):
        (tmp_path / clutter).write_text("Sample 3, heated for 4 s\n")
    assert places(tmp_path) == list(range(len(names)))
    assert not caplog.text


@pytest.mark.parametrize(
    ("others", "message"),
    [
        (["b1_1.csv"], "more than one series"),
        (["a2_1.csv", "a2_2.csv"], r"--variable 'a1_\*'"),
        (["b_1.tif"], "both TIFF and text"),
    ],
)
def test_two_series_need_a_pattern(tmp_path, others, message):
    fill(tmp_path, ["a1_1.csv", "a1_2.csv", *others])
    with pytest.raises(InputError, match=message):
        places(tmp_path)
    assert places(tmp_path, "A1_*") == [0, 1]


@pytest.mark.parametrize("suffix", ["csv", "tif"])
def test_an_odd_file_is_named(tmp_path, suffix):
    fill(tmp_path, [f"f1.{suffix}"])
    fill(tmp_path, [f"f2.{suffix}"], (5, 6))
    with pytest.raises(InputError, match=f"f2.{suffix}: it has 5 rows of 6"):
        places(tmp_path)
    (tmp_path / f"f2.{suffix}").write_bytes(b"")
    with pytest.raises(InputError, match=f"f2.{suffix}: "):
        places(tmp_path)


def test_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="holds no frames"):
        places(tmp_path)


def test_a_gap_is_reported(tmp_path, caplog):
    fill(tmp_path, ["f1.tif", "f2.tif", "f4.tif"])
    assert read_recording(tmp_path).facts["gap"] == "between f2.tif and f4.tif"
    assert "frames are missing" in caplog.text and read_recording(tmp_path).times(0, 1).tolist() == [0, 1, 3]


def test_each_file_brings_its_time(tmp_path):
    fill(tmp_path, ["r_0.csv", "r_1.csv", "r_2.csv"], title="Units = Temperature (C)\nTime = 210:14:03:07.{}00000")
    recording = read_recording(tmp_path)
    np.testing.assert_allclose(recording.stamps_s, [0, 0.1, 0.2], atol=1e-6)
    assert next(iter(recording.frames))[0, 0] == pytest.approx(293.15)


def irbis(n, wall_s, ms):
    clock = f"RecTime={wall_s // 3600 % 24:02}:{wall_s // 60 % 60:02}:{wall_s % 60:02}\n" if wall_s else ""
    head = f"[Settings]\nImageWidth=3\nImageHeight=2\nTempUnit=°C\n\n[Parameter]\nFrameIndex={n}\n{clock}ms={ms:.2f}\n"
    return head + "\n[Data]\n" + "20.15\t20.25\t20.35\n" * 2


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("rate_hz", "count", "wall_s", "ms"),
    [
        (25, 40, 32_400.41, lambda t: 1000 * t),
        (25, 40, 32_400.41, lambda t: 1000 * t + 7310),
        (200, 20, 86_399.95, lambda t: 1000 * t),
        (25, 4, None, lambda t: 1000 * t),
        (25, 30, 32_400.41, lambda t: 1000 * (t + 0.41) % 1000),
        (0.99, 5, 32_400.41, lambda t: 1000 * (t + 0.41) % 1000),
        (0.5, 4, 32_400, lambda t: 0),
    ],
    ids=["from the start", "cut out", "short, at midnight", "alone", "a fraction", "a rising fraction", "unused"],
)
def test_infratec_s_milliseconds_give_the_true_times(tmp_path, mark, rate_hz, count, wall_s, ms):
    times = np.arange(count) / rate_hz
    texts = [irbis(n, wall_s and int(wall_s + t), ms(t)).replace(".", mark) for n, t in enumerate(times, 1)]
    for n, text in enumerate(texts):
        (tmp_path / f"run_{n}.asc").write_text(text, "cp1252")
    (tmp_path / "joined").write_text("".join(texts), "cp1252")
    for source in (tmp_path, tmp_path / "joined"):
        np.testing.assert_allclose(read_recording(source).stamps_s, times, atol=1e-5)


def seconds(clocks, counts=("", "_0", "_1"), suffix="csv"):
    return [f"{clock}{count}.{suffix}" for clock in clocks for count in counts]


MINUTE = ["Shot_2026-02-03_09-15-58", "Shot_2026-02-03_09-15-59", "Shot_2026-02-03_09-16-00"]


@pytest.mark.parametrize(
    "names",
    [
        seconds(MINUTE)[:4],
        seconds(MINUTE)[2:-1],
        seconds(MINUTE[:1]),
        seconds(MINUTE, ["", *(f"_{n}" for n in range(12))]),
        seconds(MINUTE, ["", "-1", "-2"], "TIF"),
        seconds(MINUTE, ["", " (2)", " (3)"]),
        seconds(MINUTE, ["", "_001"]),
        seconds(MINUTE, ["", "_250", "_500", "_750"]),
        seconds(["20251231T235959", "20260101T000000"]),
        seconds(["cam2 09.59.59", "cam2 10.00.00"]),
    ],
)
def test_frames_that_share_a_second_are_one_series(tmp_path, names, caplog):
    fill(tmp_path, names)
    assert places(tmp_path) == list(range(len(names))) and not caplog.text


@pytest.mark.parametrize("clocks", [["rec-57", "rec-58"], ["09h15m59", "09h16m00"], ["260203_091559", "260203_091600"]])
def test_the_order_of_an_unknown_clock_is_said(tmp_path, clocks, caplog):
    fill(tmp_path, names := seconds(clocks))
    assert places(tmp_path) == list(range(6)) and ", ".join(names[:4]) in caplog.text


@pytest.mark.parametrize("lost", [[4], [3], [3, 4, 5]])
def test_frames_that_are_missing_among_shared_seconds_leave_a_gap(tmp_path, lost):
    fill(tmp_path, [name for n, name in enumerate(seconds(MINUTE)) if n not in lost])
    recording = read_recording(tmp_path)
    assert "gap" in recording.facts and recording.times(0, 1).tolist() == [n for n in range(9) if n not in lost]


@pytest.mark.parametrize(
    ("wanted", "others"),
    [
        (["f1.csv", "f2.csv", "f3.csv"], ["f1_mask.csv", "f2_mask.csv"]),
        (["f10.csv", "f11.csv", "f12.csv"], ["f11_1.csv"]),
        (["a1_1.csv", "a1_2.csv"], ["a2_1.csv", "a2_2.csv", "a1_mask.csv"]),
        (["a1_1_1.csv", "a1_1_2.csv"], ["a1_2_1.csv", "a1_2_2.csv", "a2_1_1.csv"]),
        (["run1_0.csv", "run1_1.csv"], ["run1.csv", "run2.csv", "run2_0.csv", "run2_1.csv"]),
        (["[a]1.tif", "[a]2.tiff"], ["[a]1b.tif"]),
        (seconds(MINUTE, [""]), [f"{MINUTE[1]} (1).csv"]),
        (seconds(MINUTE), [f"{MINUTE[1]}_0 (1).csv", f"{MINUTE[1]} - Copy.csv"]),
        (seconds(["c1_09-15-57", "c1_09-15-58"]), seconds(["c2_09-15-59", "c2_09-16-00"])),
    ],
)
def test_the_advice_of_a_refusal_works(tmp_path, wanted, others):
    fill(tmp_path, wanted + others)
    with pytest.raises(InputError, match="more than one series") as refusal:
        places(tmp_path)
    assert places(tmp_path, str(refusal.value).split("'")[-2]) == list(range(len(wanted)))
