"""From packets to timed frames in the ring."""

import struct

import numpy as np
import pytest

from edge.links.camera.clock import CameraClock
from edge.links.camera.packets import FORMATS, Assembler, FormatError, Layout
from edge.links.camera.ring import Ring

CODES = {name: code for code, name in FORMATS.items()}
PIXELS = np.arange(1, 61, dtype=np.uint16).reshape(6, 10) * 257 + 3


def packets(
    frame_id, pixels=PIXELS, code=CODES["Mono16"], long_ids=False, padding=0, payload_type=1, step=32, more_rows=0
):
    def header(kind, n):
        if long_ids:
            return struct.pack(">HHIQI", 0, 0, (0x80 | kind) << 24, frame_id, n)
        return struct.pack(">HHI", 0, frame_id, kind << 24 | n)

    data = b"".join(row.astype(row.dtype.newbyteorder("<")).tobytes() + bytes(padding) for row in pixels)
    columns, rows = pixels.shape[1], len(pixels) + more_rows
    leader = struct.pack(">HHQIIIIIHH", 0, payload_type, 1000 + frame_id, code, columns, rows, 0, 0, padding, 0)
    if payload_type != 1:
        data += struct.pack(">II12sII", 1, len(data), b"a time stamp", 2, 12)
    if payload_type == 4:
        leader, data = leader[:12], struct.pack(">4sII", b"gain", 3, 4) + data
    body = [header(3, n + 1) + data[at : at + step] for n, at in enumerate(range(0, len(data), step))]
    return [header(1, 0) + leader, *body, header(2, len(body) + 1) + bytes(8)]


def images(assembler, *frames):
    stream = [packet for frame in frames for packet in frame]
    return [image for n, packet in enumerate(stream) if (image := assembler.add(packet, float(n)))]


@pytest.mark.parametrize("long_ids", [False, True])
@pytest.mark.parametrize(("name", "padding"), [("Mono8", 0), ("Mono8", 3), ("Mono14", 0), ("Mono16", 4)])
def test_an_image_comes_out_as_uint16_with_its_first_packets_time(name, padding, long_ids):
    pixels = PIXELS.astype(np.uint8) if name == "Mono8" else PIXELS
    [image] = images(Assembler(), packets(7, pixels, CODES[name], long_ids, padding))
    assert image.pixels.dtype == np.uint16 and np.array_equal(image.pixels, pixels)
    assert (image.ticks, image.arrived_s) == (1007, 0)


@pytest.mark.parametrize("n", range(6))
@pytest.mark.parametrize("mishap", ["lost", "error status", "cut short"])
def test_a_frame_with_any_bad_packet_is_dropped_and_counted(mishap, n):
    harmed, assembler = packets(2), Assembler()
    harmed[n] = {"lost": b"", "error status": b"\x80\x0c" + harmed[n][2:], "cut short": harmed[n][:-9]}[mishap]
    assert [image.ticks for image in images(assembler, packets(1), harmed, packets(3))] == [1001, 1003]
    assert (assembler.complete, assembler.dropped) == (2, 1)


def test_packets_out_of_order_twice_or_of_another_frame_do_no_harm():
    leader, a, b, c, d, trailer = packets(2)
    stray = packets(1, PIXELS * 0)[2]
    [image] = images(Assembler(), [leader, c, stray, a, leader, a, d, b, trailer, trailer])
    assert np.array_equal(image.pixels, PIXELS)


@pytest.mark.parametrize(("ids", "dropped"), [((65534, 65535, 1, 2), 0), ((65534, 2), 2), ((900, 1), 0)])
def test_frame_ids_wrap_without_zero(ids, dropped):
    assembler = Assembler()
    assert len(images(assembler, *map(packets, ids))) == len(ids)
    assert assembler.dropped == dropped


def test_a_trailer_and_the_next_leader_may_overtake_the_data():
    (leader, a, b, c, d, trailer), following = packets(1), packets(2)
    found = images(Assembler(), [leader, a, trailer, b, c, following[0], d], following[1:])
    assert [image.ticks for image in found] == [1001, 1002] and np.array_equal(found[0].pixels, PIXELS)


@pytest.mark.parametrize("payload_type", [4, 5, 0x4001])
def test_the_pixels_are_found_among_chunks_and_a_cut_packet_is_not_filled_up_with_them(payload_type):
    assembler, cut = Assembler(layout=Layout(CODES["Mono16"], 10, 6)), packets(2, payload_type=payload_type)
    cut[4] = cut[4][:-12]
    [image] = images(assembler, packets(1, payload_type=payload_type), cut)
    assert np.array_equal(image.pixels, PIXELS) and assembler.dropped == 1


@pytest.mark.parametrize("long_ids", [False, True])
@pytest.mark.parametrize("lost", [(0, 0), (2, 3), (4, 4), (5, 5), (3, 5)])
def test_lost_packets_are_asked_for_and_the_frames_keep_their_order(lost, long_ids):
    asked, (first, last) = [], lost
    assembler = Assembler(lambda *request: asked.append(request))
    one, two, three = (packets(n, long_ids=long_ids) for n in (1, 2, 3))
    stream = [*one, *two[:first], *two[last + 1 :], *three, *two[first : last + 1]]
    found = [*(assembler.add(packet, 0) for packet in stream), assembler.poll(0)]
    assert asked == [(2, first, last, long_ids)] and assembler.dropped == 0
    assert [image.ticks for image in found if image and np.array_equal(image.pixels, PIXELS)] == [1001, 1002, 1003]


def test_a_packet_that_never_comes_holds_later_frames_up_only_briefly():
    asked, harmed = [], packets(1)
    assembler, late = Assembler(lambda *request: asked.append(request)), harmed.pop(2)
    assert not any(assembler.add(packet, 0) for packet in harmed + packets(2))
    assert assembler.poll(0.1) is None and len(asked) == 2
    assert assembler.poll(0.3).ticks == 1002
    assert not any(assembler.add(packet, 0.4) for packet in [late, *harmed]) and assembler.dropped == 1


TALL = np.arange(1, 301, dtype=np.uint16).reshape(30, 10)


def rows_that_come_out(height, sent, named):
    assembler = Assembler(layout=Layout(CODES["Mono16"], 10, height) if height else None)
    found = images(assembler, *(packets(n, TALL[:rows], more_rows=named - rows) for n, rows in enumerate(sent, 1)))
    assert all(np.array_equal(image.pixels, TALL[: len(image.pixels)]) for image in found)
    assert assembler.dropped == len(sent) - len(found)
    return [len(image.pixels) for image in found]


@pytest.mark.parametrize(
    ("height", "sent", "kept"),
    [
        (12, [12, 12], [12, 12]),
        (30, [24] * 4, [24, 24]),
        (None, [24] * 4, [24, 24]),
        (24, [24, 23, 24, 5, 24], [24, 24, 24]),
        (30, [30, 29, 30], [30, 30]),
        (30, [30] * 3 + [29] * 4, [30] * 3),
        (30, [15] * 4, []),
    ],
)
def test_fewer_rows_than_the_leader_names_count_only_as_the_cameras_whole_view(height, sent, kept):
    assert rows_that_come_out(height, sent, named=30) == kept


@pytest.mark.parametrize(("in_trailer", "padding"), [(6, 0), (0, 8), (12, 8), (6, 8), (6, 136)])
def test_the_padding_of_an_early_last_packet_is_not_taken_for_rows(in_trailer, padding):
    *others, last, trailer = packets(1, step=256, more_rows=6)
    frame = [*others, last + bytes(padding), trailer[:-4] + in_trailer.to_bytes(4)]
    [image] = images(Assembler(layout=Layout(CODES["Mono16"], 10, 6)), frame)
    assert np.array_equal(image.pixels, PIXELS)


@pytest.mark.parametrize("n", range(1, 5))
@pytest.mark.parametrize("left", [0, 12])
def test_an_early_trailer_excuses_no_lost_or_cut_packet(n, left):
    harmed = packets(1, more_rows=2)
    harmed[n] = harmed[n][:left]
    found = images(Assembler(layout=Layout(CODES["Mono16"], 10, 6)), harmed, packets(2, more_rows=2))
    assert [image.ticks for image in found] == [1002]


def test_packed_pixels_are_refused():
    with pytest.raises(FormatError):
        images(Assembler(), packets(1, code=0x010C0006))


def clock_errors(clock, true_s, ticks, delay_s=None):
    """Of frames that take 1 ms and a further, random 5 ms to arrive."""
    delay_s = 0.001 + np.random.default_rng(0).exponential(0.005, len(true_s)) if delay_s is None else delay_s
    arrivals = np.maximum.accumulate(true_s + delay_s)
    times = np.array([clock.time_of(int(n), float(t)) for n, t in zip(ticks, arrivals, strict=True)])
    assert (np.diff(times) > 0).all()
    return times - true_s


@pytest.mark.parametrize("drift", [-100e-6, 100e-6])
@pytest.mark.parametrize(("stated_hz", "hz"), [(125_000_000, 125e6), (0, 1e9), (0, 1e6), (125_000_000, 1e9)])
def test_the_clock_sheds_jitter_and_follows_drift_for_an_hour(stated_hz, hz, drift):
    true_s = np.arange(0, 3600, 0.1)
    errors = clock_errors(CameraClock(stated_hz), true_s, (true_s * (1 + drift) + 1.7e9) * hz)
    assert np.abs(errors[100:]).max() < 0.003


@pytest.mark.parametrize("jump_s", [-1000, 1000])
def test_a_counter_that_jumps_does_not_move_the_times(jump_s):
    true_s = np.arange(0, 20, 0.02)
    errors = clock_errors(CameraClock(10**9), true_s, (true_s + 1000 + jump_s * (true_s > 10)) * 1e9)
    assert np.abs(errors).max() < 0.05 and np.abs(errors[600:]).max() < 0.002


def test_frames_that_waited_in_the_socket_keep_their_times():
    true_s = np.arange(0, 20, 0.02)
    delay_s = np.where((true_s > 10) & (true_s < 13), 13 - true_s, 0) + 0.001
    assert np.abs(clock_errors(CameraClock(10**9), true_s, true_s * 1e9, delay_s)).max() < 0.002


@pytest.mark.parametrize("hz", [0, 62.5e6])
def test_stamps_of_no_known_rate_give_way_to_the_arrival(hz):
    true_s, clock = np.arange(0, 60, 0.02), CameraClock(0)
    assert np.allclose(clock_errors(clock, true_s, true_s * hz, 0.004), 0.004)
    assert clock.tick_hz is None


def test_the_ring_is_bounded_and_a_late_reader_goes_on_from_its_oldest_frame():
    ring, pixels = Ring(1_050_000), np.zeros((200, 250), np.uint16)
    ring.add(0, pixels)
    place = ring.find(-5)
    for t in range(1, 100):
        ring.add(t, pixels)
    assert ring.read(place, 0).time_s == 90
    assert ring.read(ring.find(94.5), 0).time_s == 95
    assert ring.read(ring.find(100), 0) is None


def test_frames_of_another_shape_do_not_continue_a_measurement():
    ring = Ring(10**6)
    ring.add(0, PIXELS)
    place = ring.find(0)
    ring.add(1, PIXELS[1:])
    assert not ring.holds(place) and ring.read(place, 0) is None
    assert ring.read(ring.find(0), 0).time_s == 1
