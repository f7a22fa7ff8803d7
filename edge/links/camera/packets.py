"""Puts the packets of a GigE Vision stream together. An image comes out whole or not at all.

pyGigEVision's receiver is not used: it fills gaps with zeros, counts a packet that only reports an error as
received, and does not say when an image arrived.
"""

from __future__ import annotations

import math
import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from edge.links.camera.height import FrameHeight

_HEADER = struct.Struct(">HHI")  # status, frame id, kind and packet id
_LONG_IDS = struct.Struct(">QI")  # follows it since GigE Vision 2
_LEADER = struct.Struct(">2xHQ")  # payload type, time stamp
_LAYOUT = struct.Struct(">III8xH")  # follows it for an image: pixel format, columns, rows, padding of a row
_LEADER_KIND, _TRAILER_KIND, _DATA_KIND = 1, 2, 3
_IMAGE, _CHUNKS, _IMAGE_AND_CHUNKS = 1, 4, 5  # payload types
_TYPE_BITS = 0x3FFF  # the next bit says that chunks follow
_ERROR = 0x8000
_SHORT_IDS = 0xFFFF  # how many there are, since 0 is skipped
_MOST_BYTES = 16 << 20
_MOST_OPEN = 64  # frames that wait for packets or for their turn; a packet of one that far back is merely late
_ASK_EVERY_S, _GIVE_UP_S = 0.05, 0.25
_FEW_PACKETS, _ASKED_SHARE = 8, 0.25  # asking for more than both would add to the load that lost them
FORMATS = {0x01080001: "Mono8", 0x01100003: "Mono10", 0x01100005: "Mono12", 0x01100025: "Mono14", 0x01100007: "Mono16"}


class FormatError(ValueError):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Image:
    pixels: np.ndarray  # uint16 [row, column], read as little-endian
    ticks: int  # the camera's time stamp
    arrived_s: float  # of its first packet
    bits: int = 16  # that a pixel's value can fill


@dataclass(frozen=True)
class Layout:
    code: int  # of the pixel format
    columns: int
    rows: int
    padding: int = 0

    @property
    def pixel_bytes(self) -> int:
        return (self.code >> 16 & 0xFF) // 8

    @property
    def bits(self) -> int:
        return int(FORMATS[self.code].removeprefix("Mono"))

    @property
    def row_bytes(self) -> int:
        return self.columns * self.pixel_bytes + self.padding

    @property
    def size(self) -> int:
        return self.rows * self.row_bytes


@dataclass
class _Partial:
    id: int
    long_ids: bool
    arrived_s: float
    ticks: int = 0
    layout: Layout | None = None  # once the leader has come
    in_chunk: bool = False
    count: int | None = None  # of data packets, once the trailer has come
    trailer: bytes = b""
    pieces: dict[int, bytes] = field(default_factory=dict)
    held: int = 0
    spoilt: bool = False
    ended_s: float = math.inf  # when its trailer or a later frame came
    asked_s: float = -math.inf

    @property
    def whole(self) -> bool:
        return self.layout is not None and self.count == len(self.pieces)

    def missing(self) -> list[tuple[int, int]]:
        """Ranges of packet ids, of which the leader's is 0 and the trailer's the last. None if too much is missing."""
        if self.count is not None:
            last = self.count
        else:
            step = max(map(len, self.pieces.values()), default=0)
            needed = math.ceil(self.layout.size / step) if self.layout and step else 0
            last = max(needed, *self.pieces, 0) + 1
        if last - len(self.pieces) > max(_FEW_PACKETS, _ASKED_SHARE * last):
            return []
        here = [-1, *[0] * bool(self.layout), *sorted(self.pieces), last + 1]
        return [(before + 1, after - 1) for before, after in pairwise(here) if after > before + 1]

    def image(self, stated_rows: int | None) -> Image | None:
        """With the rows that were sent, which can be fewer than the leader names. `stated_rows` is the Height."""
        layout, count = self.layout, len(self.pieces)
        if not (layout and self.whole and count and max(self.pieces) == count) or self.spoilt:
            return None
        if not (rows := layout.rows if self.in_chunk else self._rows_sent(layout, stated_rows)):
            return None
        layout = replace(layout, rows=rows)
        pieces = [self.pieces[n] for n in range(1, count + 1)]
        data = b"".join(pieces)
        start = self._chunk(data, layout.size) if self.in_chunk else 0
        if start is None or len(data) < start + layout.size:
            return None
        # Up to the last that has pixels, a packet of another length has been cut, and would shift them.
        before_last = math.ceil((start + layout.size) / len(pieces[0])) - 1
        if len(set(map(len, pieces[:before_last]))) > 1 or len(pieces[0]) < max(map(len, pieces)):
            return None
        if sum(map(len, pieces[: before_last + 1])) < start + layout.size:
            return None
        strides = (layout.row_bytes, layout.pixel_bytes)
        pixels = np.ndarray((layout.rows, layout.columns), f"<u{layout.pixel_bytes}", data, start, strides)
        return Image(pixels.astype(np.uint16), self.ticks, self.arrived_s, layout.bits)

    def _rows_sent(self, layout: Layout, stated_rows: int | None) -> int:
        """0 if the data end within a row, and nothing says where the rows do."""
        rows, rest = divmod(self.held, layout.row_bytes)
        in_trailer = int.from_bytes(self.trailer[4:8], "big")
        if rows >= layout.rows:  # though padding or chunks may fill the place of missing rows
            return min(in_trailer, layout.rows) if in_trailer == stated_rows else layout.rows
        if 0 < in_trailer <= rows:
            return in_trailer
        if stated_rows and 0 <= self.held - stated_rows * layout.row_bytes < len(self.pieces[1]):
            return stated_rows  # the last packet may be padded
        return 0 if rest else rows

    def _chunk(self, data: bytes, size: int) -> int | None:
        """Where the first chunk of that size starts. Each is padded to 4 bytes, and followed by its id and length."""
        stated, found = int.from_bytes(self.trailer[4:8], "big"), None
        end = stated if 0 < stated <= len(data) else len(data)
        while end >= 8:
            length = int.from_bytes(data[end - 4 : end], "big")
            end -= 8 + length
            if 0 <= length - size < 4:
                found = end
        return found if end == 0 else None


class Assembler:
    """Images come out in the camera's order.

    `resend(frame_id, first, last, long_ids)` asks the camera for packets again; later images then wait a little.
    `layout` is what the camera's features state. It serves for an image that comes as a chunk, whose leader does not
    say, and for one with fewer rows than its leader names.
    """

    def __init__(
        self, resend: Callable[[int, int, int, bool], None] | None = None, layout: Layout | None = None
    ) -> None:
        self.complete = 0
        self.dropped = 0
        self.starved = 0  # frames in a row with at most one data packet, as when only short packets get through
        self.unread_type: int | None = None  # of the last leader, if it announced no image that can be read
        self.broken_off: tuple[int, int] | None = None  # rows sent and rows named, if the last frame had too few
        self._resend, self._layout = resend, layout
        self._height = FrameHeight(layout.rows if layout else None)
        self._open: dict[int, _Partial] = {}
        self._ready: deque[Image] = deque()
        self._last_id: int | None = None

    def restart(self) -> None:
        """For a stream that was stopped, and may count from 1 again."""
        self.dropped += len(self._open)
        self._open.clear()
        self._last_id, self.starved = None, 0

    def add(self, packet: bytes, now_s: float) -> Image | None:
        """The next image, if one is ready. Raises `FormatError` for pixels of a kind not in `FORMATS`."""
        if len(packet) < _HEADER.size:
            return None
        status, frame_id, word = _HEADER.unpack_from(packet)
        kind, packet_id, start = word >> 24 & 0x0F, word & 0xFFFFFF, _HEADER.size
        if long_ids := word >> 31:
            if len(packet) < start + _LONG_IDS.size:
                return None
            (frame_id, packet_id), start = _LONG_IDS.unpack_from(packet, start), start + _LONG_IDS.size
        partial = self._open.get(frame_id)
        if partial is None and frame_id and not status & _ERROR:  # a test packet has the id 0
            partial = self._begin(frame_id, bool(long_ids), kind == _LEADER_KIND, now_s)
        if partial is None or partial.whole:
            return None
        if status & _ERROR or partial.held > 2 * _MOST_BYTES:
            partial.spoilt = True
        elif kind == _DATA_KIND:
            if packet_id and packet_id not in partial.pieces and len(packet) > start:
                partial.pieces[packet_id] = packet[start:]
                partial.held += len(packet) - start
            if partial.ended_s > now_s:
                return None
        elif kind == _LEADER_KIND:
            self._lead(partial, packet[start:])
        elif kind == _TRAILER_KIND:
            partial.count, partial.trailer, partial.ended_s = packet_id - 1, packet[start:], min(partial.ended_s, now_s)
        return self.poll(now_s)

    def poll(self, now_s: float) -> Image | None:
        """Asks for what is missing, gives up what is overdue, and gives the next image if one is ready."""
        waiting = deque(self._open.values())
        while waiting and self._settled(waiting, now_s):
            self._finish(waiting.popleft())
        for partial in waiting:
            due = now_s >= max(partial.ended_s, partial.asked_s + _ASK_EVERY_S)
            if self._resend and due and not (partial.whole or partial.spoilt):
                partial.asked_s = now_s
                for first, last in partial.missing():
                    self._resend(partial.id, first, last, partial.long_ids)
        return self._ready.popleft() if self._ready else None

    def _settled(self, waiting: deque[_Partial], now_s: float) -> bool:
        oldest = waiting[0]
        if oldest.whole or oldest.spoilt:
            return True
        if self._resend:
            return now_s > oldest.ended_s + _GIVE_UP_S or len(waiting) > _MOST_OPEN
        return len(waiting) > 2 or waiting[-1].whole

    def _finish(self, partial: _Partial) -> None:
        del self._open[partial.id]
        if image := self._full_view(partial):
            self._ready.append(image)
        self.complete += image is not None
        self.dropped += image is None
        self.starved = self.starved + 1 if not image and partial.layout and len(partial.pieces) <= 1 else 0

    def _full_view(self, partial: _Partial) -> Image | None:
        image = partial.image(self._height.stated)
        if not (image and partial.layout):
            return None
        rows = len(image.pixels), partial.layout.rows
        self.broken_off = None if self._height.admits(*rows) else rows
        return None if self.broken_off else image

    def _begin(self, frame_id: int, long_ids: bool, leader: bool, now_s: float) -> _Partial | None:
        if self._last_id is not None:
            step, half = frame_id - self._last_id, _SHORT_IDS // 2
            if not long_ids:
                step = (step + half) % _SHORT_IDS - half
            if -_MOST_OPEN <= step <= 0 or not (leader or 0 < step <= _MOST_OPEN):
                return None
            if 0 < step < half:  # anything else is a count that began anew
                self.dropped += step - 1
        elif not leader:
            return None
        for earlier in self._open.values():
            earlier.ended_s = min(earlier.ended_s, now_s)
        self._last_id = frame_id
        self._open[frame_id] = _Partial(frame_id, long_ids, now_s)
        return self._open[frame_id]

    def _lead(self, partial: _Partial, leader: bytes) -> None:
        if partial.layout or len(leader) < _LEADER.size:
            return
        payload_type, partial.ticks = _LEADER.unpack_from(leader)
        partial.in_chunk = payload_type & _TYPE_BITS == _CHUNKS
        layout = self._layout if partial.in_chunk else None
        if payload_type & _TYPE_BITS in (_IMAGE, _IMAGE_AND_CHUNKS):
            if len(leader) < _LEADER.size + _LAYOUT.size:
                return
            layout = Layout(*_LAYOUT.unpack_from(leader, _LEADER.size))
        self.unread_type = None if layout else payload_type
        if layout and layout.code not in FORMATS:
            raise FormatError(layout.code)
        if layout and layout.columns and 0 < layout.size <= _MOST_BYTES:
            partial.layout = layout
        else:
            partial.spoilt = True
