"""Folders of PGM and PNG frames."""

import io

import numpy as np
import pytest
from PIL import Image

from edge.errors import InputError
from edge.recordings.reading import read_recording

# The first pixel's bytes are a line feed and a space, which must not be taken for the header's end.
FRAMES = (0x0A20 + np.arange(11 * 6 * 8).reshape(11, 6, 8)).astype(np.uint16)


def png(frame, **options):
    Image.fromarray(frame).save(file := io.BytesIO(), "PNG", **options)
    return file.getvalue()


def binary(frame, head=b"P5\n8 6\n16383\n", order=">u2"):
    return head + frame.astype(order).tobytes()


def plain(frame):
    return "P2\n# 30 °C\n8 6\n4095\n" + "\n".join(" ".join(map(str, row)) for row in frame)


def fill(folder, write, name="f_{}.pgm", frames=FRAMES):
    for n, frame in enumerate(frames):
        (folder / name.format(n)).write_bytes(write(frame))


def frames_of(folder, variable=None):
    return np.array(list(read_recording(folder, variable).frames))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("f_{}.PNG", png),
        ("f_{}.pgm", binary),
        ("f_{}.pnm", lambda frame: binary(frame, b"P5 #a 1\n8\t6 # b\n65535 ") + b"\n"),
        ("f_{}.pgm", lambda frame: binary(frame, b"P5\r\n8 6\r\n16383\r\n")),
        ("f_{}.pgm", lambda frame: binary(frame, b"P5\r8 6\r16383\r")),
        ("f_{}.pgm", lambda frame: plain(frame).encode("cp1252")),
        ("f_{}.pgm", lambda frame: plain(frame).replace("\n", "\r\n").encode("utf-8-sig")),
        ("f_{}.pgm", lambda frame: plain(frame).encode("utf-16")),
    ],
)
def test_counts_are_read_as_they_are_among_previews_and_logs(tmp_path, caplog, name, write):
    fill(tmp_path, write, name)
    fill(tmp_path, lambda frame: png(frame.astype(np.uint8)), "preview_{}.png")
    (tmp_path / "plot.png").write_bytes(png(np.zeros((4, 4, 3), np.uint8)))
    (tmp_path / "log.csv").write_text("0;0.1\n1;0.2\n")
    np.testing.assert_array_equal(frames_of(tmp_path), FRAMES, strict=True)
    assert read_recording(tmp_path).unit == "counts" and not caplog.text


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: png(frame.byteswap()),
        lambda frame: binary(frame, order="<u2"),
        lambda frame: binary(frame, b"P5 8 6 65535\n", "<u2"),
    ],
)
def test_the_low_byte_first_is_noticed(tmp_path, caplog, write):
    fill(tmp_path, write)
    assert (frames_of(tmp_path) == FRAMES).all() and "low byte" in caplog.text


def test_grey_levels_in_the_high_byte_stay_there(tmp_path):
    fill(tmp_path, png, frames=FRAMES << 8)
    assert (frames_of(tmp_path) == FRAMES << 8).all()


@pytest.mark.parametrize("write", [png, lambda frame: binary(frame, b"P5 8 6 255\n", "u1")])
def test_eight_bits_bring_a_warning(tmp_path, caplog, write):
    fill(tmp_path, write, frames=FRAMES.astype(np.uint8))
    assert (frames_of(tmp_path) == FRAMES % 256).all() and "only 8 bits" in caplog.text


def test_pictures_beside_an_export_are_previews_unless_they_are_named(tmp_path):
    fill(tmp_path, png, "f_{}.png")
    fill(tmp_path, lambda frame: b"20.5;21.5\n22.5;23.5\n", "f_{}.csv")
    assert frames_of(tmp_path).shape == (11, 2, 2) and (frames_of(tmp_path, "*.png") == FRAMES).all()


def test_colour_pictures_are_refused(tmp_path):
    fill(tmp_path, lambda frame: png(np.zeros((6, 8, 3), np.uint8)), "f_{}.png")
    with pytest.raises(InputError, match=r"f_0\.png: a picture with colours"):
        read_recording(tmp_path)


ONE = FRAMES[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"P5\n8\n", "header is damaged"),
        (b"P5 99999 99999 65535\n", "it claims"),
        (b"P5 8 6 70000\n", "allowed: 1 to 65535"),
        (b"P6 8 6 255\n", "colour"),
        (binary(ONE)[:-1], "cut off"),
        (binary(ONE, b"P5\r\n8 6\r\n16383\r\n")[:-1], "cut off"),
        (binary(ONE, b"P5 8 6 255\n"), "96 bytes of pixels"),
        (binary(ONE) * 2, "several pictures"),
        (binary(ONE, b"P5 8 6 1023\n"), "1023 as the largest"),
        (binary(ONE, b"P5 6 8 16383\n"), "8 rows of 6"),
        (plain(ONE).encode()[:-5], "47 values"),
        (plain(ONE).replace("2600", "-2600").encode(), "'-2600'"),
        (plain(ONE).replace("2600", "68136").encode(), "a pixel is 68136"),
        (png(ONE)[:-20], "damaged or cut off"),
        (png(ONE)[:50] + b"?" + png(ONE)[51:], "damaged or cut off"),
        (png(ONE.astype(np.uint8)), "it has 8 bits"),
        (png(ONE > 0), "only 2 grey levels"),
        (png(ONE, save_all=True, append_images=[Image.fromarray(FRAMES[1] * 9)]), "animation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_odd_picture_is_named_with_its_fault(tmp_path, content, cause):
    fill(tmp_path, binary, frames=FRAMES[:2])
    (tmp_path / "f_2.pgm").write_bytes(content)
    with pytest.raises(InputError, match=f"f_2.pgm: .*{cause}"):
        frames_of(tmp_path)


@pytest.mark.parametrize("content", [png(ONE), binary(ONE), plain(ONE).encode()], ids=["PNG", "P5", "P2"])
def test_one_picture_points_to_its_folder(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=r"single picture.*give the folder"):
        read_recording(tmp_path / "a")
