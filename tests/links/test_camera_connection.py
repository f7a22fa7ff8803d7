"""The bridge's source against a fake camera on loopback."""

import sys

import numpy as np
import pytest

from edge.errors import InputError
from edge.links.camera.pixels import evident_order
from tests.links.fake_camera import (
    FORMAT,
    HEIGHT,
    PACKETS,
    SCENE,
    START,
    Camera,
    description,
    enumeration,
    real,
    register,
)
from tests.links.test_camera_stream import CODES
from tests.waiting import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8")
XSC, A325 = ("FLIR Systems ATS-US", "Xsc Series"), ("FLIR Systems AB", "FLIR A325")
PLEORA = ("Pleora Technologies Inc.", "iPORT-NTx-GigE-PT01-PB3IP01-128")
READ_REGISTER, WRITE_REGISTER, READ_MEMORY, WRITE_MEMORY = 0x80, 0x82, 0x84, 0x86


@pytest.mark.parametrize(
    ("sends_tests", "path_bytes", "size"), [(True, 9000, 8228), (True, 1450, 1400), (False, 1500, 1500)]
)
def test_a_packet_size_above_the_paths_is_lowered(sends_tests, path_bytes, size, caplog):
    camera = Camera(sends_tests=sends_tests, path_bytes=path_bytes)
    camera[PACKETS], camera[0x934] = 8228, 0
    assert np.array_equal(camera.filmed()[0], SCENE) and camera[PACKETS] == size
    assert (f"8228 bytes do not get through; lowered the packet size to {size}" in caplog.text) == (size < 8228)


@pytest.mark.parametrize(
    ("fault", "said"),
    [({"path_bytes": 500}, "its packet size of 576 bytes"), ({"payload_type": 6}, "for their payload type 0x0006")],
)
def test_the_log_says_why_no_frame_comes(fault, said, caplog):
    camera = Camera(**fault)
    camera[PACKETS], camera[0x934] = 576, 0
    with camera.connected():
        until(lambda: said in caplog.text)


@pytest.mark.parametrize("oddity", [{"lost": 2}, {"payload_type": 4}])
def test_frames_come_whole_if_each_loses_a_packet_or_is_a_chunk(oddity):
    assert np.array_equal(Camera(**oddity).filmed()[0], SCENE)


@pytest.mark.parametrize(
    ("minor", "writes_memory", "as_memory"), [(0, True, False), (1, True, True), (1, False, False)]
)
def test_the_schema_decides_on_memory_access(minor, writes_memory, as_memory):
    camera = Camera(description(register("Gain", 0xE000, "Little"), minor), writes_memory=writes_memory)
    camera.filmed(settings=[("Gain", "1")])
    assert (camera[0xE000], 0xE000 in camera.as_memory) == (1 << 24, as_memory)


@pytest.mark.parametrize(
    ("minor", "order", "habits", "said"),
    [
        (1, "Big", {"memory_order": "little"}, "using register access"),
        (1, "Big", {"refusals": {READ_MEMORY: 0x8003, WRITE_MEMORY: 0x8003}}, "using register access"),
        (1, "Big", {"refusals": {WRITE_MEMORY: 0x8002}}, None),
        (1, "Big", {"refusals": {WRITE_REGISTER: 0x8003}}, None),
        (0, "Big", {"refusals": {READ_REGISTER: 0x8003, WRITE_REGISTER: 0x8003}}, "using memory access"),
        (1, "Little", {"memory_order": "little"}, None),
        (1, "Little", {"memory_order": "little", "writes_memory": False}, None),
        (0, "Little", {"memory_order": "little"}, "using memory access"),
    ],
)
def test_the_cameras_answers_show_how_its_features_are_reached(minor, order, habits, said, caplog):
    caplog.set_level("INFO")
    camera = Camera(description(register("Gain", 0xE000, order), minor, order), *PLEORA, **habits)
    assert np.array_equal(camera.filmed(settings=[("Gain", "5")])[0], SCENE)
    assert (camera[0xE000], camera[START]) == (5, 1)
    assert said in caplog.text if said else " access" not in caplog.text


@pytest.mark.parametrize(("minor", "access"), [(0, "memory"), (1, "register")])
def test_an_access_can_be_forced(minor, access):
    camera = Camera(description(register("Gain", 0xE000, "Little"), minor))
    camera.filmed(settings=[("Gain", "1")], access=access)
    assert {0xE000, START} & set(camera.as_memory) == ({0xE000, START} if access == "memory" else set())


def test_a_value_that_the_camera_refuses_is_not_sent_again_in_another_way():
    camera = Camera(description(register("Gain", 0xE000, "Little"), 1), refusals={WRITE_MEMORY: 0x8002})
    with pytest.raises(InputError, match="refuses Gain=1"):
        camera.filmed(settings=[("Gain", "1")])
    assert camera[0xE000] == 0


def test_an_a325_streams_the_rows_that_it_sends():
    assert np.array_equal(Camera(None, *A325, more_rows=6).filmed()[0], SCENE)


def test_frames_that_show_only_part_of_the_view_are_dropped_with_advice(caplog):
    camera = Camera(more_rows=48)
    camera[HEIGHT] = 96
    with camera.connected() as (ring, _):
        until(lambda: "after 48 of 96 rows; if that is the whole view, use --set Height=48" in caplog.text)
        assert ring.shape is None


def test_data_rows_of_an_unknown_camera_are_named_whatever_its_byte_order(caplog):
    scene = np.vstack([SCENE, np.zeros((3, 64), np.uint16)])
    with Camera(scene=scene.byteswap()).connected() as (ring, _):
        until(lambda: "use --cut-rows 0,3" in caplog.text)
        assert ring.shape == scene.shape


@pytest.mark.parametrize(("level", "noise"), [(740, 0.4), (7424, 1), (29500, 3), (29500, 60), (15000, 1000)])
def test_the_byte_order_shows_in_a_scene_with_edges_and_bad_pixels(level, noise):
    rng = np.random.default_rng(1)
    scene = rng.normal(level, noise, (120, 160)).round().astype(np.uint16)
    scene[30:90, 40:120] += 3000
    scene[rng.random(scene.shape) < 0.01] = 0xFFFF
    assert (evident_order(scene), evident_order(scene.byteswap())) == ("little", "big")


def test_a_ramp_or_8_bits_in_the_high_byte_show_no_order():
    ramp = np.tile(np.arange(64, dtype=np.uint16) * 256 + 7, (48, 1))
    assert evident_order(ramp) is None and evident_order(SCENE << 8) is None


FLAT = np.full_like(SCENE, 7400)


@pytest.mark.parametrize(
    ("sent", "stated_big", "given", "read"),
    [
        (SCENE.byteswap(), False, None, SCENE),
        (SCENE, True, None, SCENE),
        (FLAT.byteswap(), True, None, FLAT),
        (FLAT.byteswap(), False, "big", FLAT),
        (SCENE.byteswap(), True, "little", SCENE.byteswap()),
    ],
)
def test_the_option_then_the_pixels_then_the_register_give_the_byte_order(sent, stated_big, given, read, caplog):
    camera = Camera(scene=sent)
    camera[PACKETS] |= stated_big << 29
    assert np.array_equal(camera.filmed(byte_order=given)[0], read)
    assert ("look big-endian" in caplog.text) == (given == "little")


@pytest.mark.parametrize(("settings", "scale"), [([], 0.04), ([("TemperatureLinearResolution", "Low")], 0.4)])
def test_an_ax5_is_set_to_linear_temperatures(settings, scale, caplog):
    camera = Camera(real("FLIR_A35.xml"))
    camera[FORMAT], camera[0xEA50], camera[0xEA08] = CODES["Mono8"], 1, 0
    pixels, ring = camera.filmed(settings=settings, kelvin_per_count=0.01)
    assert (camera[FORMAT], camera[0xEA50], camera[0xEA08]) == (CODES["Mono14"], 0, 1)
    assert np.array_equal(pixels, SCENE) and ring.kelvin_per_count == scale
    assert "not --kelvin-per-count 0.01" in caplog.text and "SensorGainMode=Automatic" in caplog.text


def test_an_sc6700_streams_as_it_is():
    pixels, ring = Camera(real("FLIR_SC6700.xml")).filmed()
    assert np.array_equal(pixels, SCENE) and ring.kelvin_per_count is None


IR_FORMATS = {"Radiometric": 0, "TemperatureLinear100mK": 1, "TemperatureLinear10mK": 2}
A70 = description(enumeration("IRFormat", 0xE000, IR_FORMATS))


@pytest.mark.parametrize(
    ("chosen", "value", "scale"), [(None, 2, 0.01), ("TemperatureLinear100mK", 1, 0.1), ("Radiometric", 0, None)]
)
def test_an_a70_is_set_to_linear_temperatures_unless_the_user_chooses(chosen, value, scale, caplog):
    camera = Camera(A70)
    ring = camera.filmed(settings=[("IRFormat", chosen)] if chosen else [])[1]
    assert (camera[0xE000], ring.kelvin_per_count) == (value, scale)
    assert ("--set IRFormat=TemperatureLinear10mK" in caplog.text) == (scale is None)


def test_a_camera_that_stays_in_raw_counts_needs_their_scale():
    with pytest.raises(InputError, match="needs --set PixelFormat=Mono16 --set IRFormat=TemperatureLinear10mK"):
        Camera(A70, deaf_at=0xE000).filmed()
    assert Camera(A70, deaf_at=0xE000).filmed(kelvin_per_count=0.005)[1].kelvin_per_count is None


@pytest.mark.parametrize(
    ("names", "cut_rows", "kept"),
    [
        (("Telops Inc.", "FAST M3k"), None, np.s_[2:]),
        (("FLIR", "A6751sc"), None, np.s_[1:]),
        (XSC, None, np.s_[1:]),
        (("Telops Inc.", "FAST M3k"), (0, 2), np.s_[:-2]),
    ],
)
def test_telemetry_is_taken_off_the_top(names, cut_rows, kept, caplog):
    assert np.array_equal(Camera(None, *names).filmed(cut_rows=cut_rows)[0], SCENE[kept])
    assert ("use --cut-rows 2,0" in caplog.text) == bool(cut_rows)


@pytest.mark.parametrize(
    ("name", "scene", "said"),
    [
        ("Mono8", SCENE.astype(np.uint8), "only 8 bits"),
        ("Mono16", SCENE & 0xFF, "only 8 bits"),
        ("Mono16", np.tile(np.arange(64, dtype=np.uint16) * 1028, (48, 1)), "fill their whole range"),
        ("Mono16", SCENE, None),
    ],
)
def test_images_made_for_display_are_warned_of(name, scene, said, caplog):
    camera = Camera(scene=scene)
    camera[FORMAT] = CODES[name]
    camera.filmed()
    assert said in caplog.text if said else "its images" not in caplog.text
