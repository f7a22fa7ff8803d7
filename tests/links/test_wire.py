import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.links.wire import parse
from edge.station.inputs.messages import End, Frame, Garbled, Start

START = {"v": 1, "type": "start", "measurement": "m", "part": "p", "profile": "q", "shape": [2, 3], "dtype": "uint16"}
JSON = st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=4)


def parsed(header, *rest):
    return parse(json.dumps(header).encode(), rest)


@given(st.binary(max_size=60), st.lists(st.binary(max_size=4), max_size=2))
def test_any_bytes_are_garbled_and_never_raise(head, rest):
    assert isinstance(parse(head, rest), Garbled)


@given(
    st.sampled_from(["v", "part", "profile", "shape", "dtype", "face", "kelvin_per_count", "for_trigger", "keep_raw"]),
    JSON,
)
def test_a_start_with_an_id_stays_a_start_so_that_it_gets_its_result(key, value):
    start = parsed(START | {key: value})
    assert isinstance(start, Start) and start.measurement == "m"
    assert (start.dtype is None) == bool(start.fault)


@given(st.sampled_from(["index", "t", "excited", "face"]), JSON)
def test_a_frame_is_usable_or_spoils_its_measurement(key, value):
    frame = parsed({"v": 1, "type": "frame", "measurement": "m", "index": 0, "t": 0.5, key: value}, b"")
    assert isinstance(frame, Frame | Garbled) and frame.measurement == "m"


@given(st.sampled_from(["v", "type", "measurement", "index", "t"]), JSON)
def test_a_frame_with_the_usual_keys_is_read_like_one_with_more(key, value):
    header = {"v": 1, "type": "frame", "measurement": "m", "index": 0, "t": 0.5, key: value}
    assert repr(parsed(header, b"")) == repr(parsed(header | {"remark": 1}, b""))


@given(st.sampled_from(["v", "frames", "excited", "face", "part", "profile"]), JSON)
def test_an_end_with_an_id_stays_an_end(key, value):
    end = parsed({"v": 1, "type": "end", "measurement": "m", key: value})
    assert isinstance(end, End) and end.measurement == "m"


def test_numbers_as_other_libraries_write_them_are_taken():
    start = parsed(START | {"v": 1.0, "shape": [2.0, 3.0], "part": 1042})
    assert (start.shape, start.part, start.fault) == ((2, 3), "1042", None)
    assert parsed({"v": 1, "type": "end", "measurement": "m", "excited": 0}) == End("m", excited=False)


def test_feedback_that_cannot_be_read_is_a_fault():
    assert "excited" in parsed({"v": 1, "type": "end", "measurement": "m", "excited": "false"}).fault


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        (b"[" * 16_000, "nested"),
        (b'{"a":' + b"[" * 32 + b"]" * 32 + b"}", "32 levels"),
        (b" " * 20_000, "allowed: 16384"),
    ],
    ids=["deep", "just too deep", "long"],
)
def test_a_header_past_the_limits_is_refused(head, cause):
    assert cause in parse(head, []).problem
